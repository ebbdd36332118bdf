"""Inspection sheets, infrared temperature matrices, photographs, and tables from chamber tests."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tracer._support.encodings import read_bytes
from tracer.analysis.degradation.inspection import DEFECTS
from tracer.curve import Array, Json
from tracer.errors import InputError
from tracer.files.tables.finding import find_tables
from tracer.files.tables.grid import grids_of
from tracer.files.tables.names import SUMMARY, Name, parse_name
from tracer.files.tables.numbers import parse_number
from tracer.files.tables.times import AmbiguousDateError, day_first, parse_time

LARGEST = 30 << 20
# Formats that a browser shows as a picture and never runs, by their first bytes.
PICTURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}
PHOTOGRAPH_KINDS = ("visual", "el", "uv", "ir")
COLUMNS = {
    **{defect.lower(): defect for defect in DEFECTS},
    "notes": "notes",
    "note": "notes",
    "comment": "notes",
    **dict.fromkeys(("hottest", "hot", "tch", "tmax"), "hottest"),
    **dict.fromkeys(("coldest", "cold", "tcl", "tmin"), "coldest"),
}


def read_photograph(path: Path, kind: str) -> Json:
    content = read_bytes(path, LARGEST)
    media_type = next((name for mark, name in PICTURES.items() if content.startswith(mark)), None)
    if media_type is None or kind not in PHOTOGRAPH_KINDS:
        raise InputError(f"{path.name} must be a PNG, JPEG or GIF picture, of the kind {', '.join(PHOTOGRAPH_KINDS)}.")
    return {"kind": kind, "name": path.name, "media_type": media_type, "content": content}


def read_temperature_matrix(path: Path) -> Array:
    """A camera's export in °C, without its header and any row or column of pixel numbers."""
    values = grids_of(read_bytes(path, LARGEST))[0].parsed[0].T
    counts = np.isfinite(values).sum(axis=1)
    values = values[(counts >= max(counts.max(initial=0) - 1, 2))]
    values = values[:, np.isfinite(values[1:]).all(axis=0)]
    for _ in range(2):
        if min(values.shape) > 3 and (np.diff(values[0, 1:]) == 1).all():
            values = values[1:]
        values = values.T
    values = values - 273.15 if values.size and np.nanmedian(values) > 200 else values
    if min(values.shape) < 2 or not ((values > -60) & (values < 400)).all():
        raise InputError(f"{path.name} is no matrix of temperatures in °C. Export the image's temperatures as CSV.")
    return np.asarray(values)


def read_inspection_sheet(path: Path, dayfirst: bool | None) -> list[Json]:
    """Rows with a module, a date, and grades, notes, or the hottest and coldest cell."""
    rows = grids_of(read_bytes(path, LARGEST))[0].rows
    for start, header in enumerate(rows):
        names = [parse_name(cell) for cell in header]
        keys = [COLUMNS.get(name.joined) or {"module": "module", "time": "date"}.get(name.role or "") for name in names]
        if any(name.joined in COLUMNS for name in names) and len(list(filter(None, keys))) >= 2:
            body = [
                {k: cell.strip() for k, cell in zip(keys, row) if k and cell.strip()}
                for row in rows[start + 1 :]
                if row != header
            ]
            break
    else:
        raise InputError(f"{path.name} has no header with module, date and defects T1 to T9, or hottest and coldest.")
    found = [row for row in body if row.keys() - {"module", "date"} and not SUMMARY.fullmatch(row.get("module", ""))]
    order = day_first([row.get("date", "") for row in found]) if dayfirst is None else dayfirst
    entries = []
    for row in found:
        numbers = {key: parse_number(text) for key, text in row.items() if key not in ("module", "date", "notes")}
        for key in (key for key, value in numbers.items() if value is None):
            raise InputError(f'{path.name}: {key} is "{row[key]}", which is no number.')
        try:
            time = parse_time(row["date"], order) if "date" in row else None
        except AmbiguousDateError as date:
            raise InputError(
                f"The date {date} in {path.name} can be read two ways. Give --dayfirst or --monthfirst."
            ) from None
        if "date" in row and time is None:
            raise InputError(f'{path.name}: "{row["date"]}" is no date. Write it as 2026-06-21.')
        entries.append(row | numbers | {"date": time and time.date()})
    return entries


def read_chamber_test(path: Path) -> tuple[Array, Array]:
    """Hours in the chamber, and Pmp in any unit."""

    def columns(names: Sequence[Name]) -> list[int]:
        words = (("hours", "hour", "h", "time", "timeh"), ("pmp", "pmpp", "pmax", "power"))
        return [k for own in words for k in [k for k, name in enumerate(names) if name.joined in own][:1]]

    for grid in grids_of(read_bytes(path, LARGEST)):
        for table in find_tables(grid, lambda names: len(columns(names)) == 2):
            hours, power = (table.numbers(k) for k in columns(table.names))
            known = (hours >= 0) & (power > 0) & np.isfinite(hours + power)
            return hours[known], power[known]
    raise InputError(f"{path.name} needs the columns hours and pmp.")
