"""Degradation and the models from Python: plain arguments in, attributes out, and the released keys beside them."""

import json
import pickle
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from helpers import I53, TMY3, curve_of

import tracer
from tracer.services.modules import look_up_module
from tracer.workflows.add_inspection import add_inspection
from tracer.workflows.list_inspections import list_inspections

TYPE = "isofoton-i-53"


def assert_shows_briefly(found, text):
    assert text in repr(found) and len(repr(found)) < 250
    assert text in found._repr_html_()
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


@pytest.fixture
def db(tmp_path):
    path = str(tmp_path / "own.db")
    tracer.add_module("roof-1", TYPE, db=path)
    return path


def test_a_study_from_curves_and_an_iso_date():
    worn = curve_of(replace(I53, iph=0.9 * I53.iph), time=datetime(2010, 1, 1, tzinfo=UTC))
    study = tracer.degradation(sources=[worn], type=TYPE, baseline="datasheet", installed="2000-01-01")
    found = study.modules[0]
    assert study.rate == found.rate == pytest.approx(-1, abs=0.05)
    assert study.summary.rates["isc"].mean == study.summary["rates"]["isc"]["mean"] == pytest.approx(-1, abs=0.01)
    assert found.history[0].pmp == found.history[0]["pmp"] == 53
    assert "optical" in found.hints[0].hint
    assert json.loads(json.dumps(study.to_json()))["rates"]["pmp"]["rate_u95"] == found.rate_u95
    for shown in (study, found, found.total, found.rates["pmp"]):
        assert_shows_briefly(shown, "%/year")
    with pytest.raises(tracer.InputError, match="no date"):
        tracer.degradation(sources=[worn], installed="last spring")


def test_coefficients_are_attributes_and_are_saved_in_the_given_database(db):
    found = tracer.coefficients([curve_of(t=t) for t in (20, 30, 40, 55)], module="roof-1", save=True, db=db)
    assert found.beta == found.values["beta"] == found.quantities["voc"].absolute < 0
    assert "beta_u95" in dir(found) and not hasattr(found, "delta")
    assert_shows_briefly(found, "V/K")
    module = look_up_module("roof-1", db)
    assert (module.coefficients.beta, module.coefficients.procedures["1"].rs) == (found.beta, found.rs)
    assert module.thermal is None and module.forecast is None


def test_a_thermal_fit_still_unpacks(db, tmp_path):
    rows = [f"{g},20,{20 + 0.03 * g + 0.1 * np.sin(g)}" for g in range(100, 1000, 20)]
    path = tmp_path / "weather.csv"
    path.write_text("\n".join(["poa_global,temp_air,module temperature", *rows]), encoding="utf-8")
    found = tracer.thermal_fit(str(path), model="ross", module="roof-1", save=True, db=db)
    fits, weather = found
    assert fits == [found.best] and len(weather) == len(rows)
    assert found.best.k == pytest.approx(0.03, abs=found.best.k_u95)
    assert look_up_module("roof-1", db).thermal.parameters == {"k": found.best.k}
    assert_shows_briefly(found, "ross")
    assert_shows_briefly(found.best, "RMSE")
    assert_shows_briefly(weather, "W/m²")


def test_performance_from_a_name_and_a_weather_file(db):
    found = tracer.performance(module="roof-1", weather=str(TMY3), db=db)
    assert found.pmp == found.values["pmp"] == pytest.approx(53, rel=0.001)
    assert 0.8 < found.energy.kwh / (0.053 * found.energy.irradiation) < 1
    assert_shows_briefly(found, "kWh")


def test_a_forecast_from_one_mode_comes_back_from_its_module(db):
    found = tracer.forecast("roof-1", tracer.constant_climate(1000, 45), modes="lid", years=5, save=True, db=db)
    assert found.years[5].retained == found["years"][5]["retained"] == pytest.approx(0.97, abs=0.001)
    assert look_up_module("roof-1", db).forecast.years == found.years
    assert_shows_briefly(found, "after 5 years")


def test_an_inspection_on_an_iso_date(db):
    added = add_inspection("roof-1", day="2020-05-01", grades={"t8": 2}, cells=[(52, 45)], db=db)
    (listed,) = list_inspections("roof-1", db)
    assert (listed.date, listed.grades, listed.thermography.delta_t) == ("2020-05-01", {"T8": 2}, 7)
    assert added.thermography == listed.thermography
