"""What light and time do to a cell: it wakes in seconds, burns in over hours, and then ages slowly."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.module import SolarModule

ONE_SUN = 1000.0  # W/m²
RECOVERY = 30  # light soaking is undone in the dark so many times more slowly than it came in one sun
MARK_SECONDS = 120.0  # between marks, while nothing switches the light
SAMPLE_SECONDS, MOST_SAMPLES = 30.0, 20_000  # of the light between two marks
MOST_MARKS = 256
LEAST_SHARE = 1e-6  # of its photocurrent, that a spent cell keeps


@dataclass(frozen=True)
class Wear:
    """Shares and seconds. Times of light count at one sun."""

    soak: float = 0.0  # of Voc, which a cell from the dark lacks
    soak_time: float = 1.0
    burn_in: float = 0.0  # of the photocurrent, lost for good
    burn_in_time: float = 1.0
    light_rate: float = 0.0  # of the photocurrent that is left, lost in a second of light
    dark_rate: float = 0.0  # and in any second


class Mark(NamedTuple):
    time: float
    dose: float  # seconds of one sun so far
    soaked: float  # 0 after long darkness, towards 1 in the light


class Exposure:
    """One cell's history of light, as a bounded list of marks. Old ones are thinned out."""

    def __init__(
        self, wear: Wear, light: Callable[[Array], Array], now: Callable[[], float], start: float, soaked: bool
    ) -> None:
        self.wear = wear
        self._light, self._now = light, now
        self.marks = [Mark(start, 0.0, 0.0)]
        if soaked:
            self.marks = [Mark(start, 0.0, self._balance(float(light(np.array([start]))[0]) / ONE_SUN))]

    @staticmethod
    def _balance(suns: float) -> float:
        """How far soaking gets in this light."""
        return min(suns * (1 + 1 / RECOVERY) / (suns + 1 / RECOVERY), 1.0)

    def _after(self, mark: Mark, time: float, suns: float) -> Mark:
        seconds = time - mark.time
        balance = self._balance(suns)
        left = math.exp(-seconds * (suns + 1 / RECOVERY) / self.wear.soak_time)
        return Mark(time, mark.dose + suns * seconds, balance + (mark.soaked - balance) * left)

    def _onwards(self, mark: Mark, time: float) -> Mark:
        """Under the sky. Soaking follows only the latest light, so the last stretch is taken by itself."""
        seconds = time - mark.time
        if seconds > 2 * MARK_SECONDS:
            mark = self._sampled(mark, time - MARK_SECONDS)
        return self._sampled(mark, time)

    def _sampled(self, mark: Mark, time: float) -> Mark:
        seconds = time - mark.time
        count = min(int(seconds / SAMPLE_SECONDS) + 1, MOST_SAMPLES)
        light = self._light(mark.time + seconds / count * (np.arange(count) + 0.5))
        return self._after(mark, time, float(light.sum()) / count / ONE_SUN)

    def mark(self) -> None:
        """Settle the account up to now."""
        now = self._now()
        if now > self.marks[-1].time:
            self.marks.append(self._onwards(self.marks[-1], now))
        if len(self.marks) > MOST_MARKS:
            del self.marks[1 : MOST_MARKS // 2 : 2]

    def at(self, time: float) -> Mark:
        if self._now() - self.marks[-1].time > MARK_SECONDS:
            self.mark()
        if time >= self.marks[-1].time:
            return self._onwards(self.marks[-1], time)
        later = bisect_right(self.marks, time, key=lambda mark: mark.time)
        if later == 0:
            return self.marks[0]
        before, after = self.marks[later - 1 : later + 1]
        return self._after(before, time, (after.dose - before.dose) / (after.time - before.time))

    def worn(self, module: SolarModule, time: float) -> SolarModule:
        wear, state = self.wear, self.at(time)
        burnt = wear.burn_in * -math.expm1(-state.dose / wear.burn_in_time)
        aged = wear.light_rate * state.dose + wear.dark_rate * (state.time - self.marks[0].time)
        left = max((1 - burnt) * math.exp(-aged), LEAST_SHARE)
        # Voc is the logarithm of Iph over I01, so this takes the wanted share of it.
        recombining = (module.iph / module.i01) ** (wear.soak * (1 - state.soaked))
        return replace(module, iph=module.iph * left, i01=module.i01 * recombining, i02=module.i02 * recombining**0.5)
