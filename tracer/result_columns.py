"""Many results as columns, which is how they go from the analysis to the store."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from tracer.curve import Array, Json

# Measured numbers are arrays, with NaN for unknown. Counts, texts and tuples of flags are lists, with None.
Column = Array | list[Any]
Columns = dict[str, Column]
Key = TypeVar("Key", bound=Hashable)


def as_list(column: Column) -> list[Any]:
    """Plain values, with None for unknown."""
    if isinstance(column, list):
        return column
    values: list[Any] = column.tolist()
    for row in (~np.isfinite(column)).nonzero()[0].tolist():
        values[row] = None
    return values


def rows_of(columns: Mapping[str, Column]) -> list[Json]:
    """A dictionary for each row, with its own list in place of each tuple."""
    plain = [as_list(column) for column in columns.values()]
    return [
        {name: list(value) if isinstance(value, tuple) else value for name, value in zip(columns, row)}
        for row in zip(*plain)
    ]


def take_rows(columns: Mapping[str, Column], rows: Array) -> Columns:
    places = rows.tolist()
    return {
        name: [column[place] for place in places] if isinstance(column, list) else column[rows]
        for name, column in columns.items()
    }


def rows_by_key(keys: Iterable[Key]) -> dict[Key, Array]:
    """The rows that have each key, in the order of first appearance."""
    groups: dict[Key, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return {key: np.array(rows) for key, rows in groups.items()}
