"""The names of modules and campaigns, for a shell to offer."""

import sqlalchemy as sa

from tracer.store.database import Database, Location
from tracer.store.schema import metadata


def stored_names(table: str, location: Location) -> list[str]:
    """The database is neither made nor migrated, and what waits in the spool stays there."""
    name = metadata.tables[table].c.name
    with Database(location, as_found=True) as db:
        return [row["name"] for row in db.rows(sa.select(name).order_by(name))]
