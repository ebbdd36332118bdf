"""Temperature, irradiance and resistance coefficients from a set of curves or of key points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.translation.coefficient_choice import NEEDS, TYPICAL, Coefficient
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates, column_of, number
from tracer.analysis.uncertainty.regression import correlation_penalty, fit_linear, student_t95
from tracer.analysis.uncertainty.type_b import combined
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array, Curve, Json, KeyPointRow
from tracer.errors import InputError
from tracer.models.diode import curve_through
from tracer.module_records import CoefficientRecord

SYMBOLS = {"isc": "alpha", "voc": "beta", "pmp": "gamma"}
QUANTITIES = ("isc", "voc", "pmp", "imp", "vmp", "ff", "efficiency")
WANTED_SPAN = 30.0  # K, as IEC 60891 asks
THERMOMETER_SCALE = 0.003  # relative standard uncertainty of a temperature difference
SPOILT = ("unstable_irradiance", "stepped", "too_fast")


@dataclass(frozen=True)
class Coefficients:
    """`values` holds the flat keys (alpha, beta_rel, rs, b1, …), each with its `_u95`."""

    values: dict[str, float | None]
    quantities: dict[str, dict[str, float | None]]
    procedures: dict[str, dict[str, float | None]]
    warnings: list[str]
    curves: int
    temperature_span: float
    simulated: bool

    def to_json(self) -> Json:
        return self.values | {name: value for name, value in vars(self).items() if name != "values"}

    @property
    def record(self) -> CoefficientRecord:
        return CoefficientRecord.of(self.to_json())


def rows_as_curves(rows: Sequence[KeyPointRow]) -> tuple[list[Curve], Estimates]:
    """Stand-in curves through tabulated key points, with a key point table that holds the exact values."""
    curves, exact = [], []
    for row in rows:
        values = dict(row.values)
        for name, other in (("imp", "vmp"), ("vmp", "imp")):
            if name not in values and {"pmp", other} <= values.keys():
                values[name] = values["pmp"] / values[other]
        isc, voc, imp, vmp = (values.get(name, np.nan) for name in ("isc", "voc", "imp", "vmp"))
        values.setdefault("pmp", imp * vmp)
        values.setdefault("ff", values["pmp"] / (isc * voc))
        whole = 0 < imp < isc and voc / 2 < vmp < voc
        v, i = curve_through(isc, voc, imp, vmp) if whole else (np.empty(0), np.empty(0))
        curves.append(Curve(v, i, "", row.module, row.time, row.irradiance, row.temperature, row.cells, row.area))
        exact.append(values)
    table = key_points(curves)
    for name in {name for values in exact for name in values}:
        if not name.endswith("_u95"):
            table.values[name] = column_of([values.get(name) for values in exact])
            table.parts[name] = {f"stated {name}": column_of([values.get(f"{name}_u95", 0) / 2 for values in exact])}
    table.flag("tabulated", np.ones(len(rows), dtype=bool))
    return curves, table


def _terms(warm: Array, g: Array, quantity: str) -> list[Array]:
    """As many irradiance terms as the spread of the data supports. All vanish at 1000 W/m²."""
    terms, dimming = [np.ones_like(warm), warm], np.log(g)
    levels = len(np.unique(np.round(dimming / 0.1)))
    if np.ptp(dimming) > 0.15 and len(g) >= 4:
        terms.append(dimming)
    if np.ptp(dimming) > 0.6 and levels >= 3 and len(g) >= 8:
        terms += [dimming**2] if quantity == "isc" else [dimming**2, warm * dimming]
    if np.ptp(dimming) > 1.2 and levels >= 5 and len(g) >= 12 and quantity in ("pmp", "vmp", "ff"):
        terms.append(g - 1)
    return terms


def _slope(quantity: str, y: Array, warm: Array, g: Array, gain: float) -> dict[str, float | None]:
    """Regress one quantity, corrected to 1000 W/m², on temperature. `gain` is its scale's uncertainty."""
    known = np.isfinite(y)
    y, warm, g = y[known], warm[known], g[known]
    if len(y) < 2 or np.ptp(warm) < 1:
        return {}
    terms = _terms(warm, g, quantity)
    if quantity in ("isc", "imp", "pmp"):
        y = y / g
    if len(terms) == 2 and quantity in ("voc", "vmp", "pmp"):
        y = y / (1 + TYPICAL["a"][0] * np.log(g / g.mean()))
    weight = np.minimum(g / min(g.max(), 1), 1)  # the coefficient is wanted in full sun
    fit = fit_linear(np.column_stack(terms) * weight[:, None], y * weight)
    level, slope = fit.coefficients[:2]
    covariance = fit.covariance[:2, :2] * (student_t95(fit.freedom) * correlation_penalty(fit.residuals)) ** 2
    found = {"value_25": level, "absolute": slope}
    found["absolute_u95"] = np.sqrt(covariance[1, 1] + 4 * slope**2 * (gain**2 + THERMOMETER_SCALE**2))
    for name, offset in (("relative", 0.0), ("relative_0", -STC_TEMPERATURE)):
        base = level + offset * slope
        gradient = np.array([-slope, level]) / base**2
        found[name] = slope / base
        found[f"{name}_u95"] = np.sqrt(gradient @ covariance @ gradient + (2 * THERMOMETER_SCALE * slope / base) ** 2)
    return {name: number(value) for name, value in found.items()}


def _irradiance_terms(voc: Array, warm: Array, g: Array, values: dict[str, float | None]) -> None:
    """a, B1 and B2, from Voc against ln G once temperature is taken out."""
    known = np.isfinite(voc)
    voc, warm, dimming = voc[known], warm[known], -np.log(g[known])
    if len(voc) < 3 or np.ptp(dimming) < 0.15:
        return
    beta = values["beta_rel"] or 0.0
    line = fit_linear(np.column_stack([np.ones_like(voc), -dimming]), voc / (1 + beta * warm))
    values["a"], values["a_u95"] = (number(x[1] / line.coefficients[0]) for x in (line.coefficients, line.u95))
    degree = 2 if np.ptp(dimming) > 0.6 and len(np.unique(np.round(dimming / 0.1))) >= 3 else 1
    factor = np.ones_like(voc)
    for _ in range(8):
        # 1/Voc at 25 °C is f(G)/Voc_STC, a polynomial in the dimming.
        fit = fit_linear(np.vander(dimming, degree + 1, increasing=True), (1 + beta * warm * factor**2) / voc)
        factor = np.polyval(fit.coefficients[::-1], dimming) / fit.coefficients[0]
    for power in range(1, degree + 1):
        pair = (number(x[power] / fit.coefficients[0]) for x in (fit.coefficients, fit.u95))
        values[f"b{power}"], values[f"b{power}_u95"] = pair


def _resistances(
    curves: Sequence[Curve], keys: Estimates, procedure: str, values: dict[str, float | None], used: Array
) -> dict[str, float | None]:
    """Rs and κ as the values that make the translated Pmp agree."""
    g, t = column_of([c.irradiance for c in curves]), column_of([c.temperature for c in curves])
    used = used & np.isfinite(keys["rs_single"] + g)
    # Translating from weak light is too rough to tune anything on.
    if (bright := used & (g >= 400)).sum() >= 5 and np.ptp(np.log(g[bright])) > 0.15:
        used = bright
    if used.sum() < 3:
        return {}
    unknown = ["rs"] * bool(np.ptp(np.log(g[used])) > 0.15) + ["kappa"] * bool(np.ptp(t[used]) >= 5)
    chosen = {name: values.get(name) or TYPICAL.get(name, (0.0,))[0] for name in NEEDS[procedure]}
    chosen |= {"rs": float(np.median(keys["rs_single"][used])), "kappa": 0.0}
    target = Target() if "rs" in unknown else Target(float(g[used].mean()))
    if "rs" not in unknown and chosen["rs"] <= 0:  # the knee is no single diode's
        return {}
    found: dict[str, float | None] = {"rs": chosen["rs"], "rs_u95": 0.3 * abs(chosen["rs"])}
    for _ in range(3 if unknown else 0):
        plan = Translation.plan(curves, keys, procedure, {n: Coefficient(v, "") for n, v in chosen.items()}, target)
        table = plan.key_points()
        rows = used & np.isfinite(table["pmp"])
        if rows.sum() <= len(unknown):
            return found
        slopes = [-plan.sensitivities(table, name)["pmp"][rows] for name in unknown]
        fit = fit_linear(np.column_stack([*slopes, np.ones(rows.sum())]), table["pmp"][rows])
        for name, change, error in zip(unknown, fit.coefficients, fit.u95 * correlation_penalty(fit.residuals)):
            chosen[name] += float(change)
            found |= {name: chosen[name], f"{name}_u95": number(error)}
        if len(unknown) == 2 and fit.covariance[0, 0] > 0:
            found["correlation"] = number(fit.covariance[0, 1] / np.sqrt(fit.covariance[0, 0] * fit.covariance[1, 1]))
    return found


def find_coefficients(curves: Sequence[Curve], keys: Estimates | None = None, resistances: bool = True) -> Coefficients:
    """Rs and κ take most of the time, so `resistances` can leave them out."""
    keys = key_points(curves) if keys is None else keys
    t, g = column_of([c.temperature for c in curves]), column_of([c.irradiance for c in curves])
    warnings = []
    if np.isnan(g).all():
        g = np.full(len(curves), STC_IRRADIANCE)
        curves = [replace(curve, irradiance=STC_IRRADIANCE) for curve in curves]
        warnings.append("No irradiance is given, so it is taken as the same for all curves.")
    spoilt = keys.flagged("stepped") | np.array([any(f in SPOILT for f in c.flags) for c in curves], dtype=bool)
    used = np.isfinite(t) & (g > 0) & ~spoilt & np.isfinite([keys[q] for q in SYMBOLS]).any(axis=0)
    if used.sum() < 3:
        raise InputError(
            f"Coefficients need at least three undisturbed curves with their temperature, and {used.sum()} of "
            f"these {len(curves)} are. Measure a series with `tracer sweep --warm-up`, or add a temperature column."
        )
    if not used.all():
        warnings.append(f"{(~used).sum()} curve(s) are left out: stepped, unsteady, or lacking their conditions.")
    warm, light, first = t[used] - STC_TEMPERATURE, g[used] / STC_IRRADIANCE, curves[int(used.argmax())]
    if (span := float(np.ptp(warm))) < WANTED_SPAN:
        warnings.append(
            f"The temperature span of {span:.1f} K is too narrow for sure coefficients; IEC 60891 asks for 30 K."
        )
    gains = {
        channel: combined(first.sources, channel, reading) / reading
        for channel, reading in (("current", keys["isc"][used][0]), ("irradiance", g[used][0]))
    }
    scale = float(np.nan_to_num(np.hypot(*gains.values())))
    quantities = {
        name: _slope(name, keys[name][used], warm, light, scale * (name in ("isc", "imp", "pmp")))
        for name in QUANTITIES[:-1]
    }
    per_watt = 1 / (STC_IRRADIANCE * first.area) if first.area else np.nan
    quantities["efficiency"] = {
        name: value if value is None or name.startswith("relative") else number(value * per_watt)
        for name, value in quantities["pmp"].items()
    }
    values: dict[str, float | None] = {}
    for quantity, symbol in SYMBOLS.items():
        for suffix, key in (("", "absolute"), ("_rel", "relative"), ("_rel_0", "relative_0")):
            values[symbol + suffix] = quantities[quantity].get(key)
            values[f"{symbol}{suffix}_u95"] = quantities[quantity].get(f"{key}_u95")
    values |= {name + end: None for name in ("rs", "kappa", "a", "b1", "b2") for end in ("", "_u95")}
    _irradiance_terms(keys["voc"][used], warm, light, values)
    if values["a"] is None:
        warnings.append("The irradiance span is too narrow to tell a, B1 and B2; Rs comes from the curves' shape.")
    procedures = {p: _resistances(curves, keys, p, values, used) if resistances else {} for p in ("1", "2", "2-2009")}
    values |= {name: value for name, value in procedures["1"].items() if name != "correlation"}
    simulated = any(curve.simulated for curve in curves)
    return Coefficients(values, quantities, procedures, warnings, int(used.sum()), span, simulated)
