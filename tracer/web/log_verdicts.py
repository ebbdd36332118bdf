"""Verdicts on stored logs. A long log takes seconds to judge, so that is done in the background and kept."""

import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from tracer.analysis.stability.result import Stability
from tracer.errors import TracerError
from tracer.services.log_judging import judge_stored
from tracer.store.changes import latest_change_id
from tracer.store.database import Database
from tracer.store.log_rows import LogRow

QUICK_READINGS = 50_000  # a log of no more is judged while the page waits
QUICK_IN_A_LIST = 5_000
IDLE_SHARE = 10  # a long log that grows is judged again after this many times as long as that took
MOST_KEPT = 128  # each holds its thinned traces, of up to half a megabyte


@dataclass
class _Kept:
    """One log's verdict, for as long as nothing in the record is changed."""

    last_change: int
    lock: threading.Lock = field(default_factory=threading.Lock)
    found: Stability | None = None
    failure: TracerError | None = None
    row: LogRow | None = None  # as it was before it was judged
    not_before: float = 0.0  # by the monotonic clock
    is_queued: bool = False


class LogVerdicts:
    def __init__(self) -> None:
        self._kept: OrderedDict[int, _Kept] = OrderedDict()
        self._keeping = threading.Lock()
        self._in_background = threading.Lock()  # one long log at a time leaves the pages a processor

    def _entry(self, db: Database, number: int) -> _Kept:
        """A verdict from before a change is never shown: it may rest on a calibration that is now corrected."""
        last_change = latest_change_id(db)
        with self._keeping:
            kept = self._kept.pop(number, None)
            if kept is None or kept.last_change != last_change:
                kept = _Kept(last_change)
            self._kept[number] = kept
            if len(self._kept) > MOST_KEPT:
                self._kept.popitem(last=False)
        return kept

    def _judge(self, db: Database, row: LogRow, kept: _Kept) -> None:
        with kept.lock:
            if kept.row == row:  # another request has just done it
                return
            began = time.monotonic()
            try:
                kept.found, kept.failure, kept.row = judge_stored(db, row.id), None, row
            except TracerError as error:  # it is tried again, since the database may only have been away
                kept.failure = error
            now = time.monotonic()
            kept.not_before = now + IDLE_SHARE * (now - began)

    def _judge_in_turn(self, db: Database, row: LogRow, kept: _Kept) -> None:
        try:
            with self._in_background:
                self._judge(db, row, kept)
        finally:
            kept.is_queued = False

    def _queue(self, db: Database, row: LogRow, kept: _Kept) -> None:
        has_ended_since = kept.row is not None and kept.row.ended != row.ended and not kept.failure
        with self._keeping:
            if kept.is_queued or (time.monotonic() < kept.not_before and not has_ended_since):
                return
            kept.is_queued = True
        threading.Thread(target=self._judge_in_turn, args=(db, row, kept), name="verdict", daemon=True).start()

    def of(self, db: Database, row: LogRow, wait_for: float) -> tuple[Stability | None, bool]:
        """The verdict, and whether it is of all the readings. It waits only for a log of up to `wait_for` readings.

        A longer log has None at first, and the verdict on its earlier readings while it grows.
        """
        kept = self._entry(db, row.id)
        if kept.row != row:
            if row.points <= wait_for:
                self._judge(db, row, kept)
            else:
                self._queue(db, row, kept)
        if kept.failure:
            raise kept.failure.with_traceback(None)
        is_whole = kept.row == row  # read first, since the background may finish in between
        return kept.found, is_whole


def _verdicts(request: Request) -> LogVerdicts:
    verdicts: LogVerdicts = request.app.state.verdicts
    return verdicts


Verdicts = Annotated[LogVerdicts, Depends(_verdicts)]
