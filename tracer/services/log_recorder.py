"""Store a log while it is taken, so that a kill loses seconds at most, and no database holds up the hold."""

import math
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from types import TracebackType
from typing import Self

from drivers.interrupts import uninterrupted
from tracer._support.background import ends_within, in_background
from tracer.analysis.calibration.logs import calibrated_log
from tracer.errors import StoppedError, StoreError
from tracer.module import Module
from tracer.services.log_writer import LogWriter
from tracer.services.stored_logs import open_log, with_area_of
from tracer.snapshot import Snapshot
from tracer.store.database import Database
from tracer.store.log_chunks import CHUNK_READINGS
from tracer.store.logs import LogPart
from tracer.store.spool import Spool
from tracer.tracking_log import Columns, Ending, Reading, TrackingLog, joined_columns, raw_columns

WRITE_EVERY = 2.0  # s of real time
MOST_WAITING = 50_000  # readings that a disk which hangs may leave in memory, before the hold is ended
KEPT_READINGS = 50_000  # in memory, for a result while the database is away


class LogRecorder:
    """Leaving its block ends the log: as complete, or as stopped or a fault if an exception passes.

    `add` never waits for the database or a disk: another thread writes. `flush` and `finish` do wait.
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
        self.energy = 0.0  # J
        self._module, self._db, self._clock = module, db, clock
        self._writer = LogWriter(db, spool, problem, clock)
        self._key = uuid.uuid4().hex
        self._waiting: list[Reading] = []
        self._written = 0  # readings
        self._asked_at = clock()
        self._lock = threading.Lock()  # for `_waiting`, `energy` and the next two; never held while writing
        self._is_due = self._is_writing = False
        self._writing: Future[None] | None = None
        self._kept: deque[Columns] = deque()
        self._kept_count = 0
        self._last_power: tuple[float, float] | None = None  # its time, and W

    @property
    def id(self) -> int | None:
        """None until the database has taken the log."""
        return self._writer.id

    @property
    def where(self) -> dict[str, str]:
        """Where its latest readings went."""
        return self._writer.where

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
        """Raises StoreError if earlier readings could be written neither to the database nor to the spool."""
        with self._lock:
            self._waiting.append(reading)
            self._add_energy(reading)
            count = len(self._waiting)
        if self._writing and self._writing.done():
            self.wait()
        if count > MOST_WAITING:
            raise StoreError(f"The last {count} readings could not be written, for the disk does not answer. Check it.")
        if count >= CHUNK_READINGS or self._clock() - self._asked_at >= WRITE_EVERY:
            self._ask_for_writing()

    def _ask_for_writing(self) -> None:
        self._asked_at = self._clock()
        with uninterrupted(), self._lock:
            self._is_due = True
            if not self._is_writing:
                self._is_writing = True
                self._writing = in_background(self._write_while_due)

    def _write_while_due(self) -> None:
        try:
            while self._goes_on_writing():
                self._write()
        except BaseException:
            self._is_writing = False
            raise

    def _goes_on_writing(self) -> bool:
        with self._lock:
            self._is_writing, self._is_due = self._is_due, False
            return self._is_writing

    def _write(self) -> None:
        with self._lock:
            readings, head, energy = list(self._waiting), self.head, self.energy
        columns = raw_columns(readings) if readings else {}
        part = LogPart(self._key, head, self._module, self._written, columns, energy=energy)
        self._writer.write(part)
        with self._lock:
            del self._waiting[: len(readings)]
        self._written = part.stop
        if columns:
            self._keep(columns)

    def wait(self) -> None:
        """Until the writing that is under way is over. Raises what it met."""
        if writing := self._writing:
            ends_within(writing, math.inf)
            self._writing = None
            writing.result()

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
        self.flush()

    def flush(self) -> None:
        """Raises StoreError only if neither the database nor the spool can be written."""
        with uninterrupted():
            with suppress(StoreError):  # those readings still wait, and are tried again now
                self.wait()
            self._ask_for_writing()
            self.wait()

    def _keep(self, columns: Columns) -> None:
        self._kept_count += len(columns["time"])
        if self._kept and len(self._kept[-1]["time"]) < CHUNK_READINGS:
            columns = joined_columns([self._kept.pop(), columns])
        self._kept.append(columns)
        while self._kept_count - len(self._kept[0]["time"]) >= KEPT_READINGS:
            self._kept_count -= len(self._kept.popleft()["time"])

    def log(self) -> TrackingLog:
        """What was written so far, calibrated and in chunks. While the database is away, only its latest readings."""
        if self._db and self.id and not self._writer.has_spooled:
            with suppress(StoreError):
                return open_log(self._db, self.id)
        head = with_area_of(replace(self.head, id=self.id), self._module)
        if self._kept_count < self._written:
            note = f"The database is away, so these are only the last {self._kept_count} of {self._written} readings."
            head = replace(head, notes=(*head.notes, note))
        kept = list(self._kept)
        return calibrated_log(head, lambda: kept)
