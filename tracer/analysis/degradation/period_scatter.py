"""The error of a single visit, as the measuring periods' own scatter about their course shows it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from tracer.analysis.degradation.findings import Event
from tracer.analysis.degradation.measurements import Measurements
from tracer.analysis.degradation.pairwise import Comparison
from tracer.analysis.degradation.period_events import is_outdoors
from tracer.analysis.degradation.rates import verdict
from tracer.analysis.degradation.shared_errors import COMMON_KINDS
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.analysis.uncertainty.regression import widening

PERIOD_SCATTER = Line("scatter between periods", in_paper=False)
# Standard deviations, as shares. Dirt, the spectrum and a thermometer 3 K off do no more to an outdoor visit, so a
# sharper bend of the course is the module's own.
LARGEST_SCATTER = {"pmp": 0.02, "isc": 0.02, "efficiency": 0.02, "voc": 0.01, "ff": 0.005, "rs": 0.1, "rsh": 0.3}
INDOOR_SHARE = 0.25  # of those; a solar simulator repeats Pmp to about 0.5 %
FREEDOM_PER_BEND = 18 / 35  # neighbouring second differences share their points
LEAST_FREEDOM = 3.0  # Student's factor for fewer would drown a plain loss in one chance bend
NOT_BY_CHANCE = (*COMMON_KINDS, Kind.DRIFT)


def period_scatter(
    compared: Sequence[tuple[Measurements, Measurements, Comparison]], events: Sequence[Event]
) -> dict[str, float]:
    """By quantity, as a share. Each period is held against the line between its neighbours, which follows a slow bend.

    Events are no scatter, and tables state their own uncertainty.
    """
    sudden = {event.latest for event in events}
    steady = [
        (earlier, later, own)
        for earlier, later, own in compared
        if f"{later.curves[0].time:%Y-%m-%d}" not in sudden and not (earlier.tabulated.any() or later.tabulated.any())
    ]
    neighbours = [(before, after) for (_, end, before), (start, _, after) in pairwise(steady) if end is start]
    outdoors = any(is_outdoors(earlier) or is_outdoors(later) for earlier, later, _ in steady)
    scatter = {}
    for name, largest in LARGEST_SCATTER.items():
        bends = [bend for pair in neighbours if (bend := _bend(name, *pair)) is not None]
        if bends:
            freedom = max(FREEDOM_PER_BEND * len(bends), LEAST_FREEDOM)
            seen = math.hypot(*bends) / math.sqrt(len(bends)) * float(widening(freedom))
            scatter[name] = min(seen, largest if outdoors else INDOOR_SHARE * largest)
    return scatter


def _bend(name: str, before: Comparison, after: Comparison) -> float | None:
    """How far the middle period is off, scaled so that its variance is that of one period."""
    into, out_of = _log_ratio(name, before), _log_ratio(name, after)
    if into is None or out_of is None:
        return None
    share = before.years / (before.years + after.years)
    return (into - share * (into + out_of)) / math.hypot(1, share, 1 - share)


def _log_ratio(name: str, comparison: Comparison) -> float | None:
    change = comparison.rates[name].change if name in comparison.rates else None
    return None if change is None or change <= -100 else math.log1p(change / 100)


def with_scatter(comparison: Comparison, scatter: dict[str, float]) -> Comparison:
    """Both ends have that error. Only what the budget's own chance errors leave of it is added."""
    rates = dict(comparison.rates)
    for name, own in comparison.rates.items():
        if name not in scatter or own.rate is None or own.change is None:
            continue
        seen_variance = 2 * ((100 + own.change) * scatter[name] / comparison.years) ** 2
        known_variance = sum(part**2 for line, part in own.budget.items() if Line.of(line).kind not in NOT_BY_CHANCE)
        if seen_variance > known_variance:
            budget = own.budget | {PERIOD_SCATTER: math.sqrt(seen_variance - known_variance)}
            rates[name] = verdict(own.rate, budget, comparison.years)
    return replace(comparison, rates=rates)
