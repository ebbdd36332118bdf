"""Apply a module's thermal model to weather."""

from datetime import UTC, datetime

from tracer.analysis.prediction.thermal import PredictedTemperature, ThermalFit
from tracer.analysis.prediction.weather import Weather
from tracer.analysis.uncertainty.estimates import plain
from tracer.services.weather_inputs import Location, named_module, thermal_model


def thermal_predict(
    weather: Weather, module: str | None = None, model: str | None = None, db: Location = None
) -> tuple[ThermalFit, list[PredictedTemperature]]:
    """The model that was used, and the module's temperature for each row of the weather."""
    chosen = thermal_model(named_module(module, db), model)
    error = chosen.validation_rmse or chosen.rmse
    times = (
        [None] * len(weather)
        if weather.time is None
        else [datetime.fromtimestamp(t, UTC).isoformat() for t in weather.time]
    )
    rows = zip(times, *map(plain, (weather["irradiance"], weather["ambient"], chosen.predict(weather))))
    names = ("time", "irradiance", "ambient", "temperature")
    return chosen, [
        PredictedTemperature.of(dict(zip(names, row)) | {"temperature_u95": error and 2 * error}) for row in rows
    ]
