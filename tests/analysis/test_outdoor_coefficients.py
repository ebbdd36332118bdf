"""Coefficients from curves in the weather."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from coverage_rows import failures, rows_of
from coverage_rows.coefficients import curves_of, true_slopes
from proving_ground import draw
from proving_ground.campaigns import lamp_matrix, outdoors

from tracer import read_curves
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.translation.coefficient_choice import best_procedure, choose
from tracer.analysis.translation.coefficients import find_coefficients
from tracer.analysis.translation.day_fit import Days, fit_by_days
from tracer.analysis.translation.outdoor_light import in_weather
from tracer.analysis.translation.translating import Target, Translation
from tracer.module import Module


def agree(first, second, name):
    allowed = np.hypot(first.values[f"{name}_u95"], second.values[f"{name}_u95"])
    return abs(first.values[name] - second.values[name]) < allowed


@pytest.mark.long
def test_the_coverage_rows():
    assert failures(rows_of("coefficients", True, 0)) == []


@pytest.mark.long
def test_a_real_march_gives_no_alpha_and_its_parts_agree(data):
    curves = read_curves(data / "outdoor" / "march.parquet")
    keys = key_points(curves)
    whole = find_coefficients(curves, keys, resistances=False)
    assert whole.alpha is None and whole.alpha_rel is None
    assert any(warning.startswith("α cannot be told") for warning in whole.warnings)
    assert -0.0046 < whole.gamma_rel < -0.0034 and whole.gamma_rel_u95 < 0.0015
    day = np.array([curve.time.day for curve in curves])
    for labels in (day // 16, day % 2, (day - 1) // 8):
        chosen = [np.flatnonzero(labels == label) for label in set(labels)]
        parts = [find_coefficients([curves[row] for row in rows], keys.take(rows), False) for rows in chosen]
        assert all(agree(*two, name) for two in combinations(parts, 2) for name in ("beta_rel", "gamma_rel", "a"))


def test_the_halves_of_an_undated_campaign_agree_and_tell_alpha(sandia):
    halves = [find_coefficients(half, resistances=False) for half in (sandia[:600], sandia[600:])]
    assert all(agree(*halves, name) for name in ("alpha_rel", "beta_rel", "gamma_rel"))
    assert all(half.alpha_rel_u95 < 0.00005 for half in halves)


def test_a_lamp_on_several_days_is_not_weather():
    rng = np.random.default_rng(0)
    found = find_coefficients(curves_of(lamp_matrix(rng), draw("cec silicon", rng), rng), resistances=False)
    assert found.warnings == [] and found.alpha_rel_u95 < 0.0001


def test_clear_days_are_weather_though_they_pass_each_level_twice():
    hours = np.tile(np.linspace(-4, 4, 12), 2)
    day = np.repeat([0, 1], 12)
    suns = np.cos(hours / 3.7) * np.where(day, 1.0, 0.8)
    days = Days(day, np.arange(24), hours)
    assert in_weather(9 * suns, 28 * suns, suns, days)
    lamp = np.tile([0.2, 0.6, 1.0], 8)
    assert not in_weather(9 * lamp, 5 * hours, lamp, days)


def test_a_set_without_alpha_still_translates():
    rng = np.random.default_rng(1)
    device, campaign = draw("cec silicon", rng), outdoors(rng, days=7)
    found = find_coefficients(curves_of(campaign, device, rng))
    assert found.alpha is None
    assert abs(100 * found.gamma_rel - true_slopes(device, campaign)["pmp"]) < 100 * found.gamma_rel_u95
    module = Module("outside", records={"coefficients": found.record.to_json()})
    curves = [curve for curve in curves_of(campaign.without_errors(), device, rng) if curve.irradiance > 800]
    procedure = best_procedure(module, {})
    moved = Translation.plan(
        curves, key_points(curves), procedure, choose(procedure, module, {}), Target()
    ).key_points()
    assert procedure == "1"
    assert (np.abs(moved["pmp"] - device.stc["pmp"]) < moved.u95("pmp")).all()


def test_what_the_weather_hides_is_null_with_its_reason():
    rng = np.random.default_rng(2)
    campaign = outdoors(rng, days=3)
    # The thermometer has come off, and reads the air of a cellar.
    campaign = replace(campaign, sensed_temperature=rng.normal(15, 0.5, len(campaign.seconds)))
    found = find_coefficients(curves_of(campaign, draw("cec silicon", rng), rng))
    assert (found.beta, found.gamma, found.rs, found.a) == (None, None, None, None)
    assert any("Voc cannot be told" in warning for warning in found.warnings)


def test_one_wild_day_does_not_move_the_fit():
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(20), 10)
    x = day + rng.normal(0, 3, len(day))
    y = 2 * x + rng.normal(0, 0.1, len(day)) - 30 * (day == 0)
    fit = fit_by_days(np.column_stack([np.ones_like(x), x]), y, Days.of(86400.0 * day))
    assert fit.coefficients[1] == pytest.approx(2, abs=0.01) and fit.u95[1] < 0.02
