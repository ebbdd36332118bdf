"""Steps from mismatch: an undisturbed curve is concave, so each dent under its hull is a step."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tracer.analysis.batch import count_true, pick
from tracer.curve import Array

BINS = 48
LEAST_DEPTH = 0.012  # of Isc; shallower dents are within what unsteady light does to a sweep
LEAST_DEPTH_SIGMAS = 9  # of a bin's noise
LEAST_DEPTH_LEVELS = 1.5  # of the converter
LEAST_KNEE, KNEE_PERCENTILE = LEAST_DEPTH / 2, 85  # above the chord between two steps; not its noisiest points
LEAST_CURRENT = 0.01  # a load that cannot push current lingers at zero, which is no step
CHORD_REACHES = (1, 2, 4, 8, 16)  # in bins to either side
SAG_SHARE = 0.25  # of its depth, a dent shows below one of those chords
PLATEAU_BINS, PLATEAU_SLOPE_SHARE = 2, 0.5
LEAST_STEP_DISTANCE = 2 / BINS  # binning rounds a sharp corner, which can then show as two
FLAT_REACH = 0.6  # of Voc
MEDIAN_BEND = 0.6745 * np.sqrt(6)  # the median |second difference| of unit normal noise


@dataclass(frozen=True)
class Bins:
    """Means over equal voltage bins, which tame noise and piled-up points; NaN for an empty bin."""

    x: Array
    y: Array
    count: Array

    @classmethod
    def of(cls, x: Array, y: Array, valid: Array) -> "Bins":
        position = x * BINS
        slot = np.minimum(position, BINS - 1, out=position).astype(np.intp)
        slot[~(valid & (x >= 0) & (y > LEAST_CURRENT))] = BINS
        slot += (BINS + 1) * np.arange(len(x))[:, None]

        def total(weights: Array | None) -> Array:
            return np.bincount(slot.ravel(), weights, (BINS + 1) * len(x)).reshape(len(x), -1)[:, :BINS]

        count = total(None)
        divisor = np.where(count > 0, count, np.nan)
        return cls(total(x.ravel()) / divisor, total(y.ravel()) / divisor, count)


def _upper_hull(xs: list[float], ys: list[float]) -> list[int]:
    hull: list[int] = []
    for k in range(len(xs)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (xs[b] - xs[a]) * (ys[k] - ys[a]) < (ys[b] - ys[a]) * (xs[k] - xs[a]):
                break
            hull.pop()
        hull.append(k)
    return hull


def _dents(x: Array, y: Array, least: float) -> list[float]:
    xs, ys = x.tolist(), y.tolist()
    hull = _upper_hull(xs, ys)
    gap = np.interp(x, x[hull], y[hull]) - y
    found: list[float] = []
    for a, b in pairwise(hull):
        if b - a < 2:
            continue
        deepest = a + int(gap[a:b].argmax())
        slope = (ys[b] - ys[a]) / (xs[b] - xs[a])
        if gap[deepest] / np.hypot(1, slope) <= least:
            continue
        # A curve that sags from its very start is shunted; a step has a plateau before its drop.
        drop = (ys[a] - ys[deepest]) / (xs[deepest] - xs[a])
        lead = min(a + PLATEAU_BINS, deepest - 1)
        if a > 0 or (lead > 0 and (ys[0] - ys[lead]) / (xs[lead] - xs[0]) < PLATEAU_SLOPE_SHARE * drop):
            earlier = _dents(x[a : deepest + 1], y[a : deepest + 1], least)
            found += [*earlier, xs[deepest], *_dents(x[deepest : b + 1], y[deepest : b + 1], least)]
    return found


def distinct_steps(steps: list[float], x: Array, y: Array, least_distance: float) -> list[float]:
    """Two dents are two steps only with a knee between them. The long tail of an S-shape has none."""
    kept = steps[:1]
    for before, step in pairwise(steps):
        between = (x >= before) & (x <= step)
        if step - before > least_distance and between.any():
            own_x, own_y = x[between], y[between]
            above_chord = own_y - np.interp(own_x, own_x[[0, -1]], own_y[[0, -1]])
            if np.percentile(above_chord, KNEE_PERCENTILE) > LEAST_KNEE:
                kept.append(step)
    return kept


def _deepest_sag(x: Array, y: Array, filled: Array) -> Array:
    """Below chords of doubling length. A dent shows a quarter of its depth there, so most curves need no hull."""
    # The filled bins move to the front. With a curve in each column, every slice below is one block of memory.
    front = np.arange(BINS) < count_true(filled)[:, None]
    packed = np.full((2, *filled.shape), np.nan)
    packed[0][front] = x[filled]
    packed[1][front] = y[filled]
    x, y = packed.transpose(0, 2, 1).copy()
    deepest = np.zeros(len(filled))
    for reach in CHORD_REACHES:
        left, middle, right = slice(-2 * reach), slice(reach, -reach), slice(2 * reach, None)
        sag = x[middle] - x[left]
        sag /= x[right] - x[left]
        sag *= y[right] - y[left]
        sag += y[left]
        sag -= y[middle]
        deepest = np.fmax(deepest, np.fmax.reduce(sag))
    return deepest


def find_steps(x: Array, y: Array, valid: Array, noise: Array | None = None) -> dict[int, list[float]]:
    """For each stepped row, the scaled voltages at which a lower plateau begins. `noise` is `point_noise`'s."""
    return steps_in(Bins.of(x, y, valid), x, y, valid, np.zeros(len(x)), noise)


def steps_in(
    bins: Bins, x: Array, y: Array, valid: Array, level_size: Array, noise: Array | None = None
) -> dict[int, list[float]]:
    """Like `find_steps`, for points that are binned already. The stairs of a coarse converter are no steps."""
    mean_x, mean_y, count = bins.x, bins.y, bins.count
    filled = count > 0
    sag = _deepest_sag(mean_x, mean_y, filled)
    rows = (sag > SAG_SHARE * LEAST_DEPTH).nonzero()[0]
    if not len(rows):
        return {}
    noise = point_noise(x[rows], y[rows], valid[rows]) if noise is None else noise[rows]
    flat_half = count[rows, : BINS // 2]
    per_bin = flat_half.sum(axis=1) / np.maximum(count_true(flat_half > 0), 1)
    depths = np.maximum(LEAST_DEPTH, LEAST_DEPTH_SIGMAS * noise / np.sqrt(np.maximum(per_bin, 1)))
    depths = np.maximum(depths, LEAST_DEPTH_LEVELS * level_size[rows])
    suspect = sag[rows] > SAG_SHARE * depths
    steps = {}
    for row, least in zip(rows[suspect].tolist(), depths[suspect].tolist()):
        if found := _dents(mean_x[row, filled[row]], mean_y[row, filled[row]], least):
            steps[row] = distinct_steps(found, x[row, valid[row]], y[row, valid[row]], LEAST_STEP_DISTANCE)
    return steps


def point_noise(x: Array, y: Array, valid: Array) -> Array:
    """Scatter of the current on the flat half, from the median second difference, which ignores steps."""
    flat = (valid & (x < FLAT_REACH))[:, 2:]
    width = max(int(flat.any(axis=0).sum()), 1)
    y = y[:, : width + 2]
    bends = np.abs(y[:, 2:] - 2 * y[:, 1:-1] + y[:, :-2])
    ordered = np.sort(np.where(flat[:, :width], bends, np.inf), axis=1)
    median = pick(ordered, np.minimum(count_true(flat) // 2, width - 1))
    return np.where(np.isfinite(median), median / MEDIAN_BEND, 0.0)
