"""Corrected calibrations, in the order in which they were entered."""

from datetime import UTC, datetime

from tracer.correction import Changes, Correction
from tracer.curve import Json
from tracer.selection import moment
from tracer.store.database import Database
from tracer.store.schema import corrections


def correction_of(number: int, data: Changes | Json) -> Correction:
    changes = Changes.of(data)
    return Correction(number, changes, moment(changes.since), moment(changes.until, end=True), changes.bench)


def load_corrections(db: Database) -> list[Correction]:
    return [correction_of(row["id"], row["data"]) for row in db.rows(corrections.select().order_by("id"))]


def add_correction(db: Database, data: Changes | Json) -> None:
    """Applying the same file again, as when a stopped replay is resumed, adds nothing."""
    earlier = load_corrections(db)
    if not earlier or earlier[-1].changes != data:
        with db.writing() as connection:
            connection.execute(corrections.insert(), {"entered": datetime.now(UTC), "data": data})
