"""Apply a module's thermal model to weather."""

from datetime import UTC, datetime
from pathlib import Path

from tracer.analysis.prediction.thermal import PredictedTemperature, ThermalFit
from tracer.analysis.prediction.weather import Weather
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, plain
from tracer.services.weather_inputs import Location, named_module, thermal_model, weather_of


def thermal_predict(
    weather: Weather | str | Path, module: str | None = None, model: str | None = None, db: Location = None
) -> tuple[ThermalFit, list[PredictedTemperature]]:
    """The model that was used, and the module's temperature for each row of the weather."""
    weather = weather_of(weather)
    chosen = thermal_model(named_module(module, db), model)
    error = chosen.validation_rmse or chosen.rmse
    u95 = None if error is None else COVERAGE_FACTOR * error
    columns = (plain(weather["irradiance"]), plain(weather["ambient"]), plain(chosen.predict(weather)))
    return chosen, [
        PredictedTemperature(time=time, irradiance=irradiance, ambient=air, temperature=predicted, temperature_u95=u95)
        for time, irradiance, air, predicted in zip(_times(weather), *columns)
    ]


def _times(weather: Weather) -> list[str | None]:
    if weather.time is None:
        return [None] * len(weather)
    return [datetime.fromtimestamp(seconds, UTC).isoformat() for seconds in weather.time]
