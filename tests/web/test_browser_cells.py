"""The pages of logs and batches in real Chromium, at a phone's width."""

import numpy as np
import pytest
from playwright.sync_api import expect
from web_cases import add_readings, sweep_pixels

from tracer.tracking_log import Ending

SECONDS = np.arange(120.0)


@pytest.mark.long
def test_from_a_batch_to_a_curve_and_a_hold_that_runs(visit, look):
    batch = sweep_pixels(2, {"p2": "open"})
    number = add_readings("a", SECONDS, 0.003 * (1 + SECONDS / 1000), ended=Ending.RUNNING)
    page = visit()
    page.goto("/batches")
    page.get_by_role("button", name="why").click()
    expect(page.get_by_text(batch.dead["p2"])).to_be_visible()
    assert "Efficiency by position, 1 dead left out (simulated)" in look(page, f"/batches/{batch.id}")
    page.locator(".pixels a").first.click()
    expect(page.locator(".legendtext").nth(1)).to_have_text("Forward (#2)")

    look(page, "/curves")
    page.get_by_role("button", name="slow hysteresis").first.click()
    expect(page.locator(":popover-open")).to_contain_text("What to do")

    assert look(page, "/logs")[0] == "Power"
    page.get_by_role("link", name=f"#{number}").click()
    expect(page.locator(".answer")).to_contain_text("cell is not stable")
    add_readings("a", 120 + SECONDS, 0.0034, start=120)
    expect(page.locator(".answer")).to_contain_text("cell was stable at Pmp 3.4")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == f"log-{number}.csv"
