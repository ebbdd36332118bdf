"""Sheets of inspections: a module, a date, and grades, notes, or the hottest and coldest cell."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from tracer._support.encodings import read_bytes
from tracer._support.record import Record
from tracer.analysis.degradation.inspection import DEFECTS
from tracer.errors import InputError
from tracer.files.tables.delimiters import Row
from tracer.files.tables.names import SUMMARY, parse_name
from tracer.files.tables.numbers import parse_number
from tracer.files.tables.times import AmbiguousDateError, ambiguous_date, day_first, parse_time
from tracer.files.tables.workbooks import grids_of

LARGEST = 30 << 20  # bytes
COLUMNS = {
    **{defect.lower(): defect for defect in DEFECTS},
    **dict.fromkeys(("notes", "note", "comment"), "notes"),
    **dict.fromkeys(("hottest", "hot", "tch", "tmax"), "hottest"),
    **dict.fromkeys(("coldest", "cold", "tcl", "tmin"), "coldest"),
}
KEYS_OF_ROLES: dict[str | None, str] = {"module": "module", "time": "date"}
TEXT_KEYS = ("module", "date", "notes")


class InspectionRow(Record):
    """Temperatures are in °C. Each graded defect is a further key."""

    date: datetime.date | None = None
    module: str | None = None
    notes: str | None = None
    hottest: float | None = None
    coldest: float | None = None

    @property
    def grades(self) -> dict[str, float]:
        """NaN where the sheet marks a grade as missing."""
        return {key: grade for key, grade in self.to_json().items() if key in DEFECTS}


def _header_keys(row: Row) -> list[str | None]:
    """What each cell names; empty unless the row names a finding and something else."""
    names = [parse_name(cell) for cell in row]
    keys = [COLUMNS.get(name.joined) or KEYS_OF_ROLES.get(name.role) for name in names]
    names_a_finding = any(name.joined in COLUMNS for name in names)
    return keys if names_a_finding and len(keys) - keys.count(None) >= 2 else []


def _cells_by_key(rows: Sequence[Row], path: Path) -> list[dict[str, str]]:
    for start, header in enumerate(rows):
        if keys := _header_keys(header):
            body = [row for row in rows[start + 1 :] if row != header]
            return [{key: cell.strip() for key, cell in zip(keys, row) if key and cell.strip()} for row in body]
    raise InputError(f"{path.name} has no header with module, date and defects T1 to T9, or hottest and coldest.")


def _holds_findings(cells: dict[str, str]) -> bool:
    return bool(cells.keys() - {"module", "date"}) and not SUMMARY.fullmatch(cells.get("module", ""))


def _date(text: str | None, dayfirst: bool | None, path: Path) -> datetime.date | None:
    if text is None:
        return None
    try:
        time = parse_time(text, dayfirst)
    except AmbiguousDateError as date:
        raise ambiguous_date(date, path.name) from None
    if time is None:
        raise InputError(f'{path.name}: "{text}" is no date. Write it as 2026-06-21.')
    return time.date()


def _row(cells: dict[str, str], dayfirst: bool | None, path: Path) -> InspectionRow:
    numbers = {key: parse_number(text) for key, text in cells.items() if key not in TEXT_KEYS}
    for key, number in numbers.items():
        if number is None:
            raise InputError(f'{path.name}: {key} is "{cells[key]}", which is no number.')
    return InspectionRow.of({**cells, **numbers, "date": _date(cells.get("date"), dayfirst, path)})


def read_inspection_sheet(path: Path, dayfirst: bool | None) -> list[InspectionRow]:
    rows = grids_of(read_bytes(path, LARGEST))[0].rows
    findings = [cells for cells in _cells_by_key(rows, path) if _holds_findings(cells)]
    if dayfirst is None:
        dayfirst = day_first([cells.get("date", "") for cells in findings])
    return [_row(cells, dayfirst, path) for cells in findings]
