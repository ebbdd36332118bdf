"""Find stored logs, load what is known of one, and check them all."""

import datetime as dt
import json
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from tracer._support.processes import is_gone, is_of_this_computer
from tracer._support.record import Record
from tracer.flags import Flag
from tracer.selection import Selection
from tracer.store.database import DamagedError, Database
from tracer.store.log_chunks import CHUNKS_PER_QUERY, is_sound
from tracer.store.logs import head_of
from tracer.store.packed import checksum
from tracer.store.schema import LARGEST_ID, is_present, log_chunks, logs, modules, snapshots
from tracer.tracking_log import Ending, TrackingLog

# Without a reading for this long, a log that has not ended counts as cut short. Here its process can be asked, too.
SILENT_ELSEWHERE = dt.timedelta(minutes=2)
SILENT_HERE = dt.timedelta(hours=1)


class LogRow(Record):
    """A stored log. It has `points` readings, the last of them `duration` seconds after `time`."""

    id: int
    label: str
    module: str | None
    campaign: str | None
    bench: str | None
    time: dt.datetime | None
    hold: str
    points: int
    duration: float
    energy: float | None  # J
    ended: str
    simulated: bool
    curve_id: int | None


_SHARED = ("id", "label", "campaign", "time", "hold", "simulated", "curve_id")
_OF_THE_HEAD = (*_SHARED, "module")
_LISTED = (*_SHARED, "bench", "points", "duration", "energy")


def _ending(row: dict[str, Any]) -> str:
    if row["ended"]:
        return str(row["ended"])
    patience = SILENT_HERE if is_of_this_computer(row["runner"]) else SILENT_ELSEWHERE
    is_silent = dt.datetime.now(dt.UTC) - row["heartbeat"] > patience
    return (Ending.CUT_SHORT if is_silent or is_gone(row["runner"]) else Ending.RUNNING).value


def _conditions(selection: Selection) -> Iterator[sa.ColumnElement[bool]]:
    if selection.ids:
        yield logs.c.id.in_([number for number in selection.ids if 0 < number <= LARGEST_ID])
    if selection.modules:
        yield modules.c.name.in_(selection.modules)
    if selection.type:
        yield modules.c.type == selection.type
    if selection.campaign:
        yield logs.c.campaign == selection.campaign
    if selection.since:
        yield logs.c.time >= selection.since
    if selection.until:
        yield logs.c.time < selection.until


def _select(selection: Selection, *more: sa.ColumnElement[Any]) -> sa.Select[Any]:
    own = [logs.c[name] for name in (*_LISTED, "ended", "runner", "heartbeat")]
    query = sa.select(*own, modules.c.name.label("module"), *more).select_from(logs).outerjoin(modules)
    return query.where(*_conditions(selection)).order_by(logs.c.id)


def _listed(row: dict[str, Any]) -> LogRow:
    return LogRow.of({name: row[name] for name in (*_LISTED, "module")} | {"ended": _ending(row)})


def has_logs(db: Database) -> bool:
    with db.reading() as connection:
        return is_present(connection, logs)


def log_rows(db: Database, selection: Selection) -> list[LogRow]:
    """By ids, modules, type, campaign and the time of their start; oldest first."""
    return [_listed(row) for row in db.rows(_select(selection))] if has_logs(db) else []


def _has_sound_details(details: object, stored: int) -> bool:
    return isinstance(details, str) and checksum(b"", details) == stored


def load_head(db: Database, log_id: int) -> tuple[TrackingLog, int] | None:
    """The log without its readings, and how many it has just now."""
    query = _select(Selection([log_id]), logs.c.details, logs.c.checksum, snapshots.c.data).outerjoin(snapshots)
    rows = db.rows(query) if has_logs(db) else []
    if not rows:
        return None
    [row] = rows
    if not _has_sound_details(row["details"], row["checksum"]):
        raise DamagedError(f"Log {log_id} in {db.name} is damaged. Restore a backup with `tracer db restore`.")
    facts = json.loads(row["details"]) | {name: row[name] for name in _OF_THE_HEAD}
    facts |= {"ended": _ending(row), "snapshot": row["data"]}
    if facts["ended"] == Ending.CUT_SHORT:
        facts["flags"] = dict.fromkeys([*facts.get("flags", ()), Flag.CUT_SHORT])
    return head_of(facts), row["points"]


def damaged_logs(connection: sa.Connection) -> list[int]:
    """Those that fail a checksum or lack their last readings. The connection must see one moment."""
    heads = connection.execute(sa.select(logs.c.id, logs.c.points, logs.c.details, logs.c.checksum)).all()
    damaged = {row.id for row in heads if not _has_sound_details(row.details, row.checksum)}
    ends: dict[int, int] = {}
    for chunk in connection.execute(log_chunks.select().execution_options(yield_per=CHUNKS_PER_QUERY)):
        ends[chunk.log_id] = max(ends.get(chunk.log_id, 0), chunk.stop)
        if not is_sound(chunk):
            damaged.add(chunk.log_id)
    return sorted(damaged | {row.id for row in heads if ends.get(row.id, 0) != row.points})
