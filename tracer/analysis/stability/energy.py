"""Energy by the trapezoidal rule, without the gaps in a log."""

import heapq

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracer.curve import Array

SHORTEST_GAP = 60.0  # s
GAP_INTERVALS = 10  # a gap lasts this many times the usual interval around it
NEIGHBOURS = 4  # on each side, to tell that interval; so a logger may change its pace
MOST_GAPS_KEPT = 200  # the longest ones, for the plot


def _are_gaps(intervals: Array) -> Array:
    gaps = intervals > SHORTEST_GAP
    if gaps.any():
        around = sliding_window_view(np.pad(intervals, NEIGHBOURS, mode="reflect"), 2 * NEIGHBOURS + 1)
        gaps[gaps] = intervals[gaps] > GAP_INTERVALS * np.median(around[gaps], axis=1)
    return gaps


class Energy:
    """Fed block by block. `joules` is NaN while no power is known."""

    def __init__(self) -> None:
        self.joules = np.nan
        self.seconds = 0.0  # that are counted
        self.missing = 0.0  # s in gaps
        self._gaps: list[tuple[float, float]] = []
        self._time, self._power = np.empty(0), np.empty(0)

    @property
    def gap_starts(self) -> Array:
        return np.sort([start for _, start in self._gaps])

    def add(self, time: Array, power: Array) -> None:
        counted = max(len(self._time) - 1, 0)
        time, power = np.concatenate([self._time, time]), np.concatenate([self._power, power])
        self._time, self._power = time[-NEIGHBOURS - 1 :], power[-NEIGHBOURS - 1 :]
        intervals = np.diff(time)
        gaps = _are_gaps(intervals)[counted:]
        time, power, intervals = time[counted:], power[counted:], intervals[counted:]
        self.missing += float(intervals[gaps].sum())
        self._gaps = heapq.nlargest(MOST_GAPS_KEPT, [*self._gaps, *zip(intervals[gaps], time[:-1][gaps])])
        parts = intervals * (power[1:] + power[:-1]) / 2
        known = ~gaps & np.isfinite(parts)
        if known.any():
            self.joules = float(np.nan_to_num(self.joules) + parts[known].sum())
            self.seconds += float(intervals[known].sum())
