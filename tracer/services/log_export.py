"""Export tracking logs, or one row of results for each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from tracer._support.overwriting import note_inputs, protecting
from tracer.analysis.stability.judging import judge
from tracer.files.options import ReadOptions
from tracer.files.writers.columns import Columns, Record
from tracer.files.writers.logs import write_logs
from tracer.files.writers.records import write_records
from tracer.selection import Selection
from tracer.services.finding_curves import Db, Sources
from tracer.services.finding_logs import found_logs
from tracer.services.log_judging import criteria_for
from tracer.tracking_log import TrackingLog

_MEASURED = ("pmp", "drift", "power", "voltage", "current", "power_density", "efficiency", "irradiance", "energy")
RESULT_COLUMNS: Columns = {
    "id": int,
    **dict.fromkeys(("label", "module", "campaign", "hold"), str),
    "time": datetime,
    "simulated": bool,
    "points": int,
    "stable": bool,
    **{column: float for name in _MEASURED for column in (name, f"{name}_u95")},
    **dict.fromkeys(("temperature", "area", "duration", "window", "t80", "t95", "longer_than"), float),
    **dict.fromkeys(("rule", "ended", "flags", "error"), str),
}


def _result_record(log: TrackingLog) -> Record:
    result = judge(log, criteria_for(log, {}))
    values = vars(result) | {"flags": " ".join(result.flags)}
    return [values[name] for name in RESULT_COLUMNS], None


def export_logs(
    given: Any, path: Path, results: bool, inputs: Sequence[str], db: Db, reading: Mapping[str, Any]
) -> int:
    """Returns how many were written."""
    options = ReadOptions().with_changes(reading)
    if isinstance(given, Sources):
        db = db or given.db
        given = replace(given, options=given.options.with_changes(reading))
    elif isinstance(given, Selection) and options.module and not given.ids:
        given = replace(given, modules=[options.module])
    db = db or getattr(given, "database", None)
    with protecting([path], db), found_logs(given, db, options) as logs:
        note_inputs([Path(name) for name in inputs])
        if results:
            write_records(path, RESULT_COLUMNS, map(_result_record, logs))
        elif len({log.id for log in logs} - {None}) == len(logs):
            write_logs(path, logs)
        else:  # ids would collide with the numbers of logs from files
            write_logs(path, [replace(log, id=None) for log in logs])
    return len(logs)
