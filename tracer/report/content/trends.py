"""A module's trend at a glance: a sample of its curves, with no rate fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tracer.curve import STC_IRRADIANCE
from tracer.report.content.day import are_cells, shown_as
from tracer.report.words import stated
from tracer.result import Result

LEAST_LIGHT = 0.7 * STC_IRRADIANCE  # a translation from less scatters more than most modules change
FEWEST_FOR_A_TREND = 3


@dataclass(frozen=True)
class Trend:
    """`value` is that of the last curve in `results`."""

    module: str
    quantity: str
    value: str
    results: Sequence[Result]
    y: Sequence[float | None]

    @property
    def x(self) -> list[datetime | None]:
        return [result.time for result in self.results]

    @property
    def is_drawn(self) -> bool:
        return len(set(self.x) - {None}) >= FEWEST_FOR_A_TREND

    @property
    def simulated(self) -> bool:
        return any(result.simulated for result in self.results)


def _bright_if_any(results: list[Result]) -> list[Result]:
    return [own for own in results if (own.effective_irradiance or own.irradiance or 0) >= LEAST_LIGHT] or results


def trend_of(module: str, sample: Sequence[Result]) -> Trend:
    """Of a cell's efficiency, else of Pmp at STC, else of Pmp as it was measured."""
    if are_cells(sample) and (rated := [own for own in sample if own.efficiency is not None]):
        return Trend(module, "Efficiency", stated(rated[-1], "efficiency"), rated, [own.efficiency for own in rated])
    power = shown_as("pmp", sample)
    if translated := _bright_if_any([own for own in sample if own.stc and own.stc.pmp is not None]):
        watts = [own.stc.pmp for own in translated if own.stc]
        return Trend(module, "Pmp at STC", power.text_of(translated[-1].stc), translated, watts)
    if lit := [own for own in sample if own.pmp is not None]:
        return Trend(module, "Pmp as measured", power.text_of(lit[-1]), lit, [own.pmp for own in lit])
    return Trend(module, "No curve with a power", "", [], [])
