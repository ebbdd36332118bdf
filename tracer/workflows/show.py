"""One stored curve with all that is known of it."""

from dataclasses import replace

from tracer.analysis.point_corrections import corrected
from tracer.analysis.stability.result import Stability
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.detail import Detail, budget_for, recording_extras
from tracer.services.given_results import database_of
from tracer.services.given_selection import stored_id
from tracer.services.log_judging import judge_stored
from tracer.services.reading import opened_to_read
from tracer.services.stored_analysis import Knowledge, load_recordings
from tracer.services.stored_curves import check_selection, marked
from tracer.services.stored_logs import is_log
from tracer.store import results
from tracer.store.database import Database, Location
from tracer.workflows.list_curves import list_curves


def show(curve_id: int | Result, *, db: Location | Database = None) -> Detail:
    """Load one stored curve with all that is known of it.

    Parameters
    ----------
    curve_id : int or Result
        A stored curve's id, or its result. For a tracking log, call `stability`.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. Default: TRACER_DB, else the file in your data folder.

    Returns
    -------
    Detail
        The calibrated `curve` in V and A, its `result` with `budget` and `history`, the bench's `snapshot`,
        and the `module`.
    """
    selection = Selection([stored_id(curve_id)])
    db = database_of([curve_id], db)
    with opened_to_read(db) as database:
        check_selection(database, selection)
        [result] = list_curves(selection, db=database)
        [recording] = load_recordings(database, selection.ids)
        knowledge = Knowledge.of(database, [recording.module or ""])
        earlier = results.history(database, selection.ids[0])
    [curve] = corrected(knowledge.curves([recording]))
    curve = marked(curve, result.excluded)
    history = [row.to_json() | {"computed": row.computed.isoformat()} for row in earlier]
    extra = recording_extras(recording) | budget_for(curve, result.method) | {"history": history}
    flags = list(dict.fromkeys([*result.flags, *curve.flags]))
    module = knowledge.modules.get(curve.module or "")
    return Detail(curve, replace(result, extra=extra, flags=flags), recording.snapshot, module)


def show_any(number: int, *, db: Location | Database = None) -> Detail | Stability:
    """Curves and logs share their numbers."""
    number = stored_id(number)
    with opened_to_read(db) as database:
        return judge_stored(database, number) if is_log(database, number) else show(number, db=database)
