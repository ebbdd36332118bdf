"""Fit the efficiency and power models to measured Pmp, and rank them on the half they did not see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tracer.analysis.uncertainty.estimates import number
from tracer.analysis.uncertainty.regression import fit_linear
from tracer.curve import STC_IRRADIANCE, Array
from tracer.models import performance as equations
from tracer.models.thermal import USUAL_NOCT

Conditions = Mapping[str, Array]  # g, t, and where known air and wind


def _pvwatts(c: Conditions, p0: float, gamma: float) -> Array:
    from pvlib.pvsystem import pvwatts_dc

    return np.asarray(pvwatts_dc(c["g"], c["t"], p0, gamma))


def _suns(c: Conditions) -> Array:
    return c["g"] / STC_IRRADIANCE


# Name -> the power, where to start its parameters (None is the power at STC), and what it needs beyond g and t.
MODELS: dict[str, tuple[Callable[..., Array], dict[str, float | None], tuple[str, ...]]] = {
    "pvwatts": (_pvwatts, {"p0": None, "gamma": -0.004}, ()),
    "equation-10": (
        lambda c, p0, beta, gamma: _suns(c) * equations.efficiency(p0, beta, c["g"], c["t"], gamma),
        {"p0": None, "beta": 0.004, "gamma": 0.05},
        (),
    ),
    "equation-11": (
        lambda c, p0, beta: _suns(c) * equations.efficiency(p0, beta, c["g"], c["t"]),
        {"p0": None, "beta": 0.004},
        (),
    ),
    "equation-12": (
        lambda c, p0, beta: _suns(c) * equations.efficiency_from_air(p0, beta, c["g"], c["air"], USUAL_NOCT),
        {"p0": None, "beta": 0.004},
        ("air",),
    ),
    "equation-15": (
        lambda c, p0: equations.power_fixed_coefficient(c["g"], c["t"], p0 / STC_IRRADIANCE),
        {"p0": None},
        (),
    ),
    "equation-16": (
        lambda c, *d: equations.power_regression(c["g"], c["t"], *d),
        {"d1": 0, "d2": 0, "d3": 0, "d4": 0, "m": 1},
        (),
    ),
    "equation-18": (
        lambda c, p0, k: equations.power_cooled(c["g"], c["t"], p0 / STC_IRRADIANCE, k),
        {"p0": None, "c": 1.0},
        (),
    ),
    "equation-19": (
        lambda c, *b: equations.power_from_weather(c["g"], c["air"], c["wind"], *b),
        {"b1": 0, "b2": 0, "b3": 0, "b4": 0},
        ("air", "wind"),
    ),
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
        return np.asarray(np.maximum(MODELS[self.model][0](conditions, *self.parameters.values()), 0))


def _solve(name: str, c: Conditions, pmp: Array) -> list[float]:
    from scipy.optimize import least_squares

    function, start, _ = MODELS[name]
    if name == "equation-16":  # linear but for its exponent, which a start value would not find
        fits = {
            m: fit_linear(np.column_stack([function(c, *unit, m) for unit in np.eye(4)]), pmp)
            for m in np.arange(1.0, 12.1, 0.25)
        }
        best = min(fits, key=lambda m: fits[m].residuals @ fits[m].residuals)
        return [*fits[best].coefficients.tolist(), float(best)]
    guess = [float(np.median(pmp / _suns(c))) if value is None else value for value in start.values()]
    solved: list[float] = least_squares(lambda x: function(c, *x) - pmp, guess, x_scale="jac").x.tolist()
    return solved


def fit_power_models(conditions: Conditions, pmp: Array) -> tuple[list[PowerFit], list[str]]:
    """The fits, the best first, and the models that lack their inputs or enough points."""
    fits, left_out = [], []
    for name, (function, start, needs) in MODELS.items():
        rows = np.flatnonzero(
            np.isfinite(pmp + sum(conditions[key] for key in ("g", "t", *needs))) & (conditions["g"] > 1)
        )
        if len(rows) < 2 * len(start) + 2 or np.ptp(conditions["g"][rows]) + 20 * np.ptp(conditions["t"][rows]) < 100:
            left_out.append(name)
            continue

        def part(chosen: Array) -> tuple[Conditions, Array]:
            return {key: column[chosen] for key, column in conditions.items()}, pmp[chosen]

        halves = part(rows[0::2]), part(rows[1::2])
        unseen = [function(test[0], *_solve(name, *train)) - test[1] for train, test in (halves, halves[::-1])]
        solved = _solve(name, *(whole := part(rows)))
        rmse, validation = (
            float(np.sqrt(np.mean(e**2))) for e in (function(whole[0], *solved) - whole[1], np.concatenate(unseen))
        )
        fits.append(PowerFit(name, dict(zip(start, solved)), rmse, number(validation), len(rows)))
    return sorted(fits, key=lambda fit: np.inf if fit.validation_rmse is None else fit.validation_rmse), left_out
