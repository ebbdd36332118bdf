"""What a module's curves say from the first one on, long before they give a rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from tracer.analysis.degradation.choosing import BRIGHT_LEVELS, SPOILT, WEAKEST_LEVEL
from tracer.analysis.degradation.period_events import near_stc
from tracer.analysis.degradation.periods import LONGEST_PERIOD, PERIOD_GAP
from tracer.analysis.degradation.times import DAYS_PER_YEAR
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Curve
from tracer.flags import Flag
from tracer.module import Module
from tracer.result import Result

LEVEL_CURVES = 5  # the latest ones of a day, whose median ignores a passing shadow
RECENT = timedelta(days=14)  # a bright curve this much older than the last one still tells the present power
ONE_DAY = timedelta(days=1)
UNDATED = datetime.min.replace(tzinfo=UTC)


def is_tabulated(result: Result) -> bool:
    return Flag.TABULATED in result.flags


def light_of(result: Result) -> float | None:
    """In W/m², with what the rear added."""
    return result.effective_irradiance or result.irradiance


def power_at_stc(result: Result) -> tuple[float, float | None] | None:
    """Pmp in W, and its interval. A table's row counts only if it is at STC already."""
    if result.stc and result.stc.pmp is not None:
        return result.stc.pmp, result.stc.pmp_u95
    is_at_stc = (result.irradiance, result.temperature) == (STC_IRRADIANCE, STC_TEMPERATURE)
    if is_tabulated(result) and is_at_stc and result.pmp is not None:
        return result.pmp, result.pmp_u95
    return None


def share_of_rating(module: Module, pmp: float, u95: float | None) -> tuple[float, float | None] | None:
    """A power in W and its interval, in per cent of the datasheet's."""
    if not module.datasheet:
        return None
    scale = 100 / module.datasheet.pmp
    return scale * pmp, u95 and scale * u95


def is_sound(result: Result) -> bool:
    """Lit, undisturbed and not excluded."""
    is_spoilt = any(flag in (*SPOILT, Flag.DARK) for flag in result.flags)
    return result.pmp is not None and not (result.excluded or result.error or is_spoilt)


def brightest_class(results: Sequence[Result]) -> list[Result]:
    """Those above the highest level of light that any reaches, since weak light translates badly."""
    for least in (*BRIGHT_LEVELS, WEAKEST_LEVEL):
        if bright := [own for own in results if (light_of(own) or STC_IRRADIANCE) >= least]:
            return bright
    return list(results)


def in_time_order(results: Sequence[Result]) -> list[Result]:
    """Those without a time come first."""
    return sorted(results, key=lambda own: (own.time or UNDATED, own.id or 0))


def _are_flash_tests(results: Sequence[Result]) -> bool:
    """Those give a rate sooner, since they know no seasons."""
    curves = [own for own in results if not is_tabulated(own)]
    light = np.log(np.array([light_of(own) for own in curves], dtype=float) / STC_IRRADIANCE)
    heat = np.array([own.temperature for own in curves], dtype=float) - STC_TEMPERATURE
    return bool(curves) and near_stc(light, heat)


def _watts_at_stc(result: Result) -> float:
    found = power_at_stc(result)
    return found[0] if found else 0.0


@dataclass(frozen=True)
class ModuleSummary:
    """`results` are in the order of time: all of the module's `count` curves, or a sample spread over them.

    `curves` are a few of them with their points, to draw.
    """

    module: Module
    count: int
    results: Sequence[Result]
    curves: Sequence[Curve] = field(default_factory=list)

    @cached_property
    def sound(self) -> list[Result]:
        return [own for own in self.results if is_sound(own)]

    @cached_property
    def at_stc(self) -> list[Result]:
        """The sound ones whose power at STC is known."""
        return [own for own in self.sound if power_at_stc(own)]

    @property
    def simulated(self) -> bool:
        return any(own.simulated for own in self.results)

    @cached_property
    def level(self) -> Result | None:
        """The curve that stands for the present power: the median of the last bright ones, of one day."""
        if not self.at_stc:
            return None
        last = self.at_stc[-1].time or UNDATED
        bright = brightest_class([own for own in self.at_stc if last - (own.time or UNDATED) <= RECENT])
        if self.module.is_cell:  # it can change within hours
            return bright[-1]
        day = (bright[-1].time or UNDATED).date()
        latest = [own for own in bright if (own.time or UNDATED).date() == day][-LEVEL_CURVES:]
        return sorted(latest, key=_watts_at_stc)[len(latest) // 2]

    @property
    def first_rate(self) -> tuple[datetime, datetime] | None:
        """From when a rate can be had: by measuring again after a pause, and by measuring without one.

        None if time is not what the curves lack.
        """
        comparable = [
            own for own in self.sound if is_tabulated(own) or ((light_of(own) or 0) > 0 and own.temperature is not None)
        ]
        times = [own.time for own in comparable if own.time]
        longest = timedelta(days=LONGEST_PERIOD * DAYS_PER_YEAR)
        pause = timedelta(days=PERIOD_GAP * DAYS_PER_YEAR)
        if not times or times[-1] - times[0] > longest:
            return None
        if any(later - earlier > pause for earlier, later in pairwise(times)):
            return None
        unbroken = times[0] + (pause if _are_flash_tests(comparable) else longest) + ONE_DAY
        return min(times[-1] + pause + ONE_DAY, unbroken), unbroken
