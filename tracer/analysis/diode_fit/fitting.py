"""Fit the one- or two-diode model to the solved current, with no start values from the user."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracer.analysis.batch import Batch
from tracer.analysis.columns import CurveColumns
from tracer.analysis.diode_fit.intervals import Scales, describe, noise_weights
from tracer.analysis.diode_fit.solver import A1, A2, IPH, K1, K2, G, Problem, R, best_of, single_diode, start
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import STC_TEMPERATURE, Array, Curve
from tracer.errors import InputError
from tracer.models.diode import Circuit, thermal_voltage

PARAMETERS = ("iph", "i01", "i02", "n1", "n2", "rs", "rsh")
FREE = {"ddm": [IPH, A1, A2, R, G], "ddm-free": [IPH, A1, A2, R, G, K1, K2], "sdm": [IPH, A1, R, G, K1]}
IDEALITY = {"ddm": ((1.0, 1.0), (2.0, 2.0)), "ddm-free": ((1.0, 2.0), (1.0, 2.0)), "sdm": ((0.5, 6.0), (2.0, 2.0))}
BOUNDS = ("curve", "paper")
VOLTS_PER_CELL = 0.62
USUAL_CELL_COUNTS = np.array([1, 2, 3, 4, 6, 9, 12, 18, 24, 32, 36, 48, 54, 60, 66, 72, 78, 96, 128, 144])


@dataclass(frozen=True)
class FitSettings:
    model: str = "ddm"
    bounds: str = "curve"

    def __post_init__(self) -> None:
        if self.model not in FREE:
            raise InputError(f'There is no diode model "{self.model}"; choose from {", ".join(FREE)}.')
        if self.bounds not in BOUNDS:
            raise InputError(f'There are no bounds "{self.bounds}"; choose from {", ".join(BOUNDS)}.')


def guess_cells(voltage: Array) -> Array:
    """The usual cell count nearest to this voltage in crystalline silicon."""
    count = np.maximum(np.nan_to_num(voltage) / VOLTS_PER_CELL, 1)
    usual = USUAL_CELL_COUNTS[np.abs(np.log(count[:, None] / USUAL_CELL_COUNTS)).argmin(axis=1)]
    return np.asarray(np.where(count > 155, np.round(count), usual))


def circuit_of(table: Estimates, row: int) -> Circuit:
    iph, i01, i02, n1, n2, rs, rsh = (float(table[name][row]) for name in PARAMETERS)
    vt = thermal_voltage(table["cells"][row], table["cell_temperature"][row])
    return Circuit(iph, i01, np.nan_to_num(i02), rs, np.nan_to_num(rsh, nan=1e30), vt, n1, np.nan_to_num(n2, nan=2.0))


def fit_diodes(
    curves: Sequence[Curve] | CurveColumns, settings: FitSettings, keys: Estimates | None = None
) -> Estimates:
    """One parameter set per curve. `keys` saves computing the key points again."""
    columns = CurveColumns.of(curves)
    keys = key_points(columns) if keys is None else keys
    table, scales = _prepare(columns, keys)
    usable = np.array([row for row in range(len(curves)) if row not in table.errors], dtype=int)
    for dark in (False, True):
        chosen = usable[scales.dark[usable] == dark]
        for rows, batch in columns.points.take(chosen).batches():
            part = scales.rows(chosen[rows])
            problem = _problem(batch, part, settings)
            sources = columns.sources.take(chosen[rows])
            table.place(chosen[rows], describe(problem, *_solve(problem, part, settings), part, sources))
    return table


def fit_jointly(curves: Sequence[Curve], settings: FitSettings) -> Estimates:
    """One parameter set for repeated curves, each point weighted by the noise in V and I."""
    table, scales = _prepare(CurveColumns.of(curves), key_points(curves))
    for row, reason in table.errors.items():
        raise InputError(f'Curve "{curves[row].label}" cannot join the fit. {reason}')
    if (
        max(np.ptp(scale) / scale.mean() for scale in (scales.current, scales.voltage)) > 0.05
        or len(set(scales.dark)) > 1
    ):
        raise InputError(
            "--joint is for repeated curves of one device at the same conditions, but these differ "
            "in their light, or by more than 5 % in current or voltage. Fit them one by one."
        )
    each, first = Batch.of(curves), scales.rows(np.array([0]))
    points = Batch(*(array[each.valid][None] for array in (each.voltage, each.current, each.valid)))
    problem = plain = _problem(points, first, settings)
    theta, converged = _solve(problem, first, settings)
    for _ in range(3):
        problem = replace(plain, weight=noise_weights(plain, theta))
        theta, converged = best_of(problem, [theta], 200)
    groups = np.nonzero(each.valid)[0] if len(curves) >= 8 else None
    joint = describe(problem, theta, converged, first, SourceTable(curves[:1]), groups)
    joint.values |= {name: column[:1] for name, column in table.values.items()}
    joint.flags |= {name: np.array([column.any()]) for name, column in table.flags.items()}
    return joint


def _prepare(curves: CurveColumns, keys: Estimates) -> tuple[Estimates, Scales]:
    table = Estimates(len(curves), errors=dict(keys.errors))
    dark = keys.flagged("dark")
    voltage, current = keys["voc"].copy(), keys["isc"].copy()
    most_r = np.nan_to_num((voltage - keys["vmp"]) / keys["imp"] * current / voltage, nan=0.2)
    for row in np.flatnonzero(np.isnan(voltage + current)).tolist():
        batch = curves.points.take(np.array([row])).batch()
        v, i = batch.voltage[0], batch.current[0]
        voltage[row], current[row] = v[-1], -i[-1] if dark[row] else i.max()
        if batch.count[0] < 7 or voltage[row] <= 0 or current[row] <= 0:
            table.errors.setdefault(row, "The curve has too few points in forward bias to fit a diode.")
        elif dark[row]:
            half = np.abs(i[:-1] + current[row] / 2).argmin()
            most_r[row] = (1 - v[half] / v[-1]) / max(1 - i[half] / i[-1], 0.1)
    given = curves.cells
    cells = np.where(np.isnan(given), guess_cells(voltage), given)
    measured = curves.sources.conditions["temperature"]
    temperature = np.nan_to_num(measured, nan=STC_TEMPERATURE)
    per_cell = voltage / cells
    for row in np.flatnonzero((per_cell > np.where(dark, 5, 3)) | (per_cell < 0.1)).tolist():
        table.errors.setdefault(
            row,
            f"{voltage[row]:.3g} V over {cells[row]:.0f} cell(s) is {per_cell[row]:.3g} V a cell, which no solar "
            f"cell gives. Give the cells in series with --cells: about {voltage[row] / VOLTS_PER_CELL:.0f} "
            "in crystalline silicon.",
        )
    good = ~np.isin(np.arange(len(curves)), list(table.errors))
    table.values = {"cells": cells, "cell_temperature": temperature}
    table.flag("cells_assumed", good & np.isnan(given))
    table.flag("temperature_assumed", good & np.isnan(measured))
    table.flag("stepped", good & keys.flagged("stepped"))
    table.flag("dark", good & dark)
    vt = thermal_voltage(cells, temperature)
    return table, Scales(voltage, current, vt, temperature, np.clip(most_r, 1e-4, 1.0), dark)


def _problem(batch: Batch, scales: Scales, settings: FitSettings) -> Problem:
    x, y = batch.voltage / scales.voltage[:, None], batch.current / scales.current[:, None]
    dark = bool(scales.dark[0])
    if dark:
        # Dark currents span decades, and reverse breakdown is outside the model.
        weight = (batch.valid & (x > -0.5)) / (np.abs(y) + 1e-3)
    else:
        # Nor are conducting bypass diodes in it.
        weight = (batch.valid & ((x >= 0) | (y < 1.02 - 0.1 * x)) & (x < 2)).astype(float)
    x = np.where(weight > 0, x, 0.0)
    k = scales.voltage / scales.vt
    lower, upper = np.zeros((len(x), 7)), np.tile([2.0, 1e30, 1e30, 1.2, 50.0, 0, 0], (len(x), 1))
    if settings.bounds == "paper":
        ohm = scales.voltage / scales.current
        lower[:, IPH], upper[:, IPH] = 0.1 / scales.current, 10 / scales.current
        upper[:, R], lower[:, G], upper[:, G] = 5 / ohm, ohm / 500, ohm / 50
        if settings.model == "ddm":
            for column, n, low, high in ((A1, 1, 1e-12, 1e-5), (A2, 2, 1e-9, 1e-3)):
                per_ampere = np.exp(k / n) / scales.current
                lower[:, column], upper[:, column] = low * per_ampere, high * per_ampere
    for column, (least, most) in zip((K1, K2), IDEALITY[settings.model]):
        lower[:, column], upper[:, column] = k / most, k / least
    if dark:
        # The ammeter's offset and stray light rival the smallest currents; Iph takes them up.
        lower[:, IPH], upper[:, IPH] = -0.02, 0.02
    problem = Problem(x, y, weight, lower, upper, scales.most_r, FREE[settings.model])
    return single_diode(problem) if settings.model == "sdm" else problem


def _solve(problem: Problem, scales: Scales, settings: FitSettings) -> tuple[Array, Array]:
    k = scales.voltage / scales.vt
    if settings.model == "ddm":
        theta, converged = best_of(problem, [start(problem, [(k, k / 2)])], 100)
        # A large Rs can pass for the second diode alone. That false minimum is left from the first diode's side.
        if len(rows := np.flatnonzero(theta[:, A1] <= problem.lower[:, A1])):
            part = problem.rows(rows)
            other = best_of(single := single_diode(part), [start(single, [(k[rows], k[rows] / 2)])], 30)[0]
            theta[rows], converged[rows] = best_of(part, [theta[rows], np.clip(other, part.lower, part.upper)], 100)
        return theta, converged
    single = single_diode(problem)
    idealities = (0.7, 1, 1.3, 1.7, 2.4, 3.5) if settings.model == "sdm" else (1, 1.3, 1.7)
    theta, converged = best_of(single, [start(single, [(k / n, k / 2) for n in idealities])], 300)
    if settings.model == "sdm":
        return theta, converged
    # Two free diodes have several minima; the best single diode guarantees no worse a fit than that.
    starts = [theta] + [start(problem, [(k / n1, k / n2)]) for n1, n2 in ((1, 2), (1, 1.5), (1.3, 2))]
    theta, converged = best_of(problem, starts, 1000)
    swapped = theta[:, K1] < theta[:, K2]
    theta[swapped] = theta[swapped][:, [IPH, A2, A1, R, G, K2, K1]]
    return theta, converged
