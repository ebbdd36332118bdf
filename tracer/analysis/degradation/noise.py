"""The scatter of a daily series: a part that is new each day, and a part that lingers, as dirt does until rain."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.uncertainty.regression import widening
from tracer.curve import Array

MAD_TO_SIGMA = 1.4826
LEAST_SCATTER = 2e-5  # relative; below any instrument's, it keeps the algebra sound on computed curves
MEMORIES = (0.03, 0.1, 0.3)  # years: a spell of weather, the time between rains, a dry season
MEMORY_ODDS = np.array([0.6, 0.3, 0.1])
# The lingering part's sizes that are weighed, as multiples of the residuals' own, and their odds beforehand.
SIZES = np.array([0.0, 0.15, 0.3, 0.5, 0.7, 0.9, 1.15, 1.5, 2.0])
SIZE_ODDS = np.array([6.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.7, 0.4])
LEAST_DAILY_SHARE = 0.1  # of the variance from one day to the next
MOST_BINS = 40  # the likelihood is that of so many means, whatever the length of the series
INDEPENDENT_SHARE = 0.5  # of the days, where noise lingers; the noise is known no better than from these
LEAST_FREEDOM = 3
FREE_TERM = 100.0  # times the scatter: a prior this wide leaves a term free
LONGEST_EXPONENT = 500.0  # exp() of more would overflow
POOLED_DAYS = 8  # a stretch's own scatter is blended with so many days of the whole series'


def spread(values: Array) -> float:
    """A standard deviation that ignores outliers."""
    return float(MAD_TO_SIGMA * np.median(np.abs(values - np.median(values))))


def daily_scatter(values: Array) -> float:
    """From one day to the next, so that neither a trend nor a step counts."""
    return max(spread(np.diff(values)) / np.sqrt(2), LEAST_SCATTER)


def _covariance(years: Array, weights: Array, memory: float) -> Array:
    """Of weighted sums, a column each, of noise with the correlation exp(-|Δt| / memory). It takes linear time."""
    past = np.empty_like(weights)
    start = 0
    while start < len(years):
        stop = int(np.searchsorted(years, years[start] + LONGEST_EXPONENT * memory))
        growth = np.exp((years[start:stop] - years[start]) / memory)[:, None]
        carried = past[start - 1] * np.exp((years[start - 1] - years[start]) / memory) if start else 0.0
        past[start:stop] = (carried + np.cumsum(weights[start:stop] * growth, axis=0)) / growth
        start = stop
    half = weights.T @ past
    return np.asarray(half + half.T - weights.T @ weights)


@dataclass(frozen=True)
class Noise:
    years: Array
    daily: Array  # the variance of each day
    lingering: Array  # the variance for each of MEMORIES

    def errors(self, weights: Array) -> Array:
        """The standard uncertainties of weighted sums of the days, a column each."""
        variance = self.daily @ weights**2
        for size, memory in zip(self.lingering, MEMORIES):
            variance += size * np.diag(_covariance(self.years, weights, memory))
        return np.asarray(np.sqrt(variance))


def _binning(years: Array) -> Array:
    """The weights that give the means of runs of days, a column each."""
    bins = np.arange(len(years)) * min(MOST_BINS, len(years)) // len(years)
    member = (bins[:, None] == np.arange(bins[-1] + 1)).astype(float)
    return np.asarray(member / member.sum(axis=0))


def _likelihoods(covariances: Array, values: Array) -> Array:
    """Relative to the best. Bordering each matrix with the values makes one Cholesky factor give both terms."""
    size = len(values)
    bordered = np.empty((*covariances.shape[:-2], size + 1, size + 1))
    bordered[..., :size, :size] = covariances
    bordered[..., size, :size] = bordered[..., :size, size] = values
    bordered[..., size, size] = np.finfo(np.float32).max
    factor = np.linalg.cholesky(bordered)
    volume = np.log(np.einsum("...ii->...i", factor)[..., :size]).sum(axis=-1)
    logarithm = -volume - (factor[..., size, :size] ** 2).sum(axis=-1) / 2
    return np.asarray(np.exp(logarithm - logarithm.max()))


def _by_stretch(squares: Array, stretch: Array) -> Array:
    """Each day's variance over the mean one; a damaged module's values scatter differently."""
    within = stretch[1:] == stretch[:-1]
    size = stretch[-1] + 1
    total = np.bincount(stretch[1:][within], squares[within] / squares.mean(), size)
    count = np.bincount(stretch[1:][within], minlength=size)
    return np.asarray(((total + POOLED_DAYS) / (count + POOLED_DAYS))[stretch])


def noise_of(years: Array, residuals: Array, terms: Array, priors: Array, freedom: float, stretch: Array) -> Noise:
    """The mean of all sizes and memories, each weighed by its restricted likelihood.

    So a series too short to rule out lingering noise gets some. `priors` are the sizes of the fitted `terms`.
    """
    inflation = len(years) / freedom
    squares = np.diff(residuals) ** 2 / 2 + LEAST_SCATTER**2
    scatter = max(float(np.sqrt(np.mean(residuals**2) * inflation)), LEAST_SCATTER)
    next_day = min(float(squares.mean()) * inflation, scatter**2)
    lingering = (SIZES * scatter) ** 2
    renewed = np.array([1 - np.exp(-np.diff(years) / memory).mean() for memory in MEMORIES])
    daily = np.maximum(next_day - renewed[:, None] * lingering, LEAST_DAILY_SHARE * next_day)

    binning = _binning(years)
    fitted = binning.T @ terms * np.minimum(priors, FREE_TERM * scatter)
    correlations = np.array([_covariance(years, binning, memory) for memory in MEMORIES])
    covariances = (
        fitted @ fitted.T
        + daily[:, :, None, None] * (binning.T @ binning)
        + lingering[:, None, None] * correlations[:, None]
    )
    odds = _likelihoods(covariances, binning.T @ residuals) * MEMORY_ODDS[:, None] * SIZE_ODDS
    odds /= odds.sum()
    # The odds allow for not knowing the lingering part; the daily part is an estimate from the independent days.
    few_days = widening(max(INDEPENDENT_SHARE * freedom, min(freedom, LEAST_FREEDOM))) ** 2
    return Noise(years, few_days * (odds * daily).sum() * _by_stretch(squares, stretch), odds @ lingering)
