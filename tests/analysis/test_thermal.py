"""Weather files, thermal models and performance."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import I53, TMY3, curve_of, logged, write, write_curves

import tracer
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.prediction.power_models import fit_power_models


def fitted(cli, table, *flags, status=0):
    table.to_csv("weather.csv")
    return cli("thermal", "fit", "weather.csv", *flags, status=status)


def test_the_rsf_ii_figures(data, cli):
    fits = {fit["model"]: fit for fit in cli.json("thermal", "fit", data / "weather" / "nrel_RSF_II.csv")}
    assert len(fits) == 8 and fits["ross"]["samples"] == 151
    assert [fits[name]["rmse"] for name in ("ross", "king", "servant")] == pytest.approx([5.55, 5.41, 4.52], rel=0.01)


@pytest.mark.parametrize("hourly", [False, True])
def test_the_true_model_ranks_first_with_its_parameters(hourly):
    logged().to_csv("weather.csv")
    fits = {fit.model: fit for fit in tracer.thermal_fit("weather.csv", hourly=hourly)[0]}
    assert next(iter(fits)) in (("faiman", "mattei", "king") if hourly else ("faiman",))
    for name, true in (("u0", 28), ("u1", 5)):
        assert abs(fits["faiman"].parameters[name] - true) < 1.5 * fits["faiman"].parameters_u95[name]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda t: t.assign(T_amb=t.T_amb + 273.15, T_module=t.T_module + 273.15), "kelvin"),
        (lambda t: t.assign(RH=t.RH / 100), "fraction"),
        (lambda t: t.assign(T_module=t.T_module.where(np.arange(480) % 9 > 0, -9999)), "sentinels"),
        (lambda t: t.drop(t.index[100:200]), "gap"),
        (lambda t: t.drop(t.index[::5]), "irregular"),
        (lambda t: t.set_axis([f"{x}+0{k // 240}:00" for k, x in enumerate(t.index)]), "more than one zone"),
    ],
)
def test_odd_weather_is_put_right_and_named(spoil, said, cli):
    assert said in fitted(cli, spoil(logged()), "--model", "faiman").err
    assert tracer.thermal_fit("weather.csv", model="faiman")[0][0].parameters == pytest.approx(
        {"u0": 28, "u1": 5}, rel=0.03
    )


def test_missing_and_ambiguous_columns(cli):
    assert "left out: noct-1p" in fitted(cli, logged().drop(columns="Wind speed")).err
    two = logged().assign(T_module_2=lambda t: t.T_module + 5)
    assert "--module-column" in fitted(cli, two, status=2).err
    assert "T_module_2" in fitted(cli, two, "--module-column", "T_module_2").err


def test_a_saved_model_stands_in_for_a_missing_sensor(cli):
    fitted(cli, logged(), "--module", "roof", "--save")
    true = pvlib.temperature.faiman(1000, 20, 2, 28, 5)
    weather = ("--module", "roof", "--ambient", 20, "--wind", 2)
    assert cli.json("thermal", "predict", *weather, "--irradiance", 1000)[0]["temperature"] == pytest.approx(
        true, abs=0.2
    )
    [result] = cli.json("analyze", write_curves("c.csv", [replace(curve_of(), temperature=None)]), *weather, "--budget")
    assert result["temperature"] == pytest.approx(true, abs=0.2) and "temperature_modelled" in result["flags"]
    assert result["budget"]["temperature"]["thermal model"] == pytest.approx(0.3, abs=0.05)


def test_typical_years():
    year, site = pvlib.iotools.read_tmy3(TMY3, coerce_year=1990)
    head = f"LOCATION,G,NC,USA,TMY3,1,{site['latitude']},{site['longitude']},{site['TZ']},273\n" + "COMMENT\n" * 7
    rows = [
        [1990, t.month, t.day, t.hour + 1, 0, "?", r.temp_air, 0, r.relative_humidity, 0, 0, 0, 0, r.ghi, r.dni, r.dhi]
        + [0] * 5
        + [r.wind_speed]
        + [0] * 13
        for t, r in zip(year.index - pd.Timedelta(hours=1), year.itertuples())
    ]
    epw = tracer.read_weather(write("site.epw", head + "\n".join(",".join(map(str, row)) for row in rows)))
    tmy = tracer.read_weather(TMY3)
    assert epw["irradiance"] == pytest.approx(tmy["irradiance"], abs=1) and len(tmy) == 8760
    assert 1.05 < tmy["irradiance"].sum() / year["ghi"].sum() < 1.15, "what tilting gains"


def test_the_best_power_model_beats_pvwatts_on_sandias_other_half(sandia):
    g, t = np.array([(curve.irradiance, curve.temperature) for curve in sandia]).T
    pmp, unknown = key_points(sandia)["pmp"], np.full(598, np.nan)
    fits = fit_power_models({"g": g[::2], "t": t[::2], "air": unknown, "wind": unknown}, pmp[::2])[0]
    errors = {fit.model: np.std(fit.predict({"g": g[1::2], "t": t[1::2]}) - pmp[1::2]) for fit in fits}
    assert errors[fits[0].model] < 0.8 * errors["pvwatts"]


def test_performance_follows_the_simulated_module(cli):
    path = write_curves("c.csv", [curve_of(g=g, t=t) for g in (400, 600, 800, 1000) for t in (25, 40, 55)])
    flags = ("--to-irradiance", 700, "--to-temperature", 60, "--area", 0.43, "--weather", TMY3, "--plot", "p.svg")
    found = cli.json("performance", path, *flags)
    assert (
        found["pmp"] == pytest.approx(I53.key_points(700, 60)["pmp"], rel=0.02) and found["ideal"]["pmp"] > found["pmp"]
    )
    for cell in (cell for cell in found["matrix"] if cell["irradiance"] >= 400):
        true = I53.key_points(cell["irradiance"], cell["temperature"])["pmp"]
        assert cell["pmp"] == pytest.approx(true, rel=0.04)
    rises = {name: np.diff(column) > 0 for name, column in found["against_ambient"].items() if isinstance(column, list)}
    assert all(rises[n].all() for n in ("iph", "i01", "rs"))
    assert not any(rises[n].any() for n in ("rsh", "voc", "ff", "efficiency", "pmp"))
    assert 0.85 < found["energy"]["kwh"] / (0.053 * found["energy"]["irradiation"]) < 1
    assert "Expected" in Path("p.svg").read_text(encoding="utf-8")


def test_performance_of_a_key_point_matrix(data, cli):
    found = cli.json("performance", data / "multi_condition" / "mpert" / "mSi0166.txt", "--model", "sdm")
    assert found["pmp"] == pytest.approx(46.24, rel=0.005) and found["models"][0]["rmse"] < 0.3
