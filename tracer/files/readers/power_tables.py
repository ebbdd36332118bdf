"""Typed tables whose only result is Pmp. They say too little to be told from other files, so a caller must ask."""

from pathlib import Path

from tracer._support.encodings import read_bytes
from tracer.curve import KeyPointRow
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.key_point_tables import LARGEST_TABLE, parse_key_points
from tracer.files.tables.result_columns import is_result, result_columns
from tracer.files.tables.typed_layouts import typed_grids, typed_tables
from tracer.files.tables.typed_table import TypedTable


def _lists_powers(table: TypedTable) -> bool:
    """Not a curve or a log, which has its power beside a voltage or a current."""
    if any(table.column_of(role) is not None for role in ("voltage", "current", "density")):
        return False
    return {column.key.removesuffix("_u95") for column in result_columns(table.names).values()} == {"pmp"}


def read_powers(path: Path, options: ReadOptions) -> list[KeyPointRow]:
    """Empty if the file has no such table."""
    try:
        grids = typed_grids(read_bytes(path, LARGEST_TABLE), is_result)
    except InputError:
        return []
    rows = []
    for table in (table for grid in grids for table in typed_tables(grid, is_result, _lists_powers)):
        # With a column of temperatures, even an empty one, it is a table of key points like any other.
        lines = [*table.above, [*table.names, "Temperature"], *([*row, ""] for row in table.rows)]
        rows += parse_key_points("\n".join("\t".join(line) for line in lines).encode(), path.name, options)
    return rows
