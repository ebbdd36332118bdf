"""Tell from the voltage where one sweep ends and the next begins."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from tracer.curve import Array

LEAST_SWEEP = 5  # points
# The net share of steps that go one way; noise turns the others round.
ORDERED_TABLE = 0.6
ORDERED_SWEEP = 0.5
# A jump back is larger than these shares of the voltage and of the whole range together.
JUMP_OF_VOLTAGE = 0.5
JUMP_OF_RANGE = 0.2
LEAST_OVERLAP = 0.8  # of the narrower sweep; parts of one sweep do not overlap
LEAST_RANGE = 0.1  # of the whole range
LEAST_SPAN = 0.4  # of the typical voltage, for a group of rows to be a sweep
SAMPLED_GROUPS = 50
SAMPLED_ROWS = 5000


def _runs_one_way(voltage: Array, share: float) -> bool:
    steps = np.diff(voltage)
    return bool(abs(np.sign(steps).sum()) > share * np.count_nonzero(steps))


def _jumps_back(voltage: Array) -> list[int]:
    if not _runs_one_way(voltage, ORDERED_TABLE):
        return []
    steps = np.diff(voltage)
    direction = np.sign(np.sign(steps).sum())
    upper = voltage[:-1] if direction > 0 else voltage[1:]
    least = JUMP_OF_VOLTAGE * np.abs(upper) + JUMP_OF_RANGE * np.ptp(voltage)
    return list((np.flatnonzero(-direction * steps > least) + 1).tolist())


def _are_two_sweeps(before: Array, after: Array, whole_range: float) -> bool:
    if min(len(before), len(after)) < LEAST_SWEEP:
        return False
    if not (_runs_one_way(before, ORDERED_SWEEP) and _runs_one_way(after, ORDERED_SWEEP)):
        return False
    overlap = min(before.max(), after.max()) - max(before.min(), after.min())
    return bool(overlap > LEAST_OVERLAP * min(np.ptp(before), np.ptp(after)) > LEAST_RANGE * whole_range)


def sweep_starts(voltage: Array, breaks: Iterable[int]) -> list[int]:
    """Where a new sweep begins: at a break in the table or a jump back, if each part is a sweep by itself."""
    rows = np.flatnonzero(np.isfinite(voltage))
    v = voltage[rows]
    if len(v) < 2 * LEAST_SWEEP:
        return [0]
    cuts = sorted({*np.searchsorted(rows, list(breaks)).tolist(), *_jumps_back(v)})
    whole_range = np.ptp(v)
    starts = [0]
    for cut, end in pairwise([*cuts, len(v)]):
        if _are_two_sweeps(v[starts[-1] : cut], v[cut:end], whole_range):
            starts.append(cut)
    return [0, *rows[starts[1:]].tolist()]


def are_sweeps(groups: list[Array], voltage: Array) -> bool:
    """Whether groups of rows cover the voltage range, or are only the seconds of one slow sweep."""
    if len(groups) == 1:
        return True
    sample = [voltage[rows] for rows in groups[:SAMPLED_GROUPS] if len(rows) >= LEAST_SWEEP]
    if not sample:
        return False
    span = np.nan_to_num(np.median([np.fmax.reduce(v) - np.fmin.reduce(v) for v in sample]))
    return bool(span > LEAST_SPAN * np.nanmedian(np.abs(voltage[:SAMPLED_ROWS])))
