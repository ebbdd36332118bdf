"""What a campaign's logs say of themselves, without their readings."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from tracer.curve import Json
from tracer.store.database import Database
from tracer.store.log_rows import has_logs
from tracer.store.packed import checksum
from tracer.store.schema import logs

ROWS_PER_QUERY = 2000


class LogSummary(NamedTuple):
    """`settings` are empty if they fail their checksum."""

    id: int
    time: datetime
    bench: str | None
    simulated: bool
    settings: Json


def summaries(db: Database, campaign: str) -> Iterator[LogSummary]:
    """In the order in which they were stored, and in level memory."""
    columns = (logs.c[name] for name in ("id", "time", "bench", "simulated", "details", "checksum"))
    query = sa.select(*columns).where(logs.c.campaign == campaign).order_by(logs.c.id).limit(ROWS_PER_QUERY)
    rows = db.rows(query) if has_logs(db) else []
    while rows:
        for row in rows:
            is_sound = checksum(b"", row["details"]) == row["checksum"]
            settings = json.loads(row["details"]).get("settings", {}) if is_sound else {}
            yield LogSummary(row["id"], row["time"], row["bench"], row["simulated"], settings)
        rows = db.rows(query.where(logs.c.id > rows[-1]["id"]))


def last_held(db: Database, campaign: str) -> float:
    """When its latest reading was taken, in seconds since 1970; 0 without any."""
    query = sa.select(logs.c.time, logs.c.duration).where(logs.c.campaign == campaign)
    rows = db.rows(query.order_by(logs.c.time.desc()).limit(1))
    return float((rows[0]["time"] + timedelta(seconds=rows[0]["duration"])).timestamp()) if rows else 0.0
