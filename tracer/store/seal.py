"""Mark a SQLite file as made by a demo, in a way that stops holding once anything is added to it."""

import zlib

import sqlalchemy as sa

from tracer.store.database import Database
from tracer.store.schema import log_chunks, logs, metadata

LARGEST_MARK = 2**31 - 1  # SQLite's user_version is a signed 32-bit number, and 0 where nobody has set it


def _mark(connection: sa.Connection) -> int:
    count = sa.select(sa.func.count())
    rows = {table: connection.scalar(count.select_from(table)) for table in metadata.sorted_tables}
    # A file that was marked before there were logs keeps its mark.
    counts = [own for table, own in rows.items() if own or table not in (logs, log_chunks)]
    return zlib.crc32(str(counts).encode()) % LARGEST_MARK + 1


def seal(database: Database) -> None:
    with database.writing() as connection:
        connection.exec_driver_sql(f"PRAGMA user_version = {_mark(connection)}")


def is_sealed(database: Database) -> bool:
    with database.reading() as connection:
        return connection.exec_driver_sql("PRAGMA user_version").scalar() == _mark(connection)
