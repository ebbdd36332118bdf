"""Corrected calibrations, in the order in which they were entered. A withdrawn one is kept."""

from collections.abc import Collection
from datetime import UTC, datetime

import sqlalchemy as sa

from tracer._support.record import Record
from tracer.correction import Changes, Correction
from tracer.curve import Json
from tracer.selection import moment
from tracer.store.changes import log_change
from tracer.store.database import Database
from tracer.store.schema import corrections, curves, logs, results

_IN_FORCE = corrections.c.withdrawn.is_(None)


class CorrectionRow(Record):
    id: int
    entered: datetime
    data: Json
    withdrawn: datetime | None


def subject_of(number: int) -> str:
    """How the change log names a correction."""
    return f"correction {number}"


def correction_of(number: int, data: Changes | Json) -> Correction:
    changes = Changes.of(data)
    return Correction(number, changes, moment(changes.since), moment(changes.until, end=True), changes.bench)


def correction_rows(db: Database) -> list[CorrectionRow]:
    return db.records(CorrectionRow, corrections.select().order_by("id"))


def load_corrections(db: Database) -> list[Correction]:
    """Those in force."""
    rows = db.rows(corrections.select().where(_IN_FORCE).order_by("id"))
    return [correction_of(row["id"], row["data"]) for row in rows]


def add_correction(db: Database, data: Changes | Json) -> int:
    """Returns its id. Applying the same file again, as when a stopped replay is resumed, adds nothing."""
    with db.writing() as connection:
        latest = connection.execute(corrections.select().where(_IN_FORCE).order_by(corrections.c.id.desc())).first()
        if latest and latest.data == data:
            return int(latest.id)
        adding = corrections.insert().values(entered=datetime.now(UTC), data=data).returning(corrections.c.id)
        number = connection.execute(adding).scalar_one()
        log_change(connection, "correction", subject_of(number), None, data, Changes.of(data).note)
    return int(number)


def mark_withdrawn(db: Database, row: CorrectionRow, reason: str) -> None:
    with db.writing() as connection:
        marking = corrections.update().where(corrections.c.id == row.id, _IN_FORCE)
        if connection.execute(marking.values(withdrawn=datetime.now(UTC))).rowcount:
            log_change(connection, "withdraw", subject_of(row.id), row.data, None, reason)


def benches_with_curves(db: Database, since: datetime | None = None, until: datetime | None = None) -> set[str | None]:
    """Logs count too. None stands for those that were imported without a bench."""
    benches = set()
    for table in (curves, logs):
        query = sa.select(table.c.bench).distinct()
        if since:
            query = query.where(table.c.time >= since)
        if until:
            query = query.where(table.c.time < until)
        benches |= {row["bench"] for row in db.rows(query)}
    return benches


def analysis_histories(db: Database, current: Collection[int]) -> dict[int, list[int]]:
    """By curve, for those whose current analysis is one of these: its analyses, oldest first, then the current one."""
    query = sa.select(curves.c.id, curves.c.analysis_id, results.c.analysis_id).join_from(curves, results)
    query = query.where(curves.c.analysis_id.in_(current)).order_by(curves.c.id, results.c.computed)
    histories: dict[int, list[int]] = {}
    with db.reading() as connection:
        for curve_id, current_id, analysis_id in connection.execute(query):
            histories.setdefault(curve_id, [current_id]).insert(-1, analysis_id)
    return histories
