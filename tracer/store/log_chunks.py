"""A log's raw readings as they are stored: compressed chunks of columns, each with a checksum."""

import json
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import sqlalchemy as sa

from tracer.curve import Array
from tracer.store.database import DamagedError, Database
from tracer.store.packed import STORED_NUMBER, checksum
from tracer.store.schema import log_chunks
from tracer.tracking_log import Columns, column_rows, joined_columns

CHUNK_READINGS = 4096
# A running log adds a few readings at a time. Their chunks are folded into one as they pile up.
FOLDED_AT = 512  # readings
CHUNKS_PER_QUERY = 8
FAST_COMPRESSION = 1


def _row(log_id: int, start: int, columns: Columns) -> dict[str, Any]:
    numbers = np.concatenate(list(columns.values())).astype(STORED_NUMBER)
    # Neighbouring readings share their leading bytes, so bytes of one rank go together.
    data = zlib.compress(numbers.view(np.uint8).reshape(-1, STORED_NUMBER.itemsize).T.tobytes(), FAST_COMPRESSION)
    names = json.dumps(list(columns), separators=(",", ":"))
    place = {"log_id": log_id, "start": start, "stop": start + len(columns["time"])}
    return place | {"names": names, "checksum": checksum(data, names), "data": data}


def is_sound(row: sa.Row[Any]) -> bool:
    return isinstance(row.data, bytes) and isinstance(row.names, str) and checksum(row.data, row.names) == row.checksum


def _columns(row: sa.Row[Any]) -> dict[str, Array]:
    names = json.loads(row.names)
    ranks = np.frombuffer(zlib.decompress(row.data), np.uint8).reshape(STORED_NUMBER.itemsize, -1)
    return dict(zip(names, ranks.T.copy().view(STORED_NUMBER).reshape(len(names), -1)))


def add_chunks(connection: sa.Connection, log_id: int, start: int, columns: Columns) -> None:
    count = len(columns["time"])
    for first in range(0, count, CHUNK_READINGS):
        part = column_rows(columns, slice(first, first + CHUNK_READINGS))
        connection.execute(log_chunks.insert(), _row(log_id, start + first, part))
    if count < FOLDED_AT and start // FOLDED_AT < (start + count) // FOLDED_AT:
        fold_tail(connection, log_id)


def fold_tail(connection: sa.Connection, log_id: int) -> None:
    """Make one chunk of the last ones, as far back as they are sound, without a gap, and fit into one."""
    own = log_chunks.c.log_id == log_id
    end = connection.scalar(sa.select(sa.func.max(log_chunks.c.stop)).where(own)) or 0
    recent = log_chunks.select().where(own, log_chunks.c.stop > end - CHUNK_READINGS)
    tail: list[sa.Row[Any]] = []
    for row in connection.execute(recent.order_by(log_chunks.c.stop.desc())).all():
        if (tail and row.stop != tail[-1].start) or end - row.start > CHUNK_READINGS or not is_sound(row):
            break
        tail.append(row)
    if len(tail) > 1:
        start = tail[-1].start
        connection.execute(log_chunks.delete().where(own, log_chunks.c.stop > start))
        connection.execute(log_chunks.insert(), _row(log_id, start, joined_columns([*map(_columns, reversed(tail))])))


def load_chunks(db: Database, log_id: int, points: int) -> Iterator[Columns]:
    """The first `points` readings. No connection is held between chunks, so the log may grow and fold meanwhile."""
    query = log_chunks.select().where(log_chunks.c.log_id == log_id).order_by(log_chunks.c.stop)
    position = 0
    while position < points:
        with db.reading() as connection:
            rows = connection.execute(query.where(log_chunks.c.stop > position).limit(CHUNKS_PER_QUERY)).all()
        if not rows or not all(map(is_sound, rows)):
            raise DamagedError(
                f"The readings of log {log_id} in {db.name} are damaged. Restore a backup with `tracer db restore`."
            )
        wanted = [(row, slice(max(position - row.start, 0), max(points - row.start, 0))) for row in rows]
        yield joined_columns([column_rows(_columns(row), part) for row, part in wanted])
        position = rows[-1].stop
