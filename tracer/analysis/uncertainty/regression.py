"""Linear least squares for a batch of small problems."""

from dataclasses import dataclass

import numpy as np

from tracer.curve import Array


def student_t95(freedom: Array | float) -> Array:
    """Two-sided 95 % point of Student's t, within 0.3 %. Importing SciPy would triple start-up time."""
    n = np.maximum(freedom, 1.0)
    series = 1.959964 + 2.372272 / n + 2.822499 / n**2 + 2.555850 / n**3 + 1.589534 / n**4
    return np.asarray(series + 1.406 / n**5.4)


def widening(freedom: Array | float) -> Array:
    """Factor on a standard error from few points, so that k = 2 covers what it does for many."""
    return student_t95(freedom) / 1.96


@dataclass(frozen=True)
class Regression:
    coefficients: Array
    inverse: Array  # of the normal matrix
    squares: Array  # sum of squared residuals
    count: Array
    freedom: Array

    @property
    def scatter(self) -> Array:
        """Standard deviation of the points; NaN without spare points."""
        return np.sqrt(self.squares / np.where(self.freedom > 0, self.freedom, np.nan))

    def leverage(self, gradient: Array) -> Array:
        """Standard error of gradient·coefficients for unit scatter."""
        variance = np.einsum("nj,njk,nk->n", gradient, self.inverse, gradient)
        return np.asarray(np.sqrt(np.abs(variance)))

    def unit_error(self, index: int) -> Array:
        return np.asarray(np.sqrt(np.abs(self.inverse[:, index, index])))


def powers(x: Array, window: Array, degree: int) -> Array:
    """Design of a polynomial, shape (curves, terms, points), zero outside the window."""
    design = np.empty((len(x), degree + 1, x.shape[1]))
    design[:, 0] = window
    for power in range(1, degree + 1):
        np.multiply(design[:, power - 1], x, out=design[:, power])
    return design


def regress(design: Array, y: Array, terms: Array | None = None) -> Regression:
    """Fit y to the design, whose first term is the window. `terms` limits each row's model."""
    size = design.shape[1]
    window = design[:, 0]
    y = y * window
    normal = design @ design.transpose(0, 2, 1)
    moments = design @ y[:, :, None]
    identity = np.eye(size)
    if terms is not None and (terms < size).any():
        used = np.arange(size) < terms[:, None]
        normal = normal * (used[:, :, None] & used[:, None, :]) + identity * ~used[:, None, :] * 1e30
        moments = moments * used[:, :, None]
    # The ridge only keeps an empty or degenerate window from stopping the batch.
    inverse = np.linalg.inv(normal * (1 + 1e-14 * identity) + 1e-30 * identity)
    coefficients = inverse @ moments
    residual = y - (coefficients.transpose(0, 2, 1) @ design)[:, 0]
    count = window.sum(axis=1)
    squares = np.einsum("np,np->n", residual, residual)
    return Regression(coefficients[:, :, 0], inverse, squares, count, count - (size if terms is None else terms))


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
    scale = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    solver = np.linalg.pinv(design / scale) / scale[:, None]
    coefficients = solver @ y
    residuals = y - design @ coefficients
    freedom = len(y) - design.shape[1]
    variance = residuals @ residuals / freedom if freedom > 0 else np.nan
    return LinearFit(coefficients, variance * solver @ solver.T, residuals, freedom, solver)


def correlation_penalty(residuals: Array) -> float:
    """Factor on a standard error for serial correlation of the residuals, as in an AR(1) process."""
    total, count = residuals @ residuals, len(residuals)
    rho = residuals[1:] @ residuals[:-1] / total if total > 0 else 0.0
    if rho < 1.5 / np.sqrt(count):
        return 1.0
    rho = min(rho + (1 + 3 * rho) / count, 0.98)  # the estimate runs low in short series
    return float(np.sqrt((1 + rho) / (1 - rho)))
