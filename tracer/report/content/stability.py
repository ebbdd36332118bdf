"""A held device: its stabilised output, its drift, its lifetime and their budget."""

import math
from collections.abc import Sequence

from tracer.analysis.stability.criteria import SECONDS_PER_HOUR
from tracer.analysis.stability.result import Level, Stability
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.flags import Flag
from tracer.report.blocks import Block, Charts, Heading, Table, Text, notes
from tracer.report.content.curve import flag_texts
from tracer.report.content.log_charts import log_charts, overview_charts
from tracer.report.content.log_units import Shown, area_text, duration_text, is_cell, shown, stability_word
from tracer.report.words import UNKNOWN, distinct, rounded, when
from tracer.tracking_log import Ending, Hold

HOLDS: dict[str, str] = {
    Hold.MPP: "the maximum power point",
    Hold.VOLTAGE: "a fixed voltage",
    Hold.VOC: "open circuit",
    Hold.ISC: "short circuit",
    Hold.ASYMPTOTIC: "several voltages in turn",
}
ENDINGS: dict[str | None, str] = {
    Ending.STABLE: "It stopped once stable.",
    Ending.STOPPED: "It was stopped early.",
    Ending.FAULT: "A fault ended it.",
    Ending.CUT_SHORT: "It was cut short: its program was killed, or its computer lost power.",
    Ending.RUNNING: "It is still running.",
}
AT_AN_AXIS: dict[str, tuple[str, ...]] = {Hold.VOC: ("voltage",), Hold.ISC: ("current", "current_density")}
CONDITIONS = ("irradiance", "temperature")
MOST_IN_FULL = 3  # more logs are listed in a table
JOULES_PER_WH = SECONDS_PER_HOUR


def output_names(result: Stability) -> list[str]:
    """The most telling first."""
    power = "power" if result.pmp is None else "pmp"
    if is_cell(result):
        names = ["efficiency", "power_density", power, "voltage", "current_density", "current"]
    else:
        names = [power, "efficiency", "voltage", "current"] + (["power_density"] if result.power is None else [])
    wanted = AT_AN_AXIS.get(result.hold, names)
    return [name for name in names if name in wanted and getattr(result, name) is not None]


def value_text(result: Stability, name: str, unit: bool = True) -> str:
    return shown(result, name).text(getattr(result, name), getattr(result, f"{name}_u95"), unit)


def drift_text(result: Stability, unit: str = "%/min") -> str:
    return rounded(result.drift, result.drift_u95, unit, signed=True)


def energy_text(result: Stability) -> str:
    watt_hours = (result.energy or 0.0) / JOULES_PER_WH
    unit, size = ("mWh", 1e-3) if abs(watt_hours) < 1 else ("Wh", 1.0) if abs(watt_hours) < 1e3 else ("kWh", 1e3)
    return rounded(watt_hours / size, result.energy_u95 and result.energy_u95 / JOULES_PER_WH / size, unit)


def lifetime_text(result: Stability, seconds: float | None) -> str:
    if seconds is not None:
        return duration_text(seconds)
    return UNKNOWN if result.longer_than is None else f"longer than {duration_text(result.longer_than)}"


def verdict(result: Stability) -> Text:
    word = stability_word(result).capitalize()
    if result.drift is None:
        return Text(f"{word}: no drift can be given.")
    span = f"over the last {duration_text(result.window or 0)}"
    if result.levels:
        span = "from the first voltage to its repeat"
        if not result.stable and not all(level.settled for level in result.levels[1:]):
            word = "Not stable, for some voltages had not settled"
    return Text(f"{word}: the drift is {drift_text(result)} {span}. The limit is {result.limit:g} %/min.")


def _settled(level: Level, limit: float) -> str:
    if not level.settled:
        return "no"
    return "yes" if level.drift is not None and abs(level.drift) <= limit else "too noisy to tell"


def _value_table(result: Stability) -> Table:
    names = [*output_names(result), *(name for name in CONDITIONS if getattr(result, name) is not None)]
    rows = [[shown(result, name).label, value_text(result, name)] for name in names]
    if result.area:
        rows.append(["Area", area_text(result)])
    if result.energy is not None and result.hold not in AT_AN_AXIS:
        rows.append(["Energy", energy_text(result)])
    if result.rule:
        rows += [["T95", lifetime_text(result, result.t95)], ["T80", lifetime_text(result, result.t80)]]
    if result.truth and result.pmp is not None and "pmp" in result.truth:
        rows.append(["True steady Pmp", shown(result, "pmp").text(result.truth["pmp"])])
    return Table([], rows)


def _rule_blocks(result: Stability) -> list[Block]:
    if not (result.rule and result.reference):
        return []
    unit = Shown("", result.reference_unit or "")
    if result.course and result.course.ageing:
        unit = shown(result, result.course.ageing)
    reference = unit.text(result.reference)
    if result.course and result.course.ageing == "per_light":
        reference += " at 1000 W/m²"
    return [Text(f"Rule for T80 and T95: {result.rule}. The reference is {reference}.")]


def _level_blocks(result: Stability) -> list[Block]:
    power = shown(result, "power")
    header = ["Time (s)", "Voltage (V)", power.title, "Drift (%/min)", "Settled"]
    rows = [
        [
            f"{level.time:.0f}",
            rounded(level.voltage),
            power.text(level.power, unit=False),
            UNKNOWN if level.drift is None else f"{level.drift:+.2f}",
            _settled(level, result.limit or 0.0),
        ]
        for level in result.levels
    ]
    return [Table(header, rows)] if rows else []


def log_budget_blocks(result: Stability) -> list[Block]:
    names = [name for name in output_names(result)[:3] if name in result.budget]
    if not names:
        return []
    units = [shown(result, name) for name in names]
    budgets = [result.budget[name] for name in names]
    rows = [
        [source, *(f"{unit.factor * own[source]:.2g}" if source in own else "" for unit, own in zip(units, budgets))]
        for source in distinct(source for own in budgets for source in own)
    ]
    totals = [unit.factor * COVERAGE_FACTOR * math.hypot(*own.values()) for unit, own in zip(units, budgets)]
    rows.append([f"Combined, 95 % (k = {COVERAGE_FACTOR:g})", *(f"{total:.2g}" for total in totals)])
    return [Heading("Uncertainty budget"), Table(["Standard uncertainty from", *(unit.title for unit in units)], rows)]


def log_title(result: Stability) -> str:
    name = f"#{result.id}" if result.id else result.label
    parts = distinct(part for part in (name, result.module) if part)
    return " ".join(parts) or "unnamed"


def held_text(result: Stability) -> str:
    hold = Hold.VOLTAGE if Flag.VOLTAGE_FIXED in result.flags else result.hold
    held = f"Held at {HOLDS.get(hold, hold)} for {duration_text(result.duration or 0)}"
    return f"{held}, with {result.points} readings. {ENDINGS.get(result.ended, '')}".strip()


def log_finding_blocks(result: Stability) -> list[Block]:
    return [_value_table(result), *_level_blocks(result), *_rule_blocks(result)]


def log_blocks(result: Stability, budget: bool = False) -> list[Block]:
    """Everything about one log."""
    start = f", {when(result.time)}" if result.time else ""
    blocks: list[Block] = [Heading(f"Log {log_title(result)}{start}")]
    if result.points:
        blocks += [Text(held_text(result)), verdict(result), *log_finding_blocks(result)]
    if result.error:
        blocks.append(Text(result.error, "warning"))
    blocks += [*flag_texts(result.flags), *notes(result.notes), Charts(log_charts(result))]
    return blocks + (log_budget_blocks(result) if budget else [])


def _list_row(result: Stability, lifetimes: bool) -> list[str]:
    names = [name for name in output_names(result) if name != "efficiency"]
    output = f"{shown(result, names[0]).label} {value_text(result, names[0])}" if names else UNKNOWN
    duration = UNKNOWN if result.duration is None else duration_text(result.duration)
    stable = "error" if result.error else "yes" if result.stable else "no"
    row = [log_title(result), duration, output, value_text(result, "efficiency", unit=False)]
    row += [drift_text(result, ""), stable]
    return row + ([lifetime_text(result, result.t95), lifetime_text(result, result.t80)] if lifetimes else [])


def _list_blocks(results: Sequence[Stability]) -> list[Block]:
    rules = distinct(result.rule for result in results if result.rule)
    header = ["Log", "Duration", "Output", "Efficiency (%)", "Drift (%/min)", "Stable"]
    header += ["T95", "T80"] if rules else []
    blocks: list[Block] = [Table(header, [_list_row(result, bool(rules)) for result in results])]
    blocks += [Text(f"Rule for T80 and T95: {rule}.") for rule in rules]
    blocks += flag_texts(flag for result in results for flag in result.flags)
    for note in distinct(note for result in results for note in result.notes):
        owners = [log_title(result) for result in results if note in result.notes]
        blocks += notes([note if len(owners) == len(results) else f"{', '.join(owners)}: {note}"])
    return blocks


def stability_charts(results: Sequence[Stability]) -> Charts:
    """One log in detail, or several on shared axes."""
    if len(results) == 1:
        return Charts(log_charts(results[0]))
    return Charts(overview_charts(results, [log_title(result) for result in results]))


def stability_blocks(results: Sequence[Stability], budget: bool = False) -> list[Block]:
    if len(results) > MOST_IN_FULL and not budget:
        blocks = _list_blocks(results)
    else:
        blocks = [block for result in results for block in log_blocks(result, budget) if not isinstance(block, Charts)]
    return [*blocks, stability_charts(results)]
