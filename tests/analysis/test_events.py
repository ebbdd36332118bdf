"""Histories that are not straight: damage, shade, events, an early loss and the season."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from coverage_rows import failures, rows_of
from helpers import I53, RACKED, curve_of, write_curves

import tracer
from tracer.analysis.degradation.coefficient_changes import then_and_now
from tracer.analysis.degradation.events import find_events
from tracer.analysis.degradation.hints import hints
from tracer.analysis.degradation.history import degradation
from tracer.analysis.degradation.series_model import USUAL, Daily
from tracer.analysis.degradation.shade import steps_in_series
from tracer.module import Module
from tracer.module_records import Slope
from tracer.report.content.degradation import history_chart
from tracer.services import studies
from tracer.services.finding_curves import Sources

START = datetime(2020, 1, 1, 12, tzinfo=UTC)
CRACKED = replace(I53, light=(1, 0.6))


@pytest.fixture
def case(data):
    def analysed(name):
        path = data.parent / "cases" / "curves" / f"history_{name}.parquet"
        if not path.exists():
            pytest.skip("The cases are absent.")
        return tracer.degradation(sources=path, cells=72).modules[0]

    return analysed


@pytest.mark.parametrize(("name", "change", "hint"), [("crack", -22.7, "crack"), ("shorted_diode", -35, "shorted")])
def test_a_sudden_fault_is_an_event_beside_the_steady_rate(case, name, change, hint):
    found = case(name)
    pmp = found.rates["pmp"]
    (event,) = found.events
    assert abs(pmp.change - change) < pmp.change_u95 < 1 and pmp.significant
    assert abs(pmp.rate + 0.5) < pmp.rate_u95 < 0.3
    assert event.date.startswith("2024-01") and hint in found.hints[0].hint
    assert not any("potential-induced" in own.hint for own in found.hints)
    assert [round(own.rate) for own in found.stretches] == pytest.approx([-0.5, -0.5], abs=0.5)
    assert history_chart(found).series[-1].label.startswith(event.date)


def test_an_early_loss_is_told_from_the_steady_rate(case):
    found = case("early_loss")
    pmp = found.rates["pmp"]
    assert abs(pmp.change + 5) < pmp.change_u95 < 2
    assert abs(pmp.rate + 0.4) < pmp.rate_u95 < 0.2
    assert abs(found.early_loss.change + 3) < found.early_loss.change_u95 and found.events == []


def test_half_a_year_allows_for_the_season(case):
    pmp = case("half_year").rates["pmp"]
    assert abs(pmp.rate + 0.5) < pmp.rate_u95 and not pmp.significant


@pytest.mark.long
def test_the_rows_of_the_coverage_table():
    assert failures(rows_of("series", True, 0)) == []


@pytest.mark.parametrize(
    ("spells", "passing", "recent"),
    [
        ([(60, 100)], 0, 0),
        ([(70, 80), (81, 83), (84, 90), (91, 93), (94, 100)], 0, 0),
        ([(10, 11), (30, 40)], 11, 0),
        ([(20, 70)], 0, 0),
        ([(98, 100)], 0, 2),
        ([(38, 48), (90, 100)], 10, 10),
    ],
    ids=["to the end", "missed now and then", "shade", "repaired", "too recent", "every winter"],
)
def test_steps_that_stay_are_damage(spells, passing, recent):
    stepped = np.zeros(100, dtype=bool)
    for start, stop in spells:
        stepped[start:stop] = True
    found = steps_in_series(np.arange(100) / 52, stepped)
    assert (found.passing.sum(), found.recent.sum()) == (passing, recent)


WEEK = np.arange(156)


@pytest.mark.parametrize(
    ("course", "steps"),
    [
        (-0.004 * (WEEK % 23), []),
        (-0.1 * (WEEK / 156) ** 2, []),
        (-0.3 * ((WEEK >= 50) & (WEEK < 55)), []),
        (-0.1 * ((WEEK >= 50) & (WEEK < 100)), [50, 100]),
        (-0.06 * (WEEK // 40), [40, 80, 120]),
        (-0.1 * (WEEK >= 152), [152]),
    ],
    ids=["dirt and rain", "a bend", "snow", "a recovery", "three falls", "near the end"],
)
def test_only_what_is_sharp_and_lasts_is_an_event(course, steps):
    values = course + 0.015 * np.cos(2 * np.pi * WEEK / 52) + np.random.default_rng(0).normal(0, 0.004, len(WEEK))
    at_stc = np.zeros(len(WEEK))
    series = {name: Daily(WEEK, WEEK / 52, values, at_stc, at_stc, USUAL[name]) for name in ("pmp", "isc")}
    assert find_events(series).steps == steps


def visits(*periods, days=365):
    """Each period is a list of modules, measured an hour apart."""
    return [
        curve_of(module, 900, 40, 80, beyond=1.02, time=START + timedelta(days * place, hours=hour))
        for place, modules in enumerate(periods)
        for hour, module in enumerate(modules)
    ]


def test_a_step_through_the_later_period_is_damage_and_one_that_passes_is_not():
    damaged = degradation(visits([I53] * 2, [CRACKED] * 2), [], RACKED)
    assert damaged.rates["pmp"].change < -20 and damaged.left_out == []
    assert [(event.date, "crack" in event.hints[0].hint) for event in damaged.events] == [("2020-12-31", True)]
    shaded = degradation(visits([I53] * 2, [CRACKED] * 2, [CRACKED, I53]), [], RACKED)
    assert shaded.rates["pmp"].change == pytest.approx(0, abs=0.1) and shaded.events == []
    assert [(own.reason, own.curves, own.first, own.last) for own in shaded.left_out] == [
        ("shade", 3, "2020-12-31", "2021-12-31")
    ]


def test_a_jump_in_rs_between_periods_departs_from_the_others():
    joint = replace(I53, rs=2 * I53.rs)
    (event,) = degradation(visits([I53], [I53], [joint], [joint]), [], RACKED).events
    assert event.changes["rs"].change == pytest.approx(100, abs=5) and "Rs jumped" in event.hints[0].evidence


def test_a_fall_of_isc_between_periods_is_an_event_only_if_it_stays():
    dim = replace(I53, iph=0.8 * I53.iph)
    assert len(degradation(visits([I53], [I53], [dim], [dim]), [], RACKED).events) == 1
    assert degradation(visits([I53], [I53], [dim], [I53]), [], RACKED).events == []


def test_a_fall_on_the_last_day_alone_is_named_as_too_recent():
    found = degradation(visits(*[[I53]] * 14, [replace(I53, iph=0.8 * I53.iph)], days=30), [], RACKED)
    assert [(own.reason, own.curves) for own in found.left_out] == [("recent_change", 1)] and found.events == []


def test_periods_half_a_year_apart_allow_for_the_season():
    summer = replace(I53, iph=1.03 * I53.iph)
    assert not degradation(visits([I53], [summer], days=182), [], RACKED).rates["pmp"].significant
    assert degradation(visits([I53], [summer], days=730), [], RACKED).rates["pmp"].significant


def test_events_and_what_is_left_out_are_told_in_json_and_in_words(cli, monkeypatch):
    months = [[I53, I53]] * 5 + [[CRACKED, CRACKED]] + [[I53, I53]] * 8 + [[CRACKED, CRACKED]] * 6
    cli("import", write_curves("months.csv", visits(*months, days=30)), "--module", "roof", "--cells", "36")
    monkeypatch.setattr(studies, "MOST_CURVES", 20)
    found = cli.json("degradation", "--module", "roof")
    assert [event["date"] for event in found["events"]] == ["2021-02-24"]
    assert {own["reason"]: own["curves"] for own in found["left_out"]}["shade"] == 1
    (observed,) = studies.from_database(Sources([]), ["roof"], None)
    thinned = degradation(observed.curves, [], observed.module, thinned=observed.thinned).left_out[0]
    assert (thinned.reason, thinned.curves, thinned.first) == ("thinned", 20, "2020-01-01")
    assert found["rates"]["rs"]["change"] is None
    said = " ".join(cli("degradation", "--module", "roof").out.split())
    assert "2021-02-24" in said and "1 measurement(s) of 2020-05-30 are left out: steps that passed" in said


def test_periods_in_different_seasons_allow_for_that_at_any_length():
    summer = replace(I53, iph=1.03 * I53.iph)
    pmp = degradation(visits([I53], [summer], days=912), [], RACKED).rates["pmp"]
    assert not pmp.significant and pmp.limited_by == "ends in different seasons"


def isc_over(shares):
    found = degradation(visits(*([replace(I53, iph=share * I53.iph)] for share in shares)), [], RACKED)
    return found.rates["isc"]


def test_the_scatter_of_the_periods_between_widens_the_interval():
    isc = isc_over([1.01, 0.99, 1.0, 1.01, 0.995, 0.99])
    assert not isc.significant and isc.limited_by == "scatter between periods"


@pytest.mark.parametrize("shares", [[1, 0.996, 0.992, 0.988, 0.984], [1, 0.999, 0.995, 0.988, 0.98], [1, 1, 0.8, 0.8]])
def test_steady_ageing_a_slow_bend_and_an_event_are_no_scatter(shares):
    isc = isc_over(shares)
    assert isc.significant and isc.change_u95 < 1


def test_coefficients_are_not_compared_across_an_event():
    curves = [
        curve_of(I53, 900, 25 + 10 * step, 80, beyond=1.02, time=START + timedelta(days, minutes=step))
        for days in (0, 730)
        for step in range(4)
    ]
    shorted = [replace(curve, voltage=curve.voltage * 2 / 3) for curve in curves[4:]]
    assert "beta" in degradation(curves, [], RACKED).coefficients
    assert degradation(curves[:4] + shorted, [], RACKED).coefficients == {}


@pytest.mark.parametrize(
    "now", [Slope(absolute=0.08), Slope(absolute=-0.08, absolute_u95=0.07), Slope(absolute=-0.8, relative=-0.04)]
)
def test_a_coefficient_that_is_nonsense_is_not_compared(now):
    assert then_and_now({"voc": Slope(absolute=-0.08)}, {"voc": now}, None, 5) == {}


@pytest.mark.parametrize(("u95", "count"), [(0.0003, 0), (0.00005, 1)])
def test_a_coefficient_hints_only_if_it_is_surely_odd(u95, count):
    assert len(hints({}, [], None, {"imp": Slope(relative=-0.0006, relative_u95=u95)}, None)) == count


def test_a_steep_beta_is_no_ageing_between_a_cool_and_a_warm_visit():
    cool, warm = visits([I53], [I53], days=2922)
    kelvin, warming, epsilon = 273.15 + cool.temperature, 15, 1.44  # V a cell; one CEC module in 25 has more
    voltage = warm.voltage + warming * (warm.voltage - 36 * epsilon) / kelvin
    warm = replace(warm, voltage=voltage, temperature=cool.temperature + warming)
    voc = degradation([cool, warm], [], Module("unknown")).rates["voc"]
    assert voc.change < -1 and not voc.significant
