"""A rate's interval follows from its budget lines' kinds and origins, whatever their labels say."""

import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from helpers import I53, RACKED, curve_of

from sim_instruments.sky import SteadySky
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.degradation.baseline import datasheet_row
from tracer.analysis.degradation.history import degradation
from tracer.analysis.degradation.rates import verdict
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.bench.plan import SweepPlan
from tracer.curve import ErrorSource
from tracer.module import Module
from tracer.services.open_bench import open_bench

START = datetime(2000, 6, 1, 12, tzinfo=UTC)
MISLEADING = ("stated {} bias", "coefficient {} drift")


@pytest.fixture(scope="module")
def recordings():
    """Three years on one bench, in changing light and heat: first a period of four sweeps, then one a quarter."""
    days = [0, 1, 2, 3, *range(91, 1096, 91), 1093, 1094, 1095]
    taken = []
    with open_bench("sim", seed=1, start=START.timestamp()) as opened:
        wiring = opened.rig.wiring
        for number, day in enumerate(days):
            wiring.clock.sleep(max((START + timedelta(days=day)).timestamp() - wiring.clock.now(), 0))
            wiring.sky = SteadySky(1000 - 40 * (number % 5), 35 + 4 * (number % 3))
            wiring.specimen.new = replace(I53, iph=I53.iph * (1 - day / 1e5))
            taken += opened.bench.sweep(RACKED, SweepPlan(points=60))
    return taken


def budgets(recordings):
    """Of each way to a rate, with and without a datasheet."""
    curves = [replace(curve, cells=None) for curve in calibrate(recordings)]
    rated = datasheet_row(replace(RACKED, installed=START.date()))
    studies = [degradation(curves[-4:], [rated], RACKED)]
    for module in (RACKED, Module("unknown")):
        studies.append(degradation(curves[:4] + curves[-4:], [], module))
        studies.append(degradation(curves, [], module, "linear"))
    return [rate for found in studies for rate in found.rates.values() if rate.rate_u95]


def reword_all_lines(monkeypatch, pattern):
    make = Line.__new__

    def reworded(cls, label, *arguments, **keywords):
        if "<" not in label:
            label = pattern.format(f"<{str(label)[::-1]}>")
        return make(cls, label, *arguments, **keywords)

    monkeypatch.setattr(Line, "__new__", reworded)
    for module in [module for name, module in sys.modules.items() if name.startswith("tracer.analysis.")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, Line):
                monkeypatch.setattr(module, name, value.from_origin(value.origin))


@pytest.mark.parametrize("pattern", MISLEADING)
@pytest.mark.long
def test_rewording_every_label_changes_no_interval(recordings, monkeypatch, pattern):
    before = budgets(recordings)
    reword_all_lines(monkeypatch, pattern)
    after = budgets(recordings)
    assert {line.kind for rate in before for line in rate.budget} == set(Kind)
    assert all("<" in line for rate in after for line in rate.budget)
    for name in ("rate", "rate_u95", "years_to_settle", "drift"):
        assert [getattr(rate, name) for rate in after] == pytest.approx([getattr(rate, name) for rate in before])


def test_a_series_keeps_the_lasting_errors_and_leaves_daily_ones_to_its_scatter(recordings):
    curves = [replace(curve, cells=None) for curve in calibrate(recordings)]
    series = degradation(curves, [], Module("unknown"), "linear").rates["pmp"].budget
    pairs = degradation(curves[:4] + curves[-4:], [], Module("unknown")).rates["pmp"].budget
    assert "back sheet to cell" in pairs
    assert "back sheet to cell" not in series
    assert {"pyranometer drift", "Rs method", "assumed cell count", "coefficient alpha"} <= series.keys()


def test_an_error_cancels_only_between_curves_of_one_origin():
    def interval(*origins):
        curves = [
            curve_of(
                time=START + timedelta(days=365 * year), sources=(ErrorSource("shunt", "current", 0.01, 0, origin),)
            )
            for year, origin in enumerate(origins)
        ]
        return degradation(curves, [], RACKED).rates["isc"].rate_u95

    assert interval("a", "a") < 0.1
    assert interval("a", "b") == pytest.approx(2 * 2**0.5, rel=0.02)


def test_waiting_helps_against_every_kind_but_drift():
    assert verdict(-0.1, {Line("slow drift", Kind.INSTRUMENT): 0.1}, years=5).years_to_settle == pytest.approx(5)
    assert verdict(-0.1, {Line("ageing sensor", Kind.DRIFT): 0.1}, years=5).years_to_settle is None
