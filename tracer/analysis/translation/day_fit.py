"""Regression on outdoor measurements, of which single ones and whole days may be off."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.uncertainty.regression import LEAST_NORM, LinearFit, fit_linear, widening
from tracer.curve import Array

HOUR = 3600.0  # s
HALF_A_DAY = 4.5  # hours of good light on either side of noon
FEW_DAYS = 10  # fewer differ too little in temperature to tell it from the time of day
NIGHT = 6 * HOUR  # s; a longer pause starts a new day, in any time zone
LEAST_DAYS = 3  # for the days' own scatter to say how far a day may be off
STRETCHES = 8  # fewer days are cut into so many runs of consecutive curves
# Angle, spectrum and a sensor's lag follow the temperature alike on every day, so more days do not average them out.
# What the model leaves unexplained is taken to correlate this much with any one of its terms.
CONFOUNDING = 0.15
CONFOUNDING_IN_A_DAY = 0.35  # where the temperature changes only with the sun
LEAST_ROWS_A_TERM = 5  # with fewer, an outlier cannot be told from the model
MAD_TO_SIGMA = 1.4826
BISQUARE = 4.685  # in standard deviations; Tukey's, 95 % efficient for normal errors
ROBUST_ITERATIONS = 6
ROUNDING = 1e-9  # of the values; residuals below it are no scatter


@dataclass(frozen=True)
class Days:
    """The day of each row, its place in the order of measuring, and its `hours` after the middle of its day."""

    day: Array
    order: Array
    hours: Array
    dated: bool = True

    @classmethod
    def of(cls, seconds: Array) -> "Days":
        """Rows without their times count as one day, in the order given."""
        if np.isnan(seconds).any():
            return cls(np.zeros(len(seconds), dtype=int), np.arange(len(seconds)), np.zeros(len(seconds)), dated=False)
        by_time = np.argsort(seconds, kind="stable")
        order = np.argsort(by_time)
        day = np.cumsum(np.diff(seconds[by_time], prepend=seconds.min()) > NIGHT)[order]
        middle = np.bincount(day, seconds) / np.bincount(day)
        return cls(day, order, np.clip((seconds - middle[day]) / HOUR, -HALF_A_DAY, HALF_A_DAY))

    def take(self, rows: Array) -> "Days":
        return Days(self.day[rows], self.order[rows], self.hours[rows], self.dated)

    @property
    def count(self) -> int:
        return len(np.unique(self.day))

    def groups(self) -> Array:
        """Numbered from 0: the rows that may be off together."""
        if self.count >= LEAST_DAYS:
            return np.unique(self.day, return_inverse=True)[1]
        rank = np.argsort(np.argsort(self.order))
        return np.asarray(rank * min(STRETCHES, len(rank)) // len(rank))


def fit_by_days(design: Array, y: Array, days: Days, day_error: Array | float = 0.0) -> LinearFit:
    """A robust fit whose covariance comes from leaving out one day at a time.

    Few days cannot show how far a day, or its morning against its noon, may be off. `day_error`, a standard
    uncertainty in y's unit, then says so.
    """
    rows, terms = design.shape
    if rows <= terms:
        return fit_linear(design, y)
    weights, stiffness = _robust_weights(design, y)
    root = np.sqrt(weights)
    weighted = design * root[:, None]
    fit = fit_linear(weighted, y * root)
    groups = days.take(weights > 0).groups()
    count = int(groups.max()) + 1
    shifts = _shifts_without_each(groups, weighted[weights > 0], fit.residuals[weights > 0]) / stiffness
    covariance = (count - 1) / count * shifts.T @ shifts
    freedom = min(count - 1, fit.freedom)

    # These are sized beforehand, so Student's factor is not for them.
    confounding = CONFOUNDING_IN_A_DAY if days.dated and days.count < LEAST_DAYS else CONFOUNDING
    allowed = confounding**2 * rows * fit.covariance
    if 1 < days.count < LEAST_DAYS:
        for day in np.unique(days.day):
            shift = fit.solver @ (root * day_error * (days.day == day))
            allowed += np.outer(shift, shift)
    if days.count < FEW_DAYS:
        shift = fit.solver @ (root * day_error * days.hours / HALF_A_DAY)
        allowed += np.outer(shift, shift)
    covariance += allowed / widening(freedom) ** 2
    return LinearFit(fit.coefficients, covariance, y - design @ fit.coefficients, freedom, fit.solver * root)


def _robust_weights(design: Array, y: Array) -> tuple[Array, float]:
    """Tukey's weights, and the factor by which holding them fixed understates how far the fit can move."""
    weights = np.ones(len(y))
    if len(y) < LEAST_ROWS_A_TERM * design.shape[1]:
        return weights, 1.0
    least = max(ROUNDING * float(np.abs(y).max()), LEAST_NORM)

    def sizes(weights: Array) -> Array:
        """Of the residuals, in robust standard deviations."""
        root = np.sqrt(weights)
        misses = np.abs(y - design @ np.linalg.lstsq(design * root[:, None], y * root, rcond=None)[0])
        return np.asarray(misses / max(MAD_TO_SIGMA * float(np.median(misses)), least))

    for _ in range(ROBUST_ITERATIONS):  # Huber's weights have one solution, from which Tukey's can start
        weights = 1 / np.maximum(sizes(weights), 1)
    for _ in range(ROBUST_ITERATIONS):
        squares = np.minimum(sizes(weights) / BISQUARE, 1) ** 2
        weights = (1 - squares) ** 2
    return weights, float(((1 - squares) * (1 - 5 * squares)).sum() / weights.sum())


def _shifts_without_each(groups: Array, design: Array, residuals: Array) -> Array:
    """How the coefficients move when a group is left out, shape (groups, terms)."""
    scale = np.maximum(np.linalg.norm(design, axis=0), LEAST_NORM)
    scaled = design / scale
    terms = design.shape[1]
    normal = np.zeros((groups.max() + 1, terms, terms))
    moments = np.zeros((groups.max() + 1, terms))
    np.add.at(normal, groups, scaled[:, :, None] * scaled[:, None, :])
    np.add.at(moments, groups, scaled * residuals[:, None])
    shifts = np.linalg.pinv(normal.sum(axis=0) - normal, hermitian=True) @ moments[:, :, None]
    return np.asarray(shifts[:, :, 0] / scale)
