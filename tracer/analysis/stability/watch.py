"""Whether a hold may stop because it is stable, asked while its readings come in."""

import math
from collections import deque

import numpy as np

from tracer.analysis.stability.criteria import FEWEST_READINGS, Criteria
from tracer.analysis.stability.line import at_mean_light, fit_line
from tracer.analysis.uncertainty.estimates import number

LOOKS_PER_WINDOW = 20
CONFIRMATION = 0.25  # of a window: a rise that turns into a fall is level for a moment


class Watch:
    """Stricter than the verdict on a finished log, because one of many looks may be lucky.

    The drift with its whole interval must be within the limit, and stay there for a quarter of a window.
    """

    def __init__(self, criteria: Criteria | None = None) -> None:
        self._criteria = criteria or Criteria()
        self._rows: deque[tuple[float, float, float]] = deque()
        self._full = False
        self._looked = -math.inf
        self._within_since: float | None = None
        self._drift: float | None = None

    def add(self, time: float, value: float, irradiance: float | None = None) -> None:
        """`time` is in s. `value` is the power, or the voltage or current that is watched instead."""
        if not math.isfinite(value):
            return
        rows = self._rows
        rows.append((time, value, math.nan if irradiance is None else irradiance))
        while len(rows) > FEWEST_READINGS and rows[0][0] < time - self._criteria.window:
            rows.popleft()
            self._full = True

    def _look(self) -> None:
        if not self._rows or self._rows[-1][0] - self._looked < self._criteria.window / LOOKS_PER_WINDOW:
            return
        time, value, irradiance = np.array(self._rows).T
        self._looked = float(time[-1])
        scaled = at_mean_light(time, value, irradiance)
        line = fit_line(time, value if scaled is None else scaled)
        self._drift = number(line.drift)
        if not (self._full and line.mean > 0 and abs(line.drift) + line.drift_u95 <= self._criteria.limit):
            self._within_since = None
        elif self._within_since is None:
            self._within_since = self._looked

    @property
    def drift(self) -> float | None:
        """Per cent a minute, over the last window."""
        self._look()
        return self._drift

    @property
    def stable(self) -> bool:
        """Ask after every reading: the answer is worked out only now and then."""
        self._look()
        since = self._within_since
        return since is not None and self._looked - since >= CONFIRMATION * self._criteria.window
