"""A module's page and the list of modules: the answer that each opens with, and what its charts hold."""

import html
import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from fastapi.testclient import TestClient
from helpers import I53, curve_of, write, write_curves

import tracer
from tracer.analysis.degradation.findings import Degradation, Event
from tracer.analysis.degradation.rates import Rate
from tracer.analysis.module_summary import ModuleSummary
from tracer.module import Datasheet
from tracer.report.content.module_answer import answer_of
from tracer.services import module_summaries
from tracer.store.database import Database
from tracer.store.samples import sample_of
from tracer.web import module_pages
from tracer.web.app import create_app
from tracer.web.security import Access
from tracer.web.site import Site

START = datetime(2020, 6, 1, 12, tzinfo=UTC)
TYPE = "isofoton-i-53"
AGED = replace(I53, light=(0.8,))
MARKUP = "<b>a</b> & co"


def measure(name, *curves, type=TYPE, **options):
    tracer.add_module(name, type, installed=START.date())
    tracer.import_files(write_curves("curves.csv", curves), tracer.ReadOptions(module=name), **options)


def on_day(day, module=I53, g=1000.0, t=25.0):
    return curve_of(module, g, t, points=60, time=START + timedelta(days=day))


def aged_module(name="roof"):
    """It loses a fifth in twenty years. Curve 2 is shaded."""
    measure(name, on_day(0), on_day(3650, replace(I53, light=(0.3,))), on_day(7305, AGED), bench="sim")
    tracer.exclude_curves(2, "shade")


@pytest.fixture
def get():
    tracer.add_module("roof", TYPE)
    with Database() as database:
        client = TestClient(create_app(Site(database, Access(), None)), "http://127.0.0.1:8000")
        yield lambda path: client.get(path).raise_for_status().text


def answer(page):
    return html.unescape(re.sub(r"<[^>]+>|\s+", " ", re.search(r'<div class="answer.*?</div>', page, re.DOTALL)[0]))


def charts(page):
    """Each chart's traces by their names, under its title."""
    found = re.findall(r'<h3>([^<]*)</h3><div[^>]*data-chart="([^"]*)"', page)
    return {title: {own["name"]: own for own in json.loads(html.unescape(data))["data"]} for title, data in found}


def test_a_first_imported_curve_is_translated_and_set_against_the_rating(get):
    assert "roof has no I-V curve yet." in answer(get("/modules/roof"))
    measure("roof", on_day(0, g=800, t=50))
    page = get("/modules/roof")
    watts, share = map(float, re.search(r"gave ([\d.]+) .* on 2020-06-01: ([\d.]+) ", answer(page)).groups())
    assert watts == pytest.approx(53, rel=0.02) and share == pytest.approx(100 * watts / 53, abs=0.5)
    trend, curves, light, heat = charts(page).values()
    assert trend["Rating, 53 W"]["y"] == [53, 53] and list(curves) == ["#1"]
    assert light["Measured"]["x"] == [800] and heat["Measured"]["x"] == [50]
    assert heat["Measured"]["y"] == pytest.approx([light["Measured"]["y"][0] / 0.8], rel=1e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("days", "heat", "expected"),
    [([0, 1], 45, 47), ([0, 20, 40, 60, 80], 45, 101), ([0, 20], 25, 46)],
    ids=["after a pause", "without one", "flash tests"],
)
def test_a_rate_comes_on_the_day_that_was_promised(get, days, heat, expected):
    measure("roof", *(on_day(day, t=heat) for day in days))
    promised = min(re.findall(r"(?:about|after) (\d{4}-\d\d-\d\d)", answer(get("/modules/roof"))))
    day = (datetime.fromisoformat(promised).date() - START.date()).days
    assert day == expected
    measure("roof", on_day(day, t=heat), on_day(day + 0.01, t=heat))
    assert "%/year" in answer(get("/modules/roof"))


def test_the_present_power_ignores_dim_shaded_and_excluded_curves(get):
    shaded = replace(I53, light=(0.3,))
    measure("roof", on_day(0), on_day(0.01), on_day(0.02, shaded), on_day(1, shaded, g=200), on_day(2, shaded))
    assert "on 2020-06-03" in answer(get("/modules/roof"))
    tracer.exclude_curves(5, "shade")
    assert re.search(r"gave 5[23]\.\d.* on 2020-06-01", answer(get("/modules/roof")))


@pytest.mark.long
def test_an_aged_module_shows_its_rate_its_exclusion_its_losses_and_then_its_verdict(get):
    aged_module()
    page = get("/modules/roof")
    assert re.search(r"roof lost (1\.0|0\.9)\d* .*a year over 20.0 years", answer(page))
    trend, losses, *_ = charts(page).values()
    assert trend["Excluded"]["x"][0].startswith("2030-05-30") and len(trend["Pmp at STC"]["y"]) == 2
    assert losses[""]["x"][0] == "Photocurrent" and sum(losses[""]["y"]) == pytest.approx(10.6, abs=0.6)
    assert "roof has lost power" in answer(get("/modules"))

    for share, outcome, tone in [(70, "pass", "good"), (95, "fail", "bad")]:
        tracer.verdict(module="roof", warranty=f"{share}% at 25", save=True)
        page = get("/modules/roof")
        assert f'class="answer {tone}"' in page and "Decision rule" in page and "a year" in answer(page)
        trend = charts(page)["Pmp at STC over time"]
        assert trend["Warranty"]["y"][-1] == pytest.approx(0.53 * share)
        stated = float(re.search(r"gives ([\d.]+)", answer(page))[1])
        assert trend["Judged, ± 95 %"]["y"] == pytest.approx([stated], abs=0.06)
        assert f"verdict is: {outcome}" in answer(get("/modules"))


def test_a_sudden_change_comes_before_the_steady_rate():
    event = Event(
        date="2024-01-05",
        earliest="2023-12-29",
        latest="2024-01-05",
        change=-20.0,
        change_u95=1.0,
        changes={},
        hints=[],
    )
    found = Degradation("roof", "yoy", {"pmp": Rate(-0.5, 0.2, True, -22.0, 1.0)}, 5.0, events=[event])
    nothing = ModuleSummary(tracer.Module("roof"), 0, [])
    said = answer_of(nothing, found)
    assert "-22.0 ± 1.0 %" in said.sentence and "2024-01-05" in said.detail and "steady ageing is -0.50" in said.detail
    assert "steady ageing" not in answer_of(nothing, replace(found, method="pairwise")).detail


def test_tables_and_curves_without_conditions_claim_no_more_than_they_hold(get):
    tracer.import_files(write("a.csv", "module,year,Isc (A),Voc (V),Pmp (W)\nlisted,1996,3.35,21.7,53.07\n"))
    page = get("/modules/listed")
    assert "53.07 W at STC" in answer(page) and "taken to be at STC" in answer(page)
    assert list(charts(page)) == ["Pmp at STC over time"]

    bare = on_day(0)
    points = "".join(f"{v},{i}\n" for v, i in zip(bare.voltage, bare.current))
    tracer.import_files(write("b.csv", f"voltage,current\n{points}"), tracer.ReadOptions(module="roof"))
    said = answer(get("/modules/roof"))
    assert "no irradiance and no temperature" in said and "of its rating" not in said and "too early" not in said


def test_a_cell_is_shown_for_each_square_centimetre(get):
    whole = on_day(0)
    cell = replace(whole, voltage=whole.voltage / 36, current=whole.current / 100)
    measure("pixel", cell, type=Datasheet("pixel", isc=0.0327, voc=0.6, pmp=0.015, cells=1, area=1e-4))
    page = get("/modules/pixel")
    assert re.search(r"efficiency of 14\.7", answer(page)) and "15 mW, Isc 32.7 mA" in page
    trend = charts(page)["Pmp at STC over time"]
    assert trend["Rating, 15 mW/cm²"]["y"] == pytest.approx([15, 15])
    assert trend["Pmp at STC"]["y"] == pytest.approx([14.7], abs=0.2)


@pytest.mark.long
def test_a_long_history_is_sampled_evenly_with_its_ends(db, monkeypatch):
    """Four modules take turns, as in a campaign."""
    shape = curve_of(points=20)
    curves = [replace(shape, module=f"m{n % 4}", time=START + timedelta(hours=n)) for n in range(160)]
    tracer.import_files(write_curves("many.csv", curves))
    monkeypatch.setattr(module_summaries, "MOST_SAMPLED", 10)
    monkeypatch.setattr(module_summaries, "AT_EACH_END", 2)
    with Database() as database:
        sample = sample_of(database, "m1", 10, 2)
        assert sample.count == 40 and 10 <= len(sample.ids) <= 16 and np.diff(sample.ids).max() <= 48
        assert sample.ids[:2] + sample.ids[-2:] == [2, 6, 154, 158]
        passed_over = min(set(range(2, 160, 4)) - set(sample.ids))
        tracer.exclude_curves(passed_over, "wet")
        summary = module_summaries.module_summary(database, tracer.Module("m1"))
        assert [own.id for own in summary.results] == sorted([*sample.ids, passed_over])


def test_the_list_comes_in_pages_and_keeps_names_as_text(get, monkeypatch):
    monkeypatch.setattr(module_pages, "MODULES_PER_PAGE", 1)
    measure(MARKUP, on_day(0))
    first, second = get("/modules"), get("/modules?start=1")
    assert f"{MARKUP} last gave 100 %" in answer(first) and "<b>" not in first and "start=1" in first
    assert "/modules/roof" in second and "/modules/roof" not in first and "start=2" not in second
    assert "The list ends before this page" in get("/modules?start=2")


@pytest.mark.long
def test_the_module_pages_draw_their_charts_on_a_phone(visit, look):
    aged_module()
    measure(MARKUP, on_day(0, g=900))
    page = visit()
    assert look(page, "/modules") == ["Yearly change of Pmp", "Latest power against the rating"]
    page.get_by_role("link", name=MARKUP).click()
    assert page.locator(".answer .sentence").inner_text().startswith(f"{MARKUP} gave ")
    titles = look(page, "/modules/roof")
    assert titles[0] == "Pmp at STC over time" and "W lost at" in titles[1]
    assert titles[-2:] == ["Power against irradiance", "Power against temperature"]
    assert page.locator(".barlayer .point").count() == 5
