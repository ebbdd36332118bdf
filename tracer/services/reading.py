"""Open the database for a call that only reads, which creates nothing."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tracer.errors import MissingDatabaseWarning
from tracer.store.database import Database, Location, database_url, describe
from tracer.store.spool import Spool


def warn_of_missing(db: Location) -> None:
    name = describe(database_url(db))
    is_chosen = db or os.environ.get("TRACER_DB")
    remedy = "Check --db or TRACER_DB." if is_chosen else "The first sweep or import makes it."
    warnings.warn(f"There is no such database: {name}. {remedy}", MissingDatabaseWarning, stacklevel=2)


@contextmanager
def opened_to_read(db: Location | Database) -> Iterator[Database]:
    """Like `opened`, but a database that is not there reads as empty, with a warning."""
    if isinstance(db, Database):
        yield db
        return
    if Spool(db).count():  # this finishes the work of a sweep, whose curves must not stay hidden
        from tracer.services.stored_curves import opened

        with opened(db) as database:
            yield database
        return
    with Database(db, create=False) as database:
        if database.missing:
            warn_of_missing(db)
        yield database


@contextmanager
def opened_to_look_up(db: Location) -> Iterator[Database | None]:
    """For a call that works without a database, so that only one which the user chose is missed."""
    url = database_url(db)
    if url.drivername != "sqlite" or os.path.exists(url.database or ""):  # noqa: PTH110 (it accepts any name)
        with Database(db, create=False) as database:
            if not database.missing:
                yield database
                return
    if db or os.environ.get("TRACER_DB"):
        warn_of_missing(db)
    yield None
