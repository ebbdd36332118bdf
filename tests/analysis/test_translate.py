import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from helpers import I53, RACKED, bench_file, curve_of, write, write_curves
from hypothesis import given
from hypothesis import strategies as st

import tracer
from sim_instruments.module import SolarModule, module_like
from tracer import Module, ReadOptions, Sources
from tracer.analysis.degradation.history import degradation
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.prediction.reference import from_curves, from_datasheet
from tracer.analysis.translation.coefficient_choice import choose
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.uncertainty.type_b import combined
from tracer.models.performance import series_resistance
from tracer.models.sensors import convert_all
from tracer.models.translation import PROCEDURES, move
from tracer.services.open_bench import open_bench

SHEET = {"alpha": 0.00129, "beta": -0.08, "rs": 0.288, "kappa": 0.00086}
INPUTS = {
    "g1": 800,
    "t1": 45,
    "g2": 1000,
    "t2": 25,
    "isc": 4,
    "voc": 20,
    "alpha": 0.002,
    "beta": -0.08,
    "rs": 0.3,
    "kappa": 0.001,
    "alpha_rel": 0.0005,
    "beta_rel": -0.004,
    "a": 0.06,
    "b1": 0.05,
    "b2": 0,
    "cells": 36,
    "epsilon": 1.232,
}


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
        combined(first.sources, "voltage", 20),
        rs * combined(first.sources, "current", 0),
        rs * current,
        lifted * 0.05 * rs,
        0.08 * u["temperature"],
        0.08 * ut,
        3 * 0.1 * 0.08,
    )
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


# The signs of α and κ. A source of 4 A·(1 + 0.001/K·ΔT) behind 0.3 Ω + 0.01 Ω/K·ΔT makes each value plain arithmetic.
NO_EFFECTS = dict.fromkeys(("alpha", "alpha_rel", "beta", "beta_rel", "kappa", "a", "b1"), 0.0)
NO_METER_ERRORS = dict.fromkeys(("voltage_gain", "voltage_offset", "current_gain", "current_offset"), 0.0)
PLAIN = INPUTS | NO_EFFECTS | NO_METER_ERRORS | {"g1": 1000}


@pytest.mark.parametrize("procedure", PROCEDURES)
@pytest.mark.parametrize(("form", "value"), [("alpha", 0.004), ("alpha_rel", 0.001)])
@pytest.mark.parametrize(("t1", "t2", "before", "after"), [(75, 25, 4.2, 4.0), (25, 75, 4.0, 4.2)])
def test_heat_raises_the_current_by_alpha_in_either_form(procedure, form, value, t1, t2, before, after):
    inputs = {name: x for name, x in PLAIN.items() if not name.startswith("alpha")}
    inputs |= {form: value, "t1": t1, "t2": t2, "isc": before}
    # The 2009 edition takes α as a share of the measured Isc, which costs it (α·ΔT)².
    tolerance = 0.011 if procedure == "2-2009" else 1e-9
    assert move(procedure, 0.0, before, inputs)[1] == pytest.approx(after, abs=tolerance)


@pytest.mark.parametrize("procedure", ["1", "2", "2-2009"])
def test_cooling_gives_back_the_voltage_that_kappa_took(procedure):
    """At 45 °C, Rs is 0.2 Ω higher, which costs 0.6 V at 3 A."""
    assert move(procedure, 15.0, 3.0, PLAIN | {"kappa": 0.01}) == pytest.approx((15.6, 3.0))


@pytest.mark.parametrize("procedure", ["1", "2"])
def test_more_light_on_a_warm_module_meets_its_warm_resistance(procedure):
    """1 A more through 0.5 Ω."""
    inputs = PLAIN | {"kappa": 0.01, "g1": 800, "t2": 45}
    assert move(procedure, 15.0, 4.0, inputs) == pytest.approx((14.5, 5.0))


def test_datasheet_flags_and_saved_coefficients_keep_their_signs(cli):
    rated = {"alpha": 0.00129, "alpha_rel": 0.00129 / 3.27, "kappa": 0.00086}
    path = write_curves("c.csv", [curve_of(g=900, t=50)])
    saved = Module("mine", RACKED.datasheet, records={"coefficients": {"alpha": 0.002, "alpha_rel": 0.0006}})
    for procedure, alpha in (("1", "alpha"), ("2", "alpha_rel")):
        flags = [f"--{alpha.replace('_', '-')}", rated[alpha], "--kappa", rated["kappa"]]
        for extra in ([], flags):
            [result] = cli.json("translate", path, "--procedure", procedure, "--module", "isofoton-i-53", *extra)
            for name in (alpha, "kappa"):
                assert result["coefficients"][name]["value"] == pytest.approx(rated[name])
        assert choose(procedure, saved, {})[alpha].value == saved.records["coefficients"][alpha]
    assert choose("4", None, {})["alpha_rel"].value == pytest.approx(0.0005, abs=0.0002), "silicon gains 0.05 %/K"


def test_the_search_finds_a_planted_alpha_and_kappa():
    module = replace(I53, alpha=0.001, kappa=0.02, rsh=1e6)
    curves = [curve_of(module, g, t, 80, beyond=1.1) for g in (800, 1000) for t in (15, 35, 55)]
    found = tracer.coefficients(curves)
    assert found.values["alpha"] == pytest.approx(0.00327, rel=0.05)
    measured = Module("mine", records={"coefficients": found.to_json()})
    for procedure in ("1", "2", "2-2009"):
        # κ also takes up how the knee softens with heat, about 2 mΩ/K here.
        assert choose(procedure, measured, {})["kappa"].value == pytest.approx(0.02, abs=0.005)


def test_the_diode_model_gains_current_and_resistance_with_heat():
    warm = curve_of(t=45)
    saved = Module("mine", records={"coefficients": {"alpha_rel": 0.001}})
    for reference, gain in (
        (from_datasheet(RACKED.datasheet), 20 * 0.00129 / 3.27),
        (from_curves([warm], key_points([warm]), saved), 20 * 0.001),
        (from_curves([warm], key_points([warm]), None), 20 * 0.00045),
    ):
        hotter = reference.at(1000, reference.temperature + 20)
        assert hotter.iph / reference.circuit.iph == pytest.approx(1 + gain)
    assert series_resistance(0.3, 1000, 54.815, 1000, 25) == pytest.approx(0.33), "10 % more kelvins"


@pytest.mark.parametrize(("method", "visits"), [("pairwise", 2), ("linear", 12)])
def test_an_unaged_module_measured_ever_warmer_keeps_its_rs(method, visits):
    """Over 30 K, κ adds 9 % to Rs. In two years that would be 4.5 % a year, and twice that with the wrong sign."""
    start = datetime(2020, 1, 1, tzinfo=UTC)
    curves = [
        curve_of(t=25 + 30 * share, beyond=1.04, time=start + timedelta(days=730 * share))
        for share in np.linspace(0, 1, visits)
    ]
    assert degradation(curves, [], RACKED, method=method).rates["rs"].rate == pytest.approx(0, abs=0.5)


def test_the_simulated_module_gains_current_and_resistance_with_heat():
    ideal = SolarModule(36, 4.0, 1e-10, 0, 0.3, 1e9, alpha=0.001)
    resistive = replace(ideal, kappa=0.01)
    assert ideal.current(0.0, 1000, 75) == pytest.approx(4.2)
    lower = ideal.voltage(3.0, 1000, 45) - 0.6
    assert resistive.voltage(3.0, 1000, 45) == pytest.approx(lower)
    assert resistive.current(lower, 1000, 45) == pytest.approx(3.0)


def test_the_simulated_module_takes_alpha_and_kappa_from_its_datasheet():
    with open_bench("sim") as opened:
        module = opened.rig.wiring.specimen.new
    assert (module.alpha, module.kappa) == pytest.approx((0.00129 / 3.27, 0.00086))
    assert module_like(3.27, 21.6, 53.0).alpha == pytest.approx(0.0005, abs=0.0002), "silicon gains 0.05 %/K"


def test_a_warm_reference_cell_gives_more_and_is_corrected_for_it():
    """100 µV per W/m² and 0.1 %/K: 102 mV in full sun at 45 °C."""
    cell = {"kind": "reference-cell", "sensitivity": 100.0, "alpha": 0.001, "cell_temperature": "back sheet"}
    with open_bench(bench_file("sim-1996", {f"sensors.0.{k}": v for k, v in cell.items()}), seed=1) as opened:
        simulated, sensors = opened.rig.sensors["pyranometer"], opened.bench.sensors
        assert simulated.volts() / simulated.indicated() == pytest.approx(102e-6, rel=0.004)
    assert convert_all(sensors, {"pyranometer": 0.102, "back sheet": 45.0})["pyranometer"] == pytest.approx(1000)
