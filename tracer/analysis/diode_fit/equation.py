"""The diode equation, solved for the current of a batch of curves scaled to about 1.

With u = x + y·r, the model is y = iph − Σ a·(exp(k·(u − 1)) − exp(−k)) − g·u. Each a is its diode's
current near open circuit, so nothing overflows and a hardly correlates with k.
This is the fit's innermost loop, so arrays of points are changed in place.
"""

from dataclasses import dataclass

import numpy as np

from tracer.curve import Array

IPH, A1, A2, R, G, K1, K2 = range(7)
PARAMETER_COUNT = 7
LOG_K = 7  # no parameter, but a column of the Jacobian: ln k of both diodes at once
SETTLED = 1e-4  # a Newton step this small leaves an error of about its square
MOST_NEWTON_STEPS = 80
LARGEST_EXPONENT = 60  # far beyond any real current, and far from overflow


def _exponential(u: Array, k: Array, ceiling: float, out: Array) -> None:
    np.subtract(u, 1, out=out)
    out *= k[:, None]
    if out.max() > ceiling:
        np.minimum(out, ceiling, out=out)
    np.exp(out, out=out)


def is_halved(theta: Array) -> bool:
    return bool((theta[:, K1] == 2 * theta[:, K2]).all())


def diode_terms(theta: Array, x: Array, y: Array, halved: bool) -> Array:
    """Both exponentials and u, of shape (3, curves, points). `halved` says that k2 is half of k1."""
    terms = np.empty((3, *x.shape))
    first, second, u = terms
    np.multiply(y, theta[:, R, None], out=u)
    u += x
    _exponential(u, theta[:, K2], LARGEST_EXPONENT / 2, out=second)
    if halved:
        np.square(second, out=first)
    else:
        _exponential(u, theta[:, K1], LARGEST_EXPONENT, out=first)
    return terms


@dataclass(frozen=True)
class Solution:
    """The model's current, with what its derivatives are made of."""

    theta: Array
    current: Array
    terms: Array
    conductance: Array  # of the junction
    stiffness: Array  # 1 + r·conductance, by which the series resistance damps every change

    @property
    def slope(self) -> Array:
        """−dy/dx."""
        slope: Array = 1 / self.stiffness
        slope *= self.conductance
        return slope

    def jacobian(self, columns: list[int]) -> Array:
        """Derivatives by these parameters, of shape (curves, columns, points)."""
        first, second, u = self.terms
        _, a1, a2, _, _, k1, k2 = self.theta.T[:, :, None]
        # Each column lies together in memory, where NumPy fills it fastest.
        jacobian = np.empty((len(columns), *u.shape))
        damping = np.divide(1, self.stiffness, out=jacobian[columns.index(IPH)] if IPH in columns else None)
        negative = -damping
        for column, out in zip(columns, jacobian):
            if column in (A1, A2):
                k, diode = (k1, first) if column == A1 else (k2, second)
                np.subtract(np.exp(-k), diode, out=out)
                out *= damping
            elif column == R:
                np.multiply(self.conductance, self.current, out=out)
                out *= negative
            elif column == G:
                np.multiply(u, negative, out=out)
            elif column in (K1, K2):
                a, k, diode = (a1, k1, first) if column == K1 else (a2, k2, second)
                np.multiply(a * ((u - 1) * diode + np.exp(-k)), negative, out=out)
            elif column == LOG_K:
                self.by_log_k(out)
        return jacobian.transpose(1, 0, 2)

    def by_log_k(self, out: Array | None = None) -> Array:
        """The derivative by ln k of both diodes at once."""
        _, a1, a2, _, g, k1, k2 = self.theta.T[:, :, None]
        change: Array = np.subtract(g, self.conductance, out=out)
        change *= self.terms[2] - 1
        change -= a1 * k1 * np.exp(-k1) + a2 * k2 * np.exp(-k2)
        change /= self.stiffness
        return change


def _factors(theta: Array) -> tuple[Array, Array]:
    """Current and conductance are both linear in the terms: their factors, and the current's constant."""
    iph, a1, a2, _, g, k1, k2 = theta.T
    factors = np.zeros((len(theta), 2, 3))
    factors[:, 0, 0] = -a1
    factors[:, 0, 1] = -a2
    factors[:, 0, 2] = -g
    factors[:, 1, 0] = a1 * k1
    factors[:, 1, 1] = a2 * k2
    return factors, (iph + a1 * np.exp(-k1) + a2 * np.exp(-k2))[:, None]


def _newton(theta: Array, factors: Array, constant: Array, x: Array, y: Array, halved: bool) -> tuple[Solution, Array]:
    """One step from y, and the rows that need another."""
    terms = diode_terms(theta, x, y, halved)
    sums = np.empty((2, *x.shape))
    np.matmul(factors, terms.transpose(1, 0, 2), out=sums.transpose(1, 0, 2))
    step, conductance = sums
    conductance += theta[:, G, None]
    stiffness = conductance * theta[:, R, None]
    stiffness += 1
    step += constant
    step -= y
    step /= stiffness
    current = y + step
    unsettled = (np.abs(step, out=step) > SETTLED).any(axis=1)
    return Solution(theta, current, terms, conductance, stiffness), unsettled


def solve_current(theta: Array, x: Array, guess: Array) -> Solution:
    halved = is_halved(theta)
    factors, constant = _factors(theta)
    solution, unsettled = _newton(theta, factors, constant, x, guess, halved)
    for _ in range(MOST_NEWTON_STEPS):
        rows = unsettled.nonzero()[0]
        if not len(rows):
            break
        if len(rows) == len(x):
            solution, unsettled = _newton(theta, factors, constant, x, solution.current, halved)
            continue
        part, unsettled[rows] = _newton(
            theta[rows], factors[rows], constant[rows], x[rows], solution.current[rows], halved
        )
        solution.current[rows] = part.current
        solution.terms[:, rows] = part.terms
        solution.conductance[rows] = part.conductance
        solution.stiffness[rows] = part.stiffness
    return solution


def evaluate(theta: Array, x: Array, guess: Array, columns: list[int]) -> tuple[Array, Array, Array]:
    """The solved current, its derivatives by the parameters in `columns`, and its slope −dy/dx."""
    solution = solve_current(theta, x, guess)
    return solution.current, solution.jacobian(columns), solution.slope
