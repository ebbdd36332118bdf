"""Time in seconds since 1970, real or virtual."""

import time


class RealClock:
    """Runs at the real rate, from `start` if one is given."""

    longest_sleep = 0.25

    def __init__(self, start: float | None = None) -> None:
        self._ahead = 0.0 if start is None else start - time.time()

    def now(self) -> float:
        return time.time() + self._ahead

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))


class VirtualClock(RealClock):
    """Stands still until someone sleeps, and then jumps."""

    longest_sleep = float("inf")

    def __init__(self, start: float) -> None:
        self.time = start

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        self.time += max(seconds, 0)
