"""Store the tracking logs of a file, each only once."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from tracer.module import Module
from tracer.selection import Selection
from tracer.services.stored_logs import open_log
from tracer.store.database import DIGEST_BYTES, Database
from tracer.store.log_rows import log_rows
from tracer.store.logs import LogPart, add_parts
from tracer.tracking_log import Ending, TrackingLog, no_readings

COMPARED = ("time", "voltage", "power", "power_density", "efficiency")
SAME_SHAPE = 1e-9  # far below any noise


def _digest(log: TrackingLog) -> str:
    """Of its start and readings, so that neither its file's name nor its module's counts, nor a workbook's rounding."""
    digest = hashlib.blake2b(str(log.time and round(log.time.timestamp())).encode(), digest_size=DIGEST_BYTES)
    for name in COMPARED:
        if (column := getattr(log.readings, name)) is not None:
            digest.update((np.nan_to_num(column) + 0.0).astype("<f4").tobytes())
    return digest.hexdigest()


def _keys(logs: Sequence[TrackingLog]) -> Iterator[str]:
    """Two dead pixels of one file are two logs."""
    seen: Counter[str] = Counter()
    for digest in map(_digest, logs):
        seen[digest] += 1
        yield (
            digest
            if seen[digest] == 1
            else hashlib.blake2b(f"{digest} {seen[digest]}".encode(), digest_size=DIGEST_BYTES).hexdigest()
        )


def _exported_from(db: Database, log: TrackingLog) -> int | None:
    """The tracked log that this is an export of. A corrected calibration may have scaled its readings since."""
    if log.time is None or log.snapshot is None:
        return None
    for row in log_rows(db, Selection(since=log.time, until=log.time + timedelta(microseconds=1))):
        if (row.bench, row.points) == (log.bench, len(log.readings)):
            stored = next(open_log(db, row.id).chunks()).current
            own = log.readings.current[: len(stored)]
            if np.allclose(own * np.nansum(stored), stored * np.nansum(own), rtol=SAME_SHAPE, atol=0, equal_nan=True):
                return row.id
    return None


def store_logs(
    db: Database, logs: Sequence[TrackingLog], module_named: Callable[[str], Module]
) -> list[tuple[int, bool]]:
    """Each log's id, and whether it was new."""
    known, parts = [], []
    for key, log in zip(_keys(logs), logs):
        if number := _exported_from(db, log):
            known.append((number, False))
            continue
        ended = Ending.CUT_SHORT if log.ended == Ending.RUNNING else log.ended
        head = replace(log, readings=no_readings(), ended=ended, campaign=None)
        parts.append(LogPart(key, head, module_named(log.module) if log.module else None, 0, log.readings.columns()))
    return known + (add_parts(db, parts) if parts else [])
