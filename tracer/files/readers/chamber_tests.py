"""Tables from accelerated tests in a climate chamber."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tracer._support.encodings import read_bytes
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.tables.finding import find_tables
from tracer.files.tables.names import Name, result_in_column
from tracer.files.tables.workbooks import grids_of

LARGEST_TABLE = 30 << 20  # bytes
HOURS = ("hours", "hour", "h", "time", "timeh")


def _hours_and_power(names: Sequence[Name]) -> list[int]:
    """The first column of each, or nothing."""
    hours = [column for column, name in enumerate(names) if name.joined in HOURS]
    power = [column for column, name in enumerate(names) if result_in_column(name) == "pmp"]
    return [hours[0], power[0]] if hours and power else []


def read_chamber_test(path: Path) -> tuple[Array, Array]:
    """Hours in the chamber, and Pmp in any unit."""
    for grid in grids_of(read_bytes(path, LARGEST_TABLE)):
        for table in find_tables(grid, lambda names: bool(_hours_and_power(names))):
            hours, power = map(table.numbers, _hours_and_power(table.names))
            known = (hours >= 0) & (power > 0) & np.isfinite(hours + power)
            return hours[known], power[known]
    raise InputError(f"{path.name} needs the columns hours and pmp.")
