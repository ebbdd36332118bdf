"""Hand a campaign's entries and alerts to its ledger, and keep its backups going."""

import math
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from tracer._support.background import ends_within, in_background
from tracer.bench.acquisition import Pace
from tracer.campaign.alerts import AlertKind, Watchman
from tracer.campaign.backups import Backups
from tracer.campaign.ledger import Ledger
from tracer.campaign.outbox import Outbox
from tracer.errors import StoreError
from tracer.result import Result
from tracer.store import campaigns
from tracer.store.recordings import Entry
from tracer.store.rows import AlertRow

Receipts = list[tuple[AlertRow, datetime]]


def _is_empty(entry: Entry) -> bool:
    return not (entry.slots or entry.weather or entry.alerts)


class Clerk:
    """`entry` gathers what is not stored yet. Only `send_ahead` and `raise_alerts` never wait for the database."""

    def __init__(self, ledger: Ledger, watchman: Watchman, outbox: Outbox, backups: Backups | None, pace: Pace) -> None:
        self.entry = Entry()
        self._ledger = ledger
        self._watchman = watchman
        self._outbox = outbox
        self._backups = backups
        self._clock = pace.clock
        self._under_way: tuple[Entry, Future[None]] | None = None

    @property
    def _time_stands_still(self) -> bool:
        """A virtual clock waits for work in the background, or days would race past."""
        return math.isinf(self._clock.longest_sleep)

    def _take_entry(self) -> Entry:
        entry = replace(self.entry, alerts=self._watchman.pending)
        self.entry, self._watchman.pending = Entry(), []
        return entry

    def _lost(self, entry: Entry, error: StoreError) -> None:
        """Not even the spool took it. Its slots will show as missed."""
        self._watchman.pending += entry.alerts
        self._watchman.alert(self._clock.now(), AlertKind.LOW_DISK, str(error))

    def flush(self) -> list[Result]:
        """Store the entry now, and give the results of its curves."""
        self.catch_up()
        entry = self._take_entry()
        if _is_empty(entry):
            return []
        try:
            return self._ledger.commit(entry)
        except StoreError as error:
            self._lost(entry, error)
            return []
        finally:
            self._watchman.check_database(self._clock.now(), self._ledger.trouble)

    def send_ahead(self, with_entry: bool) -> None:
        """Store in the background, while power flows. As long as one entry is under way, the next one grows."""
        if self._under_way and not self._under_way[1].done():
            return
        self.catch_up()
        entry = self._take_entry() if with_entry else Entry()
        receipts = self._receipts()
        if receipts or not _is_empty(entry):
            self._under_way = entry, in_background(partial(self._send, entry, receipts))
            if self._time_stands_still:
                self.catch_up()

    def _send(self, entry: Entry, receipts: Receipts) -> None:
        if not _is_empty(entry):
            self._ledger.commit(entry)
        self._note_delivered(receipts)

    def catch_up(self) -> None:
        """Wait for what was sent ahead, since the ledger serves one caller at a time."""
        if self._under_way is None:
            return
        entry, sending = self._under_way
        ends_within(sending, math.inf)
        self._under_way = None
        try:
            sending.result()
        except StoreError as error:
            self._lost(entry, error)
        self._watchman.check_database(self._clock.now(), self._ledger.trouble)

    def _receipts(self) -> Receipts:
        return [] if self._ledger.trouble else list(self._outbox.receipts())

    def _note_delivered(self, receipts: Receipts) -> None:
        if receipts and not self._ledger.trouble:
            with suppress(StoreError):
                campaigns.note_delivered(self._ledger.db, receipts)
                for row, _ in receipts:
                    self._outbox.discard(row)

    def raise_alerts(self) -> None:
        now = self._clock.now()
        self._watchman.check_database(now, self._ledger.trouble)
        while self._backups and (failure := self._backups.next_failure()):
            self._watchman.alert(now, AlertKind.BACKUP_FAILED, failure)

    def tend_alerts(self) -> None:
        self.raise_alerts()
        self._note_delivered(self._receipts())

    def back_up(self) -> None:
        if self._backups and not self._ledger.trouble:
            self._backups.start_if_due(self._clock.now())
            if self._time_stands_still:
                self._backups.wait()
