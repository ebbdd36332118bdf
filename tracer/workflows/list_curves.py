"""A page of stored results."""

from tracer.result import Result
from tracer.selection import Selection
from tracer.services.stored_curves import as_results, opened
from tracer.store import results
from tracer.store.database import Database, Location


def list_curves(
    selection: Selection | None = None,
    *,
    limit: int = 20,
    sort: str = "-id",
    after: int | None = None,
    db: Location | Database = None,
) -> list[Result]:
    """A page of stored results, the latest stored first; `after` is the last id of the page before."""
    with opened(db) as database:
        return as_results(database, results.page(database, selection or Selection(), limit, sort, after))
