"""A curve: its charts, its key points and its flags, alone or in a list."""

from collections.abc import Iterable, Sequence

import numpy as np

from tracer.curve import Array, Curve
from tracer.flags import Flag, explain
from tracer.models.light import BNPI_REAR
from tracer.module import MOST_CELL_VOC as MOST_CELL_VOC
from tracer.quantities import QUANTITIES, TRANSLATED
from tracer.report.blocks import RED, Block, Chart, Charts, Series, Style, Table, Text, notes
from tracer.report.content.cells import area_text, as_density, cell_area, for_area, in_thousandths
from tracer.report.content.exclusions import exclusion_blocks, remark_blocks
from tracer.report.words import (
    AT_STC,
    bare,
    distinct,
    flag_count,
    label,
    marked,
    quantity,
    rounded,
    short_title,
    shown_conditions,
    stated,
    titled,
    to_the_minute,
    unit_of,
    when,
)
from tracer.result import AtStc, Result

MOST_DRAWN = 1500  # points of one curve; more cannot be told apart
VOLTS = "Voltage (V)"
AMPERES = "Current (A)"
WATTS = "Power (W)"
DENSITY = "Current density (mA/cm²)"
POWER_DENSITY = "Power density (mW/cm²)"
INDEX = "HI (%)"  # the hysteresis index
LISTED = ("isc", "voc", "pmp", "ff")  # the key points in a list of curves
LISTED_OF_CELLS = ("jsc", "voc", "ff", "efficiency")
PER_AREA = ("efficiency", "jsc")
# The other flags of a translation to STC repeat those of the measurement.
TOLD_AT_STC = (Flag.VOC_EXTRAPOLATED, Flag.VOC_UNKNOWN, Flag.FAR_TRANSLATION)


def name_of(item: Curve | Result) -> str:
    if not item.id:
        return item.label or "curve"
    name = f"#{item.id} {item.module}" if item.module else f"#{item.id}"
    return f"{name} (excluded)" if Flag.EXCLUDED in item.flags else name


def drawn(curve: Curve) -> tuple[Array, Array]:
    """Voltages and currents to draw: the known ones, in order, and not too many."""
    known = np.flatnonzero(np.isfinite(curve.voltage + curve.current))
    in_order = known[np.argsort(curve.voltage[known], kind="stable")]
    thinned = in_order[:: len(known) // MOST_DRAWN + 1]
    return curve.voltage[thinned], curve.current[thinned]


def _legend_name(curve: Curve) -> str:
    """A cell's curves differ by their direction."""
    return f"{name_of(curve)}, {curve.label}" if curve.id and curve.label and cell_area(curve) else name_of(curve)


def iv_charts(
    curves: Sequence[Curve], labels: Sequence[str] = (), result: Result | None = None, dashed: int = 0
) -> Charts:
    """I-V and P-V; the first `dashed` curves are drawn dashed, and `result` marks the maximum power point."""
    if not labels:
        labels = [_legend_name(curve) for curve in curves] if len(curves) > 1 else [""]
    densities = [curve.current_density is not None for curve in curves]
    per_area = any(densities) and all(own or curve.area for own, curve in zip(densities, curves))
    per_area = per_area or (bool(curves) and all(map(cell_area, curves)))
    if any(densities) and not per_area:
        labels = [f"{text} (not drawn: give --area)" if own else text for text, own in zip(labels, densities)]
    currents, powers = [], []
    for index, curve in enumerate(curves):
        voltage, current = drawn(as_density(curve) if per_area else curve)
        style: Style = "dashed" if index < dashed else "line"
        currents.append(Series(voltage, current, labels[index], style, colour=index))
        powers.append(Series(voltage, voltage * current, labels[index], style, colour=index))
    if result and result.pmp and result.imp and not any(densities):
        factor = for_area("imp", curves[0].area if per_area else None).factor
        currents.append(Series([result.vmp], [factor * result.imp], "Maximum power", "mark", RED))
        powers.append(Series([result.vmp], [factor * result.pmp], "Maximum power", "mark", RED))
    simulated = any(curve.simulated for curve in curves)
    current_chart = Chart(marked("I-V curve", simulated), VOLTS, DENSITY if per_area else AMPERES, currents)
    power_chart = Chart(marked("P-V curve", simulated), VOLTS, POWER_DENSITY if per_area else WATTS, powers)
    return Charts([current_chart, power_chart])


def flag_texts(flags: Iterable[str], prefix: str = "") -> list[Block]:
    return notes(f"{prefix}{explain(flag)} [{flag}]" for flag in distinct(flags))


def _at_stc(stc: AtStc, name: str) -> str:
    if name in TRANSLATED:
        return stated(stc, name)
    return f"{AT_STC[name]:g} {unit_of(name)}" if name in AT_STC else ""


def _row_label(result: Result, name: str) -> str:
    """A module's Jsc is its cells' over their number, and must not be taken for theirs."""
    if cell_area(result):
        return label(name)
    cells = result.fit.value("cells") if result.fit else None
    is_module = cells > 1 if cells else (result.voc or 0) > MOST_CELL_VOC
    return "Jsc, whole area" if name == "jsc" and is_module else label(name)


def _stated_table(result: Result, names: Sequence[str]) -> Table:
    """Of a table's row: whatever it states, and what follows from that."""
    values = result.value("stated") or {}
    texts = {name: stated(result, name) for name in names if result.value(name) is not None}
    texts |= {name: quantity(values, name) for name in QUANTITIES if name in values}
    rows = [[_row_label(result, name), text] for name, text in texts.items()]
    for name in QUANTITIES:
        if (share := values.get(f"{name}_rel")) is not None:
            u95 = values.get(f"{name}_rel_u95")
            title = label(name) if name in ("alpha", "beta", "gamma") else f"Coefficient of {label(name)}"
            rows.append([title, rounded(100 * share, u95 and 100 * u95, "%/K")])
    return Table(["", "Value ± 95 %"], rows)


def _cell_table(result: Result, area: float) -> Table:
    """Efficiency and Jsc come first, as their intervals hold the area's. Amperes and watts need no area."""
    names = ["efficiency", "jsc", "voc", "ff", "vmp", "isc", "imp", "pmp", "rs0", "rsh0", *shown_conditions([result])]
    rows = []
    for name in names:
        own = for_area(name, area) if name in ("rs0", "rsh0") else in_thousandths(name)
        row = [own.label, own.text_of(result)]
        if result.stc:
            row.append(own.text_of(result.stc) if name in TRANSLATED else _at_stc(result.stc, name))
        rows.append(row)
    header = ["", "Measured ± 95 %", "At STC ± 95 %"] if result.stc else ["", "Value ± 95 %"]
    size = ["Area", area_text(area, result.value("area_u95"), result.value("area_kind")), ""]
    return Table(header, [*rows, size[: len(header)]])


def key_point_table(result: Result) -> Table:
    per_area = [name for name in PER_AREA if result.value(name) is not None]
    names = [*TRANSLATED, *per_area, *shown_conditions([result])]
    if Flag.TABULATED in result.flags:
        return _stated_table(result, names)
    if area := cell_area(result):
        return _cell_table(result, area)
    if not result.stc:
        return Table(["", "Value ± 95 %"], [[_row_label(result, name), stated(result, name)] for name in names])
    rows = [[_row_label(result, name), stated(result, name), _at_stc(result.stc, name)] for name in names]
    return Table(["", "Measured ± 95 %", "At STC ± 95 %"], rows)


def _stc_blocks(stc: AtStc) -> list[Block]:
    text = f"STC follows IEC 60891 procedure {stc.procedure}, with {stc.coefficients} coefficients."
    if stc.deviation is not None:
        text += f" Pmp is {rounded(stc.deviation, stc.deviation_u95, '%', signed=True)} from the datasheet."
    if stc.pmp_bnpi is not None:
        text += f" At BNPI ({BNPI_REAR:g} W/m² behind) Pmp is {rounded(stc.pmp_bnpi, stc.pmp_bnpi_u95, 'W')}."
    told = [flag for flag in stc.flags if flag in TOLD_AT_STC]
    return [Text(text), *flag_texts(told, "At STC: ")]


def result_blocks(result: Result) -> list[Block]:
    return remark_blocks(result) + finding_blocks(result)


def _unexplained_flags(result: Result) -> list[str]:
    """An exclusion's own reason says more than its flag's sentence."""
    return [flag for flag in result.flags if flag != Flag.EXCLUDED or not result.excluded]


def _hysteresis_blocks(result: Result) -> list[Block]:
    """A cell's is given as its index. So is that of two files, which have no other measure."""
    hysteresis, index = result.value("hysteresis"), result.value("hysteresis_index")
    if index is not None and (hysteresis is None or (result.voc or 0) <= MOST_CELL_VOC):
        return [Text(f"Hysteresis index: {100 * index:.2f} %, which is (reverse − forward) / reverse of Pmp.")]
    if hysteresis is None:
        return []
    return [Text(f"Hysteresis: the reverse sweep's Pmp is {100 * hysteresis:+.3f} % from the forward one's.")]


def index_text(result: Result) -> str:
    index = result.value("hysteresis_index")
    return "" if index is None else f"{100 * index:.2f}"


def finding_blocks(result: Result, flags: bool = True, hysteresis: bool = True) -> list[Block]:
    """What the analysis found, without what people have said of the curve. A page tells the last two its own way."""
    if result.error:
        return [Text(result.error, "warning")]
    blocks: list[Block] = []
    if Flag.DARK not in result.flags:
        blocks.append(key_point_table(result))
    if result.stc:
        blocks += _stc_blocks(result.stc)
    if result.step_voltages:
        voltages = ", ".join(f"{voltage:.3g} V" for voltage in result.step_voltages)
        blocks.append(Text(f"{result.steps} plateaus, with steps at {voltages}."))
    if hysteresis:
        blocks += _hysteresis_blocks(result)
    return blocks + flag_texts(_unexplained_flags(result)) if flags else blocks


def _naming_cells(result: Result, stored: bool) -> list[str]:
    mark = " (sim)" if result.simulated else ""
    if not stored:
        return [result.label + mark]
    return [str(result.id), (result.module or result.label) + mark, to_the_minute(result.time)]


def results_table(results: Sequence[Result], intervals: bool = True) -> Table:
    stored = any(result.id for result in results)
    conditions = shown_conditions(results)
    header = ["Id", "Module", "Time (UTC)"] if stored else ["Curve"]
    listed = [*LISTED, "efficiency"] if any(result.efficiency is not None for result in results) else LISTED
    if any(Flag.AREA_UNKNOWN in result.flags for result in results):
        listed = [*listed, "jsc"]
    lit = [result for result in results if result.voc is not None]
    of_cells = bool(lit) and all(map(cell_area, lit))
    if of_cells:
        listed = LISTED_OF_CELLS if "efficiency" in listed else ("jsc", "voc", "ff", "pmp")
    has_index = all((result.voc or 0) <= MOST_CELL_VOC for result in lit) and any(map(index_text, lit))
    header += [*map(short_title, conditions), *map(titled, listed), *([INDEX] if has_index else []), "Flags"]
    rows = []
    for result in results:
        row = _naming_cells(result, stored)
        row += [bare(result, name) for name in conditions]
        row += [stated(result, name, unit=False) if intervals else bare(result, name) for name in listed]
        if has_index:
            row.append(index_text(result))
        row.append("excluded" if Flag.EXCLUDED in result.flags else flag_count(result.flags, result.error))
        rows.append(row)
    return Table(header, rows)


def flag_blocks(results: Sequence[Result]) -> list[Block]:
    return flag_texts(flag for result in results for flag in _unexplained_flags(result))


def results_with_flags(results: Sequence[Result]) -> list[Block]:
    """The list, and each of its flags explained once."""
    return [results_table(results), *exclusion_blocks(results), *flag_blocks(results)]


def routine_facts(result: Result) -> list[list[str]]:
    """What a cell's curve depends on. A module that was swept plainly has none of it shown."""
    preconditioning, light = result.value("preconditioning"), result.value("light_source")
    facts = [["Light source", light]] if light else []
    if result.value("dwell") and (preconditioning or cell_area(result)):
        scan = f"{result.value('scan_speed'):.3g} V/s, {1000 * result.value('dwell'):.3g} ms a point"
        if cycles := result.value("integration_cycles"):
            scan += f", integrated for {cycles:g} mains cycles"
        facts.append(["Scan", scan])
    if preconditioning:
        facts.append(["Before it", preconditioning])
    return facts


def sweep_facts(result: Result) -> list[list[str]]:
    sweep = f"{result.points} points"
    if how := [str(result.value(name)) for name in ("direction", "mode", "source") if result.value(name)]:
        sweep += f", {' '.join(how)}"
    origin = ["Table", result.value("source") or "–"] if Flag.TABULATED in result.flags else ["Sweep", sweep]
    facts = [["Measured", when(result.time)], origin, *routine_facts(result)]
    if result.campaign:
        facts.append(["Campaign", result.campaign])
    return facts
