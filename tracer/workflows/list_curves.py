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
    """List one page of stored curves with their current results.

    Parameters
    ----------
    selection : Selection, optional
        The curves. Default: all.
    limit : int
        The most curves on the page.
    sort : str
        "id", "time", "irradiance", "temperature" or "pmp"; a leading minus sorts downward. Unknown values come last.
    after : int, optional
        The last id of the page before.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. Default: TRACER_DB, else the file in your data folder.

    Returns
    -------
    list of Result
        Key points in A, V, W and Ω, and conditions in W/m² and °C, each with its `_u95`.
    """
    with opened(db) as database:
        return as_results(database, results.page(database, selection or Selection(), limit, sort, after))
