"""From a solved diode problem to physical parameters, their uncertainty and their flags."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import count_true
from tracer.analysis.diode_fit.covariance import between_repeats, least_squares_solver, residual_variance, sandwich
from tracer.analysis.diode_fit.equation import A1, A2, IPH, K1, K2, PARAMETER_COUNT, G, R, solve_current
from tracer.analysis.diode_fit.solver import Problem
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, Estimates, combine
from tracer.analysis.uncertainty.lines import Line
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import Array
from tracer.flags import Flag, at_bound, undetermined
from tracer.models.diode import ZERO_CELSIUS

NAMES = {IPH: "iph", A1: "i01", A2: "i02", R: "rs", G: "rsh", K1: "n1", K2: "n2"}
SCATTER = "diode fit"
SCATTER_LINES = {column: Line(f"{SCATTER} ({name})") for column, name in NAMES.items()}
# Each parameter's unit as powers of volts and amperes, which is how the meters' gains enter it.
UNIT_POWERS = {IPH: (0, 1), A1: (0, 1), A2: (0, 1), R: (1, -1), G: (1, -1), K1: (0, 0), K2: (0, 0)}
LEAST_CONDUCTANCE = 1e-9  # scaled; less is no shunt
IDEALITY_RANGE = 1.0  # an interval wider than from one ideal diode to the other tells nothing
# A fit is poor if it misses by this share of the current in runs of like residuals, or grossly in any way.
POOR_MISFIT, GROSS_MISFIT, POOR_CORRELATION = 0.005, 0.05, 0.3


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


def _physical(theta: Array, scales: Scales, free: list[int]) -> tuple[dict[str, Array], Array]:
    """The parameters in SI units, and d(physical)/d(theta)."""
    ohm = scales.voltage / scales.current
    first = scales.current * np.exp(-theta[:, K1])
    second = scales.current * np.exp(-theta[:, K2])
    values = {
        "iph": theta[:, IPH] * scales.current,
        "i01": theta[:, A1] * first,
        "i02": theta[:, A2] * second,
        "rs": theta[:, R] * ohm,
        "rsh": ohm / np.where(theta[:, G] > LEAST_CONDUCTANCE, theta[:, G], np.nan),
        "n1": scales.voltage / scales.vt / theta[:, K1],
        "n2": scales.voltage / scales.vt / theta[:, K2],
    }
    if A2 not in free:
        values["i02"] = values["n2"] = np.full(len(theta), np.nan)
    chain = np.zeros((len(theta), PARAMETER_COUNT, PARAMETER_COUNT))
    chain[:, IPH, IPH] = scales.current
    chain[:, A1, A1] = first
    chain[:, A1, K1] = -values["i01"]
    chain[:, A2, A2] = second
    chain[:, A2, K2] = -values["i02"]
    chain[:, R, R] = ohm
    chain[:, G, G] = -(values["rsh"] ** 2) / ohm
    chain[:, K1, K1] = -values["n1"] / theta[:, K1]
    chain[:, K2, K2] = -values["n2"] / theta[:, K2]
    chain[np.isnan(chain)] = 0
    return values, chain


def describe(
    problem: Problem, theta: Array, converged: Array, scales: Scales, sources: SourceTable, groups: Array | None = None
) -> Estimates:
    """`groups` numbers the curve of each point of a joint fit, whose scatter then gives the covariance."""
    free, weight = problem.free, problem.weight
    used = weight > 0
    count = count_true(used)
    solution = solve_current(theta, problem.x, problem.y)
    design = plain_design = solution.jacobian(free)
    residual = plain_residual = problem.y - solution.current
    weighted = bool((weight != 1).any())
    if weighted:
        design *= weight[:, None]
        residual *= weight
    solver = plain_solver = least_squares_solver(design, design)
    if weighted and (weight != used).any():
        undo = np.divide(1, weight, out=np.zeros(weight.shape), where=used)
        plain_solver = solver * weight[:, None]
        plain_design = design * undo[:, None]
        plain_residual = residual * undo
    variance, correlation = residual_variance(plain_design, plain_residual, solution.slope, used)
    if groups is None:
        # With fixed idealities, each physical parameter depends on one fitted parameter alone.
        covariance = sandwich(plain_solver, variance, correlation, count, diagonal_only=K1 not in free)
    else:
        covariance = between_repeats(solver, residual, groups)

    values, chain = _physical(theta, scales, free)
    table = Estimates(len(theta), values)
    values["rmse"] = scales.current * _root_mean_square(plain_residual, count)
    free_chain = chain[:, :, free]
    errors = np.sqrt(np.abs(np.einsum("njk,njk->nj", free_chain @ covariance, free_chain)))
    table.parts = {NAMES[column]: {SCATTER_LINES[column]: errors[:, column]} for column in free}

    # A wrong temperature or voltage gain acts as a wrong thermal voltage: d(theta)/d(ln k).
    shift = np.zeros(theta.shape)
    if K1 not in free and (sources.terms("voltage") or sources.terms("temperature")):
        shift[:, K1:] = theta[:, K1:]
        shift[:, free] = -(solver @ (solution.by_log_k() * weight)[:, :, None])[:, :, 0]
    _add_instruments(table, free, (chain @ shift[:, :, None])[:, :, 0], scales, sources)

    _flag_parameters(table, problem, theta, errors)
    table.flags[undetermined("iph")] &= ~scales.dark
    misfit = _root_mean_square(residual, count)
    in_runs = ~scales.dark & (misfit > POOR_MISFIT) & (correlation > POOR_CORRELATION)
    table.flag(Flag.POOR_FIT, in_runs | (misfit > GROSS_MISFIT))
    table.flag(Flag.NOT_CONVERGED, ~converged)
    return table


def _root_mean_square(residual: Array, count: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("np,np->n", residual, residual) / count))


def _add_instruments(table: Estimates, free: list[int], by_log_k: Array, scales: Scales, sources: SourceTable) -> None:
    by_log_k[:, K1] = table["n1"]
    by_log_k[:, K2] = table["n2"]
    heat = sources.effects("temperature", scales.temperature)
    voltage_gain, current_gain = sources.gains("voltage"), sources.gains("current")
    log_k_error = combine((1.0, voltage_gain), (-1 / (scales.temperature + ZERO_CELSIUS), heat))
    for column in free:
        name = NAMES[column]
        volts, amperes = UNIT_POWERS[column]
        table.parts[name] |= combine(
            (by_log_k[:, column], log_k_error),
            (table[name] * volts, voltage_gain),
            (table[name] * amperes, current_gain),
        )
    table.parts["iph"] |= sources.effects("current", table["iph"])


def _flag_parameters(table: Estimates, problem: Problem, theta: Array, errors: Array) -> None:
    bound = (theta <= problem.lower) | (theta >= problem.upper)
    for column in problem.free:
        name = NAMES[column]
        size_to_beat = IDEALITY_RANGE if column in (K1, K2) else table[name]
        determined = COVERAGE_FACTOR * errors[:, column] < size_to_beat
        table.flag(at_bound(name), bound[:, column])
        table.flag(undetermined(name), ~(bound[:, column] | determined))
