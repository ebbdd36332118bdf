"""Which report replaced which. The change log holds that for every computer that shares the database."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from tracer.errors import InputError
from tracer.store.changes import log_change
from tracer.store.database import Database
from tracer.store.schema import changes

KIND = "reissue"
REISSUE_LOCK = 0x72657073  # "reps": any number that other programs on the server are unlikely to lock


def already_replaced(old: str, new: str) -> InputError:
    return InputError(f"Report {old} was already replaced by {new}. To issue it once more, give --replaces {new}.")


def _check(connection: sa.Connection, old: str) -> None:
    query = sa.select(changes.c.new).where(changes.c.subject == f"report {old}", changes.c.kind == KIND)
    if successor := connection.scalar(query):
        raise already_replaced(old, successor)


def check_not_replaced(db: Database, old: str) -> None:
    with db.reading() as connection:
        _check(connection, old)


@contextmanager
def logged_reissue(db: Database, old: str, new: str, reason: str | None) -> Iterator[None]:
    """The entry is kept only if the body succeeds. Of two that replace one report at once, the second fails."""
    with db.writing() as connection:
        if db.file is None:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({REISSUE_LOCK})")
        _check(connection, old)
        log_change(connection, KIND, f"report {old}", old, new, reason)
        yield
