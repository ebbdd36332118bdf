"""Year-on-year and linear rates of a daily series, with intervals that respect seasons and autocorrelation."""

from collections.abc import Mapping

import numpy as np

from tracer.analysis.degradation.rates import Rate, verdict
from tracer.analysis.uncertainty.regression import LinearFit, correlation_penalty, fit_linear, widening
from tracer.curve import Array

BLOCK = 1 / 12  # years; residuals are averaged over this before their variance is judged
PAIR_TOLERANCE = 10 / 365
LEAST_PAIRS = 6
UNSEEN_SEASON = 1.0  # per cent; what the seasons may do to a series too short to show them


def _spread(values: Array) -> float:
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def _seasonal_line(years: Array, values: Array) -> LinearFit:
    """A line with as many yearly harmonics as the span supports, refitted with outliers pulled in."""
    terms = [np.ones_like(years), years]
    harmonics = 0 if np.ptp(years) < 1.2 or len(years) < 10 else 1 if len(years) < 40 else 2
    for k in range(1, harmonics + 1):
        terms += [np.cos(2 * np.pi * k * years), np.sin(2 * np.pi * k * years)]
    fit = fit_linear(np.column_stack(terms), values)
    for _ in range(3):
        residuals = values - np.column_stack(terms) @ fit.coefficients
        limit = 4 * _spread(residuals) + 1e-12
        fit = fit_linear(np.column_stack(terms), values - residuals + np.clip(residuals, -limit, limit))
    return fit


def _long_run_scatter(years: Array, fit: LinearFit) -> float:
    """The scatter that independent days would need to make monthly means vary as much as these do."""
    _, block, counts = np.unique(years // BLOCK, return_inverse=True, return_counts=True)
    means = np.bincount(block, fit.residuals) / counts
    freedom = max(len(means) - len(fit.coefficients), 1)
    return float(np.sqrt(counts @ means**2 / freedom) * correlation_penalty(means) * widening(freedom / 2))


def trends(years: Array, values: Array, shares: Mapping[str, Array]) -> tuple[Rate | None, Rate, float]:
    """The year-on-year rate (None under two years), the linear rate, and the level at the start.

    `years` is sorted. `shares` are the lasting error sources, as signed shares of each value.
    """
    known = np.isfinite(values)
    if known.sum() < 6:
        return None, Rate(), np.nan
    years, values = years[known] - years[known][0], values[known]
    fit, span = _seasonal_line(years, values), float(years[-1])
    level = float(fit.coefficients[0])
    scatter = 100 * _long_run_scatter(years, fit) / level

    def rate(value: float, weights: Array, more: Mapping[str, float]) -> Rate:
        parts = {label: 100 * float(weights @ share[known]) for label, share in shares.items()}
        return verdict(
            value, parts | {"scatter of the series": scatter * float(np.linalg.norm(weights)), **more}, span, 1.5
        )

    season = {"seasons, not yet seen twice": UNSEEN_SEASON / span} if len(fit.coefficients) == 2 and span < 3 else {}
    linear = rate(100 * float(fit.coefficients[1]) / level, fit.solver[1], season)
    after = np.clip(np.searchsorted(years, years + 1), 1, len(years) - 1)
    after -= np.abs(years[after - 1] - years - 1) < np.abs(years[after] - years - 1)
    before = np.flatnonzero(np.abs(years[after] - years - 1) <= PAIR_TOLERANCE)
    if span < 1.9 or len(before) < LEAST_PAIRS:
        return None, linear, level
    after, count = after[before], len(before)
    yearly = 100 * (values[after] - values[before]) / (years[after] - years[before]) / level
    weights = (np.bincount(after, minlength=len(years)) - np.bincount(before, minlength=len(years))) / count
    # A median scatters more than a mean, and unlike the mean's, its errors do not cancel from year to year.
    memory = max(scatter * level / 100 / max(float(fit.residuals.std()), 1e-300), 1.0)
    median = {"scatter of the pairs": _spread(yearly) * float(np.sqrt((np.pi / 2 - 1) * memory**0.2 / count))}
    return rate(float(np.median(yearly)), weights, median), linear, level
