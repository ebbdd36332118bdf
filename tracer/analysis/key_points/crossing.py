"""Voc where the steep side is no diode's logarithm: beyond a step, or on the tail of an S-shape."""

from dataclasses import replace

import numpy as np

from tracer.analysis.batch import count_true, pick, take_rows, with_rows
from tracer.analysis.key_points.intercepts import BIAS_SHARE, VOC_REACH, Intercept
from tracer.analysis.key_points.noise import Noise
from tracer.analysis.uncertainty.regression import NormalEquations, Regression, powers, widening
from tracer.curve import Array

LEAST_MISFIT = 1e-3  # rms, of Voc; the logarithm misses a healthy steep side by less
MOST_SCATTER = 2.5  # times the noise
GAIN_SIGMAS = 2.5  # of what a cubic gains over the parabola
TERMS = 3
LEAST_POINTS = 4
SHRINKING = 0.7  # the share of its points that a window keeps
SHRINKINGS = 12
FARTHEST_ROOT = 1.0  # beyond the window, in its own widths
NEWTON_STEPS = 5
LEAST_WIDTH = 1e-9
HIDDEN_BIAS = 0.7  # of the standard error: a bend just too small to be seen


def doubtful_crossings(opened: Intercept, current_noise: Array) -> Array:
    return np.asarray(opened.misfit > np.maximum(LEAST_MISFIT, MOST_SCATTER * current_noise))


def _root(fit: Regression) -> tuple[Array, Array]:
    """Where a polynomial is zero next to t = 0, and its slope there; NaN if it does not fall through zero."""
    terms = fit.coefficients.T
    derivative = np.polynomial.polynomial.polyder(terms)
    root = np.zeros(terms.shape[1])
    for _ in range(NEWTON_STEPS):
        slope = np.polynomial.polynomial.polyval(root, derivative, tensor=False)
        step = np.polynomial.polynomial.polyval(root, terms, tensor=False) / slope
        root = root - step
    found = (slope < 0) & (np.abs(step) < LEAST_MISFIT) & (np.abs(root) < FARTHEST_ROOT)
    return np.where(found, root, np.nan), np.where(found, slope, np.nan)


def _parabola(opened: Intercept, t: Array, y: Array, window: Array, noise: Array) -> tuple[Intercept, Array]:
    """I(V) through the window, with t the voltage from the point nearest zero current; and the rows that it misses."""
    count = count_true(window)
    width = np.abs(t).max(axis=1, where=window, initial=LEAST_WIDTH)
    equations = NormalEquations.of(powers(t / width[:, None], window, TERMS), y)
    fit = equations.solve(TERMS, np.minimum(count, TERMS))
    other = equations.solve(TERMS + 1, np.where(count > TERMS, TERMS + 1, count - 1))
    (root, slope), (other_root, other_slope) = _root(fit), _root(other)
    misses = (fit.squares - other.squares > (GAIN_SIGMAS * noise) ** 2) | (fit.scatter > MOST_SCATTER * noise)
    scatter = np.fmax(noise, np.where(fit.freedom > TERMS, fit.scatter * widening(fit.freedom), 0.0))
    at_root = np.vander(root, TERMS, increasing=True)
    error = scatter * fit.leverage(at_root) / -slope * width
    slope_error = scatter * fit.leverage(np.column_stack([0 * root, at_root[:, 0], 2 * root]))
    slope_error = np.hypot(slope_error, BIAS_SHARE * np.nan_to_num(other_slope - slope))
    bias = BIAS_SHARE * width * np.abs(np.where(np.isnan(other_root), root, other_root - root))
    found = replace(
        opened,
        value=root * width,
        slope=width / slope,
        slope_error=slope_error * width / slope**2,
        error=error,
        bias=np.hypot(bias, HIDDEN_BIAS * error),
    )
    return found, misses


def local_crossing(opened: Intercept, x: Array, y: Array, valid: Array, last_step: Array, noise: Noise) -> Intercept:
    """Where the first estimate does not suit the points, a parabola through as many near zero current as it follows."""
    last = count_true(valid) - 1
    nearest = np.where(valid & (x > 1 / 2), np.abs(y), np.inf).argmin(axis=1)
    origin = pick(x, nearest)
    slope = pick(noise.slopes, nearest)
    point_noise = np.hypot(noise.current, noise.voltage * slope)
    t = x - origin[:, None]
    beyond = valid & (x >= np.minimum(last_step, pick(x, np.maximum(np.minimum(nearest, last - 1), 0)))[:, None])
    rank = np.argsort(np.argsort(np.where(beyond, np.abs(t), np.inf), axis=1, kind="stable"), axis=1)
    count = np.maximum(count_true(beyond & (np.abs(y) <= VOC_REACH)), LEAST_POINTS)
    local, rows = opened, np.arange(len(x))
    for _ in range(SHRINKINGS):
        window = beyond[rows] & (rank[rows] < count[rows, None])
        found, misses = _parabola(take_rows(opened, rows), t[rows], y[rows], window, point_noise[rows])
        local = with_rows(local, rows, replace(found, value=origin[rows] + found.value))
        rows = rows[misses & (count[rows] > LEAST_POINTS)]
        if not len(rows):
            break
        count = np.maximum((count * SHRINKING).astype(int), LEAST_POINTS)

    voltage_noise = np.hypot(noise.voltage, noise.current * np.abs(opened.slope))
    unsuited = (last_step > opened.start) | (opened.misfit > np.maximum(LEAST_MISFIT, MOST_SCATTER * voltage_noise))
    replaced = opened.convex | (np.isfinite(local.value) & (unsuited | np.isnan(opened.value)))
    rows = replaced.nonzero()[0]
    return with_rows(opened, rows, take_rows(local, rows))
