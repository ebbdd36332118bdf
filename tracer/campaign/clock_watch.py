"""Notice a clock that jumps while a campaign runs, and have the ledger put right when it returns."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from tracer.bench.acquisition import Pace
from tracer.campaign.alerts import AlertKind, Watchman
from tracer.campaign.ledger import RETRY_SECONDS, Ledger
from tracer.campaign.outcomes import OVERTAKEN
from tracer.campaign.schedule import Slot
from tracer.errors import StoreError

log = logging.getLogger("tracer.campaign")
LEAST_STEP = 5.0  # s; a clock that is set by less is not worth a word
LOOK_SECONDS = 60.0  # between looks at a clock that has jumped past the campaign's end


class ClockReturnedError(Exception):
    """Slots are open again, so the schedule is read anew."""


def _written(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


class ClockWatch:
    """`flush` stores what the runner still holds, and `read_ledger` has it read its bookings anew."""

    def __init__(
        self, pace: Pace, ledger: Ledger, watchman: Watchman, flush: Callable[[], None], read_ledger: Callable[[], None]
    ) -> None:
        self._clock = pace.clock
        self._ledger = ledger
        self._watchman = watchman
        self._flush = flush
        self._read_ledger = read_ledger
        self.seen = self._clock.now()  # at the last look
        self.attending_since = self.seen  # a slot that was missed before this tells of no jump
        self.jumped_from: float | None = None  # the time before a jump ahead, until a slot is reached in time again
        self._reviewed = False  # whether the clock was compared with the ledger since it last stepped
        self._review_again = 0.0  # on the monotonic clock, after the database failed at that

    def look(self, booked: float) -> None:
        """`booked` is the time of the last slot that is accounted for. Raises ClockReturnedError."""
        now, before = self._clock.now(), self.seen
        self.seen = now
        if now < before - LEAST_STEP:
            log.warning("The clock jumped back by %.0f s.", before - now)
        if not -LEAST_STEP < now - before < self._clock.longest_sleep + LEAST_STEP:
            self._reviewed = False
        if self._needs_review(now, booked):
            self._review(now)

    def glance(self, booked: float) -> bool:
        """While power flows, when no database may be waited for: whether the hold must end for a proper look."""
        now = self._clock.now()
        if now < self.seen - LEAST_STEP or self._needs_review(now, booked):
            return True
        self.seen = now
        return False

    def _needs_review(self, now: float, booked: float) -> bool:
        return now < booked - LEAST_STEP and not self._reviewed and time.monotonic() >= self._review_again

    def _review(self, now: float) -> None:
        """The clock shows a time before slots that are booked."""
        self._flush()
        try:
            undone = self._ledger.undo_jump(now)
            booked = self._ledger.last()
            if undone or booked < now:
                self._read_ledger()
        except StoreError as error:
            log.warning("The clock went back, and the ledger cannot be put right yet. %s", error)
            self._review_again = time.monotonic() + RETRY_SECONDS
            return
        self._reviewed = True
        if undone is None and booked > now:
            log.warning("The clock is behind the ledger. Slots go on after %s.", _written(booked))
            return
        reopened, curves = undone or (0, [])
        message = f"The clock had jumped ahead, and is back. {reopened} slots are open again."
        if curves:
            message += f" These curves bear a time that is too late: {', '.join(map(str, curves))}."
        self._watchman.forget(AlertKind.CLOCK_JUMP)
        self._watchman.forget(AlertKind.SLOTS_SKIPPED)
        self._watchman.alert(now, AlertKind.CLOCK_JUMP, message)
        self.attending_since = min(self.attending_since, now)
        self.jumped_from = None
        raise ClockReturnedError

    def note_arrival(self, slot: Slot, is_late: bool, waiting_since: float) -> None:
        """To be late for a slot that was waited for means that the clock has jumped."""
        if not is_late:
            self.jumped_from = None
        elif self.jumped_from is None and slot.time > self.attending_since:
            self.jumped_from = min(waiting_since, slot.time)
            log.warning("%s It is %s, and slots are missed.", OVERTAKEN, _written(self._clock.now()))

    def looks_after_end(self, end: float) -> Iterator[float]:
        """When to look again. A clock that jumped past the end gets as long as the campaign still had to run."""
        if self.jumped_from is None:
            return
        self._flush()
        left = end - self.jumped_from
        log.warning("The clock jumped past the campaign's end. It has %.1f h to come back.", left / 3600)
        for _ in range(math.ceil(left / LOOK_SECONDS)):
            yield self._clock.now() + LOOK_SECONDS
