"""Compute stored curves again from their raw readings, on one process, several, or a cluster."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from tracer.analysis.standard import Settings, analyse
from tracer.curve import Json
from tracer.errors import InputError, TracerError
from tracer.selection import Selection
from tracer.services.stored_analysis import Analysed, Knowledge, pack_results
from tracer.services.stored_curves import check_selection, opened
from tracer.store import results
from tracer.store.database import Database, Location
from tracer.store.recordings import Packed, load_packed

BATCH = 1000
POINTS_PER_BATCH = 1_000_000
WORTH_WORKERS = 8000  # curves; fewer are done before the processes would have started
COMPARED = ("isc", "voc", "pmp", "irradiance", "temperature", "stc_pmp", "fit_rs")


@dataclass
class Replayed:
    """`largest_change` is in per cent, or in kelvin for the temperature."""

    curves: int = 0
    failed: int = 0
    changed: int = 0
    up_to_date: int = 0
    largest_change: dict[str, float] = field(default_factory=dict)
    errors: list[Json] = field(default_factory=list)

    def add(self, before: list[Json], analysed: Analysed) -> None:
        self.curves += len(before)
        self.failed += len(analysed.errors)
        self.errors += [{"id": number, "error": error} for number, error in analysed.errors.items()][
            : 20 - len(self.errors)
        ]
        old, places = ({row["id"]: row for row in before}, [(name, results.VALUES.index(name)) for name in COMPARED])
        for _, ids, rows in analysed.groups:
            for number, row in zip(ids, rows):
                changed = False
                for name, place in places:
                    was, now = old[number][name], row[place]
                    if was and now is not None and abs(now - was) > 1e-6 * abs(was):
                        change, changed = now - was if name == "temperature" else 100 * (now / was - 1), True
                        self.largest_change[name] = max(self.largest_change.get(name, 0.0), change, key=abs)
                self.changed += changed


def compute(packed: Packed, knowledge: Knowledge, settings: Settings) -> Analysed:
    """One batch. It touches no database, so it can run anywhere and be run twice."""
    recordings = packed.unpack()
    return pack_results(
        recordings, analyse(knowledge.curves(recordings), knowledge.modules, settings)[0], knowledge, settings
    )


@contextmanager
def _workers(count: int, scheduler: str | None) -> Iterator[tuple[Executor | None, int]]:
    """An executor, and how many batches to keep in flight."""
    if scheduler:
        try:
            from distributed import Client

            client = Client(scheduler, timeout=10, set_as_default=False)
        except ImportError:
            raise InputError('--scheduler needs an extra: pip install ".[cluster]".') from None
        except (OSError, ValueError, RuntimeError) as error:
            raise TracerError(
                f"The Dask scheduler at {scheduler} cannot be reached ({error}). Check its address."
            ) from error
        with client:
            yield client.get_executor(pure=False, retries=2), max(2 * sum(client.nthreads().values()), 2)
    elif count > 1:
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent) as pool:
            yield pool, 2 * count
    else:
        yield None, 0


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive one that is killed."""
    import signal
    import threading

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _work(
    db: Database, selection: Selection, knowledge: Knowledge, settings: Settings, stale: bool, report: Replayed
) -> Iterator[list[Json]]:
    documents, current = results.analysis_documents(db), {}

    def up_to_date(row: Json) -> bool:
        key = row["analysis_id"], knowledge.inputs(row["module"], row["time"], row["bench"])
        if key not in current:
            current[key] = documents.get(key[0]) == knowledge.document(key[1], settings)
        return current[key]

    for rows in results.scan(db, selection, COMPARED, BATCH):
        todo = [row for row in rows if not up_to_date(row)] if stale else rows
        report.up_to_date += len(rows) - len(todo)
        size = max(POINTS_PER_BATCH // max(max((row["points"] for row in todo), default=1), 1), 1)
        yield from (todo[start : start + size] for start in range(0, len(todo), size))


def replay(
    selection: Selection | None = None,
    *,
    settings: Settings | None = None,
    stale: bool = False,
    calibration: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    db: Location | Database = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Replayed:
    """Each batch is stored as it ends, beside the earlier results, so `stale` resumes a stopped replay."""
    selection, settings, report = (selection or Selection(), replace(settings or Settings(), full=True), Replayed())
    with opened(db) as database:
        check_selection(database, selection)
        if calibration:
            from tracer.services.corrections import enter_correction

            selection = enter_correction(database, Path(calibration), selection)
        knowledge, total = Knowledge.of(database), results.count(database, selection)
        if workers is None:
            workers = min(os.cpu_count() or 1, 4) if total >= WORTH_WORKERS else 1
        flying: deque[tuple[list[Json], Future[Analysed]]] = deque()

        def land(rows: list[Json], analysed: Analysed) -> None:
            analysed.store(database)
            report.add(rows, analysed)
            progress(report.curves + report.up_to_date, total)

        def land_oldest() -> None:
            rows, future = flying.popleft()
            try:
                land(rows, future.result())
            except BrokenExecutor as error:
                raise TracerError("A worker process died. What was done is stored; go on with --stale.") from error

        with _workers(workers, scheduler) as (executor, depth):
            for rows in _work(database, selection, knowledge, settings, stale, report):
                packed = load_packed(database, [row["id"] for row in rows])
                if executor is None:
                    land(rows, compute(packed, knowledge, settings))
                else:
                    flying.append((rows, executor.submit(compute, packed, knowledge, settings)))
                if len(flying) > depth:
                    land_oldest()
            while flying:
                land_oldest()
    return report
