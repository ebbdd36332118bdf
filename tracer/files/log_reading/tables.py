"""Find the tables of a log in text, a workbook, JSON or Parquet."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from tracer._support.encodings import decode
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.curve_reading.header_lines import read_facts
from tracer.files.log_reading.names import KNOWN_UNITS, meanings_of, names_a_log
from tracer.files.readers.json import is_json
from tracer.files.readers.parquet import PARQUET_MARK, parquet_table
from tracer.files.tables.arrow import large_table
from tracer.files.tables.choices import note_layout
from tracer.files.tables.delimiters import Row
from tracer.files.tables.finding import find_tables
from tracer.files.tables.grid import Grid, filled
from tracer.files.tables.names import parse_name
from tracer.files.tables.stated_units import with_stated_units
from tracer.files.tables.table import Table
from tracer.files.tables.units import unit_key
from tracer.files.tables.workbooks import WORKBOOK_MARKS, workbook_grids

LARGE_TEXT = 2_000_000  # characters
LINES_COMPARED = 20  # with the last one
ROWS_WITH_FACTS = 200  # of a sheet without readings
CELL_END = re.compile(r"[\t;,| ]+")
CUT_OFF = "Its last line is cut off, and was left out."


class LogTables(NamedTuple):
    """`shared` are the facts on sheets without readings."""

    tables: list[Table]
    shared: Facts
    delimiter: str
    notes: list[str]


def _is_cut_off(text: str) -> bool:
    """It has no line end, and fewer cells or a shorter last one than any of the lines before it."""
    *earlier, last = [CELL_END.split(line.strip()) for line in text.rsplit("\n", LINES_COMPARED + 1)[1:]] or [[]]
    if text.endswith("\n") or not earlier or not any(map(str.isdigit, "".join(last))):
        return False
    if len(last) != len(earlier[-1]):
        return len(last) < min(map(len, earlier)) and last[0][:1].isdigit()
    return len(last[-1]) < min(len(cells[-1]) for cells in earlier)


def _json_rows(document: Any) -> list[Row]:
    """A list of records, or an object of lists. Single values beside them are facts."""
    if isinstance(document, list) and document and all(isinstance(row, dict) for row in document):
        if any(isinstance(value, list) for value in document[0].values()):
            return [row for inner in document for row in _json_rows(inner)]
        document = {name: [row.get(name) for row in document] for name in document[0]}
    if not isinstance(document, dict):
        return []
    rows: list[Row] = [[f"{key}:", str(own)] for key, own in document.items() if not isinstance(own, list | dict)]
    lists = {
        key: own for key, own in document.items() if isinstance(own, list) and own and not isinstance(own[0], dict)
    }
    for key, inner in document.items():
        if key not in lists:
            rows += _json_rows(inner)
    if lists:
        rows += [list(lists), *(list(map(str, row)) for row in zip_longest(*lists.values(), fillvalue=""))]
    return rows


def _with_units_row(grid: Grid) -> Grid:
    """A row of units that curves do not have, such as "h", joins the names above it."""
    rows = list(grid.rows)
    for index, row in enumerate(rows[1:ROWS_WITH_FACTS], 1):
        units = [cell.strip(" ()[]") for cell in row]
        known = [unit for unit in units if unit_key(unit) in KNOWN_UNITS]
        if len(known) > 1 and len(known) >= len(filled(row)) - 1 and len(filled(rows[index - 1])) >= len(known):
            pairs = zip_longest(rows[index - 1], units, fillvalue="")
            names = [f"{name} [{unit}]" if unit.strip("-") else name for name, unit in pairs]
            if names_a_log([parse_name(name) for name in names]):
                rows[index - 1 : index + 1] = [(), names]
                lines = [*grid.lines[: index - 1], "", "\t".join(names), *grid.lines[index + 1 :]]
                return Grid(rows, grid.name, grid.delimiter, lines)
    return grid


def _continues(earlier: Table, later: Table) -> bool:
    """A header that is repeated on each page, or after a restart."""
    if earlier.names != later.names or earlier.sheet != later.sheet:
        return False
    stated = [read_facts(table.above, table.decimal).texts for table in (earlier, later)]
    if any(stated[1].get(role, own) != own for role, own in stated[0].items() if role in ("device", "module", "label")):
        return False
    clocks = [column for column, own in meanings_of(earlier.names).items() if own.quantity == "time"]
    return not any(later.numbers(column)[0] < earlier.numbers(column)[-1] for column in clocks) and not (
        any(map(filled, later.above)) and not any(map(later.has_numbers, clocks))
    )


def _joined(pages: Sequence[Table]) -> Table:
    def numbers(column: int) -> Array:
        return np.concatenate([page.numbers(column) for page in pages])

    def codes(column: int) -> tuple[Array, list[str]]:
        distinct, own = np.unique([text for page in pages for text in page.texts(column)], return_inverse=True)
        return own, distinct.tolist()

    return replace(pages[0], numbers=numbers, codes=codes, below=pages[-1].below) if len(pages) > 1 else pages[0]


def _in_grids(grids: list[Grid], notes: list[str]) -> LogTables:
    groups: list[list[Table]] = []
    other_rows: list[Row] = []
    for grid in map(_with_units_row, grids):
        tables = find_tables(grid, names_a_log, least_numbers=1 if _has_one_number_a_row(grid) else 2)
        other_rows += [] if tables else grid.rows[:ROWS_WITH_FACTS]
        for table in (with_stated_units(table, table.above) for table in tables):
            if groups and _continues(groups[-1][-1], table):
                groups[-1].append(table)
            else:
                groups.append([table])
    delimiter = next((grid.delimiter for grid in grids if grid.delimiter), "\t")
    if groups:
        return LogTables([_joined(pages) for pages in groups], read_facts(other_rows, "."), delimiter, notes)
    least = [1 if _has_one_number_a_row(grid) else 2 for grid in grids]
    unnamed = [table for grid, own in zip(grids, least) for table in find_tables(grid, names_a_log, own, unnamed=True)]
    return LogTables(sorted(unnamed, key=lambda table: len(table.numbers(0)))[-1:], Facts(), delimiter, notes)


def _has_one_number_a_row(grid: Grid) -> bool:
    """As beside a timestamp."""
    counts = grid.numeric.sum(axis=0)
    return bool((counts == 1).sum() > (counts > 1).sum())


def log_tables(data: bytes) -> LogTables:
    if data.startswith(PARQUET_MARK):
        note_layout("Parquet")
        return LogTables([parquet_table(data)], Facts(), ",", [])
    if data.startswith(WORKBOOK_MARKS):
        note_layout("workbook")
        return _in_grids(workbook_grids(data), [])
    text = decode(data)
    if is_json(text[:ROWS_WITH_FACTS]):
        note_layout("JSON")
        try:
            return _in_grids([Grid(_json_rows(json.loads(text)))], [])
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is no sound JSON ({error})") from None
    note_layout("delimited text")
    notes = []
    if _is_cut_off(text):
        text, notes = text[: text.rindex("\n") + 1], [CUT_OFF]
    if len(text) > LARGE_TEXT:
        table = large_table(text.encode(), names_a_log, ("voltage", "current", "density"))
        if table and names_a_log(table.names):
            return LogTables([with_stated_units(table, table.above)], Facts(), ",", notes)
    return _in_grids([Grid.of_text(text)], notes)
