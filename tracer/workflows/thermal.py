"""How hot a module runs: fit the models to its weather, and apply the saved one."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tracer.analysis.estimates import column_of, plain
from tracer.analysis.thermal import ThermalFit, fit_thermal, usual_model
from tracer.analysis.weather import Weather
from tracer.curve import Json
from tracer.errors import InputError
from tracer.files.weather import WeatherOptions, read_weather
from tracer.module import Module

Location = str | Path | None


def load_weather(
    file: str | Path | None, campaign: str | None, module: str | None, options: WeatherOptions | None, db: Location
) -> Weather:
    """From a file, or from a campaign's log, where `module` chooses the back-sheet temperature."""
    if (file is None) == (campaign is None):
        raise InputError("Give either a weather file or --campaign.")
    if file is not None:
        return read_weather(Path(file), options)
    from tracer.store.campaigns import load_weather as logged
    from tracer.workflows.stored import opened

    with opened(db) as database:
        rows = logged(database, campaign or "")
    if not rows:
        raise InputError(f'Campaign "{campaign}" has logged no weather in this database.')
    names = list(dict.fromkeys(name for row in rows for name in row["temperatures"]))
    chosen = module if module in names else next(iter(names), "")
    columns = {name: column_of([row[name] for row in rows]) for name in ("irradiance", "ambient", "wind", "humidity")}
    columns["module"] = column_of([row["temperatures"].get(chosen) for row in rows])
    columns["irradiance"] = np.maximum(columns["irradiance"], 0)
    time = np.array([row["time"].timestamp() for row in rows])
    return Weather(columns, time, time // 86400, [f'The module temperature is that of "{chosen}".'] * bool(chosen))


def named_module(name: str | None, db: Location) -> Module | None:
    if name is None:
        return None
    from tracer.workflows.modules import look_up_module

    return look_up_module(name, db)


def thermal_model(module: Module | None, name: str | None, fallback: str | None = None) -> ThermalFit:
    """The module's saved model, unless another is named, which then has its usual parameters."""
    saved = module.records.get("thermal") if module else None
    if saved and name in (None, saved["model"]):
        return ThermalFit.of(saved)
    if (chosen := name or fallback) is None:
        raise InputError(
            "No thermal model is saved for this module. Run `tracer thermal fit --module NAME --save`, or give --model."
        )
    return usual_model(chosen)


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
        from tracer.workflows.modules import save_record

        save_record(owner, "thermal", fits[0].to_json(), db)
    return fits, rows


def one_moment(irradiance: float, ambient: float, wind: float) -> Weather:
    return Weather({"irradiance": np.array([irradiance]), "ambient": np.array([ambient]), "wind": np.array([wind])})


def thermal_predict(
    weather: Weather, module: str | None = None, model: str | None = None, db: Location = None
) -> tuple[ThermalFit, list[Json]]:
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
    return chosen, [dict(zip(names, row)) | {"temperature_u95": error and 2 * error} for row in rows]
