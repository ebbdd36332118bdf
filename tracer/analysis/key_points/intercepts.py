"""Where a curve crosses the axes. Voltage x and current y are scaled to about 1."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import pick, span, used_columns
from tracer.analysis.uncertainty.regression import Regression, powers, regress, widening
from tracer.curve import Array

# An uncorrected bias b enters as 0.8 b: with k = 2 that covers 95 % whatever its ratio to the noise.
BIAS_SHARE = 0.8
ENOUGH_FREEDOM = 8


@dataclass(frozen=True)
class Intercept:
    value: Array
    slope: Array
    slope_error: Array
    error: Array  # standard error, widened for few points so that k = 2 gives 95 %
    bias: Array  # standard uncertainty from the curve's bend
    noise: Array  # of one point, widened likewise
    sparse: Array
    extrapolated: Array


@dataclass(frozen=True)
class Knee:
    """V = c0 − Rs·I + n·Vt·ln(1 − I/Isc) on the steep side, which also yields Rs from one curve."""

    resistance: Array
    resistance_error: Array


def _line(x: Array, y: Array, window: Array, degree: int = 1) -> Regression:
    columns = used_columns(window)
    return regress(powers(x[:, columns], window[:, columns], degree), y[:, columns])


def _noise(near: Regression, wide: Regression, fallback: Array | float) -> Array:
    """The window's own scatter, or that of a wider one where the window has too few points to tell."""
    own = (near.freedom >= ENOUGH_FREEDOM) | (near.freedom >= wide.freedom)
    noise = np.where(own, near.scatter, wide.scatter)
    noise = noise * widening(np.where(own, near.freedom, wide.freedom))
    return np.where(np.isfinite(noise), noise, fallback)


def _holds_a_line(position: Array, window: Array, least: int) -> Array:
    """Enough points, not clustered, and spread at least as far as they are from the axis."""
    columns = used_columns(window)
    position, window = position[:, columns], window[:, columns]
    low = np.where(window, position, 9.0).min(axis=1)
    high = np.where(window, position, -9.0).max(axis=1)
    return np.asarray((window.sum(axis=1) >= least) & (high - low >= np.maximum(low, 0.03)))


def short_circuit(x: Array, y: Array, valid: Array) -> Intercept:
    """Emery's line I(V) for 0 ≤ V ≤ 0.2 V0 and I within 4 % of I0."""
    wide = _line(x, y, valid & (x >= -0.02) & (x <= 0.5), degree=2)
    # On a very noisy curve, 4 % around one point would select by the noise.
    tolerance = np.fmax(0.04, np.minimum(6 * wide.scatter, 0.2))[:, None]
    level = valid & (np.abs(y - 1) <= tolerance)
    window = level & (x >= 0) & (x <= 0.2)
    sparse = todo = ~_holds_a_line(x, window, 3)
    for limit in (0.2, 0.3, 0.4, 0.5, 0.6, 0.7):
        if not todo.any():
            break
        near = level if limit < 0.5 else valid & (np.abs(y - 1) <= 0.3)
        window[todo] = (near & (x >= -0.15) & (x <= limit))[todo]
        todo = todo & ~_holds_a_line(x, window, 3 if limit < 0.6 else 2)
    line = _line(x, y, window)
    first, last = span(window)
    gap, reach = np.maximum(pick(x, first), 0), pick(x, last)
    lost = (line.count < 2) | (reach - gap < 0.02) | (gap > 0.55)
    value, slope = line.coefficients.T
    noise = _noise(line, wide, 1e-3)
    # Far from the axis the diodes add to the slope, so up to all of the extrapolation may be wrong.
    bias = np.abs(slope) * (gap * np.minimum(1, (reach / 0.6) ** 4) + 0.02 * sparse * reach**4) / 2
    alone = lost & (np.abs(x[:, 0]) < 0.02)
    return Intercept(
        value=np.where(alone, 1.0, np.where(lost, np.nan, value)),
        slope=np.where(lost, np.nan, slope),
        slope_error=noise * line.unit_error(1),
        error=noise * np.where(lost, 1.0, line.unit_error(0)),
        bias=np.where(lost, 0.0, bias),
        noise=noise,
        sparse=sparse,
        extrapolated=x[:, 0] > 0.02,
    )


def _logarithmic(x: Array, y: Array, bend: Array, window: Array) -> Regression:
    design = np.stack([window, y * window, bend * window], axis=1)
    return regress(design, x)


def open_circuit(x: Array, y: Array, valid: Array, short: Intercept) -> tuple[Intercept, Knee]:
    """Emery's line V(I) for V within 10 % of V0 and |I| ≤ 0.2 Isc, with the bias of using a line."""
    isc = np.where(short.value > 0, short.value, 1.0)[:, None]
    steep = valid & (y <= 0.93 * isc) & (y >= -0.7 * isc) & (x > 0.3)
    columns = used_columns(steep)
    x, y, steep = x[:, columns], y[:, columns] / isc, steep[:, columns]
    shunted = np.clip(np.nan_to_num(short.slope)[:, None] / isc, -0.05, 0) * x
    bend = np.log(np.maximum(1 - y / np.maximum(1 + shunted, 0.5), 0.02))
    size = np.abs(y)
    window = steep & (size <= 0.2) & (np.abs(x - 1) <= 0.1)
    sparse = ~_holds_a_line(y, window, 3)
    wide_window = steep & (size <= 0.5)
    todo = ~_holds_a_line(y, wide_window, 8)
    for limit, least in ((0.6, 8), (0.7, 7), (0.8, 5), (0.87, 4), (0.93, 3)):
        if todo.any():
            wide_window[todo] = (steep & (size <= limit))[todo]
            todo = todo & ~_holds_a_line(y, wide_window, least)
    window[sparse] = wide_window[sparse]
    line, wide = _line(y, x, window), _logarithmic(x, y, bend, wide_window)
    straightened = _line(y, bend, window).coefficients
    bias = wide.coefficients[:, 2] * straightened[:, 0]
    bias_error = np.abs(straightened[:, 0]) * wide.unit_error(2)
    lowest = np.where(steep, y, 1.0).min(axis=1)
    curved = sparse & (wide.count >= 3) & (wide.coefficients[:, 2] > 0) & (wide.unit_error(2) < 3e3)
    fallback = np.maximum(short.noise * np.abs(line.coefficients[:, 1]), 1e-4)
    noise = np.where(curved, _noise(wide, wide, fallback), _noise(line, wide, fallback))
    bias = np.where(wide.count >= 3, bias, 0.05 * straightened[:, 0])
    # Where the line had to reach beyond Emery's window, the diode's logarithm replaces it.
    bias = np.where(curved, (0.03 + 0.25 * np.maximum(lowest, 0)) * bias, BIAS_SHARE * bias)
    bias = np.where(curved | (wide.count < 4), bias, np.hypot(bias, 0.5 * noise * bias_error))
    value = np.where(curved, wide.coefficients[:, 0], line.coefficients[:, 0])
    tangent = np.tile([0.0, 1.0, -1.0], (len(x), 1))
    slope = np.where(curved, (wide.coefficients * tangent).sum(axis=1), line.coefficients[:, 1])
    slope_error = noise * np.where(curved, wide.leverage(tangent), line.unit_error(1))
    slope_bias = np.where(curved, 0.02 * slope, wide.coefficients[:, 2] * (straightened[:, 1] + 1))
    lost = (line.count < 2) | (lowest > 0.75) | (line.unit_error(1) > 300) | (slope >= 0)
    alone = lost & (np.abs(lowest) < 0.01)
    intercept = Intercept(
        value=np.where(alone, 1.0, np.where(lost, np.nan, value)),
        slope=np.where(lost, np.nan, slope) / isc[:, 0],
        slope_error=np.hypot(slope_error, BIAS_SHARE * slope_bias) / isc[:, 0],
        error=np.where(lost, 2e-3, noise * np.where(curved, wide.unit_error(0), line.unit_error(0))),
        bias=np.where(lost, 0.0, np.abs(bias)),
        noise=noise,
        sparse=sparse,
        extrapolated=lowest > 0.01,
    )
    whole = _logarithmic(x, y, bend, steep & (y <= 0.9))
    resistance = np.where(whole.freedom > 0, -whole.coefficients[:, 1], np.nan) / isc[:, 0]
    return intercept, Knee(resistance, whole.scatter * whole.unit_error(1) / isc[:, 0])


def astm_intercept(along: Array, across: Array, valid: Array, near: float, noise: Array) -> tuple[Array, Array]:
    """ASTM E1036: the nearest point if it is within `near` of the axis, else a line through three."""
    distance = np.where(valid, np.abs(along), np.inf)
    order = np.argsort(distance, axis=1, kind="stable")[:, :3]
    along, across = np.take_along_axis(along, order, 1), np.take_along_axis(across, order, 1)
    line = _line(along, across, np.ones_like(along, dtype=bool))
    direct = np.abs(along[:, 0]) <= near
    value = np.where(direct, across[:, 0], line.coefficients[:, 0])
    return value, noise * np.where(direct, 1.0, line.unit_error(0))
