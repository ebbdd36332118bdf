"""Store tracking logs as they grow. Readings are only ever added, and every write is safe to repeat."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime

import numpy as np
import sqlalchemy as sa

from tracer._support.processes import runner_name
from tracer.curve import ErrorSource, Json
from tracer.module import Module
from tracer.snapshot import Snapshot
from tracer.store.database import Database
from tracer.store.log_chunks import add_chunks, fold_tail
from tracer.store.modules import module_ids
from tracer.store.numbers import next_number
from tracer.store.packed import checksum
from tracer.store.schema import curves, logs, snapshots
from tracer.tracking_log import Columns, Ending, TrackingLog, column_rows

# The fields of a log that are stored as JSON. The others have columns, or are derived.
DETAILS = ("area", "area_u95", "irradiance", "temperature", "truth", "flags", "notes", "source", "settings")


@dataclass(frozen=True)
class LogPart:
    """What is stored in one transaction: a log's facts as they are now, and its raw readings from number `start` on.

    `key` stands for the log, also while it has no id. It ends with the part whose `head.ended` is not "running".
    """

    key: str
    head: TrackingLog
    module: Module | None = None
    start: int = 0
    columns: Columns = field(default_factory=dict)
    runner: str = field(default_factory=runner_name)
    written: datetime = field(default_factory=lambda: datetime.now(UTC))
    energy: float | None = None  # J, of all readings up to its last

    @property
    def stop(self) -> int:
        return self.start + len(self.columns.get("time", ()))


def details_of(head: TrackingLog) -> Json:
    details = {name: getattr(head, name) for name in DETAILS} | {"sources": tuple(map(asdict, head.sources))}
    return {name: value for name, value in details.items() if value or isinstance(value, int | float)}


def head_of(facts: Json) -> TrackingLog:
    """From details as JSON gives them, and any other fields."""
    typed: Json = {name: tuple(facts.get(name, ())) for name in ("flags", "notes")}
    typed["sources"] = tuple(ErrorSource(**source) for source in facts.get("sources", ()))
    typed["snapshot"] = Snapshot.of(facts["snapshot"]) if facts.get("snapshot") else None
    return TrackingLog(**facts | typed)


def _plain(value: Mapping[str, object] | np.generic) -> object:
    return value.item() if isinstance(value, np.generic) else dict(value)


def _facts(db: Database, connection: sa.Connection, head: TrackingLog) -> Json:
    details = json.dumps(details_of(head), separators=(",", ":"), default=_plain)
    return {
        "bench": head.bench,
        "snapshot_id": db.document_id(connection, snapshots, head.snapshot) if head.snapshot else None,
        "details": details,
        "checksum": checksum(b"", details),
    }


def _begin(db: Database, connection: sa.Connection, part: LogPart) -> None:
    head = part.head
    module = part.module or (Module(head.module) if head.module else None)
    row = {
        "id": next_number(connection),
        "digest": part.key,
        "module_id": module_ids(db, connection, [module])[module.name] if module else None,
        "campaign": head.campaign,
        "label": head.label,
        "hold": str(head.hold),
        "time": head.time,
        "points": 0,
        "duration": 0.0,
        "simulated": head.simulated,
        # A log that waited in the spool may meet a restored database, which lacks its curve.
        "curve_id": head.curve_id and connection.scalar(sa.select(curves.c.id).where(curves.c.id == head.curve_id)),
        "runner": part.runner,
        "heartbeat": part.written,
    }
    db.insert_new(connection, logs, [row | _facts(db, connection, head)])


def _add(db: Database, connection: sa.Connection, part: LogPart) -> tuple[int, bool]:
    query = sa.select(logs.c.id, logs.c.points, logs.c.ended).where(logs.c.digest == part.key).with_for_update()
    found = connection.execute(query).first()
    if found is None:
        _begin(db, connection, part)
    row = found or connection.execute(query).one()
    if row.ended:
        return row.id, False
    changes: Json = {}
    if part.stop > row.points and part.columns:
        start = max(part.start, row.points)
        add_chunks(connection, row.id, start, column_rows(part.columns, slice(start - part.start, None)))
        changes = {"points": part.stop, "duration": float(part.columns["time"][-1]), "heartbeat": part.written}
        changes["energy"] = part.energy
    if part.head.ended != Ending.RUNNING:
        fold_tail(connection, row.id)
        changes |= _facts(db, connection, part.head) | {"ended": str(part.head.ended)}
    if changes:
        connection.execute(logs.update().where(logs.c.id == row.id).values(changes))
    return row.id, found is None


def add_parts(db: Database, parts: Iterable[LogPart]) -> list[tuple[int, bool]]:
    """Begin, continue or finish logs, in one transaction. For each part: its log's id, and whether that is new."""
    with db.writing() as connection:
        return [_add(db, connection, part) for part in parts]
