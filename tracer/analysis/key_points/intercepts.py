"""Where a curve crosses the axes. Voltage x and current y are scaled to about 1, and so is every limit here."""

from dataclasses import dataclass, field

import numpy as np

from tracer.analysis.batch import count_true, no_rows, pick, span, used_columns
from tracer.analysis.uncertainty.regression import (
    NormalEquations,
    Regression,
    coefficients_for,
    powers,
    regress,
    widening,
)
from tracer.curve import Array

# An uncorrected bias b enters as 0.8 b: with k = 2 that covers 95 % whatever its ratio to the noise.
BIAS_SHARE = 0.8
ENOUGH_FREEDOM = 8
LINE_POINTS = 3
LEAST_SPREAD = 0.03  # points closer together than this are a cluster

# Short circuit
ISC_REACH, ISC_TOLERANCE = 0.2, 0.04  # Emery's window, in voltage and in current
FLAT_PART = (-0.02, 0.5)  # a parabola through these voltages tells the noise
NOISY_TOLERANCE_SIGMAS, NOISY_TOLERANCE = 6, 0.2
SLOPING_TOLERANCE = 0.3
# A sparse window grows through these: its reach, the points it needs, and whether the current may slope.
WIDER_ISC_WINDOWS = ((0.2, 3, False), (0.3, 3, False), (0.4, 3, False), (0.5, 3, True), (0.6, 2, True), (0.7, 2, True))
DEEPEST_REVERSE = -0.15  # bypass diodes may conduct beyond
AT_ZERO_VOLTS = 0.02
LEAST_ISC_SPAN, WIDEST_ISC_GAP = 0.02, 0.55
DIODE_ONSET = 0.6  # the voltage from which the diodes may make all of the slope
SPARSE_ISC_BIAS = 0.02
BEND_SIGMAS, STEPPED_BEND_SIGMAS = 2, 1  # a bend counts from so many standard errors; sooner with a step near
# The flat part's parabola tells a bend that the window's few points cannot, unless a step spoils it.
SMOOTH_SCATTER, SMOOTH_BEND = 1.5, 0.012  # of the line's scatter, and of the bend; a soft diode's onset leaves less
CONCAVE_BEND_SHARE, CONVEX_BEND_SHARE = 0.4, 2.5  # a diode's bend fades toward 0 V; a weak cell's breakdown grows
USUAL_CURRENT_NOISE = 1e-3  # where no point is spare to tell

# Open circuit
VOC_REACH, VOC_TOLERANCE = 0.2, 0.1  # Emery's window, in current and in voltage
STEEP_CURRENTS, LEAST_STEEP_VOLTAGE = (-0.7, 0.93), 0.3
# The diode's logarithm is fitted in the first of these that holds its points: the reach, and the points it needs.
LOGARITHM_WINDOWS = ((0.5, 8), (0.6, 8), (0.7, 7), (0.8, 5), (0.87, 4), (0.93, 3))
LOGARITHM_TERMS = 3
MOST_SHUNT_SLOPE, LEAST_UNSHUNTED, LEAST_DIODE_CURRENT = 0.05, 0.5, 0.02  # keep the logarithm tame
MOST_BEND_ERROR, MOST_SLOPE_ERROR = 3e3, 300  # for unit scatter; beyond, the points do not determine the term
USUAL_BEND = 0.05  # n·Vt/Voc, where too few points tell
LOGARITHM_BIAS, LOGARITHM_BIAS_PER_GAP, LOGARITHM_SLOPE_BIAS = 0.03, 0.25, 0.02  # what one diode misses of a real knee
BEND_NOISE_SHARE = 0.5
CONVEX_SIGMAS = 3
LEAST_VOLTAGE_NOISE, LONE_VOC_ERROR = 1e-4, 2e-3
AT_ZERO_AMPERES, WIDEST_VOC_GAP = 0.01, 0.75
RS_REACH = 0.9
TANGENT = np.array([0.0, 1.0, -1.0])  # the logarithmic model's slope at zero current, by its terms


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
    slope_bias: Array = field(default_factory=no_rows)  # from the bend, where `slope_error` does not hold it
    start: Array = field(default_factory=no_rows)  # the lowest voltage that had a say
    misfit: Array = field(default_factory=no_rows)  # the scatter about the model of the wider window
    convex: Array = field(default_factory=no_rows)  # it bends the way that no diode does


@dataclass(frozen=True)
class Knee:
    """V = c0 − Rs·I + n·Vt·ln(1 − I/Isc) on the steep side, which also yields Rs from one curve."""

    resistance: Array
    resistance_error: Array


def _line(x: Array, y: Array, window: Array, degree: int = 1) -> Regression:
    columns = used_columns(window)
    return regress(powers(x[:, columns], window[:, columns], degree), y[:, columns])


def _noise(near: Regression, wide: Regression, use_near: Array | bool, fallback: Array | float) -> Array:
    """The window's own scatter, or that of a wider one where the window has too few points to tell."""
    own = use_near & ((near.freedom >= ENOUGH_FREEDOM) | (near.freedom >= wide.freedom))
    noise = np.where(own, near.scatter, wide.scatter)
    noise = noise * widening(np.where(own, near.freedom, wide.freedom))
    return np.where(np.isfinite(noise), noise, fallback)


def _holds_a_line(position: Array, window: Array, least: int) -> Array:
    """Enough points, not clustered, and spread at least as far as they are from the axis."""
    columns = used_columns(window)
    window = window[:, columns]
    inside = np.where(window, position[:, columns], np.nan).T.copy()  # reducing across rows is faster than along them
    low = np.fmin.reduce(inside)
    high = np.fmax.reduce(inside)
    return np.asarray((count_true(window) >= least) & (high - low >= np.maximum(low, LEAST_SPREAD)))


def _isc_window(x: Array, y: Array, valid: Array, scatter: Array) -> tuple[Array, Array]:
    """The points for the line, and the rows whose window had to grow."""
    # On a very noisy curve, 4 % around one point would select by the noise.
    tolerance = np.fmax(ISC_TOLERANCE, np.minimum(NOISY_TOLERANCE_SIGMAS * scatter, NOISY_TOLERANCE))[:, None]
    window = valid & (x >= 0) & (x <= ISC_REACH)
    columns = used_columns(window)
    window[:, columns] &= np.abs(y[:, columns] - 1) <= tolerance
    sparse = ~_holds_a_line(x, window, LINE_POINTS)
    rows = sparse.nonzero()[0]
    for reach, least, sloping in WIDER_ISC_WINDOWS:
        if not len(rows):
            break
        own_x = x[rows]
        level = np.abs(y[rows] - 1) <= (SLOPING_TOLERANCE if sloping else tolerance[rows])
        window[rows] = wider = valid[rows] & level & (own_x >= DEEPEST_REVERSE) & (own_x <= reach)
        rows = rows[~_holds_a_line(own_x, wider, least)]
    return window, sparse


def _line_with_bend(x: Array, y: Array, window: Array, wide: Regression) -> tuple[Regression, Array]:
    """The line, and what the curve's bend may add to its two coefficients."""
    columns = used_columns(window)
    equations = NormalEquations.of(powers(x[:, columns], window[:, columns], 2), y[:, columns])
    line = equations.solve(2)
    shared = equations.normal[:, 2, :2]
    imitation = np.einsum("njk,nk->nj", line.inverse, shared)  # the line through x²
    own = equations.normal[:, 2, 2] - (shared * imitation).sum(axis=1)
    moment = np.einsum("np,np->n", equations.design[:, 2], equations.y) - (shared * line.coefficients).sum(axis=1)
    wide_bend = wide.coefficients[:, 2]
    smooth = (wide.scatter < SMOOTH_SCATTER * line.scatter) | (wide.scatter < SMOOTH_BEND * np.abs(wide_bend))
    sigmas = np.where(smooth, BEND_SIGMAS, STEPPED_BEND_SIGMAS)
    seen = (moment**2 > (sigmas * line.scatter) ** 2 * own) & (line.freedom >= ENOUGH_FREEDOM) & (own > 0)
    smooth &= np.abs(wide_bend) > BEND_SIGMAS * wide.scatter * wide.unit_error(2)
    farther = np.where(smooth, np.maximum(CONVEX_BEND_SHARE * wide_bend, -CONCAVE_BEND_SHARE * wide_bend), 0.0)
    bend = np.maximum(np.where(seen, np.abs(moment / own), 0.0), farther)
    return line, BIAS_SHARE * bend[:, None] * imitation


def short_circuit(x: Array, y: Array, valid: Array) -> Intercept:
    """Emery's line I(V) for 0 ≤ V ≤ 0.2 V0 and I within 4 % of I0."""
    wide = _line(x, y, valid & (x >= FLAT_PART[0]) & (x <= FLAT_PART[1]), degree=2)
    window, sparse = _isc_window(x, y, valid, wide.scatter)
    line, bend_bias = _line_with_bend(x, y, window, wide)
    first, last = span(window)
    gap = np.maximum(pick(x, first), 0)
    reach = pick(x, last)
    lost = (line.count < 2) | (reach - gap < LEAST_ISC_SPAN) | (gap > WIDEST_ISC_GAP)
    value, slope = line.coefficients.T
    noise = _noise(line, wide, True, USUAL_CURRENT_NOISE)
    # Far from the axis the diodes add to the slope, so up to all of the extrapolation may be wrong.
    doubtful = gap * np.minimum(1, (reach / DIODE_ONSET) ** 4) + np.where(sparse, SPARSE_ISC_BIAS * reach**4, 0.0)
    alone = lost & (np.abs(x[:, 0]) < AT_ZERO_VOLTS)
    return Intercept(
        value=np.where(alone, 1.0, np.where(lost, np.nan, value)),
        slope=np.where(lost, np.nan, slope),
        slope_error=noise * line.unit_error(1),
        slope_bias=np.abs(bend_bias[:, 1]),
        error=noise * np.where(lost, 1.0, line.unit_error(0)),
        bias=np.where(lost, 0.0, np.hypot(slope * doubtful / 2, bend_bias[:, 0])),
        noise=noise,
        sparse=sparse,
        extrapolated=x[:, 0] > AT_ZERO_VOLTS,
        start=pick(x, first),
        misfit=wide.scatter,
        convex=np.zeros(len(x), dtype=bool),
    )


@dataclass(frozen=True)
class SteepSide:
    """The columns beyond the knee, with the current y in units of Isc."""

    x: Array
    y: Array
    bend: Array  # the logarithm of the diode's current
    valid: Array
    isc: Array

    @classmethod
    def of(cls, x: Array, y: Array, valid: Array, short: Intercept) -> "SteepSide":
        isc = np.where(short.value > 0, short.value, 1.0)[:, None]
        steep = valid & (y <= STEEP_CURRENTS[1] * isc) & (x > LEAST_STEEP_VOLTAGE) & (y >= STEEP_CURRENTS[0] * isc)
        columns = used_columns(steep)
        x = np.ascontiguousarray(x[:, columns])
        y = y[:, columns] / isc
        shunt_slope = np.maximum(np.fmin(short.slope[:, None] / isc, 0), -MOST_SHUNT_SLOPE)
        unshunted = np.maximum(1 + shunt_slope * x, LEAST_UNSHUNTED)
        bend = np.log(np.maximum(1 - y / unshunted, LEAST_DIODE_CURRENT))
        return cls(x, y, bend, np.ascontiguousarray(steep[:, columns]), isc[:, 0])

    def _logarithm(self, window: Array) -> Regression:
        design = np.empty((LOGARITHM_TERMS, *window.shape))
        design[0] = window
        np.multiply(self.y, design[0], out=design[1])
        np.multiply(self.bend, design[0], out=design[2])
        return regress(design.transpose(1, 0, 2), self.x)

    def _windows(self) -> tuple[Array, Array, Array]:
        """The points for the line and for the logarithm, and the rows where Emery's window holds no line."""
        size = np.abs(self.y)
        window = self.valid & (size <= VOC_REACH) & (np.abs(self.x - 1) <= VOC_TOLERANCE)
        sparse = ~_holds_a_line(self.y, window, LINE_POINTS)
        (reach, least), *wider_windows = LOGARITHM_WINDOWS
        wide = self.valid & (size <= reach)
        rows = (~_holds_a_line(self.y, wide, least)).nonzero()[0]
        for reach, least in wider_windows:
            if not len(rows):
                break
            wide[rows] = wider = self.valid[rows] & (size[rows] <= reach)
            rows = rows[~_holds_a_line(self.y[rows], wider, least)]
        window[sparse] = wide[sparse]
        return window, wide, sparse

    def intercept(self, current_noise: Array) -> Intercept:
        """Emery's line V(I) for V within 10 % of V0 and |I| ≤ 0.2 Isc, with the bias of using a line."""
        window, wide_window, sparse = self._windows()
        columns = used_columns(window)
        design = powers(self.y[:, columns], window[:, columns], 1)
        line = regress(design, self.x[:, columns])
        wide = self._logarithm(wide_window)
        bend_offset, bend_slope = coefficients_for(line, design, self.bend[:, columns]).T
        bend_size = wide.coefficients[:, 2]
        bend_error = wide.unit_error(2)
        lowest = np.where(self.valid, self.y, 1.0).min(axis=1)
        # Where the line had to reach beyond Emery's window, the diode's logarithm replaces it.
        determined = wide.count >= LOGARITHM_TERMS
        curved = sparse & determined & (bend_size > 0) & (bend_error < MOST_BEND_ERROR)
        fallback = np.maximum(current_noise * np.abs(line.coefficients[:, 1]), LEAST_VOLTAGE_NOISE)
        noise = _noise(line, wide, ~curved, fallback)

        share = np.where(curved, LOGARITHM_BIAS + LOGARITHM_BIAS_PER_GAP * np.maximum(lowest, 0), BIAS_SHARE)
        bias = share * (np.where(determined, bend_size, USUAL_BEND) * bend_offset)
        noisy_bias = np.hypot(bias, BEND_NOISE_SHARE * noise * (np.abs(bend_offset) * bend_error))
        bias = np.where(curved | (wide.count <= LOGARITHM_TERMS), bias, noisy_bias)

        value = np.where(curved, wide.coefficients[:, 0], line.coefficients[:, 0])
        slope = np.where(curved, wide.coefficients[:, 1] - bend_size, line.coefficients[:, 1])
        line_slope_error = line.unit_error(1)
        tangent_error = wide.leverage(np.broadcast_to(TANGENT, wide.coefficients.shape))
        slope_error = noise * np.where(curved, tangent_error, line_slope_error)
        slope_bias = np.where(curved, LOGARITHM_SLOPE_BIAS * slope, bend_size * (bend_slope + 1))
        lost = (line.count < 2) | (lowest > WIDEST_VOC_GAP) | (line_slope_error > MOST_SLOPE_ERROR) | (slope >= 0)
        alone = lost & (np.abs(lowest) < AT_ZERO_AMPERES)
        return Intercept(
            value=np.where(alone, 1.0, np.where(lost, np.nan, value)),
            slope=np.where(lost, np.nan, slope) / self.isc,
            slope_error=np.hypot(slope_error, BIAS_SHARE * slope_bias) / self.isc,
            error=np.where(lost, LONE_VOC_ERROR, noise * np.where(curved, wide.unit_error(0), line.unit_error(0))),
            bias=np.where(lost, 0.0, np.abs(bias)),
            noise=noise,
            sparse=sparse,
            extrapolated=lowest > AT_ZERO_AMPERES,
            slope_bias=np.zeros(len(value)),
            start=pick(self.x, wide_window.argmax(axis=1)),
            misfit=wide.scatter,
            convex=bend_size < -CONVEX_SIGMAS * bend_error * wide.scatter * widening(wide.freedom),
        )

    def knee(self) -> Knee:
        whole = self._logarithm(self.valid & (self.y <= RS_REACH))
        resistance = np.where(whole.freedom > 0, -whole.coefficients[:, 1], np.nan)
        return Knee(resistance / self.isc, whole.scatter * whole.unit_error(1) / self.isc)


def open_circuit(x: Array, y: Array, valid: Array, short: Intercept) -> tuple[Intercept, Knee]:
    steep = SteepSide.of(x, y, valid, short)
    return steep.intercept(short.noise), steep.knee()


def astm_intercept(along: Array, across: Array, valid: Array, near: float, noise: Array) -> tuple[Array, Array]:
    """ASTM E1036: the nearest point if it is within `near` of the axis, else a line through three."""
    distance = np.where(valid, np.abs(along), np.inf)
    order = np.argsort(distance, axis=1, kind="stable")[:, :LINE_POINTS]
    along = np.take_along_axis(along, order, 1)
    across = np.take_along_axis(across, order, 1)
    line = _line(along, across, np.ones_like(along, dtype=bool))
    direct = np.abs(along[:, 0]) <= near
    value = np.where(direct, across[:, 0], line.coefficients[:, 0])
    return value, noise * np.where(direct, 1.0, line.unit_error(0))
