"""Sandia's text file: cells, α, β and a name; the count; then three lines for each curve.

Those are its key points with its conditions, its voltages, and its currents.
"""

import numpy as np

from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.curve_reading.found import Found
from tracer.files.tables.delimiters import Row, count_numbers
from tracer.files.tables.grid import Grid, filled, numbers_in
from tracer.files.tables.numbers import parse_number

STATED_VALUES = 7
OPENING = [(4, 3), (2, 2), (STATED_VALUES, STATED_VALUES)]  # cells, and numbers among them, of the first lines
# The place of each in a curve's first line, and its unit.
PLACES = {"isc": (0, "a"), "voc": (3, "v"), "irradiance": (4, ""), "temperature": (5, "c")}


def _is_sandia(grid: Grid) -> bool:
    first_rows = [filled(row) for row in grid.rows[: len(OPENING) + 1]]  # one may be blank
    shape = [(len(row), count_numbers(row)) for row in first_rows if row]
    return shape[: len(OPENING)] == OPENING


def _stated(row: Row, decimal: str) -> Facts:
    values = np.append(numbers_in(row, decimal), np.full(STATED_VALUES, np.nan))
    return Facts({name: (values[place], unit) for name, (place, unit) in PLACES.items()})


def sandia(grid: Grid) -> list[Found]:
    """Empty if the grid has another layout."""
    if not _is_sandia(grid):
        return []
    head, _count, *lines = (row for row in grid.rows if filled(row))
    if len(lines) % 3:
        raise InputError("it has Sandia's layout of three lines a curve, but its last curve is cut short")
    device = Facts({"cells": (parse_number(head[0]) or 0, "")}, {"module": head[3].strip()})
    found = []
    for number, (stated, voltages, currents) in enumerate(zip(lines[0::3], lines[1::3], lines[2::3]), 1):
        size = min(len(voltages), len(currents))
        voltage = numbers_in(voltages[:size], grid.decimal)
        current = numbers_in(currents[:size], grid.decimal)
        found.append(Found(voltage, current, facts=_stated(stated, grid.decimal) | device, label=f"curve {number}"))
    return found
