"""Curves and logs are numbered in one series, so that a number alone says what is meant."""

from collections.abc import Sequence

import sqlalchemy as sa

from tracer.curve import Json
from tracer.store.schema import curves, is_present, logs

_SERIES = "pg_get_serial_sequence('curves', 'id')"


def _highest(connection: sa.Connection, table: sa.Table) -> int:
    return connection.scalar(sa.select(sa.func.max(table.c.id))) or 0 if is_present(connection, table) else 0


def next_number(connection: sa.Connection) -> int:
    """For a new log. In SQLite the transaction's lock keeps it free."""
    if connection.dialect.name == "postgresql":
        return int(connection.exec_driver_sql(f"SELECT nextval({_SERIES})").scalar_one())
    return max(_highest(connection, curves), _highest(connection, logs)) + 1


def pass_the_logs(connection: sa.Connection, rows: Sequence[Json]) -> None:
    """SQLite numbers a curve after the last curve. If a log is later, the first new one of `rows` is put after that."""
    if connection.dialect.name == "postgresql":
        return
    last_log = _highest(connection, logs)
    if not last_log or last_log < _highest(connection, curves):
        return
    for row in rows:
        if not connection.scalar(sa.select(curves.c.id).where(curves.c.digest == row["digest"])):
            connection.execute(curves.insert(), row | {"id": last_log + 1})
            return


def continue_series(connection: sa.Connection) -> None:
    """After rows were copied in with their numbers."""
    if connection.dialect.name == "postgresql" and (last_log := _highest(connection, logs)):
        connection.exec_driver_sql(f"SELECT setval({_SERIES}, {max(last_log, _highest(connection, curves))})")
