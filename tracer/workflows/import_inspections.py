"""Record the inspections of a spreadsheet."""

import math
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from tracer.analysis.degradation.inspection import DEFECTS, InfraredImage
from tracer.curve import Json
from tracer.errors import InputError
from tracer.files.readers.inspections import read_inspection_sheet
from tracer.selection import When, day_of
from tracer.services.inspections import checked_inspection
from tracer.services.modules import find_module
from tracer.services.stored_curves import opened
from tracer.store.database import Location
from tracer.store.inspections import add_inspections
from tracer.store.rows import InspectionRow


def import_inspections(
    path: str | Path, *, module: str | None = None, day: When = None, dayfirst: bool | None = None, db: Location = None
) -> int:
    """Rows of one module and date make one inspection. All are stored or none; returns how many were new."""
    path = Path(path)
    visits: dict[tuple[str, date | None], list[Json]] = {}
    for row in read_inspection_sheet(path, dayfirst):
        name = row.get("module") or module
        if not name:
            raise InputError(f"A row of {path.name} names no module. Add a module column, or give --module.")
        if ("hottest" in row) != ("coldest" in row):
            raise InputError(f'{path.name} has only one of the hottest and the coldest cell for "{name}".')
        visits.setdefault((name, row["date"] or day_of(day)), []).append(row)
    with opened(db) as database:
        found = [(find_module(name, database), _merged(when, rows), ()) for (name, when), rows in visits.items()]
        return add_inspections(database, found)


def _merged(day: date | None, rows: Sequence[Json]) -> InspectionRow:
    grades = {key: value for row in rows for key, value in row.items() if key in DEFECTS and not math.isnan(value)}
    images = [InfraredImage(hottest=row["hottest"], coldest=row["coldest"]) for row in rows if "hottest" in row]
    notes = " ".join(row["notes"] for row in rows if "notes" in row)
    return checked_inspection(day, grades, notes, images)
