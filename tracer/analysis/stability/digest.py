"""All that the verdict needs of a log, gathered in one pass and in level memory."""

import math

import numpy as np

from tracer.analysis.stability.asymptote import Levels
from tracer.analysis.stability.columns import LIGHT_FREE, OUTPUTS, held_name
from tracer.analysis.stability.criteria import FEWEST_READINGS, Criteria
from tracer.analysis.stability.energy import Energy
from tracer.analysis.stability.lifetime import smoother_for
from tracer.analysis.stability.result import Trace
from tracer.analysis.stability.thinning import extended
from tracer.curve import Array
from tracer.tracking_log import Columns, Hold, column_rows, joined_columns

TRACED = ("voltage", "irradiance", "temperature")  # beside what is held and what ages


def last_rows(time: Array, seconds: float, fewest: int) -> slice:
    first = int(np.searchsorted(time, time[-1] - seconds))
    return slice(max(min(first, len(time) - fewest), 0), None)


class Digest:
    """Times count from the first reading. `tail` holds the last two windows."""

    def __init__(self, hold: str, criteria: Criteria) -> None:
        self._hold, self._criteria = hold, criteria
        self._start = math.nan
        self.held = ""
        self.ageing = ""
        self.points = 0
        self.dropped = 0
        self.tail: Columns = {"time": np.empty(0)}
        self.traces: dict[str, Trace] = {}
        self.energy = Energy()
        self.smoother = smoother_for(criteria)
        self.levels = Levels(criteria)

    @property
    def duration(self) -> float:
        return float(self.tail["time"][-1])

    def _ageing_name(self, block: Columns) -> str:
        if self.held in OUTPUTS and np.isfinite(block["efficiency"]).any():
            return "efficiency"
        follows_light = self.held not in LIGHT_FREE and np.isfinite(block["irradiance"]).any()
        return "per_light" if follows_light else self.held

    def add(self, block: Columns) -> None:
        self.held = self.held or held_name(self._hold, block) or ""
        known = np.isfinite(block[self.held]) if self.held else np.zeros(len(block["time"]), dtype=bool)
        self.dropped += int((~known).sum())
        if not known.any():
            return
        rows = column_rows(block, known)
        if not self.points:
            self._start = rows["time"][0]
            self.ageing = self._ageing_name(rows)
        self.points += len(rows["time"])
        time = rows["time"] = rows["time"] - self._start
        light = rows["irradiance"]
        rows["per_light"] = rows[self.held] / np.where(light > 0, light, np.nan)

        tail = joined_columns([self.tail, rows])
        self.tail = column_rows(tail, last_rows(tail["time"], 2 * self._criteria.window, 2 * FEWEST_READINGS))
        for name in dict.fromkeys([self.held, self.ageing, *TRACED]):
            self.traces[name] = extended(self.traces.get(name), time, rows[name])
        self.energy.add(time, rows["power"])
        if self._hold == Hold.ASYMPTOTIC:
            self.levels.add(rows)
        else:
            self.smoother.add(time, rows[self.ageing], light)
