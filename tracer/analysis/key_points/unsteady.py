"""Under steady light the current never rises with the voltage. Imp above Isc is one case of that."""

import numpy as np

from tracer.analysis.key_points.noise import SETTLED, median_of_three
from tracer.analysis.key_points.steps import BINS, Bins, point_noise
from tracer.curve import Array

LEAST_RISE = 0.003  # of Isc; less is the flicker of any lamp or sky
RISE_SIGMAS = 5  # of the difference of two bins, the largest of some hundred such pairs


def _rise(earlier: Array, later: Array) -> Array:
    """The most that a bin of `later` lies above one of `earlier` at a lower voltage."""
    settled = slice(round(SETTLED * BINS), None)
    lowest = np.fmin.accumulate(earlier[:, settled], axis=1)
    return np.asarray(np.fmax.reduce(later[:, settled] - lowest, axis=1))


def current_rises(x: Array, y: Array, valid: Array, bins: Bins, level_size: Array) -> Array:
    """Which rows rise by more than their noise. A lone outlier is no rise."""
    rises = np.zeros(len(x), dtype=bool)
    rows = (_rise(bins.y, bins.y) > LEAST_RISE).nonzero()[0]
    if not len(rows):
        return rises
    x, y, valid = x[rows], y[rows], valid[rows]
    noise = np.maximum(point_noise(x, y, valid), level_size[rows] / 2)
    calm = Bins.of(x, median_of_three(y), valid & (x < x[:, -1:]))  # the last point has no median
    margin = RISE_SIGMAS / np.sqrt(2) * noise[:, None] / np.sqrt(np.maximum(calm.count, 1))
    rises[rows] = (_rise(calm.y + margin, calm.y - margin) > 0) & (_rise(calm.y, calm.y) > LEAST_RISE)
    return rises
