"""Fit the module temperature models to measured weather."""

from pathlib import Path

from tracer.analysis.prediction.thermal import ThermalFit, fit_thermal
from tracer.analysis.prediction.weather import Weather
from tracer.files.readers.weather import WeatherOptions
from tracer.services.weather_inputs import Location, load_weather, named_module


def thermal_fit(
    file: str | Path | None = None,
    *,
    campaign: str | None = None,
    module: str | None = None,
    model: str | None = None,
    hourly: bool = False,
    min_irradiance: float = 50.0,
    save: bool = False,
    options: WeatherOptions | None = None,
    db: Location = None,
) -> tuple[list[ThermalFit], Weather]:
    """The fits, the best first, and the rows that they saw. `save` keeps the best with the module."""
    owner = named_module(module, db)
    weather = load_weather(file, campaign, module, options, db)
    fits, rows = fit_thermal(weather, model, hourly, min_irradiance, owner.datasheet if owner else None)
    if save:
        from tracer.services.modules import save_record

        save_record(owner, "thermal", fits[0].to_json(), db)
    return fits, rows
