"""The sheets of an xlsx, xls or ods workbook as grids."""

import io
import re
import zipfile

from tracer._support.encodings import decode
from tracer.errors import InputError
from tracer.files.tables.delimiters import Row
from tracer.files.tables.grid import Grid

ZIP_MARK = b"PK"
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
LARGEST_UNPACKED = 500 << 20  # bytes
MOST_SHEET_CELLS = 30_000_000
FIRST_COLUMN_BY_LETTERS = {1: 1, 2: 27, 3: 703}  # A, AA and AAA


def _cell(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _spanned_cells(sheet: bytes) -> int:
    """The reader allocates every cell up to the farthest one, however few are filled."""
    rows = max(map(int, re.findall(rb'<row [^>]*?r="(\d+)"', sheet)), default=0)
    letters = max(map(len, set(re.findall(rb'<c r="([A-Z]{2,3})', sheet))), default=1)
    return rows * FIRST_COLUMN_BY_LETTERS[letters]


def _check_unpacked(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"it unpacks to more than {LARGEST_UNPACKED >> 20} MB. Save the data as CSV")
        for member in archive.namelist():
            is_sheet = "worksheets/" in member and member.endswith(".xml")
            if is_sheet and _spanned_cells(archive.read(member)) > MOST_SHEET_CELLS:
                raise InputError(f"a sheet spans more than {MOST_SHEET_CELLS:,} cells. Save the data as CSV")


def workbook_grids(data: bytes) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(ZIP_MARK):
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
    """A workbook's sheets, or the one grid of a text file."""
    if data.startswith(WORKBOOK_MARKS):
        return workbook_grids(data)
    return [Grid.of_text(decode(data))]
