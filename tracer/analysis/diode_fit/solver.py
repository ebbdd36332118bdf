"""Bounded Levenberg-Marquardt for the diode equation, with its start values, on a batch of scaled curves."""

from dataclasses import dataclass, replace

import numpy as np

from tracer.analysis.batch import count_true
from tracer.analysis.diode_fit.bounded import best_feasible, bounded_step
from tracer.analysis.diode_fit.equation import A1, A2, IPH, K1, K2, G, R, diode_terms, is_halved, solve_current
from tracer.curve import Array

LINEAR = [IPH, A1, A2, G]
START_POINTS = 36
FIXED_GRID_POINTS = 20  # enough to choose among the resistances, where the idealities are fixed
START_SHARES = np.array([0.1, 0.35, 0.7])  # of the largest series resistance that the curve allows
START_ITERATIONS = 2
START_MARGIN = 1e-9  # so that no parameter begins held at its bound
DIODE_SHARE = 0.8  # of k1, as the mean slope of both diodes together

FIRST_DAMPING = 1e-7
NEARLY_UNDAMPED = 2e-7
HOPELESS_DAMPING = 1e4  # no step this short gains anything, so the minimum is reached
DAMPING_RISE, LEAST_RAISED_DAMPING = 8, 1e-9
DAMPING_FALL, LEAST_DAMPING = 5, 1e-13
NEGLIGIBLE_GAIN = 1e-7  # of the sum of squares
ROUNDING_GAIN = 1e-12  # likewise; this little ends the search at any damping
ROUNDING_SQUARES = 1e-27  # what a perfect fit leaves
LAST_STEP_GAIN = 0.8  # a step that gains more of the sum of squares is tried before it is trusted
LAST_STEP_BEND = 0.1  # squared, of one point's variance; the true bend is about a tenth of its estimate
BOUND_CLEARANCE = 1.01  # times the step
LARGEST_PREDICTION = 0.2  # of Isc; the linear guess at a trial's current is no good beyond
SNAP_DISTANCE, LEAST_SNAP_SCALE = 1e-13, 1e-3


@dataclass(frozen=True)
class Problem:
    x: Array
    y: Array
    weight: Array  # multiplies the residual; zero leaves a point out
    lower: Array  # (curves, 7)
    upper: Array
    most_r: Array  # the largest series resistance that the curve's shape allows
    free: list[int]

    def rows(self, rows: Array) -> "Problem":
        arrays = (self.x, self.y, self.weight, self.lower, self.upper, self.most_r)
        x, y, weight, lower, upper, most_r = (array[rows] for array in arrays)
        return Problem(x, y, weight, lower, upper, most_r, self.free)


def single_diode(problem: Problem) -> Problem:
    upper = problem.upper.copy()
    upper[:, A2] = 0
    return replace(problem, upper=upper, free=[column for column in problem.free if column not in (A2, K2)])


def _thinned(problem: Problem, points: int) -> Problem:
    """Evenly chosen points, which do not depend on how far longer curves in the batch pad a row."""
    count, width = problem.x.shape
    last = width - 1 - (problem.weight[:, ::-1] > 0).argmax(axis=1)
    chosen = np.rint(last[:, None] * np.linspace(1, 0, points)).astype(np.intp)
    chosen += width * np.arange(count)[:, None]
    return replace(problem, x=problem.x.take(chosen), y=problem.y.take(chosen), weight=problem.weight.take(chosen))


def start(problem: Problem, slopes: list[tuple[Array, Array]]) -> Array:
    """For fixed r and k the implicit equation is linear in the rest: solve it on a grid of those."""
    thinned = _thinned(problem, START_POINTS)
    coarse = thinned if K1 in problem.free else _thinned(problem, FIXED_GRID_POINTS)
    y = coarse.y
    count = len(y)
    grid = coarse.rows(np.tile(np.arange(count), len(START_SHARES)))
    resistance = np.clip(np.repeat(START_SHARES, count) * grid.most_r, grid.lower[:, R], grid.upper[:, R])
    diode_current = np.tile(np.maximum(y.max(axis=1, keepdims=True), 0) - y, (len(START_SHARES), 1))
    best = problem.lower.copy()
    least = np.full(count, np.inf)
    for k1, k2 in slopes:
        thetas = grid.lower.copy()
        thetas[:, R] = resistance
        thetas[:, K1] = np.tile(k1, len(START_SHARES))
        thetas[:, K2] = np.tile(k2, len(START_SHARES))
        thetas[:, LINEAR], sums = _fit_linear_part(grid, thetas, diode_current)
        for theta, squares in zip(thetas.reshape(len(START_SHARES), count, -1), sums.reshape(-1, count)):
            better = squares < least
            np.copyto(best, theta, where=better[:, None])
            np.copyto(least, squares, where=better)
    # The first steps cost little on the thinned points, and save as many on all of them.
    return refine(thinned, best, START_ITERATIONS)[0]


def _fit_linear_part(problem: Problem, theta: Array, diode_current: Array) -> tuple[Array, Array]:
    """The best iph, a1, a2 and g for theta's r and k, and their sum of squares."""
    lower, upper = problem.lower[:, LINEAR], problem.upper[:, LINEAR]
    first, second, u = diode_terms(theta, problem.x, problem.y, is_halved(theta))
    columns = np.empty((len(LINEAR), *u.shape))
    # Dividing by the local damping turns the implicit residual into that of the solved current.
    scaled = np.multiply(DIODE_SHARE * theta[:, R, None] * theta[:, K1, None], diode_current, out=columns[0])
    scaled += 1
    np.divide(problem.weight, scaled, out=scaled)
    np.subtract(np.exp(-theta[:, K1, None]), first, out=columns[1])
    np.subtract(np.exp(-theta[:, K2, None]), second, out=columns[2])
    np.negative(u, out=columns[3])
    columns[1:] *= scaled
    design = columns.transpose(1, 0, 2)
    target = problem.y * scaled
    if lower.any():
        target -= (lower[:, None] @ design)[:, 0]
    normal = design @ design.transpose(0, 2, 1)
    room = upper - lower
    inside = np.minimum(room, START_MARGIN) / 2
    gradient = (design @ target[:, :, None] - normal @ inside[:, :, None])[:, :, 0]
    move = inside + best_feasible(normal, gradient, -inside, room - inside)
    target -= (move[:, None] @ design)[:, 0]
    return np.clip(lower + move, lower, upper), np.einsum("np,np->n", target, target)


@dataclass(frozen=True)
class _State:
    """The problem, linearised at one set of parameters."""

    squares: Array
    normal: Array
    gradient: Array
    model: Array
    jacobian: Array

    def rows(self, rows: Array) -> "_State":
        return _State(*(array[rows] for array in vars(self).values()))

    def restore(self, rows: Array, earlier: "_State") -> None:
        for own, old in zip(vars(self).values(), vars(earlier).values()):
            own[rows] = old[rows]


def _squares(problem: Problem, model: Array, weighted: bool) -> tuple[Array, Array]:
    """The weighted residuals, and the sum of their squares."""
    residual = problem.y - model
    if weighted:
        residual *= problem.weight
    return residual, np.einsum("np,np->n", residual, residual)


def _linearise(problem: Problem, theta: Array, guess: Array, weighted: bool) -> _State:
    solution = solve_current(theta, problem.x, guess)
    residual, squares = _squares(problem, solution.current, weighted)
    jacobian = solution.jacobian(problem.free)
    design = jacobian * problem.weight[:, None] if weighted else jacobian
    normal = design @ design.transpose(0, 2, 1)
    gradient = (design @ residual[:, :, None])[:, :, 0]
    return _State(squares, normal, gradient, solution.current, jacobian)


def _snap(theta: Array, lower: Array, upper: Array) -> Array:
    """Put a value that rounding left beside its bound onto it."""
    theta = np.where(theta - lower < SNAP_DISTANCE * np.maximum(np.abs(lower), LEAST_SNAP_SCALE), lower, theta)
    return np.where(upper - theta < SNAP_DISTANCE * upper, upper, theta)


def _has_converged(gain: Array, squares: Array, damping: Array) -> Array:
    # Damping can hide a long shallow valley, so only a nearly undamped step proves convergence.
    negligible = (gain <= NEGLIGIBLE_GAIN * squares + ROUNDING_SQUARES) & (damping < NEARLY_UNDAMPED)
    return np.asarray(negligible | (damping > HOPELESS_DAMPING) | (gain <= ROUNDING_GAIN * squares + ROUNDING_SQUARES))


def _needs_no_trial(problem: Problem, theta: Array, step: Array, gain: Array, squares: Array) -> Array:
    """With fixed idealities only r bends the model, and a last step that it hardly bends can be trusted."""
    free = problem.free
    bend = (theta[:, K1] * step[:, free.index(R)]) ** 2
    variance = (squares - gain) / count_true(problem.weight > 0)
    straight = (gain < LAST_STEP_GAIN * squares) & (bend**2 < LAST_STEP_BEND * variance)
    # At a bound the step may be a part of the way only.
    beyond = theta[:, free] + BOUND_CLEARANCE * step
    inside = (beyond > problem.lower[:, free]) & (beyond < problem.upper[:, free])
    return np.asarray(straight & inside.all(axis=1))


def refine(
    problem: Problem, theta: Array, iterations: int, currents: Array | None = None
) -> tuple[Array, Array, Array]:
    """Returns the parameters, their sum of squares, and which rows converged.

    `currents` receives the converged rows' model, nearly: from there one Newton step solves it.
    """
    free = problem.free
    theta = theta.copy()
    converged = np.zeros(len(theta), dtype=bool)
    weighted = bool((problem.weight != 1).any())
    # `problem`, `now` and `damping` shrink to these rows, which are still searching.
    rows = np.arange(len(theta))
    damping = np.full(len(theta), FIRST_DAMPING)
    now = _linearise(problem, theta, problem.y, weighted)
    squares = now.squares.copy()
    for remaining in reversed(range(iterations)):
        trial = theta[rows]
        low, high = (problem.lower - trial)[:, free], (problem.upper - trial)[:, free]
        step = bounded_step(now.normal, now.gradient, low, high, damping)
        gain = np.einsum("nj,nj->n", step, 2 * now.gradient - (now.normal @ step[:, :, None])[:, :, 0])
        done = _has_converged(gain, now.squares, damping)
        last = ~done & (damping < NEARLY_UNDAMPED)
        last &= K1 not in free and _needs_no_trial(problem, trial, step, gain, now.squares)
        trial[:, free] += step
        theta[rows[last]] = trial[last]
        squares[rows[last]] -= gain[last]
        done |= last
        converged[rows[done]] = True
        guess = (step[:, None] @ now.jacobian)[:, 0]
        guess.clip(-LARGEST_PREDICTION, LARGEST_PREDICTION, out=guess)
        guess += now.model
        if currents is not None:
            currents[rows] = guess
        if done.all():
            break
        if done.any():
            keep = (~done).nonzero()[0]
            rows, damping, guess, trial = (own[keep] for own in (rows, damping, guess, trial))
            problem = problem.rows(keep)
            now = now.rows(keep)

        trial = _snap(trial, problem.lower, problem.upper)
        if remaining:
            new = _linearise(problem, trial, guess, weighted)
        else:
            # No step follows, so no derivative is needed.
            model = solve_current(trial, problem.x, guess).current
            new = replace(now, squares=_squares(problem, model, weighted)[1])
        better = new.squares <= now.squares
        if not better.all():
            new.restore(~better, now)
        now = new
        theta[rows[better]] = trial[better]
        squares[rows] = now.squares
        lowered = np.maximum(damping / DAMPING_FALL, LEAST_DAMPING)
        damping = np.where(better, lowered, np.maximum(damping * DAMPING_RISE, LEAST_RAISED_DAMPING))
    return theta, squares, converged


def best_of(problem: Problem, starts: list[Array], iterations: int) -> tuple[Array, Array]:
    """Refine every start and keep each curve's lowest minimum."""
    if len(starts) == 1:
        theta, _, converged = refine(problem, starts[0], iterations)
        return theta, converged
    count = len(problem.x)
    many = problem.rows(np.tile(np.arange(count), len(starts)))
    theta, squares, converged = refine(many, np.concatenate(starts), iterations)
    best = np.nan_to_num(squares, nan=np.inf).reshape(-1, count).argmin(axis=0) * count + np.arange(count)
    return theta[best], converged[best]
