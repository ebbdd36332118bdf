"""Units that stand with the readings, and not in the header."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tracer.curve import Array
from tracer.files.tables.grid import Grid
from tracer.files.tables.names import CONDITION_NAMES, Name, parse_name
from tracer.files.tables.numbers import split_quantity
from tracer.files.tables.units import UNITS, unit_key

MEASURED_ROLES = ("voltage", "current", "density", *CONDITION_NAMES)


def _common_unit(texts: Sequence[str]) -> str | None:
    units = {unit_key(text).removesuffix("dc") for text in set(texts)}
    return units.pop() if len(units) == 1 and units <= UNITS else None


def _with_unit(name: Name, unit: str) -> Name:
    return name if name.unit == unit else parse_name(f"{name.text} [{unit}]")


def names_with_units(grid: Grid, names: list[Name], rows: Array) -> list[Name]:
    """Some instruments write each reading's unit in the next column."""
    completed = list(names)
    for column, (name, following) in enumerate(pairwise(names)):
        if following.joined not in ("unit", "units") or name.unit:
            continue
        if unit := _common_unit([grid.columns[column + 1][row] for row in rows.tolist()]):
            completed[column] = _with_unit(name, unit)
    return completed


def readings_with_units(grid: Grid, name: Name, column: int, rows: Array) -> tuple[Name, Array] | None:
    """The name and numbers of a column of cells such as "8 V", all in one unit; None for any other column."""
    is_measured = name.unit or name.role in MEASURED_ROLES  # elsewhere, "2A" is a label
    if not is_measured or grid.numeric[column, rows].any():
        return None
    readings = [split_quantity(grid.columns[column][row], grid.decimal) for row in rows.tolist()]
    unit = _common_unit([unit for value, unit in readings if value is not None])
    if unit is None:
        return None
    return _with_unit(name, unit), np.array([value for value, _ in readings], dtype=float)
