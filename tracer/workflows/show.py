"""One stored curve with all that is known of it."""

from dataclasses import replace

from tracer.selection import Selection
from tracer.services.stored_analysis import Detail, Knowledge, budget_for, recording_extras
from tracer.services.stored_curves import check_selection, opened
from tracer.store import results
from tracer.store.database import Database, Location
from tracer.store.recordings import load_packed
from tracer.workflows.list_curves import list_curves


def show(curve_id: int, *, db: Location | Database = None) -> Detail:
    with opened(db) as database:
        check_selection(database, selection := Selection([curve_id]))
        result = list_curves(selection, db=database)[0]
        recording = load_packed(database, [curve_id]).unpack()[0]
        knowledge = Knowledge.of(database, [recording.module or ""])
        earlier = [row | {"computed": row["computed"].isoformat()} for row in results.history(database, curve_id)]
    curve = knowledge.curves([recording])[0]
    extra = recording_extras(recording) | budget_for(curve, result.method) | {"history": earlier}
    flags = list(dict.fromkeys([*result.flags, *curve.flags]))
    return Detail(
        curve, replace(result, extra=extra, flags=flags), recording.snapshot, knowledge.modules.get(curve.module or "")
    )
