"""The answer of a batch, the picture of its positions, and how batches compare."""

from collections.abc import Sequence
from typing import NamedTuple

from tracer.analysis.batch_summary import Batch, DirectionSummary
from tracer.flags import Flag
from tracer.quantities import Quantity
from tracer.report.blocks import Chart, Charts, Series
from tracer.report.content.curve_answers import output_of
from tracer.report.content.opening import Opening, Tone, counted
from tracer.report.words import UNKNOWN, marked
from tracer.result import Result

PALEST = 0.8  # of the best; a fixed scale, so that a small spread looks small


class Reading(NamedTuple):
    """One curve of a position."""

    curve_id: int | None
    direction: str
    text: str


class Position(NamedTuple):
    """`state` is best, measured, uncounted, dead or unmeasured. `shade` runs from 0 to 1, which is the best."""

    module: str
    state: str
    shade: float
    readings: Sequence[Reading]
    error: str | None


class DirectionFigures(NamedTuple):
    direction: str
    best_module: str
    best: str
    median: str
    spread: str


def _figures(way: str, summary: DirectionSummary, output: Quantity) -> DirectionFigures:
    own = summary.figures[output.name]
    spread = UNKNOWN if own.spread is None else f"{own.spread * output.factor:.2g} {output.unit}"
    return DirectionFigures(way, summary.best_module, output.text(own.best), output.text(own.median), spread)


def direction_figures(batch: Batch) -> list[DirectionFigures]:
    return [_figures(way, summary, output_of(batch.counted)) for way, summary in batch.directions.items()]


def _reading(result: Result, output: Quantity) -> Reading:
    if result.error or result.excluded:
        text = "excluded" if result.excluded else "failed"
    else:
        text = "dark" if Flag.DARK in result.flags else output.text(result.value(output.name))
    return Reading(result.id, result.label, text)


def positions(batch: Batch) -> list[Position]:
    """Shaded by the first direction that the batch has."""
    output = output_of(batch.counted)
    way, summary = next(iter(batch.directions.items()), (None, None))
    values = {own.module: own.value(output.name) for own in batch.counted if own.label == way}
    top = max(values.values(), default=0.0)
    dead, unmeasured = batch.dead, batch.unmeasured
    found = []
    for module in batch.positions:
        if module in dead or module in unmeasured:
            state = "dead" if module in dead else "unmeasured"
        elif module in values:
            state = "best" if summary and module == summary.best_module else "measured"
        else:
            state = "uncounted"
        share = values.get(module, 0.0) / top if top > 0 else 0.0
        readings = [_reading(result, output) for result in batch.results_of(module) if result.id]
        found.append(Position(module, state, max(share - PALEST, 0) / (1 - PALEST), readings, dead.get(module)))
    return found


def shading_text(batch: Batch) -> str:
    text = "The positions are in the order swept, which need not be their places on the sample."
    if way := next(iter(batch.directions), None):
        text += f" The best {way} sweep is darkest, and one at {100 * PALEST:.0f} % of it or less is palest."
    return text


def _yield_text(batch: Batch) -> str:
    dead, unmeasured, total = len(batch.dead), len(batch.unmeasured), len(batch.positions)
    text = f"{total - dead - unmeasured} of {counted(total, 'position')} measured"
    if dead:
        text += f", {dead} dead"
    if unmeasured:
        text += f", {unmeasured} not finished"
    if excluded := sum(bool(result.excluded) for result in batch.results):
        text += f", {counted(excluded, 'curve')} excluded"
    return f"{text}."


def batch_opening(batch: Batch) -> Opening:
    tone: Tone = "watch" if batch.dead or batch.unmeasured else "good"
    directions = direction_figures(batch)
    if not directions:
        tone = "bad" if len(batch.dead) == len(batch.positions) else "watch"
        return Opening("No lit curve counts in this batch, so it has no best device.", tone, _yield_text(batch))
    first = directions[0]
    label = "efficiency" if output_of(batch.counted).name == "efficiency" else "Pmp"
    sentence = (
        f"{first.best_module} is the best, with {label} {first.best} in the {first.direction} sweep. "
        f"The median is {first.median}."
    )
    spread = [] if first.spread == UNKNOWN else [f"The spread (standard deviation) is {first.spread}."]
    others = [f"{own.direction.capitalize()}: best {own.best}, median {own.median}." for own in directions[1:]]
    return Opening(sentence, tone, " ".join([*spread, *others, _yield_text(batch)]))


def history_charts(batches: Sequence[Batch]) -> Charts:
    """Best and median of the batches that compare with the first, by its first direction."""
    batches = [batch for batch in batches if batch.directions]
    if not batches:
        return Charts([])
    way, output = next(iter(batches[0].directions)), output_of(batches[0].counted)
    alike = [batch for batch in batches if way in batch.directions and output_of(batch.counted) == output]
    if len(alike) < 2:
        return Charts([])
    times = [batch.time for batch in alike]
    figures = [batch.directions[way].figures[output.name] for batch in alike]
    series = [
        Series(times, [output.factor * own.best for own in figures], "Best", "points", 0),
        Series(times, [output.factor * own.median for own in figures], "Median", "points", 1),
    ]
    title = marked(f"{output.label} from batch to batch, {way}", any(batch.simulated for batch in alike))
    return Charts([Chart(title, "Time (UTC)", output.title, series)])
