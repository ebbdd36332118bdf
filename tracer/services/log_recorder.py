"""Store a log while it is taken, so that a kill loses seconds at most."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

from drivers.interrupts import uninterrupted
from tracer.analysis.calibration.logs import calibrated_log
from tracer.errors import StoppedError, StoreError
from tracer.module import Module
from tracer.services.stored_logs import open_log, with_area_of
from tracer.snapshot import Snapshot
from tracer.store.database import Database
from tracer.store.log_chunks import CHUNK_READINGS
from tracer.store.logs import LogPart, add_parts
from tracer.store.spool import Spool
from tracer.tracking_log import Columns, Ending, Reading, TrackingLog, joined_columns, raw_columns

WRITE_EVERY = 2.0  # s of real time
RETRY_AFTER = 60.0  # s; a database that is away may keep each try waiting, while the device is held
READINGS_IN_A_FILE = 512  # of the spool; up to this many, its last file is replaced by a longer one
KEPT_READINGS = 50_000  # in memory, for a result while the database is away


class LogRecorder:
    """Leaving its block ends the log: as complete, or as stopped or a fault if an exception passes.

    `id` is None until the database has taken the log. `where` says where its latest readings went.
    """

    def __init__(
        self,
        head: TrackingLog,
        module: Module | None,
        db: Database | None,
        spool: Spool,
        problem: str = "",
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.head = replace(head, ended=Ending.RUNNING)
        self.id: int | None = None
        self.energy = 0.0  # J
        self.where: dict[str, str] = {}
        self._module, self._db, self._spool, self._problem, self._clock = module, db, spool, problem, clock
        self._key = uuid.uuid4().hex
        self._waiting: list[Reading] = []
        self._written = 0  # readings
        self._written_at = self._retry_at = clock()
        self._spooled: tuple[Path, LogPart] | None = None
        self._kept: deque[Columns] = deque()
        self._kept_count = 0
        self._last_power: tuple[float, float] | None = None  # its time, and W

    def __enter__(self) -> Self:
        self.flush()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: TracebackType | None) -> None:
        if self.head.ended != Ending.RUNNING:
            return
        if error is None:
            self.finish()
            return
        with suppress(StoreError):  # it must not hide what happened to the bench
            if isinstance(error, KeyboardInterrupt | StoppedError | GeneratorExit | SystemExit):
                self.finish(Ending.STOPPED)
            else:
                self.finish(Ending.FAULT, notes=[f"It ended with a fault: {error}"])

    def add(self, reading: Reading) -> None:
        self._waiting.append(reading)
        self._add_energy(reading)
        if len(self._waiting) >= CHUNK_READINGS or self._clock() - self._written_at >= WRITE_EVERY:
            self.flush()

    def _add_energy(self, reading: Reading) -> None:
        shunt = self.head.snapshot and self.head.snapshot.shunt
        power = reading.voltage * reading.current_signal / (shunt.resistance if shunt else 1.0)
        if not math.isfinite(power):
            return
        if self._last_power:
            then, earlier = self._last_power
            self.energy += float((reading.time - then) * (power + earlier) / 2)
        self._last_power = reading.time, power

    def finish(
        self,
        ended: str = Ending.COMPLETE,
        *,
        truth: Mapping[str, float] | None = None,
        flags: Iterable[str] = (),
        notes: Iterable[str] = (),
        snapshot: Snapshot | None = None,
    ) -> None:
        head = self.head
        self.head = replace(
            head,
            ended=ended,
            truth=truth or head.truth,
            flags=tuple(dict.fromkeys([*head.flags, *flags])),
            notes=(*head.notes, *notes),
            snapshot=snapshot or head.snapshot,
        )
        self._retry_at = self._clock()
        self.flush()

    def flush(self) -> None:
        """Raises StoreError only if neither the database nor the spool can be written."""
        with uninterrupted():
            columns = raw_columns(self._waiting) if self._waiting else {}
            part = LogPart(self._key, self.head, self._module, self._written, columns, energy=self.energy)
            if not self._stored(part):
                self._put_in_spool(part)
            self._waiting = []
            self._written, self._written_at = part.stop, self._clock()
            if columns:
                self._keep(columns)

    def _stored(self, part: LogPart) -> bool:
        if self._db is None or self._clock() < self._retry_at:
            return False
        try:
            if self._spooled:  # readings go in in their order
                self._spool.take_in_logs(self._db)
            [(self.id, _)] = add_parts(self._db, [part])
        except StoreError as error:
            self._problem, self._retry_at = str(error), self._clock() + RETRY_AFTER
            return False
        self._spooled, self.where = None, {"database": self._db.name}
        return True

    def _put_in_spool(self, part: LogPart) -> None:
        outgrown = None
        if self._spooled and self._spooled[1].stop - self._spooled[1].start < READINGS_IN_A_FILE:
            outgrown, last = self._spooled
            columns = joined_columns([own.columns for own in (last, part) if own.columns])
            part = replace(part, start=last.start, columns=columns)
        path = self._spool.put_log(part)
        if outgrown:
            with suppress(OSError):  # readings that are there twice are stored once
                outgrown.unlink()
        self._spooled, self.where = (path, part), {"spooled": str(path), "store_error": self._problem}

    def _keep(self, columns: Columns) -> None:
        self._kept_count += len(columns["time"])
        if self._kept and len(self._kept[-1]["time"]) < CHUNK_READINGS:
            columns = joined_columns([self._kept.pop(), columns])
        self._kept.append(columns)
        while self._kept_count - len(self._kept[0]["time"]) >= KEPT_READINGS:
            self._kept_count -= len(self._kept.popleft()["time"])

    def log(self) -> TrackingLog:
        """What was written so far, calibrated and in chunks. While the database is away, only its latest readings."""
        if self._db and self.id and not self._spooled:
            with suppress(StoreError):
                return open_log(self._db, self.id)
        head = with_area_of(replace(self.head, id=self.id), self._module)
        if self._kept_count < self._written:
            note = f"The database is away, so these are only the last {self._kept_count} of {self._written} readings."
            head = replace(head, notes=(*head.notes, note))
        kept = list(self._kept)
        return calibrated_log(head, lambda: kept)
