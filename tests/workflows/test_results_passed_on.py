"""What one function of the Python API returns, given to another."""

import json
import os
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import curve_of, write_curves

import tracer
from tracer import InputError, Selection
from tracer.services.given_results import database_name, database_of

SHEET = "isofoton-i-53"
RELEASED_PICKLE = Path(__file__).parents[1] / "released" / "results.pickle"


def store(curves, db=None):
    write_curves("in.csv", curves)
    tracer.add_module("roof-1", SHEET, installed="1996-07-01", db=db)
    tracer.import_files("in.csv", module="roof-1", db=db)


@pytest.fixture
def other():
    """Curve 1 of other.db, at 900 W/m²; curve 1 of the default database is at 500."""
    store([curve_of(g=500, t=30, beyond=1.06)])
    store([curve_of(g=900, t=40, beyond=1.06)], "other.db")
    [result] = tracer.list_curves(db="other.db")
    return result


@pytest.fixture
def translations():
    return tracer.translate(curve_of(g=600, t=45, beyond=1.06), module=SHEET)


@pytest.fixture
def weather_file():
    times = pd.date_range("2020-06-01", periods=96, freq="h")
    sun = np.clip(900 * np.sin((times.hour - 6) / 12 * np.pi), 0, None)
    wind = np.random.default_rng(0).uniform(0, 5, len(times))
    columns = {"poa_global": sun, "temp_air": 20.0, "wind_speed": wind, "temp_module": 20 + sun / (25 + 6 * wind)}
    pd.DataFrame({"time": times, **columns}).to_csv("weather.csv", index=False)
    return "weather.csv"


def test_a_result_leads_to_the_curve_of_its_own_database(other):
    [analysed] = tracer.analyze(1, db="other.db")
    for result in (other, analysed, tracer.show(other).result, pickle.loads(pickle.dumps(other))):
        assert tracer.load_curves(result)[0].irradiance == 900
    assert tracer.translate(iter([other]))[0].measured_irradiance == 900
    assert tracer.list_curves([other]) == [other]
    assert "other.db" not in json.dumps(other.to_json())


def test_a_result_is_refused_where_it_could_name_another_curve(other):
    with pytest.raises(InputError, match="different databases"):
        tracer.analyze([other, *tracer.list_curves()])
    with pytest.raises(InputError, match=r"not of .*third\.db"):
        tracer.analyze(other, db="third.db")
    with pytest.raises(InputError, match="does not know which database"):
        tracer.fit(tracer.analyze(tracer.load_curves(other)))
    with pytest.raises(InputError, match="is gone"):
        tracer.analyze(replace(other, database=os.fspath(Path("moved.db").resolve())))
    with pytest.raises(InputError, match="also an input"):
        tracer.export(other, "other.db", results=True)


def test_a_result_keeps_no_password():
    url = "postgresql://ann:secret@127.0.0.1/lab?password=secret"
    result = tracer.Result(id=1, database=database_name(url))
    assert b"secret" not in pickle.dumps(result)
    assert database_of([result], url) == url
    with pytest.raises(InputError, match="keeps no password"):
        database_of([result], None)


def test_a_translation_keeps_its_interval_and_flags(translations):
    [translation] = translations
    assert "far_translation" in translation.flags
    assert tracer.analyze(translations) == [translation.result]
    assert tracer.export(translations, "out.csv", results=True) == 1
    row = pd.read_csv("out.csv").iloc[0]
    assert row["pmp_u95"] == pytest.approx(translation.pmp_u95)
    assert row["flags"].split() == translation.flags
    assert "far_translation" in tracer.load_curves(translations)[0].flags
    assert tracer.export(translations, "points.csv") == 1


def test_a_translation_is_refused_where_its_interval_would_be_lost(translations):
    for function in (tracer.translate, tracer.fit, tracer.coefficients):
        with pytest.raises(InputError, match="no measurement"):
            function(translations)
    with pytest.raises(InputError, match="Leave method= out"):
        tracer.analyze(translations, method="astm")
    with pytest.raises(InputError, match="budget=True"):
        tracer.analyze(translations, budget=True)


def test_results_are_exported_as_they_were_given():
    curve = curve_of(g=900, t=40, beyond=1.06)
    [single] = tracer.fit(curve, model="sdm", cells=36)
    [joint] = tracer.fit([curve, curve], joint=True, cells=36)
    [astm] = tracer.analyze(curve, method="astm")
    assert tracer.export([single, joint, astm, curve], "out.csv", results=True) == 4
    table = pd.read_csv("out.csv")
    assert list(table["fit_model"][:2]) == ["sdm", "ddm"]
    assert list(table["fit_rs"][:2]) == pytest.approx([single.rs, joint.rs])
    emery = tracer.analyze(curve)[0].pmp
    assert list(table["pmp"]) == pytest.approx([emery, np.nan, astm.pmp, emery], nan_ok=True)


def test_columns_are_named_as_attributes(weather_file):
    curves = [curve_of(g=1000, t=t, beyond=1.06) for t in (20, 35, 50, 65)]
    thermal = tracer.thermal_fit(weather_file, model="faiman")
    for result, name in (
        (tracer.coefficients(curves, cells=36), "beta_u95"),
        (tracer.performance(module=SHEET), "pmp"),
        (thermal.best, "u0_u95"),
    ):
        table = tracer.frame(result)
        assert table[name][0] == getattr(result, name)
        assert not [column for column in table if column.startswith(("values_", "record_", "parameters_"))]
    assert list(tracer.frame(thermal)["model"]) == ["faiman"]


def test_weather_is_read_with_keywords_and_gives_its_rows(weather_file):
    weather = tracer.read_weather(weather_file, timezone="Europe/Madrid")
    table = tracer.frame(weather)
    assert table["time"][0] == pd.Timestamp("2020-05-31T22:00Z")
    assert list(table["wind"]) == list(weather["wind"])
    assert list(tracer.frame(weather, pvlib_names=True)["temp_module"]) == list(weather["module"])
    with pytest.raises(InputError, match='no argument "zone"'):
        tracer.read_weather(weather_file, zone="UTC")


def test_the_released_versions_pickles_load_whole():
    result, fit, translation, detail = pickle.loads(RELEASED_PICKLE.read_bytes())
    assert result.to_json()["stc"]["pmp"] == result.stc.pmp > result.pmp
    assert result.fit.rs == pytest.approx(fit.rs, rel=0.5)
    assert translation.monte_carlo.draws == 100
    assert translation.coefficients["beta"].value < 0
    assert list(tracer.frame([result, fit, translation, detail])["id"]) == [1, 1, 1, 1]
    assert tracer.analyze(fit)[0].pmp == pytest.approx(result.pmp, rel=1e-3)
    assert detail.curve.conditions == {}


def test_names_and_ids_select_stored_curves():
    store([curve_of(g=500 + 10 * step, points=40) for step in range(22)])
    assert len(tracer.list_curves("roof-1")) == 20
    assert len(tracer.list_curves(limit=None)) == 22
    assert tracer.replay(1).curves == 1
    with pytest.raises(tracer.NotFoundError):
        tracer.list_curves("roof-2")
    with pytest.raises(InputError, match="names no curves"):
        tracer.replay([])
    with pytest.raises(InputError, match="no stored curve"):
        tracer.show(tracer.Result(label="a file"))


def test_degradation_takes_a_selection_first():
    days = pd.to_datetime(["2010-06-01", "2020-06-01"], utc=True).to_pydatetime()
    store([replace(curve_of(beyond=1.06), time=day, label=str(day.year)) for day in days])
    assert tracer.degradation(Selection(modules="roof-1")).rate == tracer.degradation("roof-1").rate
    with pytest.raises(InputError, match="sources="):
        tracer.degradation(Selection(modules="roof-1"), sources="in.csv")
