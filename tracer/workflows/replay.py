"""Compute stored curves again from their raw readings, on one process, several, or a cluster."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tracer.analysis.standard import Settings
from tracer.services.given_selection import Stored, selection_of
from tracer.services.replay_batches import computed_batches, replay_batches
from tracer.services.replay_report import Replayed
from tracer.services.stored_analysis import Knowledge
from tracer.services.stored_curves import check_selection, opened
from tracer.services.workers import started_workers
from tracer.store import results
from tracer.store.database import Database, Location

BATCH = 1000
WORTH_WORKERS = 16_000  # curves; fewer are done before the processes would have started
MOST_WORKERS = 4  # more would only wait for this process to store their results


def replay(
    selection: Stored = None,
    *,
    settings: Settings | None = None,
    stale: bool = False,
    calibration: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    db: Location | Database = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Replayed:
    """Compute key points, diode fit and values at STC again from the raw readings.

    Each batch is stored as it ends, beside the earlier results, so `stale` resumes a stopped replay.

    Parameters
    ----------
    selection : Selection, str, int, Result, or a list of names, ids or results, optional
        The curves, or their modules' names. Default: all.
    settings : Settings, optional
        The method for the key points, and the fit's model and bounds.
    stale : bool
        Only curves whose result is missing or out of date.
    calibration : str or Path, optional
        A TOML file with a corrected calibration. It is stored, and the curves that it may touch are replayed.
    workers : int, optional
        Processes on this computer. Default: several for a large job.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster instead.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. Default: TRACER_DB, else the file in your data folder.
    progress : callable, optional
        Called after each batch with the number of curves done and their total.

    Returns
    -------
    Replayed
        How many curves were replayed, changed, failed or were up to date, and the largest change of each
        quantity, in per cent, or in K for the temperature.
    """
    selection, db = selection_of(selection, db)
    settings = replace(settings or Settings(), full=True)
    report = Replayed()
    with opened(db) as database:
        check_selection(database, selection)
        if calibration:
            from tracer.services.corrections import enter_correction

            selection = enter_correction(database, Path(calibration), selection)
        knowledge = Knowledge.of(database)
        total = results.count(database, selection)
        if workers is None:
            workers = min(os.cpu_count() or 1, MOST_WORKERS) if total >= WORTH_WORKERS else 1
        batches = replay_batches(database, selection, knowledge, settings if stale else None, BATCH, report)
        with started_workers(workers, scheduler) as (executor, depth):
            for before, analysed in computed_batches(database, batches, knowledge, settings, executor, depth):
                analysed.store(database)
                report.add(before, analysed)
                progress(report.curves + report.up_to_date, total)
    return report
