"""A campaign's way into the database. While that is away, entries wait in the spool."""

import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from drivers.interrupts import uninterrupted
from tracer._support.locks import exclusive
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.campaign.clock_steps import UNATTENDED, first_wrong_slot
from tracer.campaign.identity import ORIGIN, definition_of, origin_of, require_kept_site, require_same_campaign
from tracer.campaign.outcomes import OVERTAKEN, Reason
from tracer.campaign.schedule import day_start
from tracer.campaign.spec import CampaignSpec
from tracer.curve import Recording
from tracer.errors import BusyError, StoreError
from tracer.module import Module
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.stored_analysis import FULL, Knowledge, analyse_recordings, analyse_stored
from tracer.store import campaigns, results, schema, sqlite_files
from tracer.store.database import Database, Location, database_identity
from tracer.store.recordings import Entry, add_entry
from tracer.store.rows import CampaignRow
from tracer.store.spool import Spool

log = logging.getLogger("tracer.campaign")
BEAT_SECONDS = 10.0
SILENT_SECONDS = 60.0  # without a heartbeat, after which a campaign counts as dead
RETRY_SECONDS = 30.0  # before a database that is away is tried again
UNSAFE = (
    "DANGER: this campaign's bench was not read back at open circuit, so the supply may be live. Cover the module "
    "and open its disconnect. Nothing is swept until the campaign has read back open circuit."
)


def lock_key(name: str, db: Location) -> str:
    return f"campaign {name} in {database_identity(db)}"


def _is_recent(row: CampaignRow) -> bool:
    return abs(time.time() - row.heartbeat.timestamp()) < SILENT_SECONDS


def is_beating(row: CampaignRow) -> bool:
    return row.state == "running" and _is_recent(row)


@contextmanager
def _outliving_defects() -> Iterator[None]:
    """The raw readings are kept by now, and a defect in their analysis must not end months of measuring."""
    try:
        yield
    except StoreError:
        raise
    except Exception:
        log.exception("The analysis failed. The raw readings are kept, and `tracer replay --stale` tries again.")


class Ledger:
    def __init__(self, spec: CampaignSpec, location: Location, file: Path | None = None) -> None:
        self.file = file
        self.origin = origin_of(file) if file else None
        self.trouble: str | None = None  # why the database is away, while it is
        self.spec = spec
        self.location = location
        self.spool = Spool(location)
        self.db = Database(location)
        self._opened_file = sqlite_files.identity_of(self.db.file)
        self.state = "stopped"  # what the last heartbeat will say
        self.unsafe = False  # overrules every other state, also from one run to the next
        self._beating = threading.Lock()
        self.runner = f"{socket.gethostname()} {os.getpid()}"
        self._away_since: float | None = None

    def _require_opened_file(self) -> None:
        """SQLite goes on writing into a file that was deleted, and all of that is lost at the end."""
        if sqlite_files.identity_of(self.db.file) != self._opened_file:
            raise StoreError(
                f"The database {self.db.name} was deleted, moved or replaced. Put it back, or stop the campaign, "
                "restore a backup and start it again."
            )

    def _beat(self, state: str) -> None:
        self._require_opened_file()
        definition = definition_of(self.spec)
        definition[ORIGIN] = self.origin
        with self._beating:
            campaigns.beat(self.db, self.spec.name, definition, "unsafe" if self.unsafe else state, self.runner)

    def declare(self, unsafe: bool) -> None:
        self.unsafe = unsafe
        with suppress(StoreError):  # the next heartbeat says it
            self._beat("running")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Be this campaign's only runner, on this computer by a lock and among computers by the heartbeat."""
        name = self.spec.name
        done = threading.Event()

        def keep_beating() -> None:
            while not done.wait(BEAT_SECONDS):
                try:
                    self._beat("running")
                except StoreError as error:
                    self._note_away(error)
                else:
                    if self._away_since is None:
                        self.trouble = None

        with ExitStack() as stack:
            stack.enter_context(self.db)
            self._require_own_name()  # before the lock, which the other campaign of this name may hold
            stack.enter_context(exclusive(lock_key(name, self.location), f'Campaign "{name}"'))
            for row in campaigns.load_campaigns(self.db, name):
                self.unsafe = row.state == "unsafe"
                elsewhere = row.runner.split()[0] != self.runner.split()[0]
                if elsewhere and row.state in ("running", "unsafe") and _is_recent(row):
                    raise BusyError(f'Campaign "{name}" is running on {row.runner}. Stop it there first.')
            self._beat("running")
            self._take_in_spool()
            self._analyse_stored(self._unanalysed())
            heart = threading.Thread(target=keep_beating, daemon=True)
            heart.start()
            try:
                yield
            finally:
                done.set()
                heart.join()
                with suppress(StoreError):
                    self._take_in_spool()
                with suppress(StoreError):
                    self._beat(self.state)

    def _require_own_name(self) -> None:
        for row in campaigns.load_campaigns(self.db, self.spec.name):
            if self.file:
                require_same_campaign(self.spec, self.file, row.definition)
            else:
                self.origin = row.definition.get(ORIGIN)
            require_kept_site(self.spec, row.definition)

    def _note_away(self, error: StoreError) -> None:
        self.trouble = f"{error} Measurements wait in {self.spool.folders[0]}."

    def note_spooled(self, problem: str) -> None:
        """A log went to the spool by itself. A later entry finds the database back, and takes that in."""
        if self._away_since is None:
            self.trouble = self.trouble or f"{problem} Measurements wait in {self.spool.folders[0]}."
            self._away_since = time.monotonic()

    def last(self, table: sa.Table = schema.slots) -> float:
        """A sweep that is known to bear a wrong time does not count."""
        but = [Reason.WRONG_TIME] if table is schema.slots else []
        latest = campaigns.last_time(self.db, self.spec.name, table, but)
        return latest.timestamp() if latest else 0.0

    def undo_jump(self, now: float) -> tuple[int, list[int]] | None:
        """If the clock has come back from a jump: how many slots are open again, and the curves taken meanwhile."""
        self._take_in_spool()
        name, moment = self.spec.name, datetime.fromtimestamp(now, UTC)
        ahead = campaigns.slots_after(self.db, name, moment, but=[Reason.WRONG_TIME])
        unattended = [*UNATTENDED, Reason.NOT_RUNNING, Reason.WRONG_TIME]
        behind = campaigns.last_slot_until(self.db, name, moment, but=unattended)
        start = day_start(self.spec.start, self.spec.place)
        first = first_wrong_slot(ahead, now, behind.timestamp() if behind else None, start)
        if first is None:
            return None
        slots = schema.slots.c
        passed = sa.and_(slots.reason == Reason.NOT_RUNNING.value, slots.detail == OVERTAKEN)
        if behind:
            passed &= slots.time > behind
        return campaigns.reopen_slots(self.db, name, moment, first, Reason.WRONG_TIME, passed, Reason.CLOCK_AHEAD)

    def _unanalysed(self) -> list[int]:
        batches = results.scan(self.db, Selection(campaign=self.spec.name))
        return [row.id for rows in batches for row in rows if not row.analysis_id]

    def _analyse_stored(self, ids: list[int]) -> None:
        with _outliving_defects():
            analyse_stored(self.db, ids)

    def _take_in_spool(self) -> None:
        self._require_opened_file()
        ids = self.spool.take_in(self.db)
        self._analyse_stored(list(dict.fromkeys(ids)))

    def _add(self, entry: Entry) -> list[int] | None:
        """The ids of its curves, or None if the database is away."""
        if self._away_since is not None and time.monotonic() - self._away_since < RETRY_SECONDS:
            return None
        try:
            self._require_opened_file()
            if self._away_since is not None:
                self._take_in_spool()
                log.info("The database is back, and the spool was taken in.")
            ids, _ = add_entry(self.db, entry)
        except StoreError as error:
            self._note_away(error)
            log.warning("%s", self.trouble)
            self._away_since = time.monotonic()
            return None
        self._away_since = self.trouble = None
        return ids

    def _store(self, entry: Entry) -> list[int] | None:
        with uninterrupted():
            ids = self._add(entry)
            if ids is None:
                self.spool.put(entry)
        return ids

    def keep(self, recordings: list[Recording], module: Module) -> None:
        """Store raw readings before their slot's outcome is known. Committing them again with it adds no curve."""
        with suppress(StoreError):  # not even the spool; the commit tries again, and raises the alert
            self._store(Entry(recordings, [module]))

    def commit(self, entry: Entry) -> list[Result]:
        """Store the entry whole, then its curves' results."""
        ids = self._store(entry)
        if entry.recordings:
            with _outliving_defects():
                return self._analyse(entry, ids)
        return []

    def _analyse(self, entry: Entry, ids: list[int] | None) -> list[Result]:
        modules = {module.name: module for module in entry.modules}
        knowledge = Knowledge(modules)
        recordings = with_hysteresis(entry.recordings)
        if ids:
            recordings = [replace(recording, id=number) for recording, number in zip(recordings, ids)]
            with suppress(StoreError):
                knowledge = Knowledge.of(self.db, list(modules))
        analysed, found = analyse_recordings(recordings, knowledge, FULL)
        if ids:
            with suppress(StoreError):  # the readings are safe, and the next start analyses them
                analysed.store(self.db)
        return found
