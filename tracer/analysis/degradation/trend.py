"""Year-on-year and linear rates of a daily series, with intervals that respect seasons and autocorrelation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tracer.analysis.degradation.rates import Rate, verdict
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.analysis.uncertainty.regression import LinearFit, correlation_penalty, fit_linear, widening
from tracer.curve import Array

BLOCK = 1 / 12  # years; residuals are averaged over this before their variance is judged
PAIR_TOLERANCE = 10 / 365  # years
LEAST_PAIRS = 6
LEAST_DAYS = 6
LEAST_YEAR_ON_YEAR_SPAN = 1.9  # years, so that nearly every season is paired
UNSEEN_SEASON = 1.0  # per cent; what the seasons may do to a series too short to show them
SEASONS_MATTER_UNTIL = 3.0  # years
# A yearly wave can be told from a slope only with this many years and days; a half-yearly one needs more days.
SPAN_FOR_A_HARMONIC = 1.2
DAYS_FOR_A_HARMONIC = 10
DAYS_FOR_TWO_HARMONICS = 40
MAD_TO_SIGMA = 1.4826
OUTLIER = 4.0  # standard deviations
REFITS = 3
SLOPE_ERROR_POWER = 1.5  # a slope's error falls as the span to this power
MEDIAN_EXCESS = np.pi / 2 - 1  # of a median's variance over a mean's
MEMORY_POWER = 0.2  # that excess feels the days' autocorrelation only weakly

SERIES_SCATTER = Line("scatter of the series")
PAIRS_SCATTER = Line("scatter of the pairs")
SEASONS = Line("seasons, not yet seen twice", Kind.ASSUMPTION)


class Trends(NamedTuple):
    year_on_year: Rate | None  # None under two years
    linear: Rate
    level: float  # at the start


def _spread(values: Array) -> float:
    return float(MAD_TO_SIGMA * np.median(np.abs(values - np.median(values))))


def _harmonics(years: Array) -> int:
    if np.ptp(years) < SPAN_FOR_A_HARMONIC or len(years) < DAYS_FOR_A_HARMONIC:
        return 0
    return 1 if len(years) < DAYS_FOR_TWO_HARMONICS else 2


def _seasonal_line(years: Array, values: Array) -> LinearFit:
    """A line with as many yearly harmonics as the span supports, refitted with outliers pulled in."""
    terms = [np.ones_like(years), years]
    for k in range(1, _harmonics(years) + 1):
        terms += [np.cos(2 * np.pi * k * years), np.sin(2 * np.pi * k * years)]
    design = np.column_stack(terms)
    fit = fit_linear(design, values)
    for _ in range(REFITS):
        residuals = values - design @ fit.coefficients
        limit = OUTLIER * _spread(residuals) + 1e-12
        fit = fit_linear(design, values - residuals + np.clip(residuals, -limit, limit))
    return fit


def _long_run_scatter(years: Array, fit: LinearFit) -> float:
    """The scatter that independent days would need to make monthly means vary as much as these do."""
    _, block, counts = np.unique(years // BLOCK, return_inverse=True, return_counts=True)
    means = np.bincount(block, fit.residuals) / counts
    freedom = max(len(means) - len(fit.coefficients), 1)
    return float(np.sqrt(counts @ means**2 / freedom) * correlation_penalty(means) * widening(freedom / 2))


def _a_year_apart(years: Array) -> tuple[Array, Array]:
    """Each day that has a partner about a year later, and that partner."""
    above = np.clip(np.searchsorted(years, years + 1), 1, len(years) - 1)
    below_is_nearer = np.abs(years[above - 1] - years - 1) < np.abs(years[above] - years - 1)
    after = np.where(below_is_nearer, above - 1, above)
    before = np.flatnonzero(np.abs(years[after] - years - 1) <= PAIR_TOLERANCE)
    return before, after[before]


def trends(years: Array, values: Array, shares: Mapping[str, Array]) -> Trends:
    """`years` is sorted. `shares` are the lasting error sources, as signed shares of each value."""
    known = np.isfinite(values)
    if known.sum() < LEAST_DAYS:
        return Trends(None, Rate(), np.nan)
    years = years[known] - years[known][0]
    values = values[known]
    span = float(years[-1])
    fit = _seasonal_line(years, values)
    level = float(fit.coefficients[0])
    scatter = _long_run_scatter(years, fit)

    def rate_of(value: float, weights: Array, more: Mapping[str, float]) -> Rate:
        """For a rate that is about the sum of the days' values with these weights."""
        parts = {line: 100 * float(weights @ share[known]) for line, share in shares.items()}
        parts[SERIES_SCATTER] = 100 * scatter / level * float(np.linalg.norm(weights))
        return verdict(value, {**parts, **more}, span, SLOPE_ERROR_POWER)

    seasons: dict[str, float] = {}
    if not _harmonics(years) and span < SEASONS_MATTER_UNTIL:
        seasons[SEASONS] = UNSEEN_SEASON / span
    linear = rate_of(100 * float(fit.coefficients[1]) / level, fit.solver[1], seasons)

    before, after = _a_year_apart(years)
    count = len(before)
    if span < LEAST_YEAR_ON_YEAR_SPAN or count < LEAST_PAIRS:
        return Trends(None, linear, level)
    yearly = 100 * (values[after] - values[before]) / (years[after] - years[before]) / level
    weights = (np.bincount(after, minlength=len(years)) - np.bincount(before, minlength=len(years))) / count
    # A median scatters more than a mean, and unlike the mean's, its errors do not cancel from year to year.
    memory = max(scatter / max(float(fit.residuals.std()), 1e-300), 1.0)
    excess = _spread(yearly) * float(np.sqrt(MEDIAN_EXCESS * memory**MEMORY_POWER / count))
    return Trends(rate_of(float(np.median(yearly)), weights, {PAIRS_SCATTER: excess}), linear, level)
