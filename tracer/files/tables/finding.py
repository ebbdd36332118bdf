"""Find the tables of numbers in a grid, with their column names and the text around them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from tracer._support.encodings import decode
from tracer.curve import Array
from tracer.files.tables.grid import COMMENT, SPACES, Grid, Row, parse_column
from tracer.files.tables.names import UNITS, Name, parse_name, unit_key
from tracer.files.tables.numbers import parse_number

Wanted = Callable[[Sequence[Name]], bool]
NUMBERED_LABEL = re.compile(r"(?:label|col|column|spalte)\s*(\d+)\W+(.*)", re.I)
HEAD_LINES = 1000


@dataclass
class Table:
    """`breaks` holds the text rows that interrupt the data, by the index of the data row after them."""

    names: list[Name]
    numbers: Callable[[int], Array]
    codes: Callable[[int], tuple[Array, list[str]]]  # each row's index into the column's distinct texts
    decimal: str = "."
    titles: Row = ()
    above: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    beside: list[Row] = field(default_factory=list)
    breaks: dict[int, list[Row]] = field(default_factory=dict)
    sheet: str = ""

    def texts(self, column: int) -> list[str]:
        codes, distinct = self.codes(column)
        return [" ".join(distinct[code].split()) for code in codes.tolist()]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _spellings(grid: Grid, index: int, width: int) -> list[Row]:
    """The ways a header row may be split: a comment mark or spaces in names can shift its cells."""
    row = list(grid.rows[index])
    if row and COMMENT.match(row[0]):
        row[0] = COMMENT.sub("", row[0], 1)
    if grid.delimiter is None:
        return [row]
    line = (
        COMMENT.sub("", grid.lines[index], 1).strip() if COMMENT.match(grid.lines[index]) else grid.lines[index].strip()
    )
    by_unit = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]|\s+/\s*\S+)?|[(\[][^)\]]*[)\]]", line)
    others = [by_unit, re.split(r"\s{2,}|\t", line), re.split(r"(?<=[)\]])\s+", line), re.split("[,;]", line)]
    fitting: list[Row] = [cells for cells in others if len(cells) == width]
    if grid.delimiter == SPACES:
        return [row] if len(row) == width and '"' in line else [*fitting, *[row] * (len(row) == width)]
    return [row] if len(_filled(row)) > 1 else fitting


def _is_units(row: Row) -> bool:
    cells = [cell for cell in _filled(row) if cell.strip() != "-"]
    return bool(cells) and sum(unit_key(cell) in UNITS or cell.strip()[0] in "([" for cell in cells) >= 0.6 * len(cells)


def _header(grid: Grid, text_rows: list[int], width: int, wanted: Wanted) -> tuple[list[Name], Row, int] | None:
    """Names from the rows above the data, the row of titles above those, and where the header begins."""
    near = [index for index in text_rows[-12:] if re.search(r"[^\W\d_]", "".join(grid.rows[index]))][-4:]
    for back, index in enumerate(reversed(near), 1):
        upper = [] if back == len(near) else _spellings(grid, near[-back - 1], width)
        for cells in _spellings(grid, index, width):
            options = [(cells, near[-back - 1] if upper else None, index)]
            if _is_units(cells):
                for names in upper:
                    joined = [
                        f"{a} [{b.strip(' ()[]')}]" if b.strip(" -") else a
                        for a, b in zip_longest(names, cells, fillvalue="")
                    ]
                    options.insert(0, (joined, near[-back - 2] if back + 1 < len(near) else None, near[-back - 1]))
            for texts, title, first in options:
                parsed = [parse_name(text) for text in [*texts, *[""] * (width - len(texts))]]
                if wanted(parsed) and sum(parse_number(text) is not None for text in texts) * 2 < len(texts):
                    return parsed, () if title is None else grid.rows[title], first
    labels = [m for index in text_rows[-40:] if (m := NUMBERED_LABEL.match(" ".join(grid.rows[index]).lstrip("# ")))]
    numbered = [parse_name(label[2]) for label in labels]
    return (numbered, (), text_rows[-1] + 1) if wanted(numbered) else None


def _runs(is_data: Array) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.concatenate([[False], is_data, [False]])))
    return list(zip(edges[0::2].tolist(), edges[1::2].tolist()))


def _table(grid: Grid, runs: list[tuple[int, int]], names: list[Name]) -> Table:
    values, numeric = grid.parsed
    rows = np.concatenate([np.arange(*run) for run in runs])
    names = [*names, *[parse_name("")] * len(values)][: len(values)]
    for k, (name, beside) in enumerate(pairwise(list(names))):
        # Some instruments write each reading's unit in the next column.
        if beside.joined in ("unit", "units") and not name.unit:
            units = {unit_key(grid.columns[k + 1][row]).removesuffix("dc") for row in rows.tolist()}
            if len(units) == 1 and units <= UNITS:
                names[k] = parse_name(f"{name.text} [{units.pop()}]")

    def codes(column: int) -> tuple[Array, list[str]]:
        seen: dict[str, int] = {}
        cells = grid.columns[column]
        return np.array([seen.setdefault(cells[row], len(seen)) for row in rows.tolist()]), list(seen)

    table, count = Table(names, lambda column: values[column, rows], codes, grid.decimal, sheet=grid.name), 0
    for (start, end), (following, _) in pairwise(runs):
        count += end - start
        table.breaks[count] = grid.rows[end:following]
    sparse = np.flatnonzero(numeric[:, rows].mean(axis=1) < 0.6).tolist()
    table.beside = [cells for row in rows[:60] if len(cells := _filled([grid.columns[c][row] for c in sparse])) > 1]
    return table


def find_tables(grid: Grid, wanted: Wanted, least_numbers: int = 2, unnamed: bool = False) -> list[Table]:
    """The tables whose header is `wanted`. If there is none, `unnamed` accepts runs of numbers alone."""
    numeric = grid.parsed[1]
    is_data = numeric.sum(axis=0) >= least_numbers
    for row in np.flatnonzero(is_data & ~numeric[0]).tolist() if len(numeric) else ():
        is_data[row] = not COMMENT.match(grid.rows[row][0]) or (
            is_data[max(row - 1, 0) : row + 2].all() and numeric[0].mean() < 0.5
        )
    # In a row of units, a dash is no missing number.
    for row in np.flatnonzero(is_data & np.isnan(grid.parsed[0]).all(axis=0)).tolist():
        is_data[row] = not _is_units(grid.rows[row]) and set(_filled(grid.rows[row])) != {"-"}
    runs = _runs(is_data)
    found: list[tuple[list[tuple[int, int]], list[Name], Row, int]] = []
    previous_end, open_table = 0, False
    for start, end in runs:
        width = max(len(row) for row in grid.rows[start : min(end, start + 5)])
        between = [row for row in range(previous_end, start) if _filled(grid.rows[row])]
        if header := between and _header(grid, between, width, wanted):
            found.append(([(start, end)], *header))
            open_table = True
        elif open_table and (open_table := _continues(grid, between, found[-1][0][0], (start, end))):
            found[-1][0].append((start, end))
        previous_end = end
    if not found and unnamed and runs:
        longest = max(runs, key=lambda run: run[1] - run[0])
        shape = numeric[:, (longest[0] + longest[1]) // 2]
        alike = [run for run in runs if (numeric[:, run[1] - 1] == shape).all() or run == longest]
        # A lone row of numbers under a row of names is a result, not a point.
        alike = [
            run for run in alike if run[1] - run[0] >= 3 or not run[0] or len(_filled(grid.rows[run[0] - 1])) < 2
        ] or [longest]
        top = grid.rows[alike[0][0] - 1] if alike[0][0] else ()
        found = [(alike, [parse_name(cell) for cell in top] if len(_filled(top)) > 1 else [], (), alike[0][0])]
    tables = []
    for number, (own, names, titles, first) in enumerate(found):
        table = _table(grid, own, names)
        table.titles, table.above = (
            titles,
            grid.rows[found[number - 1][0][-1][1] if number else 0 : first][-HEAD_LINES:],
        )
        table.below = grid.rows[own[-1][1] :][:HEAD_LINES] if len(found) == 1 else []
        tables.append(table)
    return tables


def _continues(grid: Grid, between: list[int], first: tuple[int, int], run: tuple[int, int]) -> bool:
    """Whether rows of numbers belong to the table above, or to results below it."""
    numeric = grid.parsed[1]
    if len(between) and not numeric[:, between[-1]].any():
        last = grid.rows[between[-1]]
        if not COMMENT.match(last[0]) and (len(_filled(last)) > 1 or run[1] - run[0] < 3) and run[1] - run[0] < 5:
            return False
    return bool((numeric[:, run[0]] & numeric[:, first[1] - 1]).sum() >= 1)


def arrow_table(table: Any, decimal: str = ".") -> Table:
    """A pyarrow table, whose columns are converted only when asked for."""
    import pyarrow as pa
    import pyarrow.compute as pc

    def codes(column: int) -> tuple[Array, list[str]]:
        own = table.column(column)
        if pa.types.is_dictionary(own.type) and own.null_count:
            own = own.cast(own.type.value_type)
        encoded = own if pa.types.is_dictionary(own.type) else pc.dictionary_encode(own, null_encoding="encode")
        encoded = encoded.combine_chunks()
        return encoded.indices.to_numpy(), ["" if v is None else str(v) for v in encoded.dictionary.to_pylist()]

    def numbers(column: int) -> Array:
        if pa.types.is_floating(table.column(column).type):
            return np.asarray(table.column(column).to_numpy(), dtype=float)
        indices, distinct = codes(column)
        return np.asarray(parse_column(distinct, decimal)[0][indices])

    return Table([parse_name(name) for name in table.column_names], numbers, codes, decimal)


def large_table(data: bytes, wanted: Wanted, numeric_roles: Sequence[str]) -> Table | None:
    """One long regular table in UTF-8, read at the speed of compiled code; None if the file is anything else."""
    import pyarrow as pa
    from pyarrow import csv

    lines = decode(data[: data.rfind(b"\n", 0, 1 << 22) + 1]).split("\n", HEAD_LINES)[:-1]
    head = Grid.of_text("\n".join(lines))
    tables = find_tables(head, wanted, unnamed=True)
    if len(tables) != 1 or any(_filled(row) for rows in (*tables[0].breaks.values(), tables[0].below) for row in rows):
        return None
    small, keys = tables[0], [str(column) for column in range(len(tables[0].names))]
    skipped = len(lines) - len(small.numbers(0)) - sum(map(len, small.breaks.values())) - len(small.below)
    named = wanted(small.names)
    types = {
        k: pa.float64() if name.role in numeric_roles or not named else pa.dictionary(pa.int32(), pa.string())
        for k, name in zip(keys, small.names)
    }
    try:
        whole = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(skip_rows=skipped, column_names=keys),
            csv.ParseOptions(delimiter=head.delimiter),
            csv.ConvertOptions(column_types=types, decimal_point=head.decimal),
        )
    except pa.ArrowInvalid:
        return None
    table = arrow_table(whole, head.decimal)
    table.names, table.titles, table.above, table.beside = (small.names, small.titles, small.above, small.beside)
    return table
