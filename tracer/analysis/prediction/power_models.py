"""Fit the efficiency and power models to measured Pmp, and rank them on the half they did not see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tracer.analysis.uncertainty.estimates import number
from tracer.analysis.uncertainty.regression import fit_linear
from tracer.curve import STC_IRRADIANCE, Array
from tracer.models import performance as equations
from tracer.models.thermal import USUAL_NOCT

Conditions = Mapping[str, Array]  # g, t, and where known air and wind

LEAST_IRRADIANCE = 1.0  # W/m²
LEAST_SPREAD = 100.0  # W/m², of the conditions that a model is fitted to
IRRADIANCE_PER_KELVIN = 20.0  # of that spread
EXPONENTS = np.arange(1.0, 12.1, 0.25)  # tried for equation 16


class PowerEquation(NamedTuple):
    power: Callable[..., Array]
    start: dict[str, float | None]  # its parameters, with values to start from; None is the power at STC
    needs: tuple[str, ...] = ()  # beyond g and t


def _pvwatts(c: Conditions, p0: float, gamma: float) -> Array:
    from pvlib.pvsystem import pvwatts_dc

    return np.asarray(pvwatts_dc(c["g"], c["t"], p0, gamma))


def _suns(c: Conditions) -> Array:
    return c["g"] / STC_IRRADIANCE


def _equation_10(c: Conditions, p0: float, beta: float, gamma: float = 0.0) -> Array:
    """Without `gamma` it is equation 11."""
    return _suns(c) * equations.efficiency(p0, beta, c["g"], c["t"], gamma)


def _equation_12(c: Conditions, p0: float, beta: float) -> Array:
    return _suns(c) * equations.efficiency_from_air(p0, beta, c["g"], c["air"], USUAL_NOCT)


def _equation_15(c: Conditions, p0: float) -> Array:
    return equations.power_fixed_coefficient(c["g"], c["t"], p0 / STC_IRRADIANCE)


def _equation_16(c: Conditions, *parameters: float) -> Array:
    return equations.power_regression(c["g"], c["t"], *parameters)


def _equation_18(c: Conditions, p0: float, cooling: float) -> Array:
    return equations.power_cooled(c["g"], c["t"], p0 / STC_IRRADIANCE, cooling)


def _equation_19(c: Conditions, *parameters: float) -> Array:
    return equations.power_from_weather(c["g"], c["air"], c["wind"], *parameters)


MODELS = {
    "pvwatts": PowerEquation(_pvwatts, {"p0": None, "gamma": -0.004}),
    "equation-10": PowerEquation(_equation_10, {"p0": None, "beta": 0.004, "gamma": 0.05}),
    "equation-11": PowerEquation(_equation_10, {"p0": None, "beta": 0.004}),
    "equation-12": PowerEquation(_equation_12, {"p0": None, "beta": 0.004}, needs=("air",)),
    "equation-15": PowerEquation(_equation_15, {"p0": None}),
    "equation-16": PowerEquation(_equation_16, {"d1": 0, "d2": 0, "d3": 0, "d4": 0, "m": 1}),
    "equation-18": PowerEquation(_equation_18, {"p0": None, "c": 1.0}),
    "equation-19": PowerEquation(_equation_19, {"b1": 0, "b2": 0, "b3": 0, "b4": 0}, needs=("air", "wind")),
}


@dataclass(frozen=True)
class PowerFit:
    """Errors are root mean squares in W."""

    model: str
    parameters: dict[str, float]
    rmse: float
    validation_rmse: float | None
    samples: int

    def predict(self, conditions: Conditions) -> Array:
        return np.asarray(np.maximum(MODELS[self.model].power(conditions, *self.parameters.values()), 0))


def _solve_equation_16(conditions: Conditions, pmp: Array) -> list[float]:
    """It is linear but for its exponent, which a start value would not find."""
    fits = {}
    for exponent in EXPONENTS:
        terms = [_equation_16(conditions, *unit, exponent) for unit in np.eye(4)]
        fits[exponent] = fit_linear(np.column_stack(terms), pmp)
    best = min(fits, key=lambda exponent: fits[exponent].residuals @ fits[exponent].residuals)
    return [*fits[best].coefficients.tolist(), float(best)]


def _solve(equation: PowerEquation, conditions: Conditions, pmp: Array) -> list[float]:
    from scipy.optimize import least_squares

    if equation.power is _equation_16:
        return _solve_equation_16(conditions, pmp)
    stc_power = float(np.median(pmp / _suns(conditions)))
    start = [stc_power if value is None else value for value in equation.start.values()]
    best = least_squares(lambda parameters: equation.power(conditions, *parameters) - pmp, start, x_scale="jac")
    return [float(value) for value in best.x]


def _fit(name: str, conditions: Conditions, pmp: Array, rows: Array) -> PowerFit:
    equation = MODELS[name]

    def conditions_of(chosen: Array) -> Conditions:
        return {key: column[chosen] for key, column in conditions.items()}

    def solved_on(chosen: Array) -> list[float]:
        return _solve(equation, conditions_of(chosen), pmp[chosen])

    def errors(parameters: list[float], chosen: Array) -> Array:
        return np.asarray(equation.power(conditions_of(chosen), *parameters) - pmp[chosen])

    even = rows[0::2]
    odd = rows[1::2]
    unseen = np.concatenate([errors(solved_on(even), odd), errors(solved_on(odd), even)])
    parameters = solved_on(rows)
    return PowerFit(
        model=name,
        parameters=dict(zip(equation.start, parameters)),
        rmse=float(np.sqrt(np.mean(errors(parameters, rows) ** 2))),
        validation_rmse=number(np.sqrt(np.mean(unseen**2))),
        samples=len(rows),
    )


def _can_fit(equation: PowerEquation, g: Array, t: Array) -> bool:
    """Each half must have more points than there are parameters."""
    if len(g) < 2 * (len(equation.start) + 1):
        return False
    return bool(np.ptp(g) + IRRADIANCE_PER_KELVIN * np.ptp(t) >= LEAST_SPREAD)


def fit_power_models(conditions: Conditions, pmp: Array) -> tuple[list[PowerFit], list[str]]:
    """The fits, the best first, and the models that lack their inputs or enough points."""
    fits = []
    left_out = []
    for name, equation in MODELS.items():
        complete = np.isfinite(pmp + sum(conditions[key] for key in ("g", "t", *equation.needs)))
        rows = np.flatnonzero(complete & (conditions["g"] > LEAST_IRRADIANCE))
        if _can_fit(equation, conditions["g"][rows], conditions["t"][rows]):
            fits.append(_fit(name, conditions, pmp, rows))
        else:
            left_out.append(name)
    return sorted(fits, key=lambda fit: np.inf if fit.validation_rmse is None else fit.validation_rmse), left_out
