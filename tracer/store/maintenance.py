"""Check and copy whole databases, of the current schema or an older one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from tracer.errors import InputError
from tracer.store.database import Database
from tracer.store.log_rows import damaged_logs
from tracer.store.numbers import continue_series
from tracer.store.packed import checksum
from tracer.store.schema import REVISIONS, curves, log_chunks, logs, metadata, photographs, readings
from tracer.store.sqlite_files import size_of

ROWS_AT_ONCE = 500
PHOTOGRAPHS_AT_ONCE = 20  # each may hold tens of megabytes
CHUNKS_AT_ONCE = 50
MOST_PROBLEMS_LISTED = 10


@dataclass(frozen=True)
class Verified:
    """What a check found: the rows of each table, the ids of damaged curves, and faults of the structure."""

    rows: dict[str, int] = field(default_factory=dict)
    damaged: list[int] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def curves(self) -> int:
        return self.rows.get(curves.name, 0)

    @property
    def ok(self) -> bool:
        return not self.damaged and not self.problems

    def faults(self) -> str:
        listed = ", ".join(map(str, self.damaged[:MOST_PROBLEMS_LISTED]))
        failing = [f"{len(self.damaged)} curve(s) fail their checksum ({listed})."] if self.damaged else []
        return " ".join([*failing, *self.problems[:1]])


@contextmanager
def one_moment(db: Database) -> Iterator[sa.Connection]:
    """A connection that does not see what others write meanwhile."""
    with db.reading() as connection:
        if db.file:
            connection.exec_driver_sql("BEGIN")
            yield connection
        else:
            yield connection.execution_options(isolation_level="REPEATABLE READ")


def tables_in(connection: sa.Connection) -> list[sa.Table]:
    """Each after those that it refers to."""
    names = sa.inspect(connection).get_table_names()
    return [table for table in metadata.sorted_tables if table.name in names]


def _columns_in(connection: sa.Connection, table: sa.Table) -> list[sa.Column[Any]]:
    names = {column["name"] for column in sa.inspect(connection).get_columns(table.name)}
    return [column for column in table.c if column.name in names]


def count_rows(connection: sa.Connection) -> dict[str, int]:
    count = sa.select(sa.func.count())
    return {table.name: connection.scalar(count.select_from(table)) or 0 for table in tables_in(connection)}


def lacking_parts(connection: sa.Connection) -> list[str]:
    """The tables and columns of the current schema that are not there."""
    present = tables_in(connection)
    lacking = [table.name for table in metadata.sorted_tables if table not in present]
    for table in present:
        found = {column.name for column in _columns_in(connection, table)}
        lacking += [f"{table.name}.{column.name}" for column in table.c if column.name not in found]
    return lacking


def damaged_curves(db: Database) -> tuple[int, list[int]]:
    """How many curves were checked, and those whose raw readings are missing or fail their checksum."""
    query = sa.select(curves.c.id, readings.c.data, readings.c.details, readings.c.checksum).outerjoin(readings)
    checked = 0
    damaged = []
    with db.reading() as connection:
        for number, data, details, stored in connection.execute(query.execution_options(yield_per=ROWS_AT_ONCE)):
            checked += 1
            if not (isinstance(data, bytes) and isinstance(details, str) and checksum(data, details) == stored):
                damaged.append(number)
    return checked, sorted(damaged)


def structure_problems(db: Database) -> list[str]:
    if db.missing:
        return [f"{db.name} is empty: it holds no database. Check --db, or restore a backup."]
    with db.reading() as connection:
        lacking = lacking_parts(connection) if db.revision == REVISIONS[-1] else []
        problems = [f"{db.name} lacks {part}." for part in lacking]
        if db.file:
            ask = connection.exec_driver_sql
            if size_of(db.file) % ask("PRAGMA page_size").scalar_one():
                problems.append(f"{db.name} is cut short: it ends inside a page.")
            found = ask(f"PRAGMA integrity_check({MOST_PROBLEMS_LISTED})").scalars()
            problems += [" ".join(said.split()) + "." for said in found if said != "ok"]
            orphans = {(row.table, row.parent) for row in ask("PRAGMA foreign_key_check")}
            problems += [f"Rows of {table} refer to {parent} that are gone." for table, parent in sorted(orphans)]
    return problems


def verify(db: Database) -> Verified:
    """Raises DamagedError if it cannot even be read through."""
    problems = structure_problems(db)
    with db.reading() as connection:
        rows = count_rows(connection)
    readable = curves.name in rows and readings.name in rows
    if not readable and not problems:
        problems.append(f"{db.name} lacks its curves.")
    if logs.name in rows and log_chunks.name in rows:
        with one_moment(db) as connection:
            damaged = damaged_logs(connection)[:MOST_PROBLEMS_LISTED]
        problems += [f"The readings of log {number} are missing or fail their checksum." for number in damaged]
    return Verified(rows, damaged_curves(db)[1] if readable else [], problems)


def copy_rows(reading: sa.Connection, writing: sa.Connection) -> dict[str, int]:
    copied = {}
    for table in tables_in(reading):
        copied[table.name] = 0
        size = {photographs: PHOTOGRAPHS_AT_ONCE, log_chunks: CHUNKS_AT_ONCE}.get(table, ROWS_AT_ONCE)
        columns = _columns_in(reading, table)
        # Only these columns, since an older schema has no others.
        insert = sa.table(table.name, *(sa.column(column.name, column.type) for column in columns)).insert()
        for rows in reading.execute(sa.select(*columns).execution_options(yield_per=size)).mappings().partitions():
            writing.execute(insert, [dict(row) for row in rows])
            copied[table.name] += len(rows)
        if writing.dialect.name == "postgresql" and "id" in table.c and table is not logs and copied[table.name]:
            writing.exec_driver_sql(
                f"SELECT setval(pg_get_serial_sequence('{table.name}', 'id'), max(id)) FROM {table.name}"
            )
    continue_series(writing)
    return copied


def check_empty(connection: sa.Connection, name: str) -> None:
    if any(count_rows(connection).values()):
        raise InputError(f"{name} is not empty. Copy into a new database, so that the ids stay the same.")


def copy_tables(source: Database, target: Database) -> dict[str, int]:
    """Everything, ids included, from one moment of the source and in one transaction of the target."""
    with one_moment(source) as reading, target.writing() as writing:
        check_empty(writing, target.name)
        return copy_rows(reading, writing)
