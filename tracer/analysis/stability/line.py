"""A straight line through readings whose scatter may be correlated, and the drift that it gives.

The scatter is measured where it matters to a mean and a slope: in the slowest cosines that fit into the window.
A tracker's quick dither then counts for little, and a lamp's slow wander for much.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tracer.analysis.stability.criteria import SECONDS_PER_MINUTE
from tracer.curve import Array

MOST_COSINES = 24
# Spectra that the scatter may have, by order of cosine: white, or a wander that forgets itself within a third of the
# window, over a white floor. Before the readings are seen, white is as likely as all the others together.
_ORDERS = np.arange(MOST_COSINES + 2)
_WANDERS = [floor + 1 / (1 + (_ORDERS / bend) ** 2) for bend in (1, 1.5, 2.5, 4, 6, 10, 16) for floor in (0, 0.01, 0.1)]
SPECTRA = np.array([np.ones(len(_ORDERS)), *_WANDERS])
PRIOR = np.array([len(_WANDERS), *np.ones(len(_WANDERS))])
FEWEST_FOR_A_LINE = 3
MOST_ROWS = 2048  # more readings are averaged in equal groups first
CLEAR_CHANGE = 2.0  # times its 95 % half-width: a drift of the light that is no noise of the sensor
CLEAR_GAIN = 0.7  # dividing by the light must shrink the drift's interval to this share, or it only adds noise


class Fitted(NamedTuple):
    """`slope` is per second. What too few readings cannot tell is NaN."""

    mean: float
    mean_u95: float
    slope: float
    slope_u95: float

    def _per_minute(self, slope: float) -> float:
        return 100 * SECONDS_PER_MINUTE * slope / abs(self.mean) if self.mean else math.nan

    @property
    def drift(self) -> float:
        """Per cent a minute."""
        return self._per_minute(self.slope)

    @property
    def drift_u95(self) -> float:
        return self._per_minute(self.slope_u95)


def _scatter_u95(amplitudes: Array) -> tuple[float, float]:
    """95 % half-widths of orders 0 and 1, from the amplitudes of the next. Each spectrum counts as it fits."""
    count = len(amplitudes)
    if not amplitudes.any():
        return 0.0, 0.0
    seen = SPECTRA[:, 2 : 2 + count]
    sizes = np.mean(amplitudes**2 / seen, axis=1)
    misfit = (count * np.log(sizes) + np.log(seen).sum(axis=1)) / 2
    weights = PRIOR * np.exp(misfit.min() - misfit)
    of_mean, of_slope = stdtrit(count, 0.975) * np.sqrt(weights * sizes @ SPECTRA[:, :2] / weights.sum())
    return float(of_mean), float(of_slope)


def _grouped(column: Array) -> Array:
    size = math.ceil(len(column) / MOST_ROWS)
    return np.asarray(column[len(column) % size :].reshape(-1, size).mean(axis=1))


def fit_line(time: Array, value: Array) -> Fitted:
    """Least squares over the readings that are numbers."""
    known = np.isfinite(value)
    time, value = time[known], value[known]
    mean = float(value.mean()) if len(value) else math.nan
    if len(value) < FEWEST_FOR_A_LINE or np.ptp(time) == 0:
        return Fitted(mean, math.nan, math.nan, math.nan)
    time, value = _grouped(time), _grouped(value)
    count = len(value)
    centred = time - time.mean()
    phase = np.pi * (np.arange(count) + 0.5) / count
    orders = np.arange(2, min(count, MOST_COSINES + 2))
    basis, _ = np.linalg.qr(np.column_stack([np.ones(count), centred, np.cos(np.outer(phase, orders))]))
    of_mean, of_slope = _scatter_u95(basis[:, 2:].T @ (value - mean))
    spread = float(centred @ centred)
    slope = float(centred @ (value - mean)) / spread
    return Fitted(mean, of_mean / math.sqrt(count), slope, of_slope / math.sqrt(spread))


def at_mean_light(time: Array, value: Array, irradiance: Array) -> Array | None:
    """The values scaled to the mean irradiance if the light changed; None if it is steady or unknown."""
    lit = irradiance > 0
    if lit.sum() < max(FEWEST_FOR_A_LINE, len(time) / 2):
        return None
    light = fit_line(time[lit], irradiance[lit])
    scaled = value * light.mean / np.where(lit, irradiance, np.nan)
    as_read, per_light = fit_line(time, value), fit_line(time, scaled)
    # A sensor that is read seldom gives steps, whose trend may be its noise. The device must follow a real one.
    followed = abs(as_read.drift) > as_read.drift_u95 or abs(light.drift) > CLEAR_CHANGE**2 * light.drift_u95
    drifts = np.ptp(irradiance[lit]) > 0 and abs(light.drift) > CLEAR_CHANGE * light.drift_u95 and followed
    return scaled if drifts or per_light.drift_u95 < CLEAR_GAIN * as_read.drift_u95 else None
