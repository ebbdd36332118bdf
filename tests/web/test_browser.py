"""The pages in real Chromium, against `tracer serve` as its own process."""

from datetime import date
from pathlib import Path

import pytest
from helpers import curve_of, edited, wait_for, write, write_curves
from playwright.sync_api import expect

import tracer
from tracer.workflows.serve_simulation import served

MARKUP = '<img src=x onerror="window.hacked=1"> <a href="/x">b</a>'


@pytest.mark.long
def test_browse_filter_overlay_and_download(visit):
    path = write_curves("a.csv", [curve_of(g=g, t=40, beyond=1.05) for g in (300, 800, 900)])
    tracer.import_files(path, tracer.ReadOptions(module=MARKUP))
    page = visit()
    page.get_by_role("link", name="Curves").first.click()
    page.get_by_label("Irradiance (W/m²) from").fill("500")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(2)
    assert page.url.endswith("/curves?min_irradiance=500")
    page.get_by_label("Tick all on this page").check()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download ticked").click()
    assert [curve.irradiance for curve in tracer.read_curves(Path(download.value.path()))] == [900, 800]
    page.get_by_role("button", name="Overlay at STC").click()
    expect(page.locator(".scatterlayer .trace")).to_have_count(4)
    expect(page.locator(".legendtext").first).to_contain_text(MARKUP)
    page.goto("/curves/2")
    page.get_by_role("button", name="Translate").click()
    expect(page.get_by_text("Follows IEC 60891 procedure 4, with")).to_be_visible()
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    assert page.evaluate("window.hacked") is None


@pytest.mark.long
def test_sweep_stop_close_and_upload(visit):
    with served("sim", Path("served.toml")) as rig:
        write("served.toml", Path("served.toml").read_text().replace("duration = 1.0", "duration = 6.0"))
        page = visit("--bench", "served.toml")
        expect(page.locator("#sensors")).to_contain_text("W/m²")
        sweep = page.get_by_role("button", name="Sweep")
        sweep.dblclick()
        expect(page.get_by_role("link", name="Open curve 1")).to_be_visible()
        expect(sweep).to_be_enabled()

        sweep.click()
        wait_for(lambda: rig.wiring.current_now() > 1)
        page.get_by_role("button", name="Stop and make safe").click(force=True)
        expect(page.locator("#state")).to_contain_text("Stopped")
        assert rig.wiring.is_open() and len(tracer.list_curves()) == 1

        sweep.click()
        wait_for(lambda: rig.wiring.current_now() > 1)
        page.close()
        wait_for(lambda: len(tracer.list_curves()) == 2)
        assert rig.wiring.is_open()

        page = page.context.new_page()
        page.goto("/bench")
        curve = curve_of()
        text = "U (V);I (mA)\n" + "".join(f"{v};{1000 * i}\n" for v, i in zip(curve.voltage, curve.current))
        page.locator("#file").set_input_files(write("upload.csv", text))
        expect(page.locator("#uploaded")).to_contain_text('current is "I (mA)"')
        assert len(tracer.list_curves()) == 2
        page.get_by_role("button", name="Import").click()
        expect(page.locator("#uploaded")).to_contain_text("Imported 1")
        page.close()


@pytest.mark.long
def test_empty_pages_say_what_to_do_and_a_campaign_page_updates_itself(visit):
    page = visit()
    page.set_viewport_size({"width": 390, "height": 760})
    for path in ("/", "/curves", "/modules", "/campaigns"):
        page.goto(path)
        expect(page.locator(".empty").first).to_contain_text("tracer ")
    for day in (19, 20):
        changes = {"end": date(2017, 6, day), "schedule.every_minutes": 360, "schedule.weather_minutes": 120}
        name = tracer.run_campaign(edited("campaigns", "sim-week", changes))
        if day == 19:
            page.goto(f"/campaigns/{name}")
        expect(page.locator(".month > a")).to_have_count(day - 18)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.long
def test_exclude_rename_and_read_the_log(visit):
    tracer.import_files(write_curves("a.csv", [curve_of(g=g) for g in (800, 900)]), tracer.ReadOptions(module="roof"))
    page = visit()
    page.set_viewport_size({"width": 390, "height": 760})
    page.goto("/curves")
    page.get_by_label("Tick curve 2").check()
    page.get_by_text("Change the ticked curves").click()
    page.get_by_label("Your name").fill("Ana")
    page.get_by_label("Reason to exclude").fill(MARKUP)
    page.get_by_role("button", name="Exclude").click()
    expect(page.locator("tr.remark")).to_have_text(f"excluded {MARKUP}")
    assert [result.excluded for result in tracer.list_curves()] == [MARKUP, None]

    page.goto("/modules/roof")
    page.get_by_text("Rename or merge").click()
    page.get_by_label("New name").fill("roof/1")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("roof/1")

    page.get_by_role("link", name="Changes").click()
    expect(page.locator("[data-title=Who]")).to_have_text(["web 127.0.0.1 (Ana)"] * 2)
    page.wait_for_load_state()  # the width means nothing before the styles are in
    assert page.evaluate("[window.hacked, document.documentElement.scrollWidth]") == [None, 390]
