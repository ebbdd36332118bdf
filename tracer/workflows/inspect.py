"""Record inspections, and set their grades against the degradation rates."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from tracer.analysis.degradation.inspection import (
    DEFECTS,
    GradesAgainstRates,
    Inspection,
    Photograph,
    cell_temperatures,
    image_of,
    rank_correlations,
    thermography,
)
from tracer.curve import Json
from tracer.errors import InputError, NotFoundError
from tracer.files.readers.inspections import read_inspection_sheet, read_photograph, read_temperature_matrix
from tracer.services.finding_curves import Sources
from tracer.services.modules import find_module
from tracer.services.stored_curves import opened
from tracer.store import inspections as stored
from tracer.store.database import Database, Location
from tracer.store.modules import load_modules
from tracer.workflows.degradation import degradation


def _inspection(day: date | None, grades: Mapping[str, float], notes: str, images: Sequence[Json]) -> Json:
    names = {defect.lower(): defect for defect in DEFECTS}
    for defect, grade in grades.items():
        if defect.lower() not in names or grade not in (0, 1, 2):
            raise InputError(
                f"{defect}={grade:g} is no grade. Defects are {', '.join(DEFECTS)}, each graded 0, 1 or 2."
            )
    for image in images:
        if not -60 < image["coldest"] <= image["hottest"] < 400 or image["coldest"] > 150:
            raise InputError("Infrared temperatures are in °C, the hottest cell first and then the coldest.")
    graded = {names[defect.lower()]: int(grade) for defect, grade in grades.items()}
    return {"date": day or datetime.now(UTC).date(), "grades": graded, "notes": notes, "thermography": list(images)}


def add_inspection(
    module: str,
    *,
    day: date | None = None,
    grades: Mapping[str, float] | None = None,
    notes: str = "",
    photographs: Sequence[tuple[str, Path]] = (),
    cells: Sequence[tuple[float, float]] = (),
    matrices: Sequence[Path] = (),
    grid: tuple[int, int] | None = None,
    db: Location = None,
) -> Inspection:
    """`cells` are pairs of the hottest and coldest temperature; `matrices` are camera exports on a `grid` of cells."""
    if matrices and grid is None:
        raise InputError("A temperature matrix needs the cells' rows and columns, such as --grid 9x4.")
    images: list[Json] = [{"hottest": hot, "coldest": cold} for hot, cold in cells]
    images += [image_of(cell_temperatures(read_temperature_matrix(path), *grid)) for path in matrices if grid]
    pictures = [read_photograph(path, kind) for kind, path in photographs]
    if not (grades or notes or images or pictures):
        raise InputError("There is nothing to record. Give --grade, --note, --photo, --ir or --ir-matrix.")
    inspection = _inspection(day, grades or {}, notes, images)
    with opened(db) as database:
        owner = find_module(module, database)
        stored.add_inspections(database, [(owner, inspection, pictures)])
    shown = {
        "module": owner.name,
        "date": inspection["date"].isoformat(),
        "photographs": [{"name": p["name"], "kind": p["kind"]} for p in pictures],
    }
    return Inspection.of(inspection | shown | {"thermography": thermography(images, owner) if images else None})


def import_inspections(
    path: Path, *, module: str | None = None, day: date | None = None, dayfirst: bool | None = None, db: Location = None
) -> int:
    """Rows of one module and date make one inspection. All are stored or none; returns how many were new."""
    visits: dict[tuple[str, date | None], list[Json]] = {}
    for row in read_inspection_sheet(path, dayfirst):
        if not (name := row.get("module") or module):
            raise InputError(f"A row of {path.name} names no module. Add a module column, or give --module.")
        if ("hottest" in row) != ("coldest" in row):
            raise InputError(f'{path.name} has only one of the hottest and the coldest cell for "{name}".')
        visits.setdefault((name, row["date"] or day), []).append(row)
    with opened(db) as database:
        found = []
        for (name, when), rows in visits.items():
            grades = {
                key: value for row in rows for key, value in row.items() if key in DEFECTS and not math.isnan(value)
            }
            images = [{key: row[key] for key in ("hottest", "coldest")} for row in rows if "hottest" in row]
            notes = " ".join(row["notes"] for row in rows if "notes" in row)
            found.append((find_module(name, database), _inspection(when, grades, notes, images), list[Json]()))
        return stored.add_inspections(database, found)


def list_inspections(modules: Sequence[str] = (), db: Location | Database = None) -> list[Inspection]:
    with opened(db) as database:
        owners, rows = (load_modules(database, modules or None), stored.load_inspections(database, modules or None))
    return [
        Inspection.of(
            row
            | {
                "date": row["date"].isoformat(),
                "thermography": thermography(row["thermography"], owners[row["module"]])
                if row["thermography"]
                else None,
            }
        )
        for row in rows
    ]


def photograph(number: int, db: Location | Database = None) -> Photograph:
    with opened(db) as database:
        if (found := stored.load_photograph(database, number)) is None:
            raise NotFoundError(f"There is no photograph {number}.")
        return Photograph.of(found)


def grades_against_rates(
    modules: Sequence[str] = (), type: str | None = None, db: Location | Database = None
) -> GradesAgainstRates:
    """Each module's latest grade of each defect beside its rates, with their rank correlations."""
    grades: dict[str, dict[str, int]] = {}
    rates: dict[str, dict[str, float | None]] = {}
    with opened(db) as database:
        owners = load_modules(database)
        for row in list_inspections(modules, database):
            sheet = owners[row["module"]].datasheet
            if row["grades"] and type in (None, sheet and sheet.name):
                grades.setdefault(row["module"], {}).update(row["grades"])
        if not grades:
            raise InputError("No grades are recorded for these modules. Add some with `tracer inspect add`.")
        with suppress(InputError):
            study = degradation(list(grades), sources=Sources(db=database))
            rates = {found.module: {name: rate.rate for name, rate in found.rates.items()} for found in study.modules}
    return GradesAgainstRates(grades=grades, rates=rates, correlations=rank_correlations(grades, rates))
