"""Fit the module temperature models to measured weather, and rank them on days left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tracer._support.record import Record
from tracer.analysis.prediction.weather import Weather
from tracer.analysis.uncertainty.estimates import number
from tracer.analysis.uncertainty.regression import correlation_penalty, fit_linear, student_t95
from tracer.curve import Array, Json
from tracer.errors import InputError
from tracer.models.thermal import THERMAL_MODELS, king_hourly_m
from tracer.module import Datasheet

FOLDS = 8
LEAST_ROWS = 8


@dataclass(frozen=True)
class ThermalFit:
    """`rmse` is on the fitted rows and `validation_rmse` on days left out, both in K."""

    model: str
    parameters: dict[str, float]
    parameters_u95: dict[str, float | None] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    rmse: float | None = None
    validation_rmse: float | None = None
    samples: int = 0
    hourly: bool = False

    @classmethod
    def of(cls, saved: Mapping[str, object]) -> "ThermalFit":
        return cls(**{name: saved[name] for name in cls.__dataclass_fields__ if name in saved})  # type: ignore[arg-type]

    def predict(self, weather: Weather) -> Array:
        model = THERMAL_MODELS[self.model]
        weather.require("irradiance", "ambient", *["wind"] * model.needs_wind)
        return model.predict(
            weather["irradiance"], weather["ambient"], weather["wind"], **self.parameters, **self.fixed
        )

    def to_json(self) -> Json:
        hourly_form = {"m_hourly": king_hourly_m(self.parameters["m"])} if self.model == "king" and self.hourly else {}
        return vars(self) | hourly_form


class PredictedTemperature(Record):
    """The module's temperature in °C for one row of weather, at an ISO time."""

    time: str | None
    irradiance: float | None
    ambient: float | None
    temperature: float | None
    temperature_u95: float | None


def usual_model(name: str) -> ThermalFit:
    if name not in THERMAL_MODELS:
        raise InputError(f'There is no thermal model "{name}"; choose from {", ".join(THERMAL_MODELS)}.')
    return ThermalFit(name, THERMAL_MODELS[name].usual)


def _fit(name: str, weather: Weather, fixed: dict[str, float], hourly: bool) -> ThermalFit:
    from scipy.optimize import least_squares

    model, size = THERMAL_MODELS[name], len(weather)
    inputs = np.array([weather[quantity] for quantity in ("irradiance", "ambient", "wind", "module")])

    def errors(x: Array, data: Array) -> Array:
        return np.asarray(model.predict(*data[:3], *x, **fixed) - data[3])

    best = least_squares(errors, list(model.usual.values()), args=(inputs,), x_scale="jac")
    days = np.unique(np.arange(size) * 5 // size if weather.day is None else weather.day, return_inverse=True)[1]
    left_out = []
    for fold in range(min(days.max() + 1, FOLDS)):
        if (kept := days % FOLDS != fold).sum() >= LEAST_ROWS:
            left_out.append(
                errors(least_squares(errors, best.x, args=(inputs[:, kept],), x_scale="jac").x, inputs[:, ~kept])
            )
    linear = fit_linear(best.jac, best.fun)
    u95 = linear.u95 * correlation_penalty(best.fun)
    if days.max() >= 3:  # weather errs by the day, so whole days may be all the independent evidence there is
        pulls = np.array([np.bincount(days, row * best.fun) for row in linear.solver])
        u95 = np.maximum(u95, student_t95(days.max()) * np.sqrt((pulls**2).sum(axis=1) * (days.max() + 1) / days.max()))
    if np.linalg.matrix_rank(best.jac / np.maximum(np.linalg.norm(best.jac, axis=0), 1e-300), 1e-6) < len(best.x):
        u95 = u95 * np.nan
    validation = float(np.sqrt(np.mean(np.concatenate(left_out) ** 2))) if left_out else None
    parameters, intervals = dict(zip(model.usual, best.x.tolist())), dict(zip(model.usual, map(number, u95)))
    return ThermalFit(
        name, parameters, intervals, fixed, float(np.sqrt(np.mean(best.fun**2))), validation, size, hourly
    )


def fit_thermal(
    weather: Weather, only: str | None = None, hourly: bool = False, least: float = 50.0, sheet: Datasheet | None = None
) -> tuple[list[ThermalFit], Weather]:
    """The fits, the best first, and the rows that they saw, with notes on any model left out."""
    weather.require("irradiance", "ambient", "module")
    names = [usual_model(only).model] if only else list(THERMAL_MODELS)
    weather = weather.hourly() if hourly else weather
    weather = weather.rows((weather["irradiance"] > least) & np.isfinite(weather["ambient"] + weather["module"]))
    if len(weather) < LEAST_ROWS:
        raise InputError(
            f"Only {len(weather)} complete rows are above {least:g} W/m², and a fit needs {LEAST_ROWS}. Log for longer."
        )
    windy = weather.rows(np.isfinite(weather["wind"]))
    if len(windy) < LEAST_ROWS and (dropped := [name for name in names if THERMAL_MODELS[name].needs_wind]):
        if only:
            raise InputError(
                f"The model {only} needs the wind speed, which the weather lacks. Give --wind-column, or choose ross."
            )
        weather.notes.append(f"There is no wind speed, so these models are left out: {', '.join(dropped)}.")
        names = [name for name in names if name not in dropped]
    known = {}
    if sheet:
        known = {
            "noct": sheet.noct,
            "efficiency": sheet.efficiency and sheet.efficiency / 100,
            "gamma": sheet.gamma and -sheet.gamma / sheet.pmp,
        }
    fits = [
        _fit(
            name,
            windy if model.needs_wind else weather,
            {k: v for k, v in known.items() if v and k in model.fixed},
            hourly,
        )
        for name, model in THERMAL_MODELS.items()
        if name in names
    ]
    return sorted(fits, key=lambda fit: fit.validation_rmse or fit.rmse or 0.0), weather
