"""From a solved diode problem to physical parameters, their uncertainty and their flags."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.diode_fit.solver import A1, A2, IPH, K1, K2, G, Problem, R, evaluate
from tracer.analysis.uncertainty.estimates import Estimates, combine
from tracer.analysis.uncertainty.regression import widening
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import Array
from tracer.models.diode import ZERO_CELSIUS

NAMES = {IPH: "iph", A1: "i01", A2: "i02", R: "rs", G: "rsh", K1: "n1", K2: "n2"}
SCATTER = "diode fit"


@dataclass(frozen=True)
class Scales:
    voltage: Array
    current: Array
    vt: Array
    temperature: Array
    most_r: Array
    dark: Array

    def rows(self, rows: Array) -> "Scales":
        return Scales(*(column[rows] for column in vars(self).values()))


def noise_weights(problem: Problem, theta: Array) -> Array:
    """1/σ of each point of one long row, from constant and proportional noise in both I and V."""
    from scipy.optimize import nnls

    model, _, slope = evaluate(theta, problem.x, problem.y, [])
    used = problem.weight[0] > 0
    squares = ((problem.y - model) ** 2)[0, used]
    terms = np.stack([np.ones_like(model), model**2, slope**2, (slope * problem.x) ** 2], axis=2)[0]
    variance = np.full(len(squares), squares.mean() + 1e-30)
    for _ in range(6):
        sizes = nnls(terms[used] / variance[:, None], squares / variance)[0]
        variance = np.maximum(terms[used] @ sizes, 1e-4 * squares.mean() + 1e-30)
    weight = np.zeros_like(problem.weight)
    weight[0, used] = np.sqrt(variance.mean() / variance)
    return weight


def _point_variance(squares: Array, steepness: Array, used: Array, rounds: int) -> Array:
    """σ_I² + σ_V²·slope² for each point: voltage noise counts most where the curve is steep."""
    variance = (1 + steepness) * (squares.sum(axis=1, keepdims=True) + 1e-40)
    for _ in range(rounds):
        w = used * (variance.min(axis=1, keepdims=True) / variance) ** 2
        ws = w * steepness
        a, b, c = w.sum(axis=1), ws.sum(axis=1), np.einsum("np,np->n", ws, steepness)
        p, q = np.einsum("np,np->n", w, squares), np.einsum("np,np->n", ws, squares)
        steep = np.maximum((a * q - b * p) / (a * c - b * b + 1e-300), 0)
        level = np.maximum((p - b * steep) / a, 0.01 * p / a) + 1e-40
        variance = level[:, None] + steep[:, None] * steepness
    return np.asarray(variance * used)


def _inverse(normal: Array) -> Array:
    identity = np.eye(normal.shape[1])
    return np.linalg.inv(normal * (1 + 1e-13 * identity) + 1e-60 * identity)


def _covariance(solver: Array, design: Array, residual: Array, slope: Array, used: Array) -> tuple[Array, Array]:
    """The sandwich estimate, and the residuals' correlation from point to point. Nothing given is weighted."""
    # The fit carries noise from the steep part into the flat one; a weighted refit takes it out again.
    rough = _point_variance(residual**2, slope**2, used, 2)
    weighted = design * (used * rough.max(axis=1, keepdims=True) / (rough + 1e-60))[:, None]
    refit = _inverse(weighted @ design.transpose(0, 2, 1)) @ weighted
    residual = residual - ((refit @ residual[:, :, None]).transpose(0, 2, 1) @ design)[:, 0]
    leverage = np.minimum(np.einsum("njp,njp->np", refit, design), 0.9)
    variance = _point_variance(residual**2 / (1 - leverage), slope**2, used, 3)
    standard = residual / np.sqrt(variance + 1e-60)
    count = used.sum(axis=1)
    rho = np.einsum("np,np->n", standard[:, 1:], standard[:, :-1]) / ((standard**2).sum(axis=1) + 1e-60)
    # A model that misses the curve leaves runs of like residuals, which carry less information.
    rho = np.where(rho > 2.5 / np.sqrt(count), np.minimum(rho, 0.97), 0.0)
    factor = (1 + rho) / (1 - rho) * widening((count - design.shape[1]) / 4) ** 2
    return (solver * variance[:, None]) @ solver.transpose(0, 2, 1) * factor[:, None, None], rho


def describe(
    problem: Problem, theta: Array, converged: Array, scales: Scales, sources: SourceTable, groups: Array | None = None
) -> Estimates:
    """`groups` numbers the curve of each point of a joint fit, whose scatter then gives the covariance."""
    free, size, used = problem.free, len(theta), problem.weight > 0
    model, jacobian, slope = evaluate(theta, problem.x, problem.y, list(range(7)))
    if (problem.weight != 1).any():
        jacobian *= problem.weight[:, None]
    design = jacobian[:, : len(free)] if free[-1] == len(free) - 1 else jacobian[:, free]  # a view where it can be
    residual = (problem.y - model) * problem.weight
    solver = _inverse(design @ design.transpose(0, 2, 1)) @ design
    if (problem.weight == used).all():
        covariance, rho = _covariance(solver, design, residual, slope, used)
    else:
        undo = used / np.where(used, problem.weight, 1)
        plain = solver * problem.weight[:, None], design * undo[:, None], residual * undo
        covariance, rho = _covariance(*plain, slope, used)
    if groups is not None:
        pulls = np.stack([np.bincount(groups, pull) for pull in solver[0] * residual[0]])
        repeats = pulls.shape[1]
        covariance = (pulls @ pulls.T * repeats / (repeats - 1) * widening(repeats - 1) ** 2)[None]

    volt, ampere = scales.voltage, scales.current
    ohm, shunted = volt / ampere, theta[:, G] > 1e-9
    first, second = ampere * np.exp(-theta[:, K1]), ampere * np.exp(-theta[:, K2])
    table = Estimates(size)
    table.values = values = {
        "iph": theta[:, IPH] * ampere,
        "i01": theta[:, A1] * first,
        "i02": theta[:, A2] * second,
        "rs": theta[:, R] * ohm,
        "rsh": np.where(shunted, ohm / np.maximum(theta[:, G], 1e-9), np.nan),
        "n1": volt / scales.vt / theta[:, K1],
        "n2": volt / scales.vt / theta[:, K2],
        "rmse": ampere * np.sqrt((((problem.y - model) * used) ** 2).sum(axis=1) / used.sum(axis=1)),
    }
    if A2 not in free:
        values["i02"] = values["n2"] = np.full(size, np.nan)
    chain = np.zeros((size, 7, 7))  # d(physical)/d(theta)
    diagonal = [ampere, first, second, ohm, -(values["rsh"] ** 2) / ohm, -values["n1"] / theta[:, K1]]
    chain[:, range(7), range(7)] = np.stack([*diagonal, -values["n2"] / theta[:, K2]], axis=1)
    chain[:, A1, K1], chain[:, A2, K2] = -values["i01"], -values["i02"]
    chain = np.nan_to_num(chain)
    errors = np.sqrt(np.abs(((chain[:, :, free] @ covariance) * chain[:, :, free]).sum(axis=2)))

    # A wrong temperature or voltage gain acts as a wrong thermal voltage: d(physical)/d(ln k).
    shift = np.zeros((size, 7))
    if K1 not in free:
        shift[:, K1:] = theta[:, K1:]
        shift[:, free] = -(solver @ (shift[:, None] @ jacobian).transpose(0, 2, 1))[:, :, 0]
    by_slope = (chain @ shift[:, :, None])[:, :, 0]
    by_slope[:, K1], by_slope[:, K2] = values["n1"], values["n2"]
    heat = sources.effects("temperature", scales.temperature)
    volt_gain, ampere_gain = sources.gains("voltage"), sources.gains("current")
    slope_error = combine((1.0, volt_gain), (-1 / (scales.temperature + ZERO_CELSIUS), heat))
    for column in free:
        name, resistance = NAMES[column], column in (R, G)
        table.parts[name] = {f"{SCATTER} ({name})": errors[:, column]} | combine(
            (by_slope[:, column], slope_error),
            (values[name] * resistance, volt_gain),
            (values[name] * (-1 if resistance else column < R), ampere_gain),
        )
        bound = (theta[:, column] <= problem.lower[:, column]) | (theta[:, column] >= problem.upper[:, column])
        size_to_beat = 1.0 if column >= K1 else values[name]
        table.flag(f"{name}_at_bound", bound)
        table.flag(f"{name}_undetermined", ~bound & ~(2 * errors[:, column] < size_to_beat))
    table.flags["iph_undetermined"] &= ~scales.dark
    table.parts["iph"] |= sources.effects("current", values["iph"])
    misfit = np.sqrt((residual**2).sum(axis=1) / used.sum(axis=1))
    table.flag("poor_fit", (misfit > np.where(scales.dark, 0.05, 0.005)) & ((rho > 0.3) | (misfit > 0.05)))
    table.flag("not_converged", ~converged)
    return table
