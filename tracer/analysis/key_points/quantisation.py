"""A coarse converter. Where neither noise nor slope moves the current across its levels, all points err alike."""

from dataclasses import replace

import numpy as np

from tracer.analysis.batch import count_true
from tracer.analysis.key_points.intercepts import ISC_REACH, Intercept
from tracer.analysis.uncertainty.type_b import RECTANGULAR
from tracer.curve import Array

FIRST_POINTS = 12
LEAST_REPEATS = 2  # among them; fine readings hardly ever repeat
SAME_LEVEL = 1e-9
COARSEST = 0.05  # of Isc
MOST_LEVELS_APART = 8  # that the two closest currents of a sparse curve are taken to be
LEVELS_CHECKED, LEVEL_TOLERANCE = 24, 0.15  # a file's rounding blurs the levels, and larger multiples more
DITHERED_RISES = 0.3  # the share of neighbours that rise once the noise is half a level, which hides the levels
SLOPE_DOUBT = 3  # a stair of one or two levels tilts the line by about a level across its window
ROUNDING = RECTANGULAR / 2  # standard deviation, in levels


def level_size(x: Array, y: Array, valid: Array) -> Array:
    """The converter's step in scaled current; zero where the readings are fine, or noisy enough not to repeat."""
    size = np.zeros(len(x))
    first = y[:, :FIRST_POINTS]
    repeats = (first[:, 1:] == first[:, :-1]) & (x[:, 1:FIRST_POINTS] > x[:, : first.shape[1] - 1])
    rows = ((count_true(repeats) >= LEAST_REPEATS) & valid[:, 0]).nonzero()[0]
    if not len(rows):
        return size
    gaps = np.diff(np.sort(y[rows], axis=1), axis=1)
    least = gaps.min(axis=1, where=gaps > SAME_LEVEL, initial=1.0)
    for levels in range(MOST_LEVELS_APART, 0, -1):
        step = least / levels
        multiples = gaps / step[:, None]
        on_a_level = (np.abs(multiples - multiples.round()) < LEVEL_TOLERANCE) | (multiples > LEVELS_CHECKED)
        fits = on_a_level.all(axis=1) & (step < COARSEST)
        size[rows[fits]] = step[fits]
    return size


def with_rounding(short: Intercept, x: Array, y: Array, valid: Array, size: Array) -> tuple[Intercept, Array]:
    """The line at short circuit with the doubt of its slope, and the error common to its points."""
    common = np.zeros(len(x))
    rows = size.nonzero()[0]
    if not len(rows):
        return short, common
    near = (valid[rows] & (x[rows] <= np.maximum(x[rows, 0], 0)[:, None] + ISC_REACH))[:, 1:]
    rises = count_true(near & (np.diff(y[rows], axis=1) > SAME_LEVEL)) / np.maximum(count_true(near), 1)
    levels_crossed = np.nan_to_num(np.abs(short.slope[rows])) * ISC_REACH / size[rows]
    common[rows] = ROUNDING * size[rows] * np.maximum(1 - rises / DITHERED_RISES, 0) / np.maximum(levels_crossed, 1)
    slope_error = np.hypot(short.slope_error, SLOPE_DOUBT * common / ISC_REACH)
    return replace(short, slope_error=slope_error, noise=np.maximum(short.noise, ROUNDING * size)), common
