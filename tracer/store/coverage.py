"""Chosen curves in groups that share their flags and their bench, so that a report can speak of all of them."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from tracer.curve import Json
from tracer.selection import Selection
from tracer.snapshot import Snapshot
from tracer.store.database import Database
from tracer.store.results import conditions_of
from tracer.store.schema import curves, readings, snapshots


class CurveGroup(NamedTuple):
    size: int
    first: datetime | None
    last: datetime | None
    flags: list[str]
    snapshot: Snapshot | None
    simulated: bool


def _benches(db: Database, rows: Sequence[Json]) -> dict[int, Snapshot]:
    used = {row["snapshot_id"] for row in rows} - {None}
    stored = db.rows(snapshots.select().where(snapshots.c.id.in_(used)))
    return {row["id"]: Snapshot.of(row["data"]) for row in stored}


def curve_groups(db: Database, selection: Selection) -> list[CurveGroup]:
    shared = (curves.c.flags, readings.c.snapshot_id, curves.c.simulated)
    span = (sa.func.min(curves.c.time).label("first"), sa.func.max(curves.c.time).label("last"))
    query = sa.select(sa.func.count().label("size"), *span, *shared).select_from(curves.join(readings))
    rows = db.rows(query.where(*conditions_of(selection)).group_by(*shared).order_by(sa.func.min(curves.c.id)))
    benches = _benches(db, rows)
    return [
        CurveGroup(
            row["size"],
            row["first"],
            row["last"],
            (row["flags"] or "").split(),
            benches.get(row["snapshot_id"]),
            bool(row["simulated"]),
        )
        for row in rows
    ]


def curve_benches(db: Database, ids: Sequence[int]) -> dict[int, Snapshot]:
    """By id, for those curves that have one."""
    query = sa.select(curves.c.id, readings.c.snapshot_id).select_from(curves.join(readings))
    rows = db.rows(query.where(*conditions_of(Selection(ids=ids))))
    benches = _benches(db, rows)
    return {row["id"]: benches[row["snapshot_id"]] for row in rows if row["snapshot_id"]}
