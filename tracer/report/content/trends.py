"""A module's trend at a glance: a sample of its curves, with no rate fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tracer.curve import STC_IRRADIANCE
from tracer.quantities import Quantity
from tracer.report.content.day import FORWARD, REVERSE, SHORTEST_COURSE, are_cells, shown_as
from tracer.result import Result

LEAST_LIGHT = 0.7 * STC_IRRADIANCE  # a translation from less scatters more than most modules change


@dataclass(frozen=True)
class Trend:
    """`value` is that of the last curve in `results`."""

    module: str
    quantity: str
    first_value: str
    value: str
    results: Sequence[Result]
    y: Sequence[float | None]

    @property
    def x(self) -> list[datetime | None]:
        return [result.time for result in self.results]

    @property
    def is_drawn(self) -> bool:
        times = [time for time in self.x if time]
        return bool(times) and max(times) - min(times) >= SHORTEST_COURSE

    @property
    def simulated(self) -> bool:
        return any(result.simulated for result in self.results)


def _bright_if_any(results: list[Result]) -> list[Result]:
    return [own for own in results if (own.effective_irradiance or own.irradiance or 0) >= LEAST_LIGHT] or results


def _of(module: str, title: str, results: list[Result], shown: Quantity, at_stc: bool = False) -> Trend:
    owners = [result.stc if at_stc else result for result in results]
    if all(result.label == REVERSE for result in results):
        title += ", reverse scan"
    values = [getattr(owner, shown.name) for owner in owners]
    return Trend(module, title, shown.text_of(owners[0]), shown.text_of(owners[-1]), results, values)


def trend_of(module: str, sample: Sequence[Result]) -> Trend:
    """Of a cell's efficiency, else of Pmp at STC, else of Pmp as it was measured."""
    # A mix of directions would show hysteresis as a change.
    sample = [own for own in sample if own.label != FORWARD] or sample
    if are_cells(sample) and (rated := [own for own in sample if own.efficiency is not None]):
        return _of(module, "Efficiency", rated, shown_as("efficiency", sample))
    power = shown_as("pmp", sample)
    if translated := _bright_if_any([own for own in sample if own.stc and own.stc.pmp is not None]):
        return _of(module, "Pmp at STC", translated, power, at_stc=True)
    if lit := [own for own in sample if own.pmp is not None]:
        return _of(module, "Pmp as measured", lit, power)
    return Trend(module, "No curve with a power", "", "", [], [])
