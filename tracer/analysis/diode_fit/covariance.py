"""The noise of each point, judged from a fit's residuals, and the covariance that it gives the parameters."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import count_true
from tracer.analysis.diode_fit.equation import solve_current
from tracer.analysis.diode_fit.solver import Problem
from tracer.analysis.uncertainty.regression import identity, widening, with_ridge
from tracer.curve import Array

RIDGE = (1e-13, 1e-60)  # relative and absolute
# These keep a perfect fit from dividing by zero.
LEAST_VARIANCE, LEAST_DIVISOR, LEAST_DETERMINANT, LEAST_JOINT_VARIANCE = 1e-40, 1e-60, 1e-300, 1e-30
LEAST_LEVEL_SHARE = 0.01  # of the mean variance, which the current's own noise always keeps
LEAST_JOINT_SHARE = 1e-4  # likewise, so that no point of a joint fit outweighs all others
ROUGH_ROUNDS, FINAL_ROUNDS, JOINT_ROUNDS = 1, 2, 6  # of reweighting
LEAST_NOISE = 1e-6  # of Isc. No meter is better, and below it the residuals are the solver's own rounding
LEAST_FILL = 0.5  # of the variance; residuals far below that least noise show no correlation
MOST_LEVERAGE = 0.9
SIGNIFICANT_CORRELATION = 2.5  # in standard errors
MOST_CORRELATION = 0.97
POINTS_PER_FREEDOM = 4  # a parameter's variance rests on a part of the curve only


def noise_weights(problem: Problem, theta: Array) -> Array:
    """1/σ of each point of one long row, from constant and proportional noise in both I and V."""
    from scipy.optimize import nnls

    solution = solve_current(theta, problem.x, problem.y)
    model, slope = solution.current, solution.slope
    used = problem.weight[0] > 0
    squares = ((problem.y - model) ** 2)[0, used]
    terms = np.stack([np.ones_like(model), model**2, slope**2, (slope * problem.x) ** 2], axis=2)[0]
    variance = np.full(len(squares), squares.mean() + LEAST_JOINT_VARIANCE)
    for _ in range(JOINT_ROUNDS):
        sizes = nnls(terms[used] / variance[:, None], squares / variance)[0]
        variance = np.maximum(terms[used] @ sizes, LEAST_JOINT_SHARE * squares.mean() + LEAST_JOINT_VARIANCE)
    weight = np.zeros_like(problem.weight)
    weight[0, used] = np.sqrt(variance.mean() / variance)
    return weight


def least_squares_solver(weighted: Array, design: Array) -> Array:
    """The matrix that takes residuals to a change of the parameters, of shape (curves, parameters, points)."""
    solver: Array = np.linalg.inv(with_ridge(weighted @ design.transpose(0, 2, 1), *RIDGE)) @ weighted
    return solver


def _dot(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("np,np->n", left, right))


def _point_variance(squares: Array, steepness: Array, unused: Array | None, variance: Array, rounds: int) -> Array:
    """σ_I² + σ_V²·slope² for each point: voltage noise counts most where the curve is steep.

    It starts from `variance`, in any unit, and overwrites that.
    """
    for _ in range(rounds):
        weight = np.divide(1, variance, out=variance)
        weight *= weight
        if unused is not None:
            weight[unused] = 0
        # A weighted line of the squares against the steepness.
        total = weight.sum(axis=1)
        total_squares = _dot(weight, squares)
        weight *= steepness
        moment = weight.sum(axis=1)
        determinant = total * _dot(weight, steepness) - moment * moment + LEAST_DETERMINANT
        steep = np.maximum((total * _dot(weight, squares) - moment * total_squares) / determinant, 0)
        level = (total_squares - moment * steep) / total
        level = np.maximum(level, LEAST_LEVEL_SHARE * total_squares / total) + LEAST_VARIANCE
        np.multiply(steep[:, None], steepness, out=variance)
        variance += level[:, None]
    return variance


@dataclass(frozen=True)
class Noise:
    """What is left of the residuals after a linear refit that weights each point by its noise."""

    variance: Array  # of each point
    correlation: Array  # from point to point
    refit: Array  # takes residuals to a change of the parameters
    step: Array  # that change
    precision: Array  # 1/σ of each point, and zero for an unused one
    residual: Array  # in units of σ


def noise_of(design: Array, residual: Array, slope: Array, used: Array) -> Noise:
    """Nothing given is weighted."""
    unused = None if used.all() else ~used
    steepness = slope**2
    # The fit carries noise from the steep part into the flat one; a weighted refit takes it out again.
    rough = _point_variance(residual**2 + LEAST_NOISE**2, steepness, unused, 1 + steepness, ROUGH_ROUNDS)
    weight = 1 / rough
    if unused is not None:
        weight[unused] = 0
    refit = least_squares_solver(design * weight[:, None], design)
    step = (refit @ residual[:, :, None])[:, :, 0]
    residual = residual - (step[:, None] @ design)[:, 0]
    leverage = np.einsum("njp,njp->np", refit, design)
    np.minimum(leverage, MOST_LEVERAGE, out=leverage)
    squares = residual**2
    squares += LEAST_NOISE**2
    squares /= np.subtract(1, leverage, out=leverage)
    variance = _point_variance(squares, steepness, unused, rough, FINAL_ROUNDS)
    count = count_true(used)
    precision = np.sqrt(np.divide(1, variance, out=weight), out=weight)
    if unused is not None:
        variance[unused] = precision[unused] = 0
    residual *= precision
    correlation = _dot(residual[:, 1:], residual[:, :-1]) / np.maximum(_dot(residual, residual), count * LEAST_FILL)
    significant = correlation > SIGNIFICANT_CORRELATION / np.sqrt(count)
    correlation = np.where(significant, np.minimum(correlation, MOST_CORRELATION), 0.0)
    return Noise(variance, correlation, refit, step, precision, residual)


def inflation(correlation: Array, freedom: Array) -> Array:
    """A model that misses the curve leaves runs of like residuals, which carry less information."""
    return np.asarray((1 + correlation) / (1 - correlation) * widening(freedom / POINTS_PER_FREEDOM) ** 2)


def sandwich(solver: Array, variance: Array, diagonal_only: bool) -> Array:
    """The parameters' covariance from the variance of independent points."""
    if diagonal_only:
        return np.asarray((np.square(solver) @ variance[:, :, None]) * identity(solver.shape[1]))
    return np.asarray((solver * variance[:, None]) @ solver.transpose(0, 2, 1))


def between_repeats(solver: Array, residual: Array, groups: Array) -> Array:
    """The covariance of a joint fit, from how far each of its curves pulls the parameters."""
    pulls = np.stack([np.bincount(groups, pull) for pull in solver[0] * residual[0]])
    repeats = pulls.shape[1]
    return np.asarray(pulls @ pulls.T * repeats / (repeats - 1) * widening(repeats - 1) ** 2)[None]
