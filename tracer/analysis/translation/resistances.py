"""A translation's Rs and κ, as the values that make the translated Pmp of a set of curves agree."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracer.analysis.translation.coefficient_choice import NEEDS, TYPICAL, Coefficient
from tracer.analysis.translation.day_fit import Days, fit_by_days
from tracer.analysis.translation.slopes import DAY_ERROR, LEAST_CURVES, NARROW_SPAN
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates, column_of, number
from tracer.analysis.uncertainty.regression import correlation_penalty, fit_linear
from tracer.curve import STC_IRRADIANCE, Array, Curve
from tracer.module_records import Resistances

BRIGHT = 400.0  # W/m²; translating from weaker light is too rough to tune anything on
ENOUGH_BRIGHT_CURVES = 5
SPAN_FOR_KAPPA = 5.0  # K
SHAPE_RS_U95 = 0.3  # as a share of an Rs that only the curves' shape gave
CELLS_ABOVE_BACK = 3.0  # K in full sun, at most; outdoors, the voltage that this costs passes for Rs
ITERATIONS = 3  # Pmp is nearly linear in both


def _spans_irradiance(irradiance: Array) -> bool:
    return bool(np.ptp(np.log(irradiance)) > NARROW_SPAN)


def tune_resistances(
    curves: Sequence[Curve],
    keys: Estimates,
    procedure: str,
    known: Mapping[str, float | None],
    used: Array,
    days: Days | None = None,
) -> Resistances:
    """`known` holds the other coefficients, and `used` marks the curves that may count. Outdoor curves have `days`."""
    irradiance = column_of([curve.irradiance for curve in curves])
    temperature = column_of([curve.temperature for curve in curves])
    used = used & np.isfinite(keys["rs_single"] + irradiance)
    bright = used & (irradiance >= BRIGHT)
    if bright.sum() >= ENOUGH_BRIGHT_CURVES and _spans_irradiance(irradiance[bright]):
        used = bright
    if used.sum() < LEAST_CURVES:
        return Resistances()

    values = {name: known.get(name) or TYPICAL.get(name, (0.0,))[0] for name in NEEDS[procedure]}
    values["rs"] = float(np.median(keys["rs_single"][used]))
    values["kappa"] = 0.0
    unknown = []
    if _spans_irradiance(irradiance[used]):
        unknown.append("rs")
    elif values["rs"] <= 0:  # the knee is no single diode's
        return Resistances()
    if np.ptp(temperature[used]) >= SPAN_FOR_KAPPA:
        unknown.append("kappa")
    found = Resistances(rs=values["rs"], rs_u95=SHAPE_RS_U95 * abs(values["rs"]))
    if not unknown:
        return found

    target = Target() if "rs" in unknown else Target(float(irradiance[used].mean()))
    for _ in range(ITERATIONS):
        coefficients = {name: Coefficient(value, "") for name, value in values.items()}
        plan = Translation.plan(curves, keys, procedure, coefficients, target)
        table = plan.key_points()
        rows = used & np.isfinite(table["pmp"])
        if rows.sum() <= len(unknown):
            break
        slopes = [-plan.sensitivities(table, name)["pmp"][rows] for name in unknown]
        design = np.column_stack([*slopes, np.ones(rows.sum())])
        pmp = table["pmp"][rows]
        if days is None:
            fit = fit_linear(design, pmp)
            intervals = fit.u95 * correlation_penalty(fit.residuals)
        else:
            fit = fit_by_days(design, pmp, days.take(rows), DAY_ERROR * pmp)
            intervals = fit.u95
        for name, change, u95 in zip(unknown, fit.coefficients, intervals):
            values[name] += float(change)
            found = found.replace(**{name: values[name], f"{name}_u95": number(u95)})
        covariance = fit.covariance
        if len(unknown) == 2 and covariance[0, 0] > 0:
            found.correlation = number(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))
    if days and "rs" in unknown and found.rs_u95:
        isc = float(np.median(keys["isc"][used] / irradiance[used])) * STC_IRRADIANCE
        widened = float(np.hypot(found.rs_u95, CELLS_ABOVE_BACK * (known.get("beta") or 0.0) / isc))
        correlation = found.correlation and found.correlation * found.rs_u95 / widened
        found = found.replace(rs_u95=widened, correlation=correlation)
    return found
