"""Bounded Levenberg-Marquardt for the diode equation, on a batch of curves scaled to about 1.

With u = x + y·r, the model is y = iph − Σ a·(exp(k·(u − 1)) − exp(−k)) − g·u. Each a is its diode's
current near open circuit, so nothing overflows and a hardly correlates with k.
"""

from dataclasses import dataclass, replace

import numpy as np

from tracer.curve import Array

IPH, A1, A2, R, G, K1, K2 = range(7)
LINEAR = [IPH, A1, A2, G]
START_POINTS = 36
SETTLED = 1e-4  # a Newton step this small leaves an error of about its square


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


def _terms(theta: Array, x: Array, y: Array, halved: bool) -> Array:
    """Both exponentials and u, of shape (3, curves, points). All is in place: this is the innermost loop."""
    first, second, u = terms = np.empty((3, *x.shape))
    np.multiply(y, theta[:, R, None], out=u)
    u += x
    for diode, column, ceiling in ((second, K2, 30), (first, K1, 60))[: 2 - halved]:
        np.subtract(u, 1, out=diode)
        diode *= theta[:, column, None]
        if diode.max() > ceiling:
            np.minimum(diode, ceiling, out=diode)
        np.exp(diode, out=diode)
    if halved:
        np.square(second, out=first)
    return terms


def _newton(theta: Array, x: Array, y: Array, halved: bool) -> tuple[Array, Array, Array]:
    """The step in y, the terms, and the junction's conductance."""
    iph, a1, a2, r, g, k1, k2 = theta.T
    terms = _terms(theta, x, y, halved)
    # The current and the conductance are both linear in the terms, so one product gives them.
    factors = np.array([[-a1, -a2, -g], [a1 * k1, a2 * k2, 0 * g]]).transpose(2, 0, 1).copy()
    step, conductance = sums = np.empty((2, *x.shape))
    np.matmul(factors, terms.transpose(1, 0, 2), out=sums.transpose(1, 0, 2))
    conductance += g[:, None]
    step += (iph + a1 * np.exp(-k1) + a2 * np.exp(-k2))[:, None]
    step -= y
    step /= 1 + conductance * r[:, None]
    return step, terms, conductance


def evaluate(theta: Array, x: Array, guess: Array, columns: list[int]) -> tuple[Array, Array, Array]:
    """The solved current, its derivatives by the parameters in `columns`, and its slope −dy/dx."""
    halved = bool((theta[:, K1] == 2 * theta[:, K2]).all())
    step, terms, conductance = _newton(theta, x, guess, halved)
    y = guess + step
    todo = np.flatnonzero(np.abs(step).max(axis=1) > SETTLED)
    for _ in range(80):
        if not len(todo):
            break
        if len(todo) == len(x):
            step, terms, conductance = _newton(theta, x, y, halved)
            y += step
        else:
            step, terms[:, todo], conductance[todo] = _newton(theta[todo], x[todo], y[todo], halved)
            y[todo] += step
        todo = todo[np.abs(step).max(axis=1) > SETTLED]
    _, a1, a2, r, _, k1, k2 = theta.T[:, :, None]
    first, second, u = terms
    damping = 1 / (1 + r * conductance)
    derivatives = {
        IPH: lambda: 1.0,
        A1: lambda: np.exp(-k1) - first,
        A2: lambda: np.exp(-k2) - second,
        R: lambda: -conductance * y,
        G: lambda: -u,
        K1: lambda: -a1 * ((u - 1) * first + np.exp(-k1)),
        K2: lambda: -a2 * ((u - 1) * second + np.exp(-k2)),
    }
    jacobian = np.empty((len(x), len(columns), x.shape[1]))
    for position, column in enumerate(columns):
        np.multiply(derivatives[column](), damping, out=jacobian[:, position])  # type: ignore[no-untyped-call]
    return y, jacobian, conductance * damping


def bounded_step(normal: Array, gradient: Array, low: Array, high: Array, damping: Array) -> Array:
    """Minimise ½ δᵀ·normal·δ − gradient·δ within low ≤ δ ≤ high, holding each bound that is hit."""
    size = gradient.shape[1]
    identity = np.eye(size)
    scale = np.sqrt(np.maximum(np.einsum("njj->nj", normal), 1e-40))
    normal = normal / (scale[:, :, None] * scale[:, None, :]) + damping[:, None, None] * identity
    gradient, low, high = gradient / scale, low * scale, high * scale
    held = ((low >= 0) & (gradient <= 0)) | ((high <= 0) & (gradient >= 0))
    step, rows = np.zeros_like(gradient), np.arange(len(gradient))
    for _ in range(size):
        now, fixed = step[rows], held[rows]
        system = np.where(fixed[:, :, None], identity, normal[rows])
        move = np.linalg.solve(system, np.where(fixed, now, gradient[rows])[:, :, None])[:, :, 0] - now
        room = np.where(move < 0, low[rows], high[rows]) - now
        blocked = ~fixed & (np.abs(move) > np.abs(room))
        share = np.where(blocked, room / np.where(blocked, move, 1), 1.0)
        least = share.min(axis=1, keepdims=True)
        hit = blocked & (share <= least)
        step[rows] = now + np.where(hit, room, least * move * ~fixed)
        held[rows] |= hit
        rows = rows[hit.any(axis=1)]
        if not len(rows):
            break
    return np.asarray(step / scale)


def _snap(theta: Array, lower: Array, upper: Array) -> Array:
    """Put a value that rounding left beside its bound onto it."""
    theta = np.where(theta - lower < 1e-13 * np.maximum(np.abs(lower), 1e-3), lower, theta)
    return np.where(upper - theta < 1e-13 * upper, upper, theta)


def start(problem: Problem, slopes: list[tuple[Array, Array]]) -> Array:
    """For fixed r and k the implicit equation is linear in the rest: solve it on a grid of those."""
    stride = max(problem.x.shape[1] // START_POINTS, 1)
    x, y, weight = (np.ascontiguousarray(a[:, ::-stride]) for a in (problem.x, problem.y, problem.weight))
    lower, upper = problem.lower[:, LINEAR], problem.upper[:, LINEAR]
    best, least = problem.lower.copy(), np.full(len(x), np.inf)
    for k1, k2 in slopes:
        for share in (0.1, 0.35, 0.7):
            theta = problem.lower.copy()
            theta[:, K1], theta[:, K2] = k1, k2
            theta[:, R] = np.clip(share * problem.most_r, problem.lower[:, R], problem.upper[:, R])
            first, second, u = _terms(theta, x, y, False)
            # Dividing by the local damping turns the implicit residual into that of the solved current.
            diode = np.maximum(y.max(axis=1, keepdims=True), 0) - y
            scaled = weight / (1 + 0.8 * theta[:, R, None] * k1[:, None] * diode)
            columns = (np.ones_like(u), np.exp(-k1)[:, None] - first, np.exp(-k2)[:, None] - second, -u)
            design = np.stack(columns, axis=1) * scaled[:, None]
            target = y * scaled - (lower[:, None] @ design)[:, 0]
            normal = design @ design.transpose(0, 2, 1)
            inside = np.minimum(upper - lower, 1e-9) / 2  # so that no parameter begins held at its bound
            gradient = (design @ target[:, :, None] - normal @ inside[:, :, None])[:, :, 0]
            move = inside + _best_feasible(normal, gradient, -inside, upper - lower - inside)
            squares = ((target - (move[:, None] @ design)[:, 0]) ** 2).sum(axis=1)
            theta[:, LINEAR] = np.clip(lower + move, lower, upper)
            better = squares < least
            best[better], least[better] = theta[better], squares[better]
    # The first steps cost little on the thinned points, and save as many on all of them.
    return refine(replace(problem, x=x, y=y, weight=weight), best, 2)[0] if stride > 2 else best


def _best_feasible(normal: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Solve, pin what left its bounds, and solve again: rough, but it cannot stall at the origin."""
    identity = np.eye(gradient.shape[1])
    normal = normal * (1 + 1e-12 * identity) + 1e-30 * identity
    held, step = high <= low, np.zeros_like(gradient)
    for _ in range(3):
        system = np.where(held[:, :, None], identity, normal)
        free = np.linalg.solve(system, np.where(held, step, gradient)[:, :, None])[:, :, 0]
        step = np.clip(free, low, high)
        outside = ~held & (step != free)
        if not outside.any():
            break
        held = held | outside
    return step


def refine(problem: Problem, theta: Array, iterations: int) -> tuple[Array, Array, Array]:
    """Returns the parameters, their sum of squares, and which rows converged."""
    free = problem.free
    theta, squares, converged = theta.copy(), np.zeros(len(theta)), np.zeros(len(theta), dtype=bool)
    rows, damping = np.arange(len(theta)), np.full(len(theta), 1e-7)
    weighted = bool((problem.weight != 1).any())

    def state(part: Problem, trial: Array, guess: Array) -> list[Array]:
        model, jacobian, _ = evaluate(trial, part.x, guess, free)
        residual, design = part.y - model, jacobian
        if weighted:
            residual, design = residual * part.weight, jacobian * part.weight[:, None]
        normal, gradient = design @ design.transpose(0, 2, 1), (design @ residual[:, :, None])[:, :, 0]
        return [np.einsum("np,np->n", residual, residual), normal, gradient, model, jacobian]

    now = state(problem, theta, problem.y)
    for _ in range(iterations):
        squares[rows], normal, gradient = now[:3]
        here, lower, upper = theta[rows][:, free], problem.lower[:, free], problem.upper[:, free]
        step = bounded_step(normal, gradient, lower - here, upper - here, damping)
        gain = np.einsum("nj,nj->n", step, 2 * gradient - (normal @ step[:, :, None])[:, :, 0])
        negligible = gain <= 1e-7 * now[0] + 1e-27
        # Damping can hide a long shallow valley, so only a nearly undamped step proves convergence.
        done = (negligible & (damping < 2e-7)) | (damping > 1e4) | (gain <= 1e-12 * now[0] + 1e-27)
        if K1 not in free:
            # Then only r bends the model, and a last step that it hardly bends needs no trial.
            bend = (theta[rows, K1] * step[:, free.index(R)]) ** 2
            last = ~done & (damping < 2e-7) & (gain < 0.3 * now[0]) & (bend**2 < 0.01 * now[0] / problem.x.shape[1])
            # At a bound the step may be a part of the way only.
            last &= ((here + 1.01 * step > lower) & (here + 1.01 * step < upper)).all(axis=1)
            theta[np.ix_(rows[last], free)] += step[last]
            squares[rows[last]] -= gain[last]
            done |= last
        converged[rows[done]] = True
        if done.all():
            return theta, squares, converged
        if done.any():
            keep = ~done
            rows, damping, step, problem = rows[keep], damping[keep], step[keep], problem.rows(keep)
            now = [array[keep] for array in now]
        trial = theta[rows]
        trial[:, free] += step
        trial = _snap(trial, problem.lower, problem.upper)
        new = state(problem, trial, now[3] + np.clip((step[:, None] @ now[4])[:, 0], -0.2, 0.2))
        worse = ~(new[0] <= now[0])
        for fresh, old in zip(new, now):
            fresh[worse] = old[worse]
        theta[rows[~worse]], now = trial[~worse], new
        damping = np.where(worse, np.maximum(damping * 8, 1e-9), np.maximum(damping / 5, 1e-13))
    squares[rows] = now[0]
    return theta, squares, converged


def best_of(problem: Problem, starts: list[Array], iterations: int) -> tuple[Array, Array]:
    """Refine every start and keep each curve's lowest minimum."""
    count = len(problem.x)
    many = problem.rows(np.tile(np.arange(count), len(starts))) if len(starts) > 1 else problem
    theta, squares, converged = refine(many, np.concatenate(starts), iterations)
    best = np.nan_to_num(squares, nan=np.inf).reshape(-1, count).argmin(axis=0) * count + np.arange(count)
    return theta[best], converged[best]


def single_diode(problem: Problem) -> Problem:
    upper = problem.upper.copy()
    upper[:, A2] = 0
    return replace(problem, upper=upper, free=[column for column in problem.free if column not in (A2, K2)])
