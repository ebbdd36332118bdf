from dataclasses import replace

import numpy as np
import pytest
from helpers import I53, curve_of, write, write_curves
from hypothesis import given
from hypothesis import strategies as st
from pvlib.ivtools.utils import astm_e1036

import tracer
from tracer import Curve


def test_sandias_own_values(sandia, data):
    lines = (data / "multi_condition" / "sandia_mitsubishi_outdoor.csv").read_text().splitlines()[2::3]
    isc, imp, vmp, voc = np.array([line.split(",")[:4] for line in lines], dtype=float).T
    results = tracer.analyze(sandia)
    assert len(results) == 1195
    for name, stated, usual, worst in (("isc", isc, 0.1, 3), ("voc", voc, 0.25, 1), ("pmp", imp * vmp, 0.08, 0.3)):
        errors = 100 * np.abs(np.array([getattr(r, name) for r in results]) / stated - 1)
        assert np.percentile(errors, 95) <= usual and errors.max() <= worst, name


def test_astm_agrees_with_pvlib():
    for seed in range(10):
        curve = curve_of(noise=2e-4, rng=np.random.default_rng(seed))
        [found], expected = tracer.analyze(curve, method="astm"), astm_e1036(curve.voltage, curve.current)
        names = ("isc", "voc", "pmp", "vmp")
        assert [getattr(found, n) for n in names] == pytest.approx([expected[n] for n in names], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "steps", "flag"),
    [
        ("IV_step1", 1, "sparse_voc"),
        ("IV_step2", 2, "stepped"),
        ("IV_5M_1", 1, "fit_uncertainty_only"),
        ("IV_4K", 1, "fit_uncertainty_only"),
    ],
)
def test_steps_of_real_curves(name, steps, flag, data, cli):
    [result] = cli.json("analyze", data / "ddiv" / f"{name}.csv")
    assert result["steps"] == steps and flag in result["flags"]
    assert result["step_voltages"] == pytest.approx([10.6] * (steps - 1), abs=1.5)


@given(st.floats(0.2, 0.85), st.integers(60, 400), st.integers(0, 99))
def test_a_shaded_substring_makes_one_step_and_noise_none(shade, points, seed):
    options = {"points": points, "noise": 1e-3, "rng": np.random.default_rng(seed)}
    shaded = replace(I53, light=(1, shade))
    found, plain = tracer.analyze([curve_of(shaded, **options), curve_of(**options)])
    assert (found.steps, plain.steps) == (2, 1)
    assert found.pmp == pytest.approx(shaded.key_points(1000, 25)["pmp"], rel=0.01)


@given(st.floats(-3, 2), st.floats(-4, 1), st.integers(0, 99))
def test_order_and_scale_change_nothing(volts, amperes, seed):
    rng = np.random.default_rng(seed)
    curve, order = curve_of(noise=5e-4, rng=rng), rng.permutation(200)
    first, second = tracer.analyze([curve, Curve(curve.voltage[order] * 10**volts, curve.current[order] * 10**amperes)])
    assert (second.pmp / 10 ** (volts + amperes), second.ff) == pytest.approx((first.pmp, first.ff), rel=1e-7)


@given(st.lists(st.tuples(st.floats(-50, 50) | st.just(np.nan), st.floats(-10, 10)), max_size=30))
def test_any_points_give_a_result_or_a_reason(points):
    curve = Curve(*np.reshape(points, (-1, 2)).T)
    [result], [fit] = tracer.analyze(curve), tracer.fit(curve)
    assert result.error or result.pmp or result.flags
    assert fit.values["error"] or np.isfinite(fit.values["rmse"])


def test_curves_short_of_an_axis_are_flagged_or_unknown():
    whole, true = curve_of(points=400), I53.key_points(1000, 25)

    def part(keep):
        return tracer.analyze(Curve(whole.voltage[keep], whole.current[keep]))[0]

    near, far, late = part(whole.current > 0.2), part(whole.current > 2.9), part(whole.voltage > 2)
    assert "voc_extrapolated" in near.flags and abs(near.voc - true["voc"]) < near.voc_u95
    assert far.voc is None and "voc_unknown" in far.flags
    assert "isc_extrapolated" in late.flags and late.isc == pytest.approx(true["isc"], rel=1e-3)


def test_one_bad_curve_does_not_stop_a_batch(cli):
    bad = [
        Curve([0, 1, 2], [1, 1, 0], "", irradiance=1, temperature=1),
        replace(curve_of(), current=np.full(200, np.nan)),
    ]
    results = cli.json("analyze", write_curves("batch.csv", [curve_of(), *bad]), "missing.csv", status=1)
    assert results[0]["pmp"] == pytest.approx(53, abs=0.05)
    assert [r["error"].split()[:4] for r in results[1:]] == [
        ["The", "curve", "has", "3"],
        ["The", "curve", "holds", "no"],
        ["There", "is", "no", "file"],
    ]
    assert "empty" in cli("analyze", write("empty.csv", ""), status=2).err
