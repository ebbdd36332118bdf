"""The dirt that a cleaning reveals. A long dry spell is too rare for the noise to tell its size."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracer.analysis.degradation.events import BEYOND_DOUBT, LEAST_DAYS, LIGHT, NEAR_DAYS, RESTORED
from tracer.analysis.degradation.series_model import Daily
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array

DIRT = Line("dirt before a cleaning", Kind.ASSUMPTION, in_paper=False)
DEEP = 0.06  # of the current; less dirt comes and goes often enough to count as lingering noise


def _dirt(isc: Daily, steps: Sequence[int]) -> Array:
    """How far each day of a spell lies below the level that its cleaning restored."""
    level = np.median(sliding_window_view(np.pad(isc.logarithm, LEAST_DAYS // 2, "edge"), LEAST_DAYS), axis=1)
    rises = level[LEAST_DAYS:] - level[:-LEAST_DAYS]
    events = isc.rows_of(steps)
    dirt = np.zeros(len(level))
    for row in np.flatnonzero(rises > max(DEEP, BEYOND_DOUBT * isc.scatter)):
        if any(abs(event - row) < NEAR_DAYS for event in events):
            continue
        clean_row = row + LEAST_DAYS
        first = max((event for event in events if event < row), default=0)
        depth = level[clean_row] - level[first:clean_row]
        as_clean = np.flatnonzero(depth[:-LEAST_DAYS] < RESTORED * rises[row])
        if len(as_clean):
            start = as_clean[-1]
            dirt[first + start : clean_row] = np.maximum(dirt[first + start : clean_row], depth[start:])
    return dirt


def with_dirt(series: Mapping[str, Daily], steps: Sequence[int]) -> dict[str, Daily]:
    """With a lasting error, so that each interval reaches over what such spells do to its estimate."""
    isc = series.get("isc", series["pmp"])
    dirt = _dirt(isc, steps) / COVERAGE_FACTOR
    if not dirt.any():
        return dict(series)
    soiled = {}
    for name, daily in series.items():
        answer = 1.0 if name in LIGHT else daily.usual.light
        soiled[name] = replace(daily, shares={**daily.shares, DIRT: answer * np.interp(daily.days, isc.days, dirt)})
    return soiled
