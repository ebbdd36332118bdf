import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import FULL_SIZE, I53, curve_of, write_curves
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import tracer
from sim_instruments.module import module_like

# File, cells, °C, and the least true-current RMSE known for one diode and for two.
CLASSICS = [
    ("rtc_france.csv", 1, 33, 7.730063e-4, 7.419371e-4),
    ("photowatt_pwp201.csv", 36, 45, 2.052961e-3, 2.052961e-3),
    ("stm6_40_36.txt", 36, 51, 1.721922e-3, 1.673843e-3),
    ("stp6_120_36.csv", 36, 55, 1.425106e-2, 1.425106e-2),
]
IVCURVES = {
    "iph": "photocurrent",
    "i01": "saturation_current",
    "rs": "resistance_series",
    "rsh": "resistance_shunt",
    "n1": "n",
}


@pytest.mark.parametrize(("name", "cells", "temperature", "single", "double"), CLASSICS)
def test_the_classic_curves(name, cells, temperature, single, double, data, cli):
    call = ("fit", data / "benchmarks" / name, "--cells", cells, "--temperature", temperature, "--model")
    assert cli.json(*call, "sdm")[0]["rmse"] == pytest.approx(single, rel=1e-3)
    # The reference bounds the saturation currents, so a lower minimum is possible.
    assert 0.97 * double < cli.json(*call, "ddm-free")[0]["rmse"] < 1.001 * double


def relative_errors(fits, path):
    with path.open() as file:
        truths = list(csv.DictReader(file))
    assert len(fits) == len(truths)
    return np.array([[abs(f[k] / float(t[name]) - 1) for k, name in IVCURVES.items()] for f, t in zip(fits, truths)])


def test_ivcurves_exact_set(data, cli):
    fits = cli.json("fit", data / "ivcurves" / "case1.json", "--model", "sdm")
    assert relative_errors(fits, data / "ivcurves" / "case1.csv").max() < 1e-5


@pytest.mark.parametrize(("case", "score"), [("3a", 0.07), ("3b", 0.025), ("3d", 0.3)])
def test_ivcurves_noisy_sets(case, score, data, cli):
    fits = cli.json("fit", data / "ivcurves" / f"case{case}.json", "--model", "sdm", "--joint")
    assert relative_errors(fits, data / "ivcurves" / f"case{case}.csv").sum() <= score


def scipy_rmse(curve):
    """The same model by another solver, from three starts."""
    v, i = curve.voltage, curve.current
    vt, voc, isc = 36 * 8.617333262e-5 * (curve.temperature + 273.15), v.max(), i.max()

    def solved(x):
        current = i
        for _ in range(6):
            vd = v + current * x[3]
            second = np.exp(np.minimum((vd - voc) / (2 * vt), 5))
            first, second = second**2 - np.exp(-voc / vt), second - np.exp(-voc / (2 * vt))
            slope = (x[1] * first + x[2] * second / 2) / vt + x[4]
            current = current + (x[0] - x[1] * first - x[2] * second - x[4] * vd - current) / (1 + x[3] * slope)
        return current, np.column_stack([0 * v + 1, -first, -second, -slope * current, -vd]) / (1 + x[3] * slope)[
            :, None
        ]

    starts = [[isc, share * isc, (1 - share) * isc, rs, 2e-3] for share, rs in ((0.9, 0.3), (0.5, 0.1), (0.7, 0.5))]
    fits = [
        least_squares(lambda x: solved(x)[0] - i, s, lambda x: solved(x)[1], (0, np.inf), x_scale="jac") for s in starts
    ]
    return min(np.sqrt(np.mean(fit.fun**2)) for fit in fits)


@pytest.mark.long
@pytest.mark.sampled
def test_every_sandia_curve_reaches_scipys_minimum(sandia):
    fitted = list(zip(sandia, tracer.fit(sandia), strict=True))
    assert all(fit.values["error"] is None for _, fit in fitted)
    for curve, fit in fitted if FULL_SIZE else fitted[::7]:
        assert fit.values["rmse"] <= 1.001 * scipy_rmse(curve), curve.label


@given(
    st.sampled_from([1, 36, 72, 144, 2200]),
    st.floats(0.03, 18),
    st.floats(0.68, 0.79),
    st.floats(15, 70),
    st.floats(15, 300),
)
def test_parameters_come_back_from_cells_to_strings(cells, isc, ff, t, shunt):
    voc = 0.68 * cells
    module = module_like(isc, voc, ff * isc * voc * (1 - 1 / shunt), cells, rsh=shunt * voc / isc)
    found = tracer.fit(curve_of(module, t=t))[0].values
    iph = module.iph * (1 + module.alpha * (t - 25))
    assert [found["iph"], found["rs"], found["rsh"]] == pytest.approx([iph, module.rs, module.rsh], rel=1e-3)


def test_a_large_series_resistance_is_not_taken_for_the_second_diode():
    modules = [module_like(1.0, 0.68, ff * 0.68, 1, rsh=10.0) for ff in np.linspace(0.5, 0.66, 12)]
    found = tracer.fit([curve_of(module, t=15) for module in modules])
    assert [fit.values["rs"] for fit in found] == pytest.approx([module.rs for module in modules], rel=1e-3)


def test_flags_and_hints(cli):
    assert "stepped" in tracer.fit(curve_of(replace(I53, light=(1, 0.5))))[0].values["flags"]
    flags = tracer.fit(curve_of(replace(I53, rsh=1e9), noise=3e-3))[0].values["flags"]
    assert {"rsh_at_bound", "rsh_undetermined"} & set(flags)
    path = write_curves("c.csv", [curve_of(replace(I53, rsh=2000))])
    assert "--cells" in cli.json("fit", path, "--cells", 1, status=1)[0]["error"]
    [bounded] = cli.json("fit", path, "--cells", 36, "--bounds", "paper", "--plot", "fit.svg")
    assert bounded["rsh"] == pytest.approx(500) and "rsh_at_bound" in bounded["flags"]
    assert "Residuals" in Path("fit.svg").read_text(encoding="utf-8")


def test_a_real_dark_curve(data, cli):
    [fit] = cli.json("fit", data / "tracer_exports" / "loana_32_14.drk")
    assert "dark" in fit["flags"] and abs(fit["iph"]) < 1e-4
    assert fit["rsh"] * 3.97 == pytest.approx(514.4, rel=0.03), "as the instrument's own fit has it, in Ω·cm²"
