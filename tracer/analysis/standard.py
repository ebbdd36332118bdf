"""The standard analysis of a curve, and its result as users and the database see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracer.analysis.diode_fit.fitting import PARAMETERS, FitSettings, fit_diodes
from tracer.analysis.key_points.extraction import BEYOND_THE_PAPER, KEY_POINTS, check_method, key_points, step_voltages
from tracer.analysis.translation.coefficient_choice import best_procedure, choose
from tracer.analysis.translation.translating import TRANSLATED, Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates, column_of
from tracer.curve import Curve, Json
from tracer.module import Module

CONDITIONS = ("irradiance", "temperature")
DAMAGED = "The stored readings fail their checksum. Restore the database from a backup."
SILICON_VOLTS = (0.42, 0.78)  # Voc a cell, where procedure 4 can apply


@dataclass(frozen=True)
class Settings:
    """`full` adds the diode fit and the values at STC to the key points."""

    method: str = "emery"
    full: bool = False
    model: str = "ddm"
    bounds: str = "curve"

    def __post_init__(self) -> None:
        check_method(self.method)
        FitSettings(self.model, self.bounds)


def identity(curve: Curve) -> Json:
    names = ("id", "label", "module", "campaign", "time", "simulated")
    return {name: getattr(curve, name) for name in names} | {"points": len(curve.voltage)}


def key_rows(curves: Sequence[Curve], table: Estimates) -> list[Json]:
    """Flat rows of key points and conditions; the curves give the conditions and their own flags."""
    for name in CONDITIONS:
        table.values[name] = column_of([getattr(curve, name) for curve in curves])
    rows: list[Json] = table.rows((*KEY_POINTS, *CONDITIONS))
    steps = np.nan_to_num(table["steps"]).astype(int).tolist()
    for index, (row, curve, flags) in enumerate(zip(rows, curves, table.flag_lists())):
        row["steps"] = steps[index] or None
        row["step_voltages"] = step_voltages(table, index) if steps[index] > 1 else []
        row["flags"] = list(dict.fromkeys([*curve.flags, *flags]))
        row["error"] = DAMAGED if "damaged" in curve.flags else table.errors.get(index)
    return rows


def fit_rows(table: Estimates, model: str) -> list[Json]:
    rows: list[Json] = table.rows(PARAMETERS)
    rmse, cells = table["rmse"].tolist(), table["cells"].tolist()
    for index, (row, flags) in enumerate(zip(rows, table.flag_lists())):
        error = table.errors.get(index)
        row |= {"model": model, "flags": flags, "error": error}
        row |= {"rmse": None, "cells": None} if error else {"rmse": rmse[index], "cells": int(cells[index])}
    return rows


def stc_rows(curves: Sequence[Curve], keys: Estimates, modules: Mapping[str, Module], method: str) -> dict[int, Json]:
    """Values at STC by row, for the curves whose module and conditions allow it."""
    groups: dict[tuple[str | None, str], list[int]] = {}
    procedures = {name: best_procedure(module, {}) for name, module in modules.items()}
    for index, (curve, voc) in enumerate(zip(curves, keys["voc"].tolist())):
        procedure = procedures.get(curve.module or "", "4")
        silicon = curve.cells and SILICON_VOLTS[0] < voc / curve.cells < SILICON_VOLTS[1]
        if curve.irradiance and curve.temperature is not None and (procedure == "1" or silicon):
            groups.setdefault((curve.module, procedure), []).append(index)
    found = {}
    for (name, procedure), members in groups.items():
        module = modules.get(name or "")
        chosen, part = choose(procedure, module, {}), keys.take(np.array(members))
        table = Translation.plan([curves[k] for k in members], part, procedure, chosen, Target(), method).key_points()
        rated = module.datasheet.pmp if module and module.datasheet else np.nan
        table.values["deviation"] = 100 * (table["pmp"] / rated - 1)
        table.parts["deviation"] = {source: 100 * p / rated for source, p in table.parts.get("pmp", {}).items()}
        about = {"procedure": procedure, "coefficients": next(iter(chosen.values())).origin}
        for index, row, flags in zip(members, table.rows((*TRANSLATED, "deviation")), table.flag_lists()):
            if row["pmp"] is not None:
                found[index] = {**row, **about, "flags": flags}
    return found


def analyse(curves: Sequence[Curve], modules: Mapping[str, Module], settings: Settings) -> tuple[list[Json], Estimates]:
    """One flat row per curve, and the key point table behind them."""
    keys = key_points(curves, settings.method)
    rows = key_rows(curves, keys)
    if settings.full:
        fits = fit_diodes(curves, FitSettings(settings.model, settings.bounds), keys)
        for row, fit in zip(rows, fit_rows(fits, settings.model)):
            row |= {f"fit_{name}": value for name, value in fit.items()}
        for index, stc in stc_rows(curves, keys, modules, settings.method).items():
            rows[index] |= {f"stc_{name}": value for name, value in stc.items()}
    return rows, keys


def budget_of(table: Estimates, row: int, paper: bool = True) -> Json:
    """Standard uncertainties by quantity and source, with the 95 % subtotal of the paper's equation 12."""
    lines = table.budget(row, (*TRANSLATED, *CONDITIONS))
    subtotal = {
        name: 2 * float(np.linalg.norm([u for source, u in lines[name].items() if source not in BEYOND_THE_PAPER]))
        for name in ("isc", "voc", "pmp")
        if name in lines
    }
    return {"budget": lines} | ({"paper_u95": subtotal} if paper else {})
