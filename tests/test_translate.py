import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import I53, curve_of, write, write_curves
from hypothesis import given
from hypothesis import strategies as st

import tracer
from tracer import ReadOptions, Sources
from tracer.analysis.coefficient_choice import choose
from tracer.analysis.keypoints import key_points
from tracer.analysis.sources import combined
from tracer.analysis.translate import Target, Translation
from tracer.models.translation import PROCEDURES

SHEET = {"alpha": 0.00129, "beta": -0.08, "rs": 0.288, "kappa": 0.00086}
INPUTS = {
    "g1": 800, "t1": 45, "g2": 1000, "t2": 25, "isc": 4, "voc": 20, "alpha": 0.002, "beta": -0.08, "rs": 0.3,
    "kappa": 0.001, "alpha_rel": 0.0005, "beta_rel": -0.004, "a": 0.06, "b1": 0.05, "b2": 0, "cells": 36,
    "epsilon": 1.232,
}  # fmt: skip


@pytest.mark.parametrize(
    ("procedure", "expected"),
    [("1", (16.3720, 3.96)), ("2-2009", (16.7283, 3.7125)), ("2", (16.8708, 3.71287)), ("4", (16.5641, 3.95050))],
)
def test_one_point_worked_from_the_equations(procedure, expected):
    assert PROCEDURES[procedure](15.0, 3.0, INPUTS) == pytest.approx(expected, abs=1e-3)


@given(st.sampled_from(list(PROCEDURES)), st.floats(200, 1200), st.floats(0, 70))
def test_translating_to_the_same_conditions_changes_nothing(procedure, g, t):
    same = INPUTS | {"g1": g, "g2": g, "t1": t, "t2": t}
    assert PROCEDURES[procedure](15.0, 3.0, same) == pytest.approx((15, 3))


@pytest.mark.parametrize("procedure", ["1", "2", "2-2009", "3", "4"])
def test_each_procedure_reaches_the_simulated_truth(procedure, cli):
    conditions = [(850, 45), (1100, 40), (900, 10)][: 3 if procedure == "3" else 1]
    path = write_curves("c.csv", [curve_of(g=g, t=t, beyond=1.05) for g, t in conditions])
    grid = write_curves("grid.csv", [curve_of(g=g, t=t, beyond=1.06) for g in (700, 900, 1100) for t in (15, 35, 55)])
    cli("coefficients", grid, "--module", "mine", "--save")
    [result] = cli.json("translate", path, "--procedure", procedure, "--module", "mine")
    assert [result[n] for n in ("isc", "voc", "pmp")] == pytest.approx([3.27, 21.6, 53], rel=0.01)


@pytest.mark.parametrize(("procedure", "limit"), [("1", 0.45), ("2", 0.5), ("2-2009", 0.5), ("4", 0.7)])
def test_sandias_curves_agree_at_stc(procedure, limit, sandia):
    bright = [curve for curve in sandia if curve.irradiance > 400]
    if procedure != "4":
        tracer.coefficients(bright, save=True)
    power = np.array([own.result.pmp for own in tracer.translate(bright, procedure=procedure)])
    assert power.mean() == pytest.approx(117.9, rel=0.003 if procedure == "1" else 0.015)
    assert 100 * power.std() / power.mean() <= limit


def test_equations_14_and_15_within_their_range():
    """At Isc and Voc, for 3 K and 30 W/m² between two measurements on the 1996 bench."""
    first = tracer.show(tracer.sweep("sim-1996", seed=1)[0].id).curve
    keys, g1, ug, ut = key_points([first]), first.irradiance, 15.3 / 2, 1.5 / 2
    g2, isc = g1 + 30, keys["isc"][0]
    target = Target(g2, first.temperature + 3, {"later G": np.array([ug])}, {"later T": np.array([ut])})
    moved = Translation.plan([first], keys, "1", choose("1", None, SHEET), target).key_points()
    u = {c: combined(first.sources, c, x) for c, x in (("current", isc), ("irradiance", g1), ("temperature", 45))}
    current = math.hypot(u["current"], isc * g2 / g1**2 * u["irradiance"], isc / g1 * ug, 3 * 0.25 * SHEET["alpha"])
    rs, lifted = SHEET["rs"] + 20 * SHEET["kappa"], isc * 30 / g1
    voltage = math.hypot(
        combined(first.sources, "voltage", 20), rs * combined(first.sources, "current", 0), rs * current,
        lifted * 0.05 * rs, 0.08 * u["temperature"], 0.08 * ut, 3 * 0.1 * 0.08,
    )  # fmt: skip
    assert moved.u95("isc")[0] == pytest.approx(2 * current, rel=0.02)
    assert moved.u95("voc")[0] == pytest.approx(2 * voltage, rel=0.04)


@pytest.mark.parametrize("procedure", ["1", "2", "4"])
def test_monte_carlo_confirms_the_propagation(procedure, cli):
    cli("sweep", "--irradiance", 900, "--seed", 1)
    [result] = cli.json("translate", 1, "--procedure", procedure, "--monte-carlo", 3000)
    for name in ("isc_u95", "voc_u95", "pmp_u95"):
        assert result["monte_carlo"][name] == pytest.approx(result[name], rel=0.08)


def test_the_order_of_coefficients_and_what_is_missing(cli):
    path = write_curves("c.csv", [curve_of(g=700, t=50, beyond=1.0)])
    said = cli("translate", path, "--procedure", 1, "--alpha", 0.001, status=2).err
    assert "beta, rs" in said and "--procedure 4" in said
    [result] = cli.json("translate", path, "--module", "isofoton-i-53", "--alpha", 0.001, "--output", "stc.csv")
    assert [result["coefficients"][n]["origin"] for n in ("alpha", "beta")] == ["given", "datasheet"]
    assert "voc_extrapolated" in result["flags"]
    assert cli.json("analyze", "stc.csv")[0]["pmp"] == pytest.approx(result["pmp"])


def test_coefficients_in_the_wrong_unit_are_refused(cli):
    cli("sweep")
    assert "not in %/K" in cli("translate", 1, "--beta", -0.37, status=1).err
    assert "cannot be -1" in cli("translate", 1, "--rs", -1, status=2).err


def test_temperature_from_voc_only_on_request():
    sources = Sources([replace(curve_of(t=50), temperature=None)], options=ReadOptions(module="isofoton-i-53"))
    assert "--temperature-from-voc" in tracer.translate(sources)[0].result.error
    result = tracer.translate(sources, from_voc=True)[0].result
    assert result.extra["measured"]["temperature"] == pytest.approx(50, abs=1)
    assert "temperature_from_voc" in result.flags


def test_coefficients_at_mixed_irradiance():
    found = tracer.coefficients([curve_of(g=g, t=t, beyond=1.06) for g in (400, 700, 1000) for t in (15, 35, 55)])
    cold, hot = I53.key_points(1000, 15), I53.key_points(1000, 55)
    for symbol, name in (("alpha", "isc"), ("beta", "voc"), ("gamma", "pmp")):
        slope, at_25 = (hot[name] - cold[name]) / 40, I53.key_points(1000, 25)[name]
        assert [found.values[symbol + end] for end in ("", "_rel", "_rel_0")] == pytest.approx(
            [slope, slope / at_25, slope / (at_25 - 25 * slope)], rel=0.03
        )
    dimmed = I53.key_points(400, 35)["voc"] / I53.key_points(1000, 35)["voc"]
    assert found.values["a"] == pytest.approx((dimmed - 1) / math.log(0.4), rel=0.03) and not found.warnings


def test_coefficients_from_a_table_warn_of_a_narrow_span(cli):
    table = write("t.csv", "T (°C),Isc,Voc,Pmp\n25,3.27,21.6,53\n30,3275 mA,21.2 V,52\n35,3.28,20.8,51\n")
    found = cli.json("coefficients", table)
    assert (found["alpha"], found["beta"], found["gamma"]) == pytest.approx((0.001, -0.08, -0.2))
    assert any("too narrow" in warning for warning in found["warnings"])


def test_mpert_matrices_give_the_slopes_of_their_rows_at_one_sun(data, cli):
    for path in sorted((data / "multi_condition" / "mpert").iterdir()):
        found = cli.json("coefficients", path)
        rows = np.array([line.split(",")[2:] for line in path.read_text("utf-8").strip().splitlines()[-18:]], float)
        t, _, _, voc, _, _, pmp = rows[rows[:, 1] == 1000].T
        assert found["curves"] == 18
        assert found["beta"] == pytest.approx(np.polyfit(t, voc, 1)[0], rel=0.03)
        assert found["gamma"] == pytest.approx(np.polyfit(t, pmp, 1)[0], abs=2e-4 * pmp[0])
