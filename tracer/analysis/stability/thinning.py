"""A series of any length in a few thousand points that still show its extremes."""

import numpy as np

from tracer.analysis.stability.result import Trace
from tracer.curve import Array

SPANS = 1000  # more than a plot has pixels; each keeps its lowest and its highest reading
MOST_POINTS = 4 * SPANS


def thinned(trace: Trace) -> Trace:
    """The first and the last reading stay too."""
    time, value = trace
    if len(time) <= MOST_POINTS or time[-1] <= time[0]:
        return trace
    span = ((time - time[0]) * (SPANS / (time[-1] - time[0]))).astype(int)
    order = np.lexsort((value, span))
    starts = np.flatnonzero(np.diff(span[order])) + 1
    kept = np.unique(np.concatenate([order[starts], order[starts - 1], order[[0, -1]], [0, len(time) - 1]]))
    return Trace(time[kept], value[kept])


def extended(trace: Trace | None, time: Array, value: Array) -> Trace:
    known = np.isfinite(value)
    time, value = time[known], value[known]
    if trace:
        time, value = np.concatenate([trace.time, time]), np.concatenate([trace.value, value])
    return thinned(Trace(time, value))


def with_gaps(trace: Trace, starts: Array) -> Trace:
    """A NaN after each of these times keeps a plot from drawing across the gap."""
    places = np.searchsorted(trace.time, starts, side="right")
    return Trace(np.insert(trace.time, places, starts), np.insert(trace.value, places, np.nan))
