"""Fit the one- or two-diode model to the solved current, with no start values from the user."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracer._support.progress import stage
from tracer.analysis.batch import Batch, used_columns
from tracer.analysis.columns import CurveColumns
from tracer.analysis.diode_fit.covariance import noise_weights
from tracer.analysis.diode_fit.equation import A1, A2, IPH, K1, K2, PARAMETER_COUNT, G, R
from tracer.analysis.diode_fit.intervals import Scales, describe
from tracer.analysis.diode_fit.scaling import scales_of
from tracer.analysis.diode_fit.solver import Problem, best_of, refine, single_diode, start
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Array, Curve
from tracer.errors import InputError
from tracer.models.diode import Circuit, thermal_voltage
from tracer.quantities import DIODE_PARAMETERS

PARAMETERS = DIODE_PARAMETERS
FREE = {"ddm": [IPH, A1, A2, R, G], "ddm-free": [IPH, A1, A2, R, G, K1, K2], "sdm": [IPH, A1, R, G, K1]}
IDEALITY = {"ddm": ((1.0, 1.0), (2.0, 2.0)), "ddm-free": ((1.0, 2.0), (1.0, 2.0)), "sdm": ((0.5, 6.0), (2.0, 2.0))}
BOUNDS = ("curve", "paper")
ENDLESS = 1e30
CURVE_BOUNDS = {IPH: 2.0, A1: ENDLESS, A2: ENDLESS, R: 1.2, G: 50.0}  # upper ones, in the curve's own scale
PAPER_IPH, PAPER_RS, PAPER_RSH = (0.1, 10), 5, (50, 500)  # A and Ω
PAPER_I01, PAPER_I02 = (1e-12, 1e-5), (1e-9, 1e-3)  # A
DARK_IPH = 0.02  # the ammeter's offset and stray light rival the smallest currents; Iph takes them up
DARK_FLOOR = 1e-3  # of the largest current; above it a dark curve, which spans decades, is fitted relatively
# Breakdown and conducting bypass diodes are outside the model.
DEEPEST_DARK_REVERSE, HIGHEST_VOLTAGE = -0.5, 2
BYPASS_ONSET, BYPASS_SLOPE = 1.02, 0.1

SINGLE_DIODE_STARTS = {"sdm": (0.7, 1, 1.3, 1.7, 2.4, 3.5), "ddm-free": (1, 1.3, 1.7)}  # idealities
FREE_DIODE_STARTS = ((1, 2), (1, 1.5), (1.3, 2))
ITERATIONS = {"ddm": 100, "sdm": 300, "ddm-free": 1000}
ESCAPE_ITERATIONS, JOINT_ITERATIONS = 30, 200
FAINT_FIRST_DIODE = 0.1  # of the second one's current at open circuit
JOINT_REWEIGHTINGS = 3
JOINT_SPREAD = 0.05  # curves that differ more are no repeats
LEAST_REPEATS = 8  # to take the covariance from the scatter between curves


@dataclass(frozen=True)
class FitSettings:
    model: str = "ddm"
    bounds: str = "curve"

    def __post_init__(self) -> None:
        if self.model not in FREE:
            raise InputError(f'There is no diode model "{self.model}"; choose from {", ".join(FREE)}.')
        if self.bounds not in BOUNDS:
            raise InputError(f'There are no bounds "{self.bounds}"; choose from {", ".join(BOUNDS)}.')


def circuit_of(table: Estimates, row: int) -> Circuit:
    values = {name: float(table[name][row]) for name in PARAMETERS}
    for name, absent in (("i02", 0.0), ("rsh", ENDLESS), ("n2", 2.0)):
        values[name] = np.nan_to_num(values[name], nan=absent)
    return Circuit(vt=thermal_voltage(table["cells"][row], table["cell_temperature"][row]), **values)


def fit_diodes(
    curves: Sequence[Curve] | CurveColumns, settings: FitSettings, keys: Estimates | None = None
) -> Estimates:
    """One parameter set per curve. `keys` saves computing the key points again."""
    columns = CurveColumns.of(curves)
    table, scales = scales_of(columns, key_points(columns) if keys is None else keys)
    usable = ~table.failed
    with stage(total=table.size, unit="curves") as fitting:
        for alike in (usable & ~scales.dark, usable & scales.dark):
            chosen = alike.nonzero()[0]
            if not len(chosen):
                continue
            for members, batch in columns.points.take(chosen).batches():
                rows = chosen[members]
                part = scales.rows(rows)
                problem = _problem(batch, part, settings)
                theta, converged, near = _solve(problem, part, settings.model)
                table.place(rows, describe(problem, theta, converged, part, columns.sources.take(rows), near=near))
                fitting.done += len(rows)
    return table


def fit_jointly(curves: Sequence[Curve], settings: FitSettings) -> Estimates:
    """One parameter set for repeated curves, each point weighted by the noise in V and I."""
    columns = CurveColumns.of(curves)
    table, scales = scales_of(columns, key_points(columns))
    for row, reason in table.errors.items():
        raise InputError(f'Curve "{curves[row].label}" cannot join the fit. {reason}')
    spread = max(np.ptp(scale) / scale.mean() for scale in (scales.current, scales.voltage))
    if spread > JOINT_SPREAD or len(set(scales.dark)) > 1:
        raise InputError(
            "--joint is for repeated curves of one device at the same conditions, but these differ "
            f"in their light, or by more than {100 * JOINT_SPREAD:g} % in current or voltage. Fit them one by one."
        )
    each = columns.points.batch()
    first = scales.rows(np.array([0]))
    points = Batch(*(array[each.valid][None] for array in (each.voltage, each.current, each.valid)))
    problem = plain = _problem(points, first, settings)
    theta, converged, _ = _solve(problem, first, settings.model)
    for _ in range(JOINT_REWEIGHTINGS):
        problem = replace(plain, weight=noise_weights(plain, theta))
        theta, converged = best_of(problem, [theta], JOINT_ITERATIONS)
    groups = np.nonzero(each.valid)[0] if len(curves) >= LEAST_REPEATS else None
    joint = describe(problem, theta, converged, first, CurveColumns.of(curves[:1]).sources, groups)
    joint.values |= {name: column[:1] for name, column in table.values.items()}
    joint.flags |= {name: np.array([column.any()]) for name, column in table.flags.items()}
    return joint


def _problem(batch: Batch, scales: Scales, settings: FitSettings) -> Problem:
    x = batch.voltage / scales.voltage[:, None]
    y = batch.current / scales.current[:, None]
    if scales.dark[0]:
        used = batch.valid & (x > DEEPEST_DARK_REVERSE)
        weight = np.where(used, 1 / (np.abs(y) + DARK_FLOOR), 0.0)
    else:
        used = batch.valid & (x < HIGHEST_VOLTAGE)
        reverse = used_columns(x < 0)
        used[:, reverse] &= (x[:, reverse] >= 0) | (y[:, reverse] < BYPASS_ONSET - BYPASS_SLOPE * x[:, reverse])
        weight = used.astype(float)
    x[~used] = 0.0
    lower, upper = _bounds(scales, settings)
    problem = Problem(x, y, weight, lower, upper, scales.most_r, FREE[settings.model])
    return single_diode(problem) if settings.model == "sdm" else problem


def _bounds(scales: Scales, settings: FitSettings) -> tuple[Array, Array]:
    k = scales.voltage / scales.vt
    lower, upper = np.zeros((2, len(k), PARAMETER_COUNT))

    def limit(column: int, least: Array | float, most: Array | float) -> None:
        lower[:, column] = least
        upper[:, column] = most

    for column, most in CURVE_BOUNDS.items():
        upper[:, column] = most
    if settings.bounds == "paper":
        ohm = scales.voltage / scales.current
        limit(IPH, PAPER_IPH[0] / scales.current, PAPER_IPH[1] / scales.current)
        limit(R, 0, PAPER_RS / ohm)
        limit(G, ohm / PAPER_RSH[1], ohm / PAPER_RSH[0])
        if settings.model == "ddm":
            for column, ideality, (least, most) in ((A1, 1, PAPER_I01), (A2, 2, PAPER_I02)):
                per_ampere = np.exp(k / ideality) / scales.current
                limit(column, least * per_ampere, most * per_ampere)
    for column, (least, most) in zip((K1, K2), IDEALITY[settings.model]):
        limit(column, k / most, k / least)
    if scales.dark[0]:
        limit(IPH, -DARK_IPH, DARK_IPH)
    return lower, upper


def _solve(problem: Problem, scales: Scales, model: str) -> tuple[Array, Array, Array]:
    """The parameters, which rows converged, and currents near the model's."""
    k = scales.voltage / scales.vt
    if model == "ddm":
        return _solve_fixed_diodes(problem, k)
    single = single_diode(problem)
    slopes = [(k / ideality, k / 2) for ideality in SINGLE_DIODE_STARTS[model]]
    theta, converged = best_of(single, [start(single, slopes)], ITERATIONS["sdm"])
    if model == "sdm":
        return theta, converged, problem.y
    # Two free diodes have several minima; the best single diode guarantees no worse a fit than that.
    starts = [theta] + [start(problem, [(k / n1, k / n2)]) for n1, n2 in FREE_DIODE_STARTS]
    theta, converged = best_of(problem, starts, ITERATIONS[model])
    swapped = theta[:, K1] < theta[:, K2]
    theta[swapped] = theta[swapped][:, [IPH, A2, A1, R, G, K2, K1]]
    return theta, converged, problem.y


def _solve_fixed_diodes(problem: Problem, k: Array) -> tuple[Array, Array, Array]:
    near = np.empty(problem.y.shape)
    theta, _, converged = refine(problem, start(problem, [(k, k / 2)]), ITERATIONS["ddm"], near)
    # A large Rs can pass for the second diode alone. That false minimum is left from the first diode's side.
    rows = np.flatnonzero(theta[:, A1] <= problem.lower[:, A1] + FAINT_FIRST_DIODE * theta[:, A2])
    if len(rows):
        part = problem.rows(rows)
        single = single_diode(part)
        other, _ = best_of(single, [start(single, [(k[rows], k[rows] / 2)])], ESCAPE_ITERATIONS)
        starts = [theta[rows], np.clip(other, part.lower, part.upper)]
        theta[rows], converged[rows] = best_of(part, starts, ITERATIONS["ddm"])
        near[rows] = part.y
    return theta, converged, near
