"""Any text file or worksheet as a grid of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.tables.numbers import decimal_mark, parse_number

Row = Sequence[str]
SPACES = " "
LARGEST_UNPACKED = 500 << 20
MOST_CELLS = 150_000_000
MOST_SHEET_CELLS = 30_000_000
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
COMMENT = re.compile(r"\s*(#|%|//|!|\*\*)")


def split_lines(lines: Sequence[str], delimiter: str) -> list[Row]:
    """Line by line, so that one stray quote in a title cannot swallow the rest of the file."""
    rows: list[Row] = []
    for line in lines:
        if '"' not in line or len(line) > 100_000:
            rows.append(line.split(None if delimiter == SPACES else delimiter))
        else:
            clean = line.replace("\n", " ")
            rows.append(next(csv.reader([clean.strip(" ")], delimiter=delimiter, skipinitialspace=True), []))
    return rows


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that splits most lines into two or more numbers, else into most equal fields."""
    sample = [line[:2000] for line in lines[:: len(lines) // 300 + 1] if line.strip()]
    numeric, share, regular = {}, {}, {}
    for delimiter in ("\t", ";", "|", ",", SPACES):
        rows = split_lines(sample, delimiter)
        counts = [(sum(parse_number(cell) is not None for cell in row), len(row)) for row in rows]
        numeric[delimiter] = sum(found >= 2 for found, _ in counts)
        share[delimiter] = sum(found / total for found, total in counts if found >= 2)
        regular[delimiter] = sum(total >= 2 for _, total in counts)
    scores = numeric if max(numeric.values()) >= max(0.1 * len(sample), 1) else regular
    best = next(d for d, score in scores.items() if score >= 0.6 * max(scores.values()))
    # Commas also split decimal commas into numbers, though never into numbers alone.
    return SPACES if best == "," and share[SPACES] > 1.1 * share[","] else best


def _joined_quotes(lines: list[str]) -> list[str]:
    """Rejoin a quoted cell that holds line breaks."""
    joined, at = [], 0
    while at < len(lines):
        end = at
        if lines[at].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[at]):
            end = next((k for k in range(at + 1, min(at + 8, len(lines))) if lines[k].count('"') % 2), at)
        joined.append(" ".join(lines[at : end + 1]))
        at = end + 1
    return joined


def parse_column(cells: Sequence[str], decimal: str) -> tuple[Array, Array]:
    """The values, and which cells are numbers or marks of a missing one."""
    values: list[float | None] = []
    quick = decimal == "."
    for cell in cells:
        try:
            values.append(float(cell) if quick and cell else parse_number(cell, decimal))
        except ValueError:
            values.append(parse_number(cell, decimal))
    return np.array(values, dtype=float), np.array([value is not None for value in values], dtype=bool)


@dataclass
class Grid:
    rows: list[Row]
    name: str = ""
    delimiter: str | None = None
    lines: Sequence[str] = ()

    @classmethod
    def of_text(cls, text: str) -> "Grid":
        if len(re.findall(r"[\x00-\x08]", text[:4000])) > 3:
            raise InputError("it is a binary file of no known kind. Export the data as text or as a workbook")
        text = text.replace("\0", "")
        lines = _joined_quotes(text.split("\n")) if '"' in text else text.split("\n")
        # A spreadsheet that opened the file as one column saves each whole line in quotes.
        if all(re.fullmatch(r'"([^"]|"")*[,;\t]([^"]|"")*"', line) for line in lines[:50] if line):
            lines = [line[1:-1].replace('""', '"') for line in lines]
        delimiter = find_delimiter(lines)
        return cls(split_lines(lines, delimiter), "", delimiter, lines)

    @cached_property
    def decimal(self) -> str:
        return decimal_mark(cell for row in self.rows[:: len(self.rows) // 500 + 1] for cell in row[:50])

    @cached_property
    def columns(self) -> list[tuple[str, ...]]:
        if len(self.rows) * max(map(len, self.rows), default=0) > MOST_CELLS:
            raise InputError(f"its table has more than {MOST_CELLS:,} cells. Split it")
        return list(zip_longest(*self.rows, fillvalue=""))

    @cached_property
    def parsed(self) -> tuple[Array, Array]:
        """Values and which cells are numeric, each of shape (columns, rows)."""
        pairs = [parse_column(column, self.decimal) for column in self.columns]
        shape = (len(pairs), len(self.rows))
        return np.reshape([p[0] for p in pairs], shape), np.reshape([p[1] for p in pairs], shape).astype(bool)


def _cell(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _check_unpacked(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"it unpacks to more than {LARGEST_UNPACKED >> 20} MB. Save the data as CSV")
        # The reader allocates every cell up to the farthest one, however few are filled.
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                sheet = archive.read(member)
                rows = max(map(int, re.findall(rb'<row [^>]*?r="(\d+)"', sheet)), default=0)
                letters = max(map(len, set(re.findall(rb'<c r="([A-Z]{2,})', sheet))), default=1)
                if rows * (1, 27, 703)[min(letters, 3) - 1] > MOST_SHEET_CELLS:
                    raise InputError(f"a sheet spans more than {MOST_SHEET_CELLS:,} cells. Save the data as CSV")


def workbook_grids(data: bytes) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_unpacked(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"it is no readable workbook ({error}). Save it again, without a password") from error
    grids = []
    for name, rows in sheets.items():
        cells: list[Row] = [[_cell(value) for value in row] for row in rows]
        if cells and len(cells[0]) == 1:  # a text file pasted into one column
            cells = Grid.of_text("\n".join(row[0] for row in cells)).rows
        grids.append(Grid(cells, name))
    return grids


def grids_of(data: bytes) -> list[Grid]:
    from tracer._support.encodings import decode

    return workbook_grids(data) if data.startswith(WORKBOOK_MARKS) else [Grid.of_text(decode(data))]
