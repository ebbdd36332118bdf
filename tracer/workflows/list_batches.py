"""Stored batches with their summaries."""

from dataclasses import replace

from tracer.analysis.batch_summary import Batch
from tracer.errors import InputError, NotFoundError
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.detail import recording_extras
from tracer.services.reading import opened_to_read
from tracer.services.stored_analysis import load_recordings
from tracer.store.batches import FAILED, PLANNED, batch_ids, batch_slots
from tracer.store.database import Database, Location
from tracer.workflows.list_curves import list_curves


def _results(db: Database, ids: list[int]) -> dict[int | None, Result]:
    if not ids:
        return {}
    extras = {recording.id: recording_extras(recording) for recording in load_recordings(db, ids)}
    stored = list_curves(Selection(ids), limit=len(ids), db=db)
    return {result.id: replace(result, extra=result.extra | extras[result.id]) for result in stored}


def _load(db: Database, batch_id: str) -> Batch:
    slots = batch_slots(db, batch_id)
    if not slots:
        raise NotFoundError(f'There is no batch "{batch_id}" in {db.name}; `list_batches()` gives those there are.')
    stored = _results(db, [slot.curve_id for slot in slots if slot.curve_id])
    simulated = any(result.simulated for result in stored.values())
    results = []
    for slot in slots:
        if slot.outcome == FAILED:
            failure = Result(module=slot.module, time=slot.time, simulated=simulated, error=slot.detail)
            results.append(replace(failure, extra={"batch": batch_id}))
        elif slot.curve_id in stored:
            results.append(stored[slot.curve_id])
    planned = [slot for slot in slots if slot.outcome == PLANNED]
    bench = planned[0].detail if planned else None
    return Batch(batch_id, slots[0].time, bench or "", [slot.module for slot in planned], results)


def list_batches(batch: str | None = None, *, limit: int | None = 20, db: Location | Database = None) -> list[Batch]:
    """List the stored runs of `sweep(all=True)`, each with its results and its summary.

    Parameters
    ----------
    batch : str, optional
        One batch's id, which is the `batch` of each of its results. Default: all, the newest first.
    limit : int or None
        The most batches to give; None gives all.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. Default: TRACER_DB, else the file in your data folder.

    Returns
    -------
    list of Batch
        Made from the curves' current results, so a corrected calibration or an excluded curve shows in them.

    Raises
    ------
    NotFoundError
        No batch has that id.
    """
    if limit is not None and limit < 0:
        raise InputError(f"The limit is a number of batches, or None for all; not {limit}.")
    with opened_to_read(db) as database:
        return [_load(database, own) for own in ([batch] if batch else batch_ids(database, limit))]
