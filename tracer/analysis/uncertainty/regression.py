"""Linear least squares for a batch of small problems."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tracer.curve import Array

NORMAL_95 = 1.96
RIDGE = (1e-14, 1e-30)  # relative and absolute; it only keeps an empty or degenerate window from stopping the batch
PINNED = 1e30  # on the normal matrix's diagonal, this holds a term at zero
LEAST_NORM = 1e-300
SIGNIFICANT_CORRELATION = 1.5  # in standard errors
MOST_CORRELATION = 0.98


def student_t95(freedom: Array | float) -> Array:
    """Two-sided 95 % point of Student's t, within 0.3 %. Importing SciPy would triple start-up time."""
    n = np.maximum(freedom, 1.0)
    series = 1.959964 + 2.372272 / n + 2.822499 / n**2 + 2.555850 / n**3 + 1.589534 / n**4
    return np.asarray(series + 1.406 / n**5.4)


def widening(freedom: Array | float) -> Array:
    """Factor on a standard error from few points, so that k = 2 covers what it does for many."""
    return student_t95(freedom) / NORMAL_95


@dataclass(frozen=True)
class Regression:
    coefficients: Array
    inverse: Array  # of the normal matrix
    squares: Array  # sum of squared residuals
    count: Array
    freedom: Array

    @cached_property
    def scatter(self) -> Array:
        """Standard deviation of the points; NaN without spare points."""
        return np.sqrt(self.squares / np.where(self.freedom > 0, self.freedom, np.nan))

    def leverage(self, gradient: Array) -> Array:
        """Standard error of gradient·coefficients for unit scatter."""
        variance = np.einsum("nj,njk,nk->n", gradient, self.inverse, gradient)
        return np.asarray(np.sqrt(np.abs(variance)))

    def unit_error(self, index: int) -> Array:
        return np.asarray(np.sqrt(np.abs(self.inverse[:, index, index])))


@cache
def identity(size: int) -> Array:
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def with_ridge(normal: Array, relative: float, absolute: float) -> Array:
    """A copy of these matrices with a slightly heavier diagonal."""
    ridged = normal.copy()
    diagonal = np.einsum("njj->nj", ridged)
    diagonal *= 1 + relative
    diagonal += absolute
    return ridged


def powers(x: Array, window: Array, degree: int) -> Array:
    """Design of a polynomial, shape (curves, terms, points), zero outside the window."""
    # Each term lies together in memory, where NumPy fills it fastest.
    design = np.empty((degree + 1, *x.shape))
    design[0] = window
    for power in range(1, degree + 1):
        np.multiply(design[power - 1], x, out=design[power])
    return design.transpose(1, 0, 2)


@dataclass(frozen=True)
class NormalEquations:
    """Of fitting y to a design whose first term is the window. They serve any number of its leading terms."""

    design: Array
    y: Array
    normal: Array
    count: Array

    @classmethod
    def of(cls, design: Array, y: Array) -> "NormalEquations":
        normal = design @ design.transpose(0, 2, 1)
        return cls(design, y * design[:, 0], normal, normal[:, 0, 0])

    def solve(self, size: int, terms: Array | None = None) -> Regression:
        """With the first `size` terms. `terms` limits each row's model further."""
        design = self.design[:, :size]
        normal = self.normal[:, :size, :size]
        moments = design @ self.y[:, :, None]
        if terms is not None and (terms < size).any():
            used = np.arange(size) < terms[:, None]
            normal = np.where(used[:, :, None] & used[:, None, :], normal, PINNED * identity(size))
            moments[~used] = 0
        inverse = np.linalg.inv(with_ridge(normal, *RIDGE))
        coefficients = inverse @ moments
        residual = (coefficients.transpose(0, 2, 1) @ design)[:, 0]
        residual -= self.y
        squares = np.einsum("np,np->n", residual, residual)
        freedom = self.count - (size if terms is None else terms)
        return Regression(coefficients[:, :, 0], inverse, squares, self.count, freedom)


def regress(design: Array, y: Array, terms: Array | None = None) -> Regression:
    """Fit y to the design, whose first term is the window. `terms` limits each row's model."""
    return NormalEquations.of(design, y).solve(design.shape[1], terms)


def coefficients_for(fit: Regression, design: Array, y: Array) -> Array:
    """Of another y on the design that gave `fit`."""
    coefficients: Array = fit.inverse @ (design @ (y * design[:, 0])[:, :, None])
    return coefficients[:, :, 0]


@dataclass(frozen=True)
class LinearFit:
    coefficients: Array
    covariance: Array
    residuals: Array
    freedom: int
    solver: Array  # coefficients = solver @ y

    @property
    def u95(self) -> Array:
        return np.asarray(student_t95(self.freedom) * np.sqrt(np.diag(self.covariance)))


def fit_linear(design: Array, y: Array) -> LinearFit:
    """One ordinary regression, design of shape (rows, terms); the covariance is NaN with no spare row."""
    scale = np.maximum(np.linalg.norm(design, axis=0), LEAST_NORM)
    solver = np.linalg.pinv(design / scale) / scale[:, None]
    coefficients = solver @ y
    residuals = y - design @ coefficients
    freedom = len(y) - design.shape[1]
    variance = residuals @ residuals / freedom if freedom > 0 else np.nan
    return LinearFit(coefficients, variance * solver @ solver.T, residuals, freedom, solver)


def correlation_penalty(residuals: Array) -> float:
    """Factor on a standard error for serial correlation of the residuals, as in an AR(1) process."""
    total = residuals @ residuals
    count = len(residuals)
    rho = residuals[1:] @ residuals[:-1] / total if total > 0 else 0.0
    if rho < SIGNIFICANT_CORRELATION / np.sqrt(count):
        return 1.0
    rho = min(rho + (1 + 3 * rho) / count, MOST_CORRELATION)  # the estimate runs low in short series
    return float(np.sqrt((1 + rho) / (1 - rho)))
