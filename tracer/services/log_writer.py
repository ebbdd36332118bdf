"""Put the parts of one log into the database, or into the spool while that is slow or away."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tracer._support.background import ends_within, in_background
from tracer.errors import StoreError
from tracer.store.database import LOCK_WAIT, Database
from tracer.store.logs import LogPart, add_parts
from tracer.store.spool import Spool
from tracer.tracking_log import Ending, joined_columns

PATIENCE = 1.0  # s that a part waits for the database, before the spool keeps it from a kill
LAST_PATIENCE = LOCK_WAIT + 5.0  # s for the last part; a database that is silent for longer counts as away
RETRY_AFTER = 60.0  # s, once the database has failed
READINGS_IN_A_FILE = 512  # of the spool; up to this many, its last file is replaced by a longer one


class LogWriter:
    """For one caller at a time. A part that reaches both the database and the spool is stored once."""

    def __init__(self, db: Database | None, spool: Spool, problem: str, clock: Callable[[], float]) -> None:
        self.id: int | None = None
        self.where: dict[str, str] = {}
        self._db, self._spool, self._clock = db, spool, clock
        self._problem = problem or ("There is no database." if db is None else "")
        self._retry_at = self._tried_at = clock()
        self._attempt: Future[int | None] | None = None  # one at most, however long the database hangs
        self._spooled: tuple[Path, LogPart] | None = None

    @property
    def has_spooled(self) -> bool:
        """Whether the database may lack some of the log."""
        return self._spooled is not None

    def write(self, part: LogPart) -> None:
        """Raises StoreError only if neither the database nor the spool can be written."""
        if not self._stored(part):
            self._put_in_spool(part)

    def _stored(self, part: LogPart) -> bool:
        if self._db is None:
            return False
        is_last = part.head.ended != Ending.RUNNING
        if self._attempt:
            if is_last:
                self._put_in_spool(part)  # the wait may be long
            self._collect(self._db, LAST_PATIENCE if is_last else 0.0, is_last)
        if self._attempt or (self._clock() < self._retry_at and not is_last):
            return False
        given_up = threading.Event()
        self._tried_at = self._clock()
        self._attempt = in_background(partial(self._store, self._db, part, self.has_spooled, given_up))
        if not self._collect(self._db, LAST_PATIENCE if is_last else PATIENCE, is_last):
            given_up.set()
            return False
        self._spooled, self.where = None, {"database": self._db.name}
        return True

    def _store(self, db: Database, part: LogPart, after_spool: bool, given_up: threading.Event) -> int | None:
        if after_spool:  # readings go in in their order
            self._spool.take_in_logs(db)
            if given_up.is_set():  # the spool has changed meanwhile, so some before this part may still be there
                return None
        [(number, _)] = add_parts(db, [part])
        return number

    def _collect(self, db: Database, patience: float, is_last: bool) -> bool:
        """Whether the attempt has succeeded by then."""
        assert self._attempt
        if not ends_within(self._attempt, patience):
            if is_last or self._clock() - self._tried_at > LAST_PATIENCE:
                self._problem = f"The database {db.name} does not answer."
            return False
        attempt, self._attempt = self._attempt, None
        try:
            self.id = attempt.result() or self.id
        except StoreError as error:
            self._problem, self._retry_at = str(error), self._clock() + RETRY_AFTER
            return False
        self._problem = ""
        return True

    def _put_in_spool(self, part: LogPart) -> None:
        outgrown = None
        if self._spooled and self._spooled[1].stop == part.stop and self._spooled[1].head is part.head:
            outgrown, part = self._spooled  # it is there already, unless that file was taken in
        elif self._spooled and self._spooled[1].stop - self._spooled[1].start < READINGS_IN_A_FILE:
            outgrown, last = self._spooled
            columns = joined_columns([own.columns for own in (last, part) if own.columns])
            part = replace(part, start=last.start, columns=columns)
        path = self._spool.put_log(part)
        if outgrown:
            with suppress(OSError):  # readings that are there twice are stored once
                outgrown.unlink()
        self._spooled = path, part
        if self._problem:  # a database that is only slow is no news
            self.where = {"spooled": str(path), "store_error": self._problem}
