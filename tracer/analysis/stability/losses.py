"""What keeps the mean of a window from the steady maximum power, as shares of it. None is added to the mean."""

import math

import numpy as np

from tracer.analysis.stability.line import Fitted
from tracer.curve import Array

# Near its maximum, P = Pmp (1 - BEND (ΔV/Vmp)²). A diode has 1 + Vmp/(2 n Vt): 7 to 14, from thin films to perovskites.
BEND = 11.0
LEAST_DITHER = 3e-4  # of the voltage; less may be a voltmeter's noise, which the power repeats
FEWEST_FOR_A_SLOPE = 8
SLOWEST_DITHER = 10.0  # s between readings; in a sparser log, voltage and power change together for other reasons
LONGEST_SETTLING = 300.0  # s; what is slower counts as ageing


def dither_loss(voltage: Array) -> float:
    voltage = voltage[np.isfinite(voltage)]
    if not len(voltage) or voltage.mean() <= 0:
        return 0.0
    return min(BEND * float(voltage.var() / voltage.mean() ** 2), 1.0)


def offset_loss(time: Array, voltage: Array, power: Array) -> float:
    """From the slope of P(V) that the tracker's own steps show, as far as it stands out of the noise."""
    known = np.isfinite(voltage) & np.isfinite(power)
    time, voltage, power = time[known], voltage[known], power[known]
    if len(time) < FEWEST_FOR_A_SLOPE or np.median(np.diff(time)) > SLOWEST_DITHER or voltage.mean() <= 0:
        return 0.0
    shares = np.column_stack([voltage / voltage.mean(), power / power.mean()])
    trend = np.vander(time - time.mean(), 3)
    steps, response = (shares - trend @ np.linalg.lstsq(trend, shares, rcond=None)[0]).T
    if steps.std() < LEAST_DITHER:
        return 0.0
    slope = steps @ response / (steps @ steps)
    variance = np.sum((response - slope * steps) ** 2) / (len(time) - 4) / (steps @ steps)
    return min(max(float(slope**2 - 4 * variance), 0.0) / (4 * BEND), 1.0)


def unsettled(line: Fitted, window: float, earlier_slope: float = math.nan) -> float:
    """The way from the window's middle to its end, and on along an exponential that slows as the log does."""
    if not abs(line.slope) > line.slope_u95:
        return 0.0
    slope = math.sqrt(line.slope**2 - line.slope_u95**2)
    slowing = earlier_slope / line.slope
    ahead = window / 2 + LONGEST_SETTLING
    if slowing > 1:
        ahead = min(max(window / math.log(slowing), window / 2), ahead)
    return slope * ahead / abs(line.mean)
