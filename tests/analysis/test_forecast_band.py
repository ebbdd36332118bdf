"""Prediction against the proving ground: the forecast's band, the thermal intervals and the band gap."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from coverage_rows import failures, prediction, rows_of, to_curve, to_datasheet
from proving_ground import draw, measure

import tracer
from tracer.analysis.degradation.findings import Degradation, Event
from tracer.analysis.degradation.rates import Rate
from tracer.analysis.prediction.continuation import Continuation
from tracer.analysis.prediction.reference import from_datasheet
from tracer.analysis.prediction.stress import HOURS_PER_YEAR
from tracer.analysis.prediction.thermal import _scatter_by_day
from tracer.module_records import HistoryPoint


@pytest.mark.long
def test_the_rows_of_the_coverage_table():
    assert failures(rows_of("prediction", True, 0)) == []


def test_a_steady_loss_of_current_is_in_the_band_though_no_mode_follows_it():
    past, *found = prediction.analysed("by current", 0, 0)
    years = prediction.forecast_of(past, *found).years
    assert years[25].pmp_low < past.true_at(25.0)["pmp"] < 0.95 * years[25].pmp
    assert years[2].pmp_high - years[2].pmp_low > 0.03 * years[2].pmp, "all of the history may be off by 2 %"


def test_a_sudden_loss_stays_and_is_dated_but_does_not_go_on():
    past, module, found, stress = prediction.analysed("sudden event", 0, 1)
    forecast = prediction.forecast_of(past, module, found, stress)
    assert forecast.years[10].pmp == pytest.approx(past.true_at(10.0)["pmp"], rel=0.1)
    first, last = forecast.year_80_band
    assert first < past.ageing.faults[0].year < last < first + 0.25
    assert "does not cover further damage" in Continuation.of(found, past.start).notes(found, 25)[0]


def test_an_event_between_visits_is_no_part_of_the_rate():
    points = [HistoryPoint(time=f"{year}-01-01T00:00:00+00:00", pmp=pmp) for year, pmp in ((2010, 100), (2020, 72))]
    day = "2020-01-01"
    event = Event(date=day, earliest=day, latest=day, change=-20.0, change_u95=1.0, changes={}, hints=[])
    past = Degradation("roof", "pairwise", {"pmp": Rate(-2.8, 0.1)}, 10.0, history=points, events=[event])
    ahead = Continuation.of(past, datetime(2010, 1, 1, tzinfo=UTC))
    assert ahead.line(np.array(20 * HOURS_PER_YEAR)) == pytest.approx(64, abs=0.01)


def test_days_that_err_alike_widen_a_thermal_interval():
    def scatter(*errors):
        return _scatter_by_day(np.ones((6, 1)), np.array(errors, dtype=float), np.arange(6))[0]

    assert scatter(1, -1, 1, -1, 1, -1) == pytest.approx(6**0.5 / 5)
    assert scatter(1, 1, 1, -1, -1, -1) == pytest.approx(12**0.5 / 5)


@pytest.mark.parametrize("model", ["sdm", "ddm"])
def test_a_thin_film_curve_is_carried_by_its_technologys_band_gap(model):
    rng = np.random.default_rng(0)
    curve = to_curve(measure(draw("cec cdte", rng), rng, 1000, 25), technology="cdte")
    cool, hot = (tracer.performance(curve, model=model, temperature=t) for t in (25, 60))
    assert (hot.voc / cool.voc - 1) / 35 == pytest.approx(-0.0025, rel=0.01)
    assert "its technology's" in hot.notes[-1]


def test_a_thin_films_own_beta_comes_first_and_silicon_keeps_its_gap():
    sheet = to_datasheet(draw("cec cigs", np.random.default_rng(0)))
    sheet = replace(sheet, beta=-0.002 * sheet.voc)
    assert from_datasheet(sheet).at(1000, 60).voc() == pytest.approx(0.93 * sheet.voc, rel=0.001)
    assert from_datasheet(replace(sheet, technology="mono-si")).gap_ratio == 1
    assert from_datasheet(replace(sheet, technology="other", beta=None)).gap_ratio == 1
