"""Budgets against Piliougine et al. and GTC, and intervals against the truth."""

import math

import GTC
import numpy as np
import pytest
from helpers import I53, coverage, curve_of, write_curves

import tracer
from tracer.analysis.calibration.completion import completed
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.standard import Settings, analyse
from tracer.analysis.uncertainty.type_b import combined
from tracer.bench.plan import SweepPlan
from tracer.services.open_bench import open_bench
from tracer.services.session import module_for, take

# Equations 6 to 9: the terms of u² in x², |x| and 1.
PRINTED = {
    "sim-1996": {"voltage": (4.3e-10, 4.9e-8, 1.4e-6), "current": (8.3e-6, 2.6e-8, 1.0e-7)},
    "sim": {"voltage": (5.6e-10, 5.9e-8, 1.5e-6), "current": (3.3e-7, 6.5e-8, 1.2e-6)},
}


def swept(bench):
    [result] = tracer.sweep(bench, seed=1)
    return tracer.show(result.id)


@pytest.mark.parametrize("bench", PRINTED)
def test_equations_6_to_11(bench):
    detail = swept(bench)
    for channel, printed in PRINTED[bench].items():
        squares = [combined(detail.curve.sources, channel, x) ** 2 for x in (0, 1, 2)]
        assert np.polyfit([0, 1, 2], squares, 2) == pytest.approx(printed, rel=0.035)
    v, i, budget = detail.result.vmp, detail.result.imp, detail.result.extra["budget"]["pmp"]
    (_, vb, vc), (ia, ib, ic) = PRINTED[bench].values()
    printed = math.sqrt(ia * i**2 * v**2 + vb * i**2 * v + vc * i**2 + ib * v**2 * i + ic * v**2)
    assert math.hypot(*(budget[n] for n in ("voltmeter", "ammeter", "shunt"))) == pytest.approx(printed, rel=0.01)


@pytest.mark.parametrize(("bench", "irradiance", "temperature"), [("sim-1996", 30.1, 2.9), ("sim", 15.3, 1.5)])
def test_table_8(bench, irradiance, temperature):
    sources = swept(bench).curve.sources
    assert 2 * combined(sources, "irradiance", 1000) == pytest.approx(irradiance, abs=0.05)
    assert 2 * combined(sources, "temperature", 45) == pytest.approx(temperature, abs=0.05)


def test_the_budget_of_isc_against_gtc():
    detail = swept("sim")
    v, i, result = detail.curve.voltage, detail.curve.current, detail.result
    window = (v >= 0) & (v <= 0.2 * v[np.abs(i).argmin()])
    line = GTC.type_a.line_fit(v[window].tolist(), i[window].tolist()).intercept
    limit = 5e-5 * result.isc * 0.01 + 18.5e-6
    signal = line * 0.01 + GTC.ureal(0, GTC.type_b.uniform(limit)) + GTC.ureal(0, limit / 4 / 2)
    isc = signal / GTC.ureal(0.01, GTC.type_b.uniform(0.01 * 0.001))
    assert result.isc == pytest.approx(isc.x, rel=1e-9)
    assert result.extra["budget"]["isc"]["Isc line"] == pytest.approx(line.u, rel=0.05)
    assert result.isc_u95 == pytest.approx(2 * isc.u, rel=0.002)


def assert_honest(errors, intervals, name, floor=0.0):
    assert coverage(errors, intervals, name) >= 0.93, name
    assert np.mean(intervals) <= 2 * np.percentile(np.abs(errors), 95) + floor, name


@pytest.mark.long
def test_intervals_of_simulated_sweeps_hold_the_truth():
    recordings = []
    for seed in range(300):
        with open_bench("sim", seed=seed) as opened:
            module = module_for(opened.bench.spec, None, None)
            recordings += take(opened, module, SweepPlan())
    rows = analyse([completed(c, module) for c in calibrate(recordings)], {module.name: module}, Settings(full=True))[0]
    truths = [r.details["truth"] | {"fit_rs": I53.rs + 20 * I53.kappa, "fit_rsh": I53.rsh} for r in recordings]

    def errors(name):
        return np.array([(row[name] - true[name], row[f"{name}_u95"]) for row, true in zip(rows, truths)]).T

    for name in ("isc", "voc", "pmp", "stc_isc", "stc_pmp"):
        assert_honest(*errors(name), name)
    # These allow for modules that the diode model does not suit, as it does this one; so their width is bounded.
    for name, widest in (("fit_rs", 0.04), ("fit_rsh", 0.04)):
        assert coverage(*errors(name), name) >= 0.93, name
        assert np.mean(errors(name)[1]) < widest * truths[0][name], name


@pytest.mark.parametrize(("points", "noise"), [(100, 2e-3), (200, 5e-4), (300, 1e-4), (500, 1e-3)])
@pytest.mark.long
def test_intervals_of_noisy_files_hold_the_truth(points, noise):
    rng, true = np.random.default_rng(points), I53.key_points(1000, 25)
    results = tracer.analyze(
        write_curves("noisy.csv", [curve_of(points=points, noise=noise, rng=rng) for _ in range(400)])
    )
    for name in ("isc", "voc", "pmp"):
        errors, intervals = np.array([(getattr(r, name) - true[name], getattr(r, f"{name}_u95")) for r in results]).T
        assert_honest(errors, intervals, name, floor=6e-4 * true["pmp"] * (name == "pmp"))


def test_without_the_lines_bias_voc_would_miss():
    [result] = tracer.analyze(curve_of(points=300, noise=2e-5), budget=True)
    assert result.extra["paper_u95"]["voc"] < abs(result.voc - I53.key_points(1000, 25)["voc"]) < result.voc_u95
