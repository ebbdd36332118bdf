"""Steps from mismatch: an undisturbed curve is concave, so each dent under its hull is a step."""

from itertools import pairwise

import numpy as np

from tracer.curve import Array

BINS = 48
LEAST_DEPTH = 0.012  # of Isc; shallower dents are within what unsteady light does to a sweep


def _binned(x: Array, y: Array, valid: Array) -> tuple[Array, Array, Array]:
    """Means over equal voltage bins, which tame noise and piled-up points."""
    # A load that cannot push current lingers at zero, which is no step.
    slot = np.where(valid & (x >= 0) & (y > 0.01), np.minimum(x * BINS, BINS - 1), BINS).astype(np.intp)
    slot = (slot + (BINS + 1) * np.arange(len(x))[:, None]).ravel()
    count, mean_x, mean_y = (
        np.bincount(slot, weights, (BINS + 1) * len(x)).reshape(len(x), -1)[:, :BINS]
        for weights in (None, x.ravel(), y.ravel())
    )
    return mean_x / np.maximum(count, 1), mean_y / np.maximum(count, 1), count


def _dents(x: Array, y: Array, least: float) -> list[float]:
    hull: list[int] = []
    xs, ys = x.tolist(), y.tolist()
    for k in range(len(xs)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (xs[b] - xs[a]) * (ys[k] - ys[a]) < (ys[b] - ys[a]) * (xs[k] - xs[a]):
                break
            hull.pop()
        hull.append(k)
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
        lead = min(a + 2, deepest - 1)
        if a > 0 or (lead > 0 and (ys[0] - ys[lead]) / (xs[lead] - xs[0]) < 0.5 * drop):
            earlier = _dents(x[a : deepest + 1], y[a : deepest + 1], least)
            found += [*earlier, xs[deepest], *_dents(x[deepest : b + 1], y[deepest : b + 1], least)]
    return found


def _deepest_sag(x: Array, y: Array, filled: Array) -> Array:
    """Below chords of doubling length. A dent shows a quarter of its depth there, so most curves need no hull."""
    order = np.argsort(~filled, axis=1, kind="stable")
    x, y = (np.take_along_axis(np.where(filled, own, np.nan), order, 1) for own in (x, y))
    deepest = np.zeros(len(x))
    for k in (1, 2, 4, 8, 16):
        share = (x[:, k:-k] - x[:, : -2 * k]) / (x[:, 2 * k :] - x[:, : -2 * k])
        chord = y[:, : -2 * k] + share * (y[:, 2 * k :] - y[:, : -2 * k])
        deepest = np.fmax(deepest, np.fmax.reduce(chord - y[:, k:-k], axis=1))
    return deepest


def find_steps(x: Array, y: Array, valid: Array, noise: Array) -> dict[int, list[float]]:
    """For each stepped row, the scaled voltages at which a lower plateau begins."""
    mean_x, mean_y, count = _binned(x, y, valid)
    filled = count > 0
    per_bin = count[:, : BINS // 2].sum(axis=1) / np.maximum(filled[:, : BINS // 2].sum(axis=1), 1)
    least = np.maximum(LEAST_DEPTH, 9 * noise / np.sqrt(np.maximum(per_bin, 1)))
    steps = {
        row: _dents(mean_x[row, filled[row]], mean_y[row, filled[row]], least[row])
        for row in np.flatnonzero(_deepest_sag(mean_x, mean_y, filled) > least / 4).tolist()
    }
    # Binning rounds a sharp corner, which can then show as two.
    return {
        row: [step for before, step in pairwise([-1.0, *found]) if step - before > 2 / BINS]
        for row, found in steps.items()
        if found
    }


def point_noise(x: Array, y: Array, valid: Array) -> Array:
    """Scatter of the current on the flat half, from the median second difference, which ignores steps."""
    flat = (valid & (x < 0.6))[:, 2:]
    width = max(int(flat.any(axis=0).sum()), 1)
    bends = np.abs(y[:, 2:] - 2 * y[:, 1:-1] + y[:, :-2])[:, :width]
    ordered = np.sort(np.where(flat[:, :width], bends, np.inf), axis=1)
    median = ordered[np.arange(len(x)), np.minimum(flat.sum(axis=1) // 2, width - 1)]
    return np.where(np.isfinite(median), median / (0.6745 * np.sqrt(6)), 0.0)
