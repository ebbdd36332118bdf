"""Cut a replay into batches, and have them computed."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from itertools import compress
from typing import Any

from tracer.analysis.standard import Settings
from tracer.errors import TracerError
from tracer.selection import Selection
from tracer.services.replay_report import COMPARED, Replayed
from tracer.services.stored_analysis import Analysed, Knowledge, compute, load_batch
from tracer.store import results
from tracer.store.database import Database
from tracer.store.rows import AnalysisDocument

POINTS_PER_BATCH = 1_000_000  # keeps the memory level when curves are long
Earlier = dict[str, list[Any]]  # columns: the curves' ids, and their values before the replay


def _stale_only(
    columns: Earlier, documents: dict[int, AnalysisDocument], knowledge: Knowledge, settings: Settings
) -> Earlier:
    inputs = knowledge.inputs_of(columns["module"], columns["time"], columns["bench"])
    keys = list(zip(columns["analysis_id"], inputs))
    is_stale = {(stored, own): documents.get(stored) != knowledge.document(own, settings) for stored, own in set(keys)}
    wanted = [is_stale[key] for key in keys]
    return {name: list(compress(column, wanted)) for name, column in columns.items()}


def replay_batches(
    db: Database, selection: Selection, knowledge: Knowledge, current: Settings | None, size: int, report: Replayed
) -> Iterator[Earlier]:
    """With `current`, curves that are up to date under those settings are only counted in the report."""
    about = ("points", "analysis_id", "module", "time", "bench") if current else ("points",)
    documents = results.analysis_documents(db) if current else {}
    for columns in results.scan_columns(db, selection, about, COMPARED, size):
        todo = _stale_only(columns, documents, knowledge, current) if current else columns
        report.up_to_date += len(columns["id"]) - len(todo["id"])
        longest = max([1, *todo["points"]])
        fitting = max(POINTS_PER_BATCH // longest, 1)
        for start in range(0, len(todo["id"]), fitting):
            yield {name: column[start : start + fitting] for name, column in todo.items()}


def computed_batches(
    db: Database,
    batches: Iterable[Earlier],
    knowledge: Knowledge,
    settings: Settings,
    executor: Executor | None,
    depth: int,
) -> Iterator[tuple[Earlier, Analysed]]:
    """Each batch with its results, in order. An executor is kept `depth` batches ahead."""
    flying: deque[tuple[Earlier, Future[Analysed]]] = deque()

    def oldest() -> tuple[Earlier, Analysed]:
        batch, future = flying.popleft()
        return batch, future.result()

    try:
        for batch in batches:
            packed = load_batch(db, batch["id"])
            if executor is None:
                yield batch, compute(packed, knowledge, settings)
                continue
            flying.append((batch, executor.submit(compute, packed, knowledge, settings)))
            if len(flying) > depth:
                yield oldest()
        while flying:
            yield oldest()
    except BrokenExecutor as error:
        raise TracerError("A worker process died. What was done is stored; go on with --stale.") from error
