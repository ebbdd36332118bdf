"""A batch: a row for each curve, the summary for each direction, and its charts."""

from collections.abc import Sequence
from dataclasses import replace

from tracer.analysis.batch_summary import DIRECTIONS, Batch, DirectionSummary
from tracer.curve import Curve
from tracer.flags import Flag
from tracer.quantities import QUANTITIES
from tracer.report.blocks import Block, Chart, Charts, Heading, Series, Table, Text
from tracer.report.content.cells import cell_area
from tracer.report.content.curve import INDEX, flag_blocks, index_text, iv_charts
from tracer.report.words import UNKNOWN, bare, flag_count, marked, short_title, shown_conditions, stated, titled

OF_CELLS = ("efficiency", "jsc", "voc", "ff")
OF_MODULES = ("pmp", "isc", "voc", "ff")
BAR_WIDTH = 40  # characters


def _shown(batch: Batch) -> Sequence[str]:
    if not (batch.counted and all(map(cell_area, batch.counted))):
        return OF_MODULES
    return OF_CELLS if all(result.efficiency is not None for result in batch.counted) else ("pmp", *OF_CELLS[1:])


def _curves_table(batch: Batch) -> Table:
    names = _shown(batch)
    conditions = [] if "jsc" in names else shown_conditions(batch.results)
    header = ["Id", "Module", "Sweep", *map(short_title, conditions), *map(titled, names)]
    has_index = any(map(index_text, batch.results))
    rows = []
    for result in batch.results:
        row = [str(result.id or UNKNOWN), result.module or "", result.label or UNKNOWN]
        row += [bare(result, name) for name in conditions]
        row += [stated(result, name, unit=False) for name in names]
        if has_index:
            row.append(index_text(result))
        rows.append([*row, "dead" if result.module in batch.dead else flag_count(result.flags, result.error)])
    return Table([*header, *([INDEX] if has_index else []), "Flags"], rows)


def _summary_table(way: str, summary: DirectionSummary, names: Sequence[str]) -> Table:
    rows = []
    for name in names:
        if figures := summary.figures.get(name):
            own = QUANTITIES[name]
            texts = [own.text(value, unit=False) for value in (figures.best, figures.median, figures.mean)]
            spread = UNKNOWN if figures.spread is None else f"{figures.spread * own.factor:.2g}"
            rows.append([own.title, *texts, spread])
    title = f"{way.capitalize()}, count {summary.count}"
    return Table([title, f"Best: {summary.best_module}", "Median", "Mean", "Spread (SD)"], rows)


def _count_text(batch: Batch) -> str:
    dead, unmeasured = batch.dead, batch.unmeasured
    measured = len(batch.positions) - len(dead) - len(unmeasured)
    text = f"{len(batch.positions)} positions: {measured} measured, {len(dead)} dead"
    if dead:
        text += f" and left out ({', '.join(dead)})"
    if unmeasured:
        text += f", {len(unmeasured)} not finished ({', '.join(unmeasured)})"
    return f"{text}."


def summary_tables(batch: Batch) -> list[Block]:
    return [_summary_table(way, summary, _shown(batch)) for way, summary in batch.directions.items()]


def summary_blocks(batch: Batch) -> list[Block]:
    blocks: list[Block] = [Heading(f"Batch {batch.id} on bench {batch.bench}"), _curves_table(batch)]
    blocks += flag_blocks(batch.results)
    blocks += [Heading("Summary"), Text(_count_text(batch) + "\n")]
    return blocks + summary_tables(batch)


def bars_block(batch: Batch, unicode: bool = True) -> Block:
    """A bar of characters for each lit curve, from zero."""
    name = _shown(batch)[0]
    top = max((result.value(name) for result in batch.counted), default=0)
    if top <= 0:
        return Text("")
    width = max(len(result.module or "") for result in batch.results)
    signs = dict(zip(DIRECTIONS, "█░" if unicode else "#="))
    lines = [titled(name)]
    for result in batch.results:
        if result.module in batch.dead and result.error:
            lines.append(f"{result.module:<{width}}  dead")
        elif (value := result.value(name)) is not None:
            bar = signs[result.label] * round(BAR_WIDTH * value / top)
            lines.append(f"{result.module:<{width}}  {result.label}  {bar} {bare(result, name)}")
    return Text("\n".join(lines) + "\n")


def _by_position(batch: Batch, name: str) -> Chart:
    """Only the first has a legend, whose dots are easily taken for devices."""
    factor = QUANTITIES[name].factor
    series = []
    for colour, way in enumerate(DIRECTIONS):
        own = [result for result in batch.counted if result.label == way and result.value(name) is not None]
        if own:
            values = [factor * result.value(name) for result in own]
            label = way if name == _shown(batch)[0] else ""
            series.append(Series([result.module for result in own], values, label, "points", colour))
    title = f"{QUANTITIES[name].label} by position" + (f", {len(batch.dead)} dead left out" if batch.dead else "")
    return Chart(marked(title, batch.simulated), "Position", titled(name), series)


def batch_charts(batch: Batch, curves: Sequence[Curve]) -> Charts:
    """The curves, with a colour for each device, then each figure by position. Of two directions, forward is dashed."""
    curves = [curve for curve in curves if Flag.DARK not in curve.flags and not curve.dark] or curves
    if not curves:
        return Charts([])
    colours = {module: colour for colour, module in enumerate(dict.fromkeys(curve.module for curve in curves))}
    is_two_way = len({curve.label for curve in curves}) > 1
    charts = []
    for chart in iv_charts(curves).charts:
        series = []
        unnamed = set(colours)
        for curve, own in zip(curves, chart.series):
            if is_two_way and curve.label.endswith("forward"):
                series.append(replace(own, label="", style="dashed", colour=colours[curve.module]))
            else:
                label = (curve.module or "") if curve.module in unnamed else ""
                series.append(replace(own, label=label, colour=colours[curve.module]))
                unnamed.discard(curve.module)
        title = f"{chart.title}; forward is dashed" if is_two_way else chart.title
        charts.append(replace(chart, title=title, series=series))
    return Charts([*charts, *(_by_position(batch, name) for name in _shown(batch))])
