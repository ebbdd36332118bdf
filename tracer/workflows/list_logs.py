"""A page of stored tracking logs."""

from tracer.selection import Selection
from tracer.services.given_selection import Stored, selection_of
from tracer.services.reading import opened_to_read
from tracer.services.stored_curves import check_selection
from tracer.services.stored_logs import find_logs
from tracer.store.database import Database, Location
from tracer.store.log_rows import LogRow


def list_logs(
    selection: Stored = None, *, limit: int | None = 20, after: int | None = None, db: Location | Database = None
) -> list[LogRow]:
    """List one page of stored tracking logs, the latest stored first. No readings are loaded.

    Parameters
    ----------
    selection : Selection, str, int, or a list of names or ids, optional
        The logs, or their modules' names. Default: all but those of campaigns, which keep one between any two sweeps.
    limit : int or None
        The most logs on the page; None gives all.
    after : int, optional
        The last id of the page before.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. Default: TRACER_DB, else the file in your data folder.

    Returns
    -------
    list of LogRow
        Each with its `id`, `module`, `time`, `hold`, number of `points`, `duration` in s, and how it `ended`.
        A log that was tracked here has its `energy` in J, unless a corrected calibration covers it.
    """
    chosen, db = selection_of(selection, db)
    with opened_to_read(db) as database:
        check_selection(database, Selection(modules=chosen.modules, campaign=chosen.campaign))
        rows = find_logs(database, chosen)
    wanted = [
        row for row in rows if (chosen.campaign or chosen.ids or not row.campaign) and (not after or row.id < after)
    ]
    return wanted[::-1][:limit]
