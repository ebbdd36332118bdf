"""The modules in the database."""

from tracer.curve import Json
from tracer.services.modules import borrowed, describe_module
from tracer.store import modules as stored
from tracer.store.database import Database, Location


def list_modules(db: Location | Database = None) -> list[Json]:
    with borrowed(db) as database:
        counts = stored.curve_counts(database)
        return [describe_module(m) | {"curves": counts.get(m.name, 0)} for m in stored.load_modules(database).values()]
