"""Chosen curves in groups that share their flags and their bench, so that a report can speak of all of them."""

from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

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


def curve_groups(db: Database, selection: Selection) -> list[CurveGroup]:
    shared = (curves.c.flags, readings.c.snapshot_id, curves.c.simulated)
    span = (sa.func.min(curves.c.time).label("first"), sa.func.max(curves.c.time).label("last"))
    query = sa.select(sa.func.count().label("size"), *span, *shared).select_from(curves.join(readings))
    rows = db.rows(query.where(*conditions_of(selection)).group_by(*shared).order_by(sa.func.min(curves.c.id)))
    used = {row["snapshot_id"] for row in rows} - {None}
    stored = db.rows(snapshots.select().where(snapshots.c.id.in_(used)))
    benches = {row["id"]: Snapshot.of(row["data"]) for row in stored}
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
