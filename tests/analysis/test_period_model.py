"""A few measuring periods show their own season and scatter."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from coverage_rows import failures, rows_of, to_curve
from helpers import I53, RACKED, curve_of
from proving_ground import draw, measure
from proving_ground.devices import Substring

from tracer.analysis.degradation.history import degradation
from tracer.analysis.degradation.period_model import Link, fit_periods, waves_at
from tracer.module import Module

START = datetime(2020, 1, 1, 12, tzinfo=UTC)


def visited(shares, days, conditions=(900, 40)):
    curves = [
        curve_of(replace(I53, iph=share * I53.iph), *conditions, 60, beyond=1.02, time=START + timedelta(days * place))
        for place, share in enumerate(shares)
    ]
    return degradation(curves, [], RACKED)


def fitted(years, levels):
    links = [Link(place, place + 1, change) for place, change in enumerate(np.diff(levels))]
    waves = waves_at(years, np.ones(len(years), bool))
    fit = fit_periods(years, waves, links, 0.015, 0.02)
    return fit.scatter, *fit.season(waves[-1] - waves[0])


def test_the_season_that_the_visits_show_is_taken_out():
    years = np.arange(10) * 61 / 365.25
    found = visited(1 - 0.01 * years + 0.02 * np.cos(2 * np.pi * years), 61)
    isc = found.rates["isc"]
    assert isc.change == pytest.approx(-1.5, abs=0.1) and isc.change_u95 < 0.5
    assert [period.rates["isc"].rate for period in found.periods] == pytest.approx([-1] * 9, abs=0.3)


def test_flash_tests_have_no_season():
    assert visited([1, 0.99, 0.99, 0.98], 182, (1000, 25)).rates["isc"].change == pytest.approx(-2, abs=0.01)


def test_a_fall_that_dirt_could_explain_outdoors_is_an_event_indoors():
    shares = [1, 1.003, 0.92, 0.917, 0.921]
    (event,) = visited(shares, 365, (1000, 25)).events
    assert event.changes["isc"].change == pytest.approx(-8, abs=0.7) and 0.5 < event.changes["isc"].change_u95 < 1.5
    assert visited(shares, 365).events == []


def flashed(modules, days):
    curves = [curve_of(own, 1000, 25, 60, beyond=1.02, time=START + timedelta(day)) for own, day in zip(modules, days)]
    return degradation(curves, [], RACKED)


@pytest.mark.parametrize(("days", "sound"), [([0, 1826, 1856], 2), ([0, 30, 1826], 1), ([0, 30, 60, 90], 2)])
def test_a_fault_between_flash_tests_some_weeks_apart_is_not_lost(days, sound):
    found = flashed([I53] * sound + [replace(I53, iph=0.9 * I53.iph)] * 2, days)
    assert found.rates["isc"].change == pytest.approx(-10, abs=0.1)
    assert [round(own.rates["isc"].change) for own in found.periods].index(-10) == sound - 1


def test_flash_tests_that_agree_stay_one_period():
    assert len(flashed([I53] * 3, [0, 1826, 1856]).periods) == 1


def test_an_early_loss_shows_in_flash_tests():
    shares = np.array([1, 0.966, 0.959, 0.956, 0.949, 0.946])
    early = visited(shares, 365, (1000, 25)).early_loss
    assert abs(early.change + 3) < early.change_u95 < 1.2
    assert visited([0.97, *shares[1:]], 365, (1000, 25)).early_loss is None


def test_a_crack_that_grows_is_no_gain():
    rng = np.random.default_rng(0)
    sound = draw("cec silicon", rng)
    modules = [sound, *(sound.with_faults(Substring(light, weak_cells=2)) for light in (0.8, 0.65, 0.5))]
    curves = [to_curve(measure(own, rng), time=START + timedelta(365 * year)) for year, own in enumerate(modules)]
    found = degradation(curves, [], Module("cracked"))
    assert found.events[0].change == pytest.approx(found.periods[0].rates["pmp"].change) and found.events[0].change < 0


def test_three_visits_keep_the_usual_season():
    _, _, error = fitted(np.array([0, 0.25, 0.5]), np.zeros(3))
    assert error == pytest.approx(2 * 0.015, rel=0.05)


@pytest.mark.parametrize("size", [0.002, 0.01])
def test_many_periods_show_their_scatter(size):
    scatter, _, _ = fitted(np.arange(60) / 6, np.random.default_rng(0).normal(0, size, 60))
    assert scatter == pytest.approx(size, rel=0.2)


@pytest.mark.long
def test_the_rows_of_the_coverage_table():
    assert failures(rows_of("periods", True, 0)) == []
