"""How much one module has degraded, and a group of them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np

from tracer.analysis.degradation.findings import CoefficientChange, Degradation
from tracer.analysis.degradation.group import summarise as summarise  # forward
from tracer.analysis.degradation.hints import hints
from tracer.analysis.degradation.losses import split_loss
from tracer.analysis.degradation.pairwise import Measurements, compare, correct_rs, with_resistances
from tracer.analysis.degradation.rates import RATED, Rate, is_common, relative_parts, tagged, years_of
from tracer.analysis.degradation.trend import trends
from tracer.analysis.key_points.extraction import key_points, step_voltages
from tracer.analysis.translation.coefficient_choice import best_procedure, choose
from tracer.analysis.translation.coefficients import SYMBOLS, find_coefficients, rows_as_curves
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates, number
from tracer.analysis.uncertainty.type_b import RECTANGULAR
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array, Curve, Json, KeyPointRow
from tracer.errors import InputError
from tracer.module import Module
from tracer.module_records import HistoryPoint
from tracer.selection import moment

METHODS = ("auto", "pairwise", "yoy", "linear")
PERIOD_GAP, LONGEST_PERIOD = 45 / 365, 100 / 365  # years
MOST_PERIODS = 12
SPOILT = ("unstable_irradiance", "too_fast", "damaged")
USUAL_TOLERANCE = 5.0  # per cent


def datasheet_row(module: Module) -> KeyPointRow:
    """The ratings as a baseline on the day of installation, as uncertain as their tolerance."""
    sheet = module.datasheet
    if sheet is None or module.installed is None:
        raise InputError(
            f'The datasheet as a baseline needs the type and the installation date of "{module.name}". '
            "Give them with `tracer module add NAME --type TYPE --installed DATE`."
        )
    share = 2 * RECTANGULAR * (USUAL_TOLERANCE if sheet.tolerance is None else sheet.tolerance) / 100
    names = ("isc", "voc", "pmp", "imp", "vmp", "rs", "rsh", "efficiency", *SYMBOLS.values())
    values = {name: getattr(sheet, name) for name in names if getattr(sheet, name) is not None}
    values["ff"] = sheet.pmp / sheet.isc / sheet.voc
    values.setdefault("vmp", sheet.pmp / (sheet.imp or 0.93 * sheet.isc))
    values["imp"] = sheet.pmp / values["vmp"]
    shares = {"pmp": share, "isc": share, "efficiency": share, "voc": share / 2, "ff": share / 2, "rs": 0.2, "rsh": 0.6}
    values |= {f"{name}_u95": own * values[name] for name, own in shares.items() if name in values}
    return KeyPointRow(values, STC_IRRADIANCE, STC_TEMPERATURE, moment(module.installed), module.name, sheet.cells)


def _usable(
    curves: Sequence[Curve], rows: Sequence[KeyPointRow], notes: list[str]
) -> tuple[list[Curve], list[KeyPointRow]]:
    lit = [curve for curve in curves if not curve.dark and not any(flag in SPOILT for flag in curve.flags)]
    timed, dated = [curve for curve in lit if curve.time], [row for row in rows if row.time]
    kept = [curve for curve in timed if (curve.irradiance or 0) > 0 and curve.temperature is not None]
    if len(kept) + len(dated) < 2:
        if len(timed) < len(lit) or len(dated) < len(rows):
            raise InputError(
                "The measurements have no time, so no rate follows. Add a time column; for ambiguous dates "
                "give --dayfirst."
            )
        if len(kept) < len(timed):
            raise InputError(
                "The curves have no irradiance or no temperature, so they cannot be compared. Add those "
                "columns, or give --irradiance and --temperature."
            )
        raise InputError(
            "A rate needs undisturbed curves from two measuring periods, and there are fewer than two. "
            "Measure again later, or give --baseline."
        )
    if left := len(curves) + len(rows) - len(kept) - len(dated):
        notes.append(f"{left} measurement(s) are left out: dark, unsteady, or without time or conditions.")
    if any(row.irradiance is None or row.temperature is None for row in dated):
        notes.append("Tabulated values without conditions are taken to be at STC.")
    return kept, [
        replace(
            r,
            irradiance=r.irradiance or STC_IRRADIANCE,
            temperature=STC_TEMPERATURE if r.temperature is None else r.temperature,
        )
        for r in dated
    ]


def _measurements(curves: Sequence[Curve], rows: Sequence[KeyPointRow], module: Module, daily: bool) -> Measurements:
    own, (stand_ins, exact) = (
        tagged(curves, daily),
        rows_as_curves([replace(r, cells=r.cells or module.cells) for r in rows]),
    )
    table = Estimates(len(own) + len(rows))
    table.place(np.arange(len(own)), key_points(own))
    table.place(len(own) + np.arange(len(rows)), exact)
    whole = Measurements([*own, *stand_ins], table)
    sound = np.flatnonzero(np.isfinite(table["pmp"]) | table.flagged("tabulated"))
    if len(sound) < 2:
        raise InputError("Fewer than two of the curves have key points; `tracer analyze` says why.")
    return whole.take(sound[np.argsort(whole.years[sound], kind="stable")])


def _periods(years: Array) -> list[Array]:
    return np.split(np.arange(len(years)), np.flatnonzero(np.diff(years) > PERIOD_GAP) + 1)


def _at_stc(side: Measurements, module: Module) -> Estimates:
    procedure = best_procedure(module, {})
    table = Translation.plan(side.curves, side.keys, procedure, choose(procedure, module, {}), Target()).key_points()
    there = (
        side.keys.flagged("tabulated")
        & (side.column("irradiance") == STC_IRRADIANCE)
        & (side.column("temperature") == STC_TEMPERATURE)
    )
    table.values["pmp"] = np.where(there, side.keys["pmp"], table["pmp"])
    return table


def _history(side: Measurements, stc: Estimates, groups: Sequence[Array]) -> list[Json]:
    u95, history = stc.u95("pmp"), []
    for rows in groups:
        if len(rows := rows[np.isfinite(stc["pmp"][rows])]):
            time = side.curves[rows[len(rows) // 2]].time
            assert time
            history.append(
                {
                    "time": time.isoformat(),
                    "pmp": float(np.median(stc["pmp"][rows])),
                    "pmp_u95": number(np.median(u95[rows])),
                }
            )
    return [HistoryPoint.of(point) for point in history]


def _nearest_stc(side: Measurements, rows: Array) -> Array:
    distance = (
        np.abs(side.column("irradiance")[rows] - STC_IRRADIANCE) / 50
        + np.abs(side.column("temperature")[rows] - STC_TEMPERATURE) / 5
    )
    return np.asarray(rows[np.argsort(distance)[:3]])


def _continuous(side: Measurements, module: Module, method: str, notes: list[str]) -> Degradation:
    light, plain = side.column("irradiance"), ~side.keys.flagged("stepped")
    least = next((level for level in (600, 400) if (plain & (light >= level)).sum() >= 0.25 * len(light)), 150)
    notes.append(f"The trend uses curves without steps from {least} W/m² up, translated to STC, one median a day.")
    side = side.take(np.flatnonzero(plain & (light >= least)))
    years = side.years
    days = np.split(np.arange(len(years)), np.flatnonzero(np.diff(np.floor(years * 365.25))) + 1)
    if len(days) < 6:
        raise InputError(
            "A trend needs bright curves from at least six days. Use --method pairwise, or measure for longer."
        )
    stc, resistances = _at_stc(side, module), with_resistances(side)
    correct_rs(resistances, STC_TEMPERATURE - side.column("temperature"), module)
    first, yearly, linear, levels = np.array([rows[0] for rows in days]), {}, {}, {}
    for name in RATED:
        table = resistances if name in ("rs", "rsh") else stc
        column = table[name]
        daily = np.array(
            [
                median(filter(math.isfinite, own)) if any(map(math.isfinite, own)) else np.nan
                for own in (column[rows].tolist() for rows in days)
            ]
        )
        shares = {label: share[first] for label, share in relative_parts(table, name).items() if is_common(label)}
        yearly[name], linear[name], levels[name] = trends(years[first], daily, shares)
    if yearly["pmp"] is None and method == "yoy":
        raise InputError(
            "Year-on-year rates need two years of curves, with dates a year apart. Use --method linear for now."
        )
    method = "yoy" if yearly["pmp"] and method != "linear" else "linear"
    rates = {name: rate or Rate() for name, rate in yearly.items()} if method == "yoy" else linear
    return Degradation(
        module.name,
        method,
        rates,
        float(np.ptp(years)),
        linear=linear,
        level=number(levels["pmp"]),
        history=_history(side, stc, days),
    )


def _temperature_coefficients(side: Measurements) -> Json:
    """By quantity, from a table that states them or from curves that span enough kelvin."""
    found: Json = {}
    if np.ptp(side.column("temperature")) >= 10 and (~side.keys.flagged("stepped")).sum() >= 4:
        found = find_coefficients(side.curves, side.keys, resistances=False).quantities
    for quantity, symbol in SYMBOLS.items():
        if np.isfinite(value := side.keys[symbol][0]):
            found[quantity] = {"absolute": float(value), "relative": number(value / side.keys[quantity][0])}
    return found


def _then_and_now(then: Json, now: Json, module: Module, years: float) -> Json:
    """Table 12 of Piliougine et al.; the datasheet stands in for an earlier measurement."""
    sheet, compared = module.datasheet, {}
    for quantity, symbol in SYMBOLS.items():
        old, new = then.get(quantity), now.get(quantity)
        if not old and sheet and getattr(sheet, symbol):
            old = {"absolute": getattr(sheet, symbol), "relative": getattr(sheet, symbol) / getattr(sheet, quantity)}
        if old and new and old["absolute"]:
            compared[symbol] = {
                "then": old["absolute"], "now": new["absolute"], "now_u95": new.get("absolute_u95"),
                "then_rel": old["relative"], "now_rel": new["relative"],
                "rate": 100 * (new["absolute"] / old["absolute"] - 1) / years,
            }  # fmt: skip
    return {symbol: CoefficientChange.of(own) for symbol, own in compared.items()}


def degradation(
    curves: Sequence[Curve],
    rows: Sequence[KeyPointRow],
    module: Module,
    method: str = "auto",
    delta_t: float | None = None,
) -> Degradation:
    """`delta_t` is the latest infrared spread of the cells, as evidence for the hints."""
    if method not in METHODS:
        raise InputError(f'There is no method "{method}"; choose from {", ".join(METHODS)}.')
    notes: list[str] = []
    curves, rows = _usable(curves, rows, notes)
    times = np.sort([years_of(curve.time) for curve in curves] + [years_of(row.time) for row in rows])
    periods = _periods(times)
    few = len(periods) <= MOST_PERIODS and all(np.ptp(times[own]) <= LONGEST_PERIOD for own in periods)
    if few and len(periods) == 1:
        raise InputError(
            f'All measurements of "{module.name}" are from one period of {np.ptp(times) * 365.25:.0f} day(s), '
            "and a rate needs two. "
            "Measure again some months later, or compare with --baseline datasheet, a curve or a table of key points."
        )
    continuous = method in ("yoy", "linear") or (method == "auto" and not few and not (rows and curves))
    side = _measurements(curves, rows, module, daily=not continuous)
    years = side.years
    periods = _periods(years)
    if not few or len(periods) == 1:  # the two ends stand in for measuring periods
        reach = min(np.ptp(years) / 4, 1.0 if continuous else LONGEST_PERIOD)
        periods = [np.flatnonzero(years <= years[0] + reach), np.flatnonzero(years >= years[-1] - reach)]
    if np.ptp(years) < PERIOD_GAP:
        raise InputError(
            "The curves with key points are all from one period; `tracer analyze` says what the others lack."
        )
    ends, total = (side.take(periods[0]), side.take(periods[-1])), None
    try:
        total = compare(*ends, module)
    except InputError:
        if not continuous:
            raise
    if continuous or total is None:
        found = _continuous(side, module, method, notes)
    else:
        steps = [total] if len(periods) == 2 else []
        for earlier, later in pairwise(periods if len(periods) > 2 else ()):
            try:
                steps.append(compare(side.take(earlier), side.take(later), module))
            except InputError as error:
                notes.append(f"One period is left out. {error}")
        shown = [_nearest_stc(side, own) for own in periods]
        near = side.take(np.concatenate(shown))
        history = _history(
            near, _at_stc(near, module), np.split(np.arange(len(near.curves)), np.cumsum([len(s) for s in shown])[:-1])
        )
        found = Degradation(
            module.name,
            "pairwise",
            total.rates,
            total.years,
            periods=steps,
            history=history,
            level=history[0]["pmp"] if history else None,
        )
    if any(not curve.sources for curve in curves):
        notes.append(
            "Some curves have no bench, so their sensors' errors are missing from the intervals. Import them "
            "with --bench."
        )
    if total and total.procedure == "4":
        notes.append(
            "No coefficients are known, so procedure 4 translated the curves, which assumes crystalline silicon."
        )
    latest = _temperature_coefficients(ends[1]) or module.records.get("coefficients", {}).get("quantities", {})
    measured = total and not any(end.keys.flagged("tabulated").any() for end in ends)
    steps_now = step_voltages(key_points([total.now]), 0) if total else []
    return replace(
        found,
        total=total,
        losses=split_loss(total.then, total.now) if total and measured else None,
        coefficients=_then_and_now(
            _temperature_coefficients(ends[0]), latest, module, total.years if total else found.years
        ),
        hints=hints(
            found.rates, steps_now, delta_t, latest, module.datasheet.bypass_diodes if module.datasheet else None
        ),
        notes=notes,
        simulated=any(curve.simulated for curve in curves),
    )
