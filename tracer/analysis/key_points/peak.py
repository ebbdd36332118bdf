"""The maximum power point from a polynomial P(V). Voltage and current are scaled to about 1."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import pick, span, used_columns
from tracer.analysis.key_points.intercepts import BIAS_SHARE
from tracer.analysis.uncertainty.regression import Regression, powers, regress, widening
from tracer.curve import Array

GRID = np.linspace(-1, 1, 41)
LEAST_VMP_BIAS = 3e-4  # what two degrees share on clean diode curves, so that comparing them misses it


@dataclass(frozen=True)
class Peak:
    power: Array
    voltage: Array
    curvature: Array  # d²P/dV²
    power_error: Array
    voltage_error: Array
    power_bias: Array
    voltage_bias: Array
    sparse: Array


def _monomials(position: Array, size: int) -> tuple[Array, Array, Array]:
    """x^k with its first and second derivative, for k below `size`."""
    plain = np.vander(position, size, increasing=True)
    first, second = np.zeros((2, *plain.shape))
    first[:, 1:] = plain[:, :-1] * np.arange(1, size)
    second[:, 1:] = first[:, :-1] * np.arange(1, size)
    return plain, first, second


def _summit(fit: Regression, low: Array, high: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Position, height and curvature of the maximum, and the first two's errors for unit scatter."""
    c = fit.coefficients
    heights = c @ np.vander(GRID, c.shape[1], increasing=True).T
    allowed = (low[:, None] - 0.05 <= GRID) & (high[:, None] + 0.05 >= GRID)
    position = start = GRID[np.where(allowed, heights, -np.inf).argmax(axis=1)]
    for _ in range(3):
        _, first, second = _monomials(position, c.shape[1])
        curvature = np.minimum((c * second).sum(axis=1), -1e-9)
        position = np.clip(position - (c * first).sum(axis=1) / curvature, start - 0.05, start + 0.05)
    plain, first, _ = _monomials(position, c.shape[1])
    height = (c * plain).sum(axis=1)
    return position, height, curvature, fit.leverage(first) / -curvature, fit.leverage(plain)


def maximum_power(x: Array, power: Array, valid: Array, window: Array, degree: int, noise: Array) -> Peak:
    """Fit the window, made contiguous and holding at least the best point's two neighbours."""
    top = np.where(window, power, -np.inf).argmax(axis=1)
    top_x, last_valid = pick(x, top), valid.sum(axis=1) - 1
    before = np.maximum((x < top_x[:, None] - 2e-3).sum(axis=1) - 1, 0)
    after = np.minimum((x <= top_x[:, None] + 2e-3).sum(axis=1), np.maximum(last_valid, 0))
    first, last = span(window)
    first, last = np.minimum(first, before), np.maximum(last, after)
    index = np.arange(x.shape[1])
    window = (index >= first[:, None]) & (index <= last[:, None])
    low, high = pick(x, first), pick(x, last)
    middle, half = (high + low) / 2, np.maximum((high - low) / 2, 1e-9)
    columns = used_columns(window)
    window, inside = window[:, columns], power[:, columns]
    t = np.clip((x[:, columns] - middle[:, None]) / half[:, None], -1, 1)
    # Points piled up at one voltage determine no more terms than one point does.
    distinct = 1 + np.count_nonzero(np.diff(np.floor(t * 15.99), axis=1), axis=1)
    terms = np.clip(distinct, 1, degree + 1)
    other_terms = np.where(distinct >= degree + 5, degree + 3, np.where(distinct > terms, terms + 1, terms - 1))
    design = powers(t, window, degree + 2)
    fit = regress(design[:, : degree + 1], inside, terms)
    other = regress(design, inside, np.maximum(other_terms, 1))
    sparse = distinct < degree + 3
    # Between few points a polynomial can swing; the true peak is next to the best one.
    left = np.where(sparse, (pick(x, before) - middle) / half, -1.0)
    right = np.where(sparse, (pick(x, after) - middle) / half, 1.0)
    position, height, curvature, position_error, height_error = _summit(fit, left, right)
    position2, height2, _, _, height_error2 = _summit(other, left, right)
    own = other.scatter * widening(other.freedom)
    scatter = np.where(other.freedom >= 4, own, noise * top_x)
    # The polynomial's bias is what another degree changes, beyond what noise alone would.
    explained = scatter**2 * np.abs(height_error2**2 - height_error**2)
    open_ended = (top_x - x[:, 0] < 2e-3) | (pick(x, last_valid) - top_x < 2e-3) | (distinct < 3)
    open_ended |= np.abs(position) > 1
    return Peak(
        power=np.where(open_ended, np.nan, height),
        voltage=np.where(open_ended, np.nan, middle + half * position),
        curvature=curvature / half**2,
        power_error=scatter * height_error,
        voltage_error=scatter * position_error * half,
        power_bias=BIAS_SHARE * np.sqrt(np.maximum((height - height2) ** 2 - explained, 0)),
        # The top is flat, so the bias of its position cannot be told from noise; none is discounted.
        voltage_bias=np.hypot(BIAS_SHARE * (position - position2) * half, LEAST_VMP_BIAS * top_x),
        sparse=sparse,
    )
