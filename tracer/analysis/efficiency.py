"""Efficiency and short-circuit current density, for curves whose area is known."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, Budget, Estimates, column_of, combine
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array, Curve
from tracer.flags import Flag
from tracer.module import Module, is_cell_sized
from tracer.recording_columns import RecordingColumns
from tracer.result_columns import rows_by_key

AREA = Line("area", Kind.STATED, in_paper=False)
# Per cent. An area in cm² that is taken for m² brings the best cell below the first; no cell has reached the second.
LEAST_EFFICIENCY = 0.005
MOST_EFFICIENCY = 50.0


class Areas(NamedTuple):
    """In m², one for each curve; NaN where unknown."""

    value: Array
    u95: Array

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> Self:
        return cls(column_of([curve.area for curve in curves]), column_of([curve.area_u95 for curve in curves]))

    @classmethod
    def of_recordings(cls, raw: RecordingColumns, modules: Mapping[str, Module]) -> Self:
        """A recording without an area has its module's."""
        value, u95 = raw.detail("area"), raw.detail("area_u95")
        for name, rows in rows_by_key(raw.modules).items():
            module = modules.get(name or "")
            if module and module.area:
                lacking = rows[np.isnan(value[rows])]
                value[lacking] = module.area
                if module.area_u95 is not None:
                    u95[lacking[np.isnan(u95[lacking])]] = module.area_u95
        return cls(value, u95)


def _positive(column: Array) -> Array:
    return np.where(column > 0, column, np.nan)


def add_efficiency(table: Estimates, areas: Areas) -> None:
    """Add `efficiency` in per cent and `jsc` in A/m² to a table that has its effective irradiance."""
    area = _positive(areas.value)
    if np.isnan(area).all():
        return
    of_area: Budget = {}
    if not np.isnan(areas.u95).all():
        of_area[AREA] = np.nan_to_num(areas.u95) / COVERAGE_FACTOR
    light = _positive(table["effective_irradiance"])
    per_watt = 100 / (light * area)
    efficiency, jsc = table["pmp"] * per_watt, table["isc"] / area
    table.values |= {"efficiency": efficiency, "jsc": jsc}
    table.flag(Flag.IMPLAUSIBLE_EFFICIENCY, (efficiency < LEAST_EFFICIENCY) | (efficiency > MOST_EFFICIENCY))
    # A small mask's error is often the largest of all. A module's area is known far better than its light.
    table.flag(Flag.AREA_UNCERTAINTY_UNKNOWN, np.isnan(areas.u95) & is_cell_sized(area, table["voc"]))
    table.parts["jsc"] = combine((1 / area, table.parts.get("isc", {})), (-jsc / area, of_area))
    table.parts["efficiency"] = combine(
        (per_watt, table.parts.get("pmp", {})),
        (-efficiency / light, table.parts.get("effective_irradiance", {})),
        (-efficiency / area, of_area),
    )
