"""How `tracer list` and `tracer read` show tracking logs."""

from collections.abc import Sequence

from tracer.report.blocks import Table
from tracer.report.words import marked, when
from tracer.store.log_rows import LogRow

UNKNOWN = "–"
SPANS = (("h", 3600), ("min", 60))
LEAST_SHOWN = 2  # of a unit, below which the next smaller one reads better


def time_span(seconds: float) -> str:
    unit, size = next((own for own in SPANS if seconds >= LEAST_SHOWN * own[1]), ("s", 1))
    return f"{seconds / size:.4g} {unit}"


def logs_table(rows: Sequence[LogRow]) -> Table:
    cells = [
        [
            marked(str(row.id), row.simulated),
            row.module or row.label or UNKNOWN,
            when(row.time) if row.time else UNKNOWN,
            row.hold,
            time_span(row.duration),
            str(row.points),
            row.ended.replace("_", " "),
        ]
        for row in rows
    ]
    return Table(["Log", "Device", "Start", "Hold", "Duration", "Readings", "Ended"], cells)
