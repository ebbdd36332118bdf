"""Find stored tracking logs, and open them calibrated."""

from dataclasses import replace

from tracer.analysis.calibration.logs import calibrated_log
from tracer.errors import NotFoundError
from tracer.module import Module
from tracer.selection import Selection
from tracer.store.corrections import load_corrections
from tracer.store.database import Database
from tracer.store.log_chunks import load_chunks
from tracer.store.log_rows import LogRow, load_head, log_rows
from tracer.store.modules import load_modules
from tracer.tracking_log import TrackingLog


def find_logs(db: Database, selection: Selection) -> list[LogRow]:
    """By ids, modules, type, campaign and the time of their start; oldest first.

    A log that a corrected calibration covers has no `energy` here: that must come from its readings.
    """
    corrections = load_corrections(db)
    return [
        row.replace(energy=None) if any(own.covers(row.time, row.bench) for own in corrections) else row
        for row in log_rows(db, selection)
    ]


def is_log(db: Database, number: int) -> bool:
    return bool(log_rows(db, Selection([number])))


def with_area_of(log: TrackingLog, module: Module | None) -> TrackingLog:
    """A log's own area goes before its module's."""
    if module is None or log.area:
        return log
    return replace(log, area=module.area, area_u95=log.area_u95 or module.area_u95)


def open_log(db: Database, number: int, stated: dict[str, float] | None = None) -> TrackingLog:
    """In chunks, which can be read while `db` is open. `stated` replaces facts such as its area."""
    found = load_head(db, number)
    if found is None:
        raise NotFoundError(f"There is no log {number} in {db.name}; `tracer list --logs` shows those there are.")
    head, points = found
    head = replace(head, **(stated or {}))  # type: ignore[arg-type]
    if head.module and not head.area:
        head = with_area_of(head, load_modules(db, [head.module]).get(head.module))
    return calibrated_log(head, lambda: load_chunks(db, number, points), load_corrections(db))
