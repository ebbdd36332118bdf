"""The time of a hold, which never runs backward."""

import math
from collections.abc import Callable, Iterator

from tracer.bench.acquisition import Pace
from tracer.errors import StoppedError

# Seconds between looks at a device that is logged less often. The longer one is for a clock that jumps.
TENDING, LONGEST_TENDING = 1.0, 60.0
FIRST_READING = 0.05  # s after switching on, so that the log and its energy begin with the hold
INSTANT = 1e-4  # s; less is the rounding of a clock


class Stopwatch:
    def __init__(self, pace: Pace) -> None:
        self._clock = pace.clock
        self._stop = pace.stop
        self._last = self._clock.now()
        self._elapsed = 0.0

    def elapsed(self) -> float:
        now = self._clock.now()
        self._elapsed += max(now - self._last, 0.0)
        self._last = now
        return self._elapsed

    def ticks(self, period: float, seconds: float) -> Iterator[float]:
        """When readings are due; the last at `seconds`. Those that slow instruments have missed are left out."""
        if min(period, seconds) > 2 * FIRST_READING:
            yield self.elapsed() + FIRST_READING
        count = 0
        while True:
            count = max(count + 1, math.floor(self.elapsed() / period) + 1)
            yield min(count * period, seconds)
            if count * period >= seconds - INSTANT or self.elapsed() >= seconds:
                return

    def wait_until(self, due: float, tend: Callable[[], None]) -> None:
        """`tend` is called at intervals meanwhile, but not just before the end."""
        spacing = min(max(self._clock.longest_sleep, TENDING), LONGEST_TENDING)
        while due - self.elapsed() > 1.5 * spacing:
            self._sleep_until(self.elapsed() + spacing)
            tend()
        self._sleep_until(due)

    def _sleep_until(self, due: float) -> None:
        while not self._stop.is_set():
            left = due - self.elapsed()
            if left < INSTANT:
                return
            self._clock.sleep(min(left, self._clock.longest_sleep))
        raise StoppedError("The hold was stopped, and the module is back at open circuit.")
