"""Isc, Voc and the maximum power point, after Emery or ASTM E1036, with their budgets."""

from collections.abc import Sequence

import numpy as np

from tracer.analysis.batch import Batch, pick
from tracer.analysis.columns import CurveColumns
from tracer.analysis.key_points.intercepts import astm_intercept, open_circuit, short_circuit
from tracer.analysis.key_points.peak import maximum_power
from tracer.analysis.key_points.steps import find_steps, point_noise
from tracer.analysis.uncertainty.estimates import Estimates, combine
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import Array, Curve
from tracer.errors import InputError
from tracer.quantities import CONDITIONS
from tracer.quantities import KEY_POINTS as KEY_POINTS  # forward

METHODS = ("emery", "astm")
LEAST_POINTS = 5
MOST_STEPS = 6
EMERY_PMP_FIT = 0.0003  # 0.06 % at k = 2

ISC_SCATTER = Line("Isc line")
ISC_BIAS = Line("Isc line bias", Kind.METHOD, in_paper=False)
VOC_SCATTER = Line("Voc line")
VOC_BIAS = Line("Voc line bias", Kind.METHOD, in_paper=False)
PMP_FIT = Line("Pmp fit")
PMP_SCATTER = Line("Pmp scatter", in_paper=False)
PMP_BIAS = Line("Pmp polynomial bias", Kind.METHOD, in_paper=False)
VMP_SCATTER = Line("Vmp scatter")
VMP_BIAS = Line("Vmp polynomial bias", Kind.METHOD)
RS0_SCATTER = Line("Voc line slope")
RSH0_SCATTER = Line("Isc line slope")
RS_SCATTER = Line("Rs from the curve")
BEYOND_THE_PAPER = (ISC_BIAS, VOC_BIAS, PMP_SCATTER, PMP_BIAS)


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f'There is no method "{method}"; choose from {", ".join(METHODS)}.')


def key_points(curves: Sequence[Curve] | CurveColumns, method: str = "emery") -> Estimates:
    """Key points of every curve, with the fit's and the instruments' uncertainty."""
    columns = CurveColumns.of(curves)
    table = Estimates(len(columns))
    for rows, batch in columns.batches():
        table.place(rows, extract(batch, method))
    add_instruments(table, columns.sources)
    dark = columns.dark
    table.fail(dark, "")
    table.errors = {row: reason for row, reason in table.errors.items() if not dark[row]}
    table.flag("dark", dark)
    table.flag("points_dropped", table["usable"] < columns.points.lengths)
    return table


def step_voltages(table: Estimates, row: int) -> list[float]:
    found = (float(table[f"step{k}"][row]) for k in range(MOST_STEPS))
    return [voltage for voltage in found if np.isfinite(voltage)]


def _scales(batch: Batch) -> tuple[Array, Array, Array]:
    """Emery's V0 and I0, and which rows deliver power at all."""
    v, i = batch.voltage, batch.current
    i0 = pick(i, np.abs(v).argmin(axis=1))
    best = np.where(v > 0, v * i, -np.inf).argmax(axis=1)
    v0 = pick(v, np.where(v >= pick(v, best)[:, None], np.abs(i), np.inf).argmin(axis=1))
    lit = (v0 > 1e-9) & (i0 > 1e-15) & (pick(i, best) > 0) & (pick(i, best) < 1.6 * i0)
    return np.where(lit, v0, 1.0), np.where(lit, i0, 1.0), lit


def extract(batch: Batch, method: str = "emery", with_rs: bool = True) -> Estimates:
    """Key points with the uncertainty of the regressions alone. `with_rs` adds `rs_single`, for procedure 4."""
    check_method(method)
    table, count = Estimates(len(batch)), batch.count
    if batch.valid.shape[1] >= LEAST_POINTS:
        v0, i0, lit = _scales(batch)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            _regress(table, batch, method, v0, i0, lit & (count >= LEAST_POINTS))
    for few in np.unique(count[count < LEAST_POINTS]).tolist():
        reason = f"The curve has {few} usable points, and key points need at least {LEAST_POINTS}."
        table.fail(count == few, reason if few else "The curve holds no numbers: every point is empty or NaN.")
    if batch.valid.shape[1] >= LEAST_POINTS:
        table.fail(
            ~lit | (table["ff"] > 1) | (table["ff"] < 0.03),
            "The curve is not that of a lit module: it delivers no power, or its current does not fall "
            "toward open circuit. Check the light, the columns and the signs.",
        )
        table.fail(
            np.isnan(table["pmp"]) & np.isnan(table["isc"] + table["voc"]),
            "The curve covers too little of the range from short to open circuit to give its key points.",
        )
    table.values["usable"] = np.where(np.isin(np.arange(len(batch)), list(table.errors)), np.nan, count)
    return table


def _regress(table: Estimates, batch: Batch, method: str, v0: Array, i0: Array, usable: Array) -> None:
    valid = batch.valid & usable[:, None]
    x, y = np.clip(batch.voltage / v0[:, None], -1e3, 1e3), np.clip(batch.current / i0[:, None], -1e3, 1e3)
    short = short_circuit(x, y, valid)
    opened, knee = open_circuit(x, y, valid, short)
    power = np.where(valid & (x > 0), x * y, 0.0)
    top = power.argmax(axis=1)
    top_x = pick(x, top)[:, None]
    isc, isc_error, voc, voc_error = short.value, short.error, opened.value, opened.error
    if method == "astm":
        top_y = pick(y, top)[:, None]
        window = (x >= 0.75 * top_x) & (x <= 1.15 * top_x) & (y >= 0.75 * top_y) & (y <= 1.15 * top_y)
        isc, isc_error = astm_intercept(x, y, valid, 0.005, short.noise)
        voc, voc_error = astm_intercept(y, x, valid, 0.001, opened.noise)
        # Three clustered points can extrapolate anywhere; Emery's wider line then stands in.
        wild_isc, wild_voc = ~(np.abs(isc - short.value) < 0.02), ~(np.abs(voc - opened.value) < 0.01)
        isc, isc_error = np.where(wild_isc, short.value, isc), np.where(wild_isc, short.error, isc_error)
        voc, voc_error = np.where(wild_voc, opened.value, voc), np.where(wild_voc, opened.error, voc_error)
        table.flag("astm_widened", wild_isc | wild_voc)
    else:
        window = power >= 0.85 * pick(power, top)[:, None]
    steps = _keep_one_peak(table, x, y, valid, window, top_x[:, 0], v0)
    noise = np.hypot(short.noise, np.minimum(np.nan_to_num(opened.noise), short.noise))
    peak = maximum_power(x, power, valid, window & valid, 4 if method == "astm" else 5, noise)
    pmp, vmp = peak.power * v0 * i0, peak.voltage * v0
    conductance = -short.slope
    resolved = conductance > np.maximum(2 * short.slope_error, 1e-9)
    rsh0 = np.where(resolved, v0 / i0 / conductance, np.nan)
    table.values |= {
        "isc": isc * i0, "voc": voc * v0, "pmp": pmp, "vmp": vmp, "imp": pmp / vmp,
        "ff": peak.power / (isc * voc), "rs0": -opened.slope * v0 / i0, "rsh0": rsh0, "steps": steps,
        "curvature": peak.curvature * i0 / v0, "rs_single": knee.resistance * v0 / i0,
        "current_noise": short.noise * i0,
    }  # fmt: skip
    parts = table.parts
    parts["isc"] = {ISC_SCATTER: isc_error * i0, ISC_BIAS: short.bias * i0}
    parts["voc"] = {VOC_SCATTER: voc_error * v0, VOC_BIAS: opened.bias * v0}
    parts["pmp"] = {
        PMP_FIT: EMERY_PMP_FIT * pmp,
        PMP_SCATTER: peak.power_error * v0 * i0,
        PMP_BIAS: peak.power_bias * v0 * i0,
    }
    parts["vmp"] = {VMP_SCATTER: peak.voltage_error * v0, VMP_BIAS: peak.voltage_bias * v0}
    parts["rs0"] = {RS0_SCATTER: opened.slope_error * v0 / i0}
    parts["rsh0"] = {RSH0_SCATTER: rsh0 * short.slope_error / conductance}
    parts["rs_single"] = {RS_SCATTER: knee.resistance_error * v0 / i0}
    parts["imp"] = combine((1 / vmp, parts["pmp"]), (-pmp / vmp**2, parts["vmp"]))
    add_fill_factor(table)
    for name, where in {
        "sparse_isc": short.sparse, "sparse_voc": opened.sparse, "sparse_pmp": peak.sparse,
        "isc_extrapolated": short.extrapolated & np.isfinite(isc),
        "voc_extrapolated": opened.extrapolated & np.isfinite(voc),
        "isc_unknown": np.isnan(isc), "voc_unknown": np.isnan(voc), "pmp_unknown": np.isnan(pmp),
        "rsh0_unknown": ~resolved, "stepped": steps > 1,
    }.items():  # fmt: skip
        table.flag(name, where)


def _keep_one_peak(table: Estimates, x: Array, y: Array, valid: Array, window: Array, top_x: Array, v0: Array) -> Array:
    """Count and record the steps, and cut the power window of a stepped curve to its highest peak."""
    steps = np.ones(len(x))
    for row, found in find_steps(x, y, valid, point_noise(x, y, valid)).items():
        steps[row] += len(found)
        low = max((step for step in found if step < top_x[row]), default=-np.inf)
        high = min((step for step in found if step > top_x[row]), default=np.inf)
        window[row] &= (x[row] >= low) & (x[row] < high)
        for k, step in enumerate(found[:MOST_STEPS]):
            table.values.setdefault(f"step{k}", np.full(len(x), np.nan))[row] = step * v0[row]
    return steps


def add_fill_factor(table: Estimates) -> None:
    ff, parts = table["ff"], table.parts
    table.parts["ff"] = combine(
        (ff / table["pmp"], parts["pmp"]), (-ff / table["isc"], parts["isc"]), (-ff / table["voc"], parts["voc"])
    )


def add_instruments(table: Estimates, sources: SourceTable) -> None:
    """Add each meter's error, common to all points, and the conditions with their own budgets."""
    for name in CONDITIONS:
        table.parts[name] = sources.effects(name, sources.conditions[name])
    table.flag("fit_uncertainty_only", ~sources.has_meters & np.isfinite(table["usable"]))
    if "isc" not in table.values:
        return
    parts = table.parts
    for name, channel in (("isc", "current"), ("imp", "current"), ("voc", "voltage"), ("vmp", "voltage")):
        parts[name] |= sources.effects(channel, table[name])
    parts["pmp"] |= combine(
        (table["imp"], sources.effects("voltage", table["vmp"])),
        (table["vmp"], sources.effects("current", table["imp"])),
    )
    for name in ("rs0", "rsh0"):
        parts[name] |= combine((table[name], sources.gains("voltage")), (-table[name], sources.gains("current")))
    add_fill_factor(table)
