"""Small linear least-squares problems within bounds, from their normal equations, many at once."""

import numpy as np

from tracer.analysis.uncertainty.regression import identity, with_ridge
from tracer.curve import Array

LEAST_DIAGONAL = 1e-40  # keeps a parameter without any effect from dividing by zero
START_RIDGE = (1e-12, 1e-30)  # relative and absolute
PINNING_ROUNDS = 3


def _solve_holding(normal: Array, gradient: Array, held: Array, step: Array) -> Array:
    """The solution in which the held parameters keep their step."""
    if held.any():
        normal = np.where(held[:, :, None], identity(held.shape[1]), normal)
        gradient = np.where(held, step, gradient)
    return np.linalg.solve(normal, gradient[:, :, None])[:, :, 0]


def bounded_step(normal: Array, gradient: Array, low: Array, high: Array, damping: Array) -> Array:
    """Minimise ½ δᵀ·normal·δ − gradient·δ within low ≤ δ ≤ high, holding each bound that is hit."""
    size = gradient.shape[1]
    scale = np.sqrt(np.maximum(normal.diagonal(axis1=1, axis2=2), LEAST_DIAGONAL))
    normal = normal / (scale[:, :, None] * scale[:, None, :])
    diagonal = np.einsum("njj->nj", normal)
    diagonal += damping[:, None]
    gradient = gradient / scale
    low = low * scale
    high = high * scale
    held = ((low >= 0) & (gradient <= 0)) | ((high <= 0) & (gradient >= 0))
    steps = np.zeros(gradient.shape)
    rows = np.arange(len(gradient))
    for _ in range(size):
        step = steps[rows]
        move = _solve_holding(normal, gradient, held, step) - step
        move[held] = 0
        room = np.where(move < 0, low, high) - step
        blocked = ~held & (np.abs(move) > np.abs(room))
        if not blocked.any():
            steps[rows] = step + move
            break
        share = np.divide(room, move, out=np.ones(move.shape), where=blocked)
        least = share.min(axis=1, keepdims=True)
        hit = blocked & (share <= least)
        steps[rows] = step + np.where(hit, room, least * move)
        again = hit.any(axis=1).nonzero()[0]
        rows, normal, gradient, low, high, held = (
            own[again] for own in (rows, normal, gradient, low, high, held | hit)
        )
    return np.asarray(steps / scale)


def best_feasible(normal: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Solve, pin what left its bounds, and solve again: rough, but it cannot stall at the origin."""
    normal = with_ridge(normal, *START_RIDGE)
    held = high <= low
    steps = np.zeros(gradient.shape)
    rows = np.arange(len(gradient))
    for _ in range(PINNING_ROUNDS):
        free = _solve_holding(normal, gradient, held, steps[rows])
        steps[rows] = step = np.minimum(np.maximum(free, low), high)
        outside = ~held & (step != free)
        if not outside.any():
            break
        held = held | outside
        again = outside.any(axis=1).nonzero()[0]
        rows, normal, gradient, low, high, held = (own[again] for own in (rows, normal, gradient, low, high, held))
    return steps
