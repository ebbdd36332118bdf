"""Tracking logs with their readings, for one's own analysis."""

from typing import Any

from tracer.files.options import ReadOptions
from tracer.services.finding_logs import found_logs
from tracer.services.given_results import Db
from tracer.tracking_log import TrackingLog


def load_logs(logs: Any, *, db: Db = None, **reading: Any) -> list[TrackingLog]:
    """Load tracking logs whole, calibrated.

    Parameters
    ----------
    logs : path, int, Selection, a result of `track`, or an iterable of those
        Files, folders, globs, or stored logs.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    **reading
        Any argument of `ReadOptions`, such as `area="0.16cm2"`.

    Returns
    -------
    list of TrackingLog
        Each has `readings`, with arrays of `time` in s, `voltage` in V, `current` in A and `power` in W.
    """
    with found_logs(logs, db, ReadOptions().with_changes(reading)) as found:
        return [log.whole() for log in found]
