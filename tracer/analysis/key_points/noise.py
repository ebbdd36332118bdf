"""The noise of curves of any shape, told from each point's neighbours. It is costly, so few rows get here."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import count_true, pick
from tracer.curve import Array

NEIGHBOURHOOD = 5  # points; a cubic through four predicts the fifth
MEDIAN_SIZE = 0.6745  # of unit normal noise
TIE_BREAK = 1e-9  # keeps points at one voltage apart
CHORDS_PER_CURVE = 60  # a slope is taken over two of these, so that noise between close points does not make it
STEEP_SLOPE, STEEPEST_SLOPE = 1.5, 100.0  # beyond the first, it is mostly the voltage's noise that shows
LEAST_NOISE = 1e-6
SPIKE_SIGMAS = 5
SETTLED = 0.1  # of Voc; below it a capacitor load still rings from its switch


def median_of(values: Array, chosen: Array) -> Array:
    """Of each row's chosen values; zero if it has none."""
    count = count_true(chosen)
    ordered = np.sort(np.where(chosen, values, np.inf), axis=1)
    return np.where(count > 0, (pick(ordered, count // 2) + pick(ordered, (count - 1) // 2)) / 2, 0.0)


def median_of_three(y: Array) -> Array:
    """Removes lone spikes, and leaves a falling curve exactly as it is."""
    before, own, after = y[:, :-2], y[:, 1:-1], y[:, 2:]
    median = y.copy()
    median[:, 1:-1] = np.clip(own, np.minimum(before, after), np.maximum(before, after))
    return median


def _misses(x: Array, y: Array) -> Array:
    """The size of the fourth divided difference, scaled so that unit noise gives unit scatter."""
    x = x + TIE_BREAK * np.arange(x.shape[1])
    parts = [slice(k, x.shape[1] - NEIGHBOURHOOD + 1 + k) for k in range(NEIGHBOURHOOD)]
    total, squares = np.zeros((2, *x[:, parts[0]].shape))
    for own in parts:
        weight = np.ones_like(total)
        for other in parts:
            if other is not own:
                weight /= x[:, own] - x[:, other]
        total += weight * y[:, own]
        squares += weight**2
    return np.asarray(np.abs(total) / np.sqrt(squares))


def _slopes(x: Array, y: Array, valid: Array) -> Array:
    reach = np.maximum(count_true(valid) // CHORDS_PER_CURVE, 1)[:, None]
    index = np.arange(x.shape[1])
    left, right = np.maximum(index - reach, 0), np.minimum(index + reach, index[-1])
    run, fall = (np.take_along_axis(own, right, 1) - np.take_along_axis(own, left, 1) for own in (x, y))
    return np.asarray(np.minimum(np.abs(fall) / np.maximum(run, TIE_BREAK), STEEPEST_SLOPE))


@dataclass(frozen=True)
class Noise:
    """In scaled units, one row a curve."""

    current: Array
    voltage: Array
    slopes: Array  # |dI/dV| at each point

    @classmethod
    def of(cls, x: Array, y: Array, valid: Array, least_current: Array) -> "Noise":
        """Medians, which a step, a knee or an outlier does not move."""
        slopes = _slopes(x, y, valid)
        sizes = _misses(x, y) / MEDIAN_SIZE
        whole = valid[:, NEIGHBOURHOOD - 1 :]
        middle = slopes[:, NEIGHBOURHOOD // 2 : -(NEIGHBOURHOOD // 2)]
        flat, steep = whole & (middle < 1 / STEEP_SLOPE), whole & (middle > STEEP_SLOPE)
        current = np.maximum(median_of(sizes, flat), np.maximum(least_current, LEAST_NOISE))
        across = median_of(sizes / middle, steep) ** 2 - median_of(current[:, None] / middle, steep) ** 2
        return cls(current, np.sqrt(np.maximum(across, 0)), slopes)

    @property
    def of_points(self) -> Array:
        """Both together, as a scatter of the current."""
        return np.asarray(np.hypot(self.current[:, None], self.voltage[:, None] * self.slopes))

    def without_spikes(self, x: Array, y: Array) -> Array:
        """A lone point that breaks the curve's fall moves onto the chord of its neighbours."""
        off = np.abs(y - median_of_three(y))
        spike = off[:, 1:-1] > SPIKE_SIGMAS * np.hypot(self.current, self.voltage)[:, None]
        # A spike also puts one neighbour out of order, but by less.
        spike &= (off[:, 1:-1] > off[:, :-2]) & (off[:, 1:-1] >= off[:, 2:])
        share = (x[:, 1:-1] - x[:, :-2]) / np.maximum(x[:, 2:] - x[:, :-2], TIE_BREAK)
        mended = y.copy()
        np.copyto(mended[:, 1:-1], y[:, :-2] + share * (y[:, 2:] - y[:, :-2]), where=spike)
        return mended
