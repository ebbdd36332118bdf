"""Check and copy whole databases."""

import sqlalchemy as sa

from tracer.errors import InputError
from tracer.flags import Flag
from tracer.selection import Selection
from tracer.store import results
from tracer.store.database import Database
from tracer.store.packed import load_packed
from tracer.store.schema import metadata, photographs

ROWS_AT_ONCE = 500
PHOTOGRAPHS_AT_ONCE = 20  # each may hold tens of megabytes
MOST_PROBLEMS_LISTED = 10


def damaged_curves(db: Database) -> tuple[int, list[int]]:
    """How many curves were checked, and those whose raw readings are missing or fail their checksum."""
    checked = 0
    damaged = []
    for rows in results.scan(db, Selection()):
        recordings = load_packed(db, [row.id for row in rows]).unpack()
        damaged += [own.id or 0 for own in recordings if Flag.DAMAGED in own.details.flags]
        checked += len(rows)
    return checked, damaged


def structure_problems(db: Database) -> list[str]:
    if db.file is None:
        return []
    rows = db.rows(sa.text(f"PRAGMA quick_check({MOST_PROBLEMS_LISTED})"))
    return [row["quick_check"] for row in rows if row["quick_check"] != "ok"]


def copy_tables(source: Database, target: Database) -> dict[str, int]:
    """Everything, ids included, from one moment of the source and in one transaction of the target."""
    copied = {}
    with source.reading() as reading, target.writing() as writing:
        if any(writing.scalar(sa.select(sa.func.count()).select_from(table)) for table in metadata.sorted_tables):
            raise InputError(f"{target.name} is not empty. Copy into a new database, so that the ids stay the same.")
        if source.file:
            reading.exec_driver_sql("BEGIN")
        else:
            reading = reading.execution_options(isolation_level="REPEATABLE READ")
        for table in metadata.sorted_tables:
            copied[table.name] = 0
            size = PHOTOGRAPHS_AT_ONCE if table is photographs else ROWS_AT_ONCE
            for rows in reading.execute(table.select().execution_options(yield_per=size)).mappings().partitions():
                writing.execute(table.insert(), [dict(row) for row in rows])
                copied[table.name] += len(rows)
            if target.file is None and "id" in table.c and copied[table.name]:
                writing.exec_driver_sql(
                    f"SELECT setval(pg_get_serial_sequence('{table.name}', 'id'), max(id)) FROM {table.name}"
                )
    return copied
