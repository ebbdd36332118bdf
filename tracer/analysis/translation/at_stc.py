"""The values at STC that come with every result, by the best procedure that its module allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracer.analysis.columns import CurveColumns
from tracer.analysis.tabulating import flag_tuples, with_intervals
from tracer.analysis.translation.coefficient_choice import Coefficient, best_procedure, choose
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Array
from tracer.module import Module
from tracer.quantities import TRANSLATED
from tracer.result_columns import Columns, rows_by_key
from tracer.technology import SILICON, UNKNOWN

SILICON_VOLTS = SILICON.cell_voc_range  # Voc a cell at STC; a released name
REPORTED = (*TRANSLATED, "deviation")


@dataclass(frozen=True)
class _Recipe:
    procedure: str
    coefficients: dict[str, Coefficient]
    rated_pmp: float | None

    @classmethod
    def of(cls, module: Module | None) -> "_Recipe":
        procedure = best_procedure(module, {})
        rated_pmp = module.datasheet.pmp if module and module.datasheet else None
        return cls(procedure, choose(procedure, module, {}), rated_pmp)

    def key_points(self, curves: CurveColumns, keys: Estimates, method: str) -> Estimates:
        table = Translation.plan(curves, keys, self.procedure, self.coefficients, Target(), method).key_points()
        if rated := self.rated_pmp:
            table.values["deviation"] = 100 * (table["pmp"] / rated - 1)
            table.parts["deviation"] = {line: 100 * part / rated for line, part in table.parts.get("pmp", {}).items()}
        return table


def _recipes(owners: Sequence[str | None], modules: Mapping[str, Module]) -> tuple[list[_Recipe], Array]:
    """The distinct recipes, and each curve's place among them. Modules of one type mostly share theirs."""
    recipes: list[_Recipe] = []
    places = np.zeros(len(owners), dtype=int)
    for name, rows in rows_by_key(owners).items():
        recipe = _Recipe.of(modules.get(name or ""))
        if recipe not in recipes:
            recipes.append(recipe)
        places[rows] = recipes.index(recipe)
    return recipes, places


def stc_columns(
    curves: CurveColumns, owners: Sequence[str | None], keys: Estimates, modules: Mapping[str, Module], method: str
) -> Columns:
    """`procedure` is None for a curve whose module or conditions allow no translation."""
    conditions = curves.sources.conditions
    measured = (np.nan_to_num(conditions["irradiance"]) != 0) & ~np.isnan(conditions["temperature"])
    described = ~np.isnan(curves.cells) | (curves.technology != UNKNOWN)  # else procedure 4 would be all guesses
    numbers = with_intervals(Estimates(len(curves)), REPORTED)
    procedures, origins, flags = np.full((3, len(curves)), None)
    recipes, places = _recipes(owners, modules)
    for place, recipe in enumerate(recipes):
        allowed = measured if recipe.procedure == "1" else measured & described
        rows = np.flatnonzero(allowed & (places == place))
        if len(rows) == 0:
            continue
        if len(rows) == len(curves):
            table = recipe.key_points(curves, keys, method)
        else:
            table = recipe.key_points(curves.take(rows), keys.take(rows), method)
        found = np.isfinite(table["pmp"])
        rows = rows[found]
        for name, column in with_intervals(table, REPORTED).items():
            numbers[name][rows] = column[found]
        procedures[rows] = recipe.procedure
        origins[rows] = str(next(iter(recipe.coefficients.values())).origin)
        flags[rows] = np.fromiter(flag_tuples(table), dtype=object)[found]
    return {**numbers, "procedure": procedures.tolist(), "coefficients": origins.tolist(), "flags": flags.tolist()}
