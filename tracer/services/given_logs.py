"""From whatever names tracking logs to their verdicts."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, SupportsIndex

from tracer.analysis.stability.judging import judge
from tracer.analysis.stability.result import Stability
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.selection import Selection
from tracer.services.finding_curves import Sources
from tracer.services.finding_logs import Failures, found_logs, names_logs
from tracer.services.given_results import Db, database_name, flattened
from tracer.services.log_judging import criteria_for
from tracer.tracking_log import TrackingLog

NamesLogs = str | os.PathLike[str] | SupportsIndex | TrackingLog | Stability
Logs = NamesLogs | Iterable[NamesLogs]


def _check_same(given: Sequence[Any], logs: Sequence[TrackingLog], db: Db) -> None:
    """In any other database than its own, a result's id names something else."""
    found = {(log.id, log.time) for log in logs}
    for result in given:
        if isinstance(result, Stability) and (result.id, result.time) not in found:
            raise InputError(
                f"Log {result.id} of {database_name(db)} is another one. Give the result's database as db=."
            )


def judged(
    given: Sequence[Any] | Selection, db: Db, options: ReadOptions, criteria: Mapping[str, Any]
) -> list[Stability]:
    """A file that cannot be read gives an entry with an `error`, unless nothing can be read."""
    failures: Failures = []
    with found_logs(given, db, options, failures) as logs:
        if not isinstance(given, Selection):
            _check_same(given, logs, db)
        results = [judge(log, criteria_for(log, criteria)) for log in logs]
    return results + [Stability(label=name, error=reason) for name, reason in failures]


def judged_if_logs(given: Any, db: Db, reading: Mapping[str, Any]) -> list[Stability]:
    """For calls that take curves or logs. Empty if these are no logs. Results stay as they were judged."""
    options = ReadOptions()
    if isinstance(given, Sources):
        given, options, db = given.items, given.options, db or given.db
    items = flattened(given)
    if not names_logs(items, db):
        return []
    results = [item for item in items if isinstance(item, Stability)]
    if others := [item for item in items if not isinstance(item, Stability)]:
        options = options.with_changes({name: value for name, value in reading.items() if name != "bench"})
        found = judged(others, db, options, {})
        if unread := [result.error for result in found if result.ended is None]:
            raise InputError(unread[0])
        results += found
    if not any(result.course for result in results):
        raise InputError(results[0].error or "These results hold no readings. Give the logs' ids or files.")
    return results
