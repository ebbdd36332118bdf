"""Blocks about curves: key points, budgets, fits, translations and coefficients."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tracer.analysis.diode_fit.fitting import PARAMETERS
from tracer.analysis.standard import CONDITIONS
from tracer.analysis.translation.coefficients import Coefficients
from tracer.analysis.translation.translating import TRANSLATED
from tracer.curve import Array, Curve, Json
from tracer.models.diode import Circuit
from tracer.report.blocks import Block, Chart, Charts, Heading, Series, Table, Text
from tracer.report.words import QUANTITIES, UNKNOWN, explain, quantity, rounded, titled, when
from tracer.result import Result

MOST_DRAWN = 1500
VOLTS, AMPERES = "Voltage (V)", "Current (A)"


def name_of(item: Curve | Result) -> str:
    return (
        " ".join(filter(None, (f"#{item.id}" if item.id else item.label, item.module if item.id else None))) or "curve"
    )


def drawn(curve: Curve) -> tuple[Array, Array]:
    known = np.flatnonzero(np.isfinite(curve.voltage + curve.current))
    order = known[np.argsort(curve.voltage[known], kind="stable")][:: len(known) // MOST_DRAWN + 1]
    return curve.voltage[order], curve.current[order]


def iv_charts(
    curves: Sequence[Curve], labels: Sequence[str] = (), result: Result | None = None, dashed: int = 0
) -> Charts:
    """I-V and P-V; the first `dashed` curves are drawn dashed, and `result` marks the maximum power point."""
    current, power = [], []
    for k, curve in enumerate(curves):
        (v, i), label = drawn(curve), labels[k] if labels else name_of(curve) if len(curves) > 1 else ""
        style: Any = "dashed" if k < dashed else "line"
        current.append(Series(v, i, label, style, k))
        power.append(Series(v, v * i, label, style, k))
    if result and result.pmp:
        current.append(Series([result.vmp], [result.imp], "Maximum power", "mark", 1))
        power.append(Series([result.vmp], [result.pmp], "Maximum power", "mark", 1))
    mark = " (simulated)" * any(curve.simulated for curve in curves)
    return Charts(
        [Chart(f"I-V curve{mark}", VOLTS, AMPERES, current), Chart(f"P-V curve{mark}", VOLTS, "Power (W)", power)]
    )


def fit_charts(fits: Sequence[tuple[Curve, Circuit]]) -> Charts:
    lines, residuals, dark = [], [], all(curve.dark for curve, _ in fits)
    for k, (curve, circuit) in enumerate(fits):
        v, i = drawn(curve)
        model, label = circuit.current(v), name_of(curve) if 1 < len(fits) <= 8 else ""
        shown = np.abs if dark else np.asarray
        lines += [
            Series(v, shown(i), label or ("" if k else "Measured"), "points", k),
            Series(v, shown(model), "" if k else "Model", "line", 6),
        ]
        residuals.append(Series(v, 1000 * (i - model), label, "points", k))
    mark = " (simulated)" * any(curve.simulated for curve, _ in fits)
    return Charts(
        [
            Chart(f"Diode fit{mark}", VOLTS, AMPERES, lines, dark),
            Chart("Residuals", VOLTS, "Measured − model (mA)", residuals),
        ]
    )


def flag_texts(flags: Iterable[str], prefix: str = "") -> list[Block]:
    return [Text(f"{prefix}{explain(flag)} [{flag}]", "note") for flag in dict.fromkeys(flags)]


def key_point_table(result: Result) -> Table:
    names, stc = [*TRANSLATED, *CONDITIONS], result.stc or {}
    rows = [[QUANTITIES[name][0], quantity(vars(result), name)] for name in names]
    if not stc:
        return Table(["", "Value ± 95 %"], rows)
    at_stc = [*(quantity(stc, name) for name in TRANSLATED), "1000 W/m²", "25 °C"]
    return Table(["", "Measured ± 95 %", "At STC ± 95 %"], [[*row, other] for row, other in zip(rows, at_stc)])


def result_blocks(result: Result) -> list[Block]:
    if result.error:
        return [Text(result.error, "warning")]
    blocks: list[Block] = [] if "dark" in result.flags else [key_point_table(result)]
    if stc := result.stc:
        against = rounded(stc["deviation"], stc["deviation_u95"], "%", signed=True)
        text = f"STC follows IEC 60891 procedure {stc['procedure']}, with {stc['coefficients']} coefficients."
        blocks.append(Text(text + ("" if stc["deviation"] is None else f" Pmp is {against} from the datasheet.")))
        blocks += flag_texts(
            (f for f in stc["flags"] if f in ("voc_extrapolated", "voc_unknown", "far_translation")), "At STC: "
        )
    if result.step_voltages:
        blocks.append(
            Text(f"{result.steps} plateaus, with steps at {', '.join(f'{v:.3g} V' for v in result.step_voltages)}.")
        )
    if (hysteresis := result.extra.get("hysteresis")) is not None:
        blocks.append(Text(f"Hysteresis: the reverse sweep's Pmp is {100 * hysteresis:+.3f} % from the forward one's."))
    return blocks + flag_texts(result.flags)


def results_table(results: Sequence[Result], intervals: bool = True) -> Table:
    names, stored = ["isc", "voc", "pmp", "ff"], any(result.id for result in results)
    rows = []
    for result in results:
        values = {k: v for k, v in vars(result).items() if intervals or not k.endswith("_u95")}
        about = (
            [str(result.id), (result.module or result.label) + " (sim)" * result.simulated, when(result.time)[:16]]
            if stored
            else [result.label + " (sim)" * result.simulated]
        )
        conditions = [
            UNKNOWN if values[name] is None else f"{values[name]:.{places}f}"
            for name, places in zip(CONDITIONS, (0, 1))
        ]
        rows.append(
            [
                *about,
                *conditions,
                *(quantity(values, name, unit=False) for name in names),
                "error" if result.error else str(len(result.flags) or ""),
            ]
        )
    return Table(
        [
            *(["Id", "Module", "Time (UTC)"] if stored else ["Curve"]),
            "G (W/m²)",
            "T (°C)",
            *map(titled, names),
            "Flags",
        ],
        rows,
    )


def budget_blocks(extra: Json) -> list[Block]:
    budget: dict[str, dict[str, float]] = extra.get("budget", {})
    blocks: list[Block] = [Heading("Uncertainty budget")]
    for names in (TRANSLATED, CONDITIONS):
        shown = [name for name in names if budget.get(name)]
        sources = dict.fromkeys(source for name in shown for source in budget[name])

        def row(title: str, values: Mapping[str, float], shown: Sequence[str] = shown) -> list[str]:
            return [title, *(f"{values[n] * QUANTITIES[n][2]:.2g}" if n in values else "" for n in shown)]

        rows = [
            row(source, {name: budget[name][source] for name in shown if source in budget[name]}) for source in sources
        ]
        if "isc" in shown and extra.get("paper_u95"):
            rows.append(row("Paper's terms alone, 95 %", extra["paper_u95"]))
        rows.append(
            row(
                "Combined, 95 % (k = 2)",
                {name: 2 * float(np.linalg.norm(list(budget[name].values()))) for name in shown},
            )
        )
        blocks += [Table(["Standard uncertainty from", *map(titled, shown)], rows)] if shown else []
    return blocks if len(blocks) > 1 else []


def fit_blocks(fit: Json) -> list[Block]:
    if fit.get("error"):
        return [Text(fit["error"], "warning")]
    rows = [[QUANTITIES[name][0], quantity(fit, name)] for name in PARAMETERS if fit[name] is not None or name == "rsh"]
    rows += [["RMSE", rounded(1000 * fit["rmse"], unit="mA")], ["Cells in series", str(fit["cells"])]]
    return [
        Table([f"Model {fit['model']}", "Value ± 95 %"], rows),
        *flag_texts(flag for flag in fit["flags"] if flag != "dark"),
    ]


def fits_table(fits: Sequence[Json]) -> Table:
    names = ["iph", "i01", "n1", "rs", "rsh"] if fits[0]["model"] == "sdm" else ["iph", "i01", "i02", "rs", "rsh"]
    rows = [
        [
            str(f.get("id") or f["label"]),
            *(quantity(f, n, unit=False) for n in names),
            rounded(f["rmse"]),
            "error" if f["error"] else str(len(f["flags"]) or ""),
        ]
        for f in fits
    ]
    return Table(["Curve", *map(titled, names), "RMSE (A)", "Flags"], rows)


def translation_blocks(extra: Json) -> list[Block]:
    used = ", ".join(
        f"{name} {own['value']:.4g} ({own['origin']})" for name, own in extra.get("coefficients", {}).items()
    )
    blocks: list[Block] = [Text(f"Follows IEC 60891 procedure {extra['procedure']}{f', with {used}' if used else ''}.")]
    if check := extra.get("monte_carlo"):
        blocks.append(
            Table(
                [f"Monte Carlo, {check['draws']} draws", "Median ± 95 %"],
                [[QUANTITIES[n][0], quantity(check, n)] for n in TRANSLATED],
            )
        )
    return blocks


def coefficient_blocks(found: Coefficients | Json) -> list[Block]:
    values = found.to_json() if isinstance(found, Coefficients) else found

    def shown(own: Mapping[str, Any], key: str, factor: float = 1, unit: str = "") -> str:
        value, u95 = own.get(key), own.get(f"{key}_u95")
        return rounded(value and value * factor, u95 and u95 * factor, unit)

    rows = []
    for name, own in values["quantities"].items():
        title, unit, _ = QUANTITIES[name]
        absolute = shown(own, "absolute", 100, "%/K") if unit == "%" else shown(own, "absolute", 1000, f"m{unit}/K")
        rows.append([title, absolute, shown(own, "relative", 100), shown(own, "relative_0", 100)])
    resistances = [[name, shown(own, "rs"), shown(own, "kappa", 1000)] for name, own in values["procedures"].items()]
    return [
        Text(f"From {values['curves']} measurements over {values['temperature_span']:.1f} K."),
        Table(["Coefficient of", "Absolute", "%/K of value at 25 °C", "%/K of value at 0 °C"], rows),
        Table(["Procedure", "Rs (Ω)", "κ (mΩ/K)"], resistances),
        Text(f"a = {shown(values, 'a')}, B1 = {shown(values, 'b1')}, B2 = {shown(values, 'b2')}"),
        *(Text(warning, "note") for warning in values["warnings"]),
    ]


def bench_blocks(snapshot: Json) -> list[Block]:
    def calibrated(part: Json) -> str:
        return str(part.get("calibrated") or "not stated")

    rows = [[name, own["identity"] or own["title"], calibrated(own)] for name, own in snapshot["instruments"].items()]
    if shunt := snapshot["shunt"]:
        rows.append(
            [
                "shunt",
                f"{1000 * shunt['resistance']:g} mΩ, class {shunt['tolerance']:g} {shunt['serial']}",
                calibrated(shunt),
            ]
        )
    rows += [
        [s["name"], f"{s['kind']} on {s['logger']} {s['channel']} {s['serial']}", calibrated(s)]
        for s in snapshot["sensors"]
    ]
    ranges = (
        f"{snapshot['voltage']['range']:g} V for voltage and {snapshot['current']['range']:g} "
        f"{'V' if shunt else 'A'} for current"
    )
    return [
        Heading(f"Bench {snapshot['bench']}"),
        Table(["Part", "Identity", "Calibrated"], rows),
        Text(f"Ranges: {ranges}."),
    ]
