"""Run a campaign: wait for each slot, and account for it."""

import logging
import math
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from tracer._support.folders import data_folder
from tracer.bench.acquisition import Pace
from tracer.campaign.alerts import AlertKind, Watchman
from tracer.campaign.backups import Backups
from tracer.campaign.between import Between
from tracer.campaign.clerk import Clerk
from tracer.campaign.clock_watch import ClockReturnedError, ClockWatch
from tracer.campaign.lamp_light import KeptLight
from tracer.campaign.ledger import UNSAFE, Ledger
from tracer.campaign.measuring import Measurer, sleep_until
from tracer.campaign.outbox import Outbox
from tracer.campaign.outcomes import MEASURED, NO_FAULT_OF_THE_BENCH, OVERTAKEN, Outcome, Reason, Verdict, spoilt
from tracer.campaign.schedule import Slot, day_start, slots
from tracer.campaign.skipped_stretch import SkippedStretch
from tracer.campaign.spec import CampaignSpec
from tracer.campaign.weather_log import WeatherGrid
from tracer.curve import Recording
from tracer.errors import BenchError, StoppedError, StoreError, UnsafeBenchError
from tracer.module import Module
from tracer.result import Result
from tracer.services.open_bench import OpenBench
from tracer.store import campaigns, schema
from tracer.store.recordings import Entry
from tracer.store.rows import SlotRow

log = logging.getLogger("tracer.campaign")
LATEST_START = 120.0  # s after its time, beyond which a slot is missed and never made up
ENTRY_ROWS = 500  # that are gathered for one transaction while catching up
UNSAFE_PAUSES = (0.5, 30.0)  # s between tries to reach open circuit: the first and the longest
VIRTUAL_TRIES = 3  # for open circuit after a hold, where the clock stands still and so nothing can mend
BACKUP_ROOM = 600.0  # s; with less until the next slot, a backup that falls due starts after that slot


def _utc(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _power_in_light(result: Result) -> str:
    power = result.pmp or math.nan
    shown = f"{1000 * power:.3g} mW" if power < 1 else f"{power:.2f} W"
    return shown if result.irradiance is None else f"{shown} at {result.irradiance:.0f} W/m²"


@dataclass
class Progress:
    """What a live display shows."""

    counts: Counter[str] = field(default_factory=Counter)
    next: Slot | None = None
    last: str = ""
    share: float | None = None  # of a simulated campaign's days that are over


class Runner:
    def __init__(
        self,
        spec: CampaignSpec,
        opened: OpenBench,
        ledger: Ledger,
        modules: dict[str, Module],
        stop: threading.Event,
        backups: Backups | None = None,
    ) -> None:
        self.backups = backups
        self.spec = spec
        self.opened = opened
        self.ledger = ledger
        self.modules = modules
        self.stop = stop
        self.bench = opened.bench
        self.clock = opened.bench.clock
        self.pace = Pace(self.clock, stop)
        self.measurer = Measurer(spec, opened, ledger, modules, self.pace)
        self.outbox = Outbox(spec.name, spec.alerts.webhook, ledger.location)
        self.watchman = Watchman(spec, ledger.db.file.parent if ledger.db.file else data_folder(), self.outbox)
        self._clerk = Clerk(ledger, self.watchman, self.outbox, backups, self.pace)
        self.progress = Progress()
        self._weather = WeatherGrid(spec, self.bench, ledger.last(schema.weather))
        self.unsafe_during = (math.inf, math.inf)
        self._light = KeptLight(self.bench)
        self._between = None
        if spec.between != "open":
            self._between = Between(opened, ledger, modules[spec.modules[0]], self.pace, self.watchman)
        self._last_curve: int | None = None
        self._last_power = ""
        self._changes = 0  # entries of the change log that have been taken into account
        self._clock_watch = ClockWatch(self.pace, ledger, self.watchman, self.flush, self._read_ledger)
        self._read_ledger()

    @property
    def entry(self) -> Entry:
        return self._clerk.entry

    @property
    def weather_time(self) -> float:
        return self._weather.time

    def _read_ledger(self) -> None:
        db, name = self.ledger.db, self.spec.name
        self._booked = self.ledger.last()
        self._swept_early = campaigns.times_of_slots(db, name, Reason.WRONG_TIME)
        self._stretch = SkippedStretch(self.spec.alerts.skipped_days)
        for row in campaigns.last_skipped_slots(db, name, _utc(self._booked)):
            self._stretch.add(row)
        first = self._stretch.first
        if first and campaigns.has_alert_since(db, name, AlertKind.SLOTS_SKIPPED.value, first.time):
            self._stretch.news()  # an earlier run has told it

    def _look_at_clock(self) -> None:
        now = self.clock.now()
        if now < self.weather_time - LATEST_START:
            self._weather.go_on_from(now)
        self._clock_watch.look(self._booked)

    def _look_around(self) -> None:
        """Called all the time while waiting, so it touches no disk unless there is news."""
        self._look_at_clock()
        self._back_up_if_there_is_room()
        self._clerk.tend_alerts()

    def _back_up_if_there_is_room(self) -> None:
        coming = self.progress.next
        if coming is None or coming.time - self.clock.now() > BACKUP_ROOM:
            self._clerk.back_up()

    def _follow_changes(self) -> None:
        """Curves may be excluded while the campaign runs."""
        if self.ledger.trouble:
            return
        with suppress(StoreError):
            if (changes := campaigns.count_changes(self.ledger.db)) != self._changes:
                self.watchman.excluded = campaigns.excluded_curves(self.ledger.db, self.spec.name)
                self.measurer.recall()
                self._changes = changes

    def _weather_must_be_stored(self) -> bool:
        """At once, unless the clock is virtual."""
        return len(self.entry.weather) >= ENTRY_ROWS or self.clock.longest_sleep < self._weather.step

    def _attend_while_holding(self) -> bool:
        """Whether the hold may go on. Power flows, so nothing here waits for the database."""
        if self._clock_watch.glance(self._booked):
            return False
        self._back_up_if_there_is_room()
        self._clerk.raise_alerts()
        self.entry.weather += self._weather.rows_due()
        self._clerk.send_ahead(with_entry=bool(self.watchman.pending) or self._weather_must_be_stored())
        return True

    def wait_until(self, target: float) -> None:
        """Hold the module meanwhile, if the campaign does that and whenever it can."""
        while self._between and (begin := self._between.next_try(target)) is not None:
            self._rest_until(begin)
            try:
                self._between.hold(target, self._attend_while_holding)
            except UnsafeBenchError:  # the source is on nearly all the time, so any brief loss of its link comes here
                self._recover(VIRTUAL_TRIES if math.isinf(self.clock.longest_sleep) else math.inf)
            self._clerk.catch_up()
            if self.watchman.pending:
                self.flush()
        self._rest_until(target)

    def _rest_until(self, target: float) -> None:
        self._look_around()
        for row in self._weather.rows_until(target, self._sleep_until):
            self.entry.weather.append(row)
            if self._weather_must_be_stored():
                self.flush()
        self._sleep_until(target)

    def _sleep_until(self, target: float) -> None:
        sleep_until(self.pace, target, self._look_around)

    def flush(self) -> None:
        if found := self._clerk.flush():
            result = found[-1]
            self._last_curve = result.id
            self.watchman.measured(self.clock.now(), result.module or "", result)
            self._last_power = _power_in_light(result)
            self.progress.last = f"{result.module}: {self._last_power}"

    def _is_late(self, slot: Slot) -> bool:
        return self.clock.now() > slot.time + min(self.spec.turn / 2, LATEST_START)

    def _settle(self, slot: Slot, kept: list[Recording]) -> Verdict:
        schedule = self.spec.schedule
        late = self._is_late(slot)
        detail = None if self._clock_watch.jumped_from is None else OVERTAKEN
        if not late:
            self._follow_changes()
        only_yearly = schedule.yearly and not (schedule.weekdays or schedule.dates)
        if only_yearly and self.measurer.has_reference(slot):
            return Verdict(Outcome.SKIPPED, Reason.REFERENCE_TAKEN)
        if not schedule.sun_is_high_enough(slot.elevation):
            return Verdict(Outcome.SKIPPED, Reason.LOW_SUN, detail)
        if late:
            if self.unsafe_during[0] <= slot.time <= self.unsafe_during[1]:
                return Verdict(
                    Outcome.FAILED, Reason.UNSAFE_BENCH, "The campaign was waiting to read back open circuit."
                )
            return Verdict(Outcome.SKIPPED, Reason.NOT_RUNNING, detail)
        self._light.turn_on()
        return self.measurer.measure(slot, kept)

    def _account(self, slot: Slot, kept: list[Recording], verdict: Verdict) -> None:
        row = SlotRow(
            campaign=self.spec.name,
            time=slot.when,
            module=slot.module,
            day=slot.day.isoformat(),
            outcome=verdict.outcome.value,
            reason=verdict.reason.value if verdict.reason else None,
            detail=verdict.detail,
            curve=len(kept) - 1 if kept else None,
        )
        self.entry.slots.append(row)
        self._booked = slot.time
        self._stretch.add(row)
        if news := self._stretch.news():
            self.watchman.alert(self.clock.now(), AlertKind.SLOTS_SKIPPED, news)
        self.entry.recordings = kept
        self.entry.modules = [self.modules[slot.module]]
        self.progress.counts[verdict.outcome.value] += 1
        if verdict.outcome is Outcome.FAILED:
            self.watchman.failed(self.clock.now(), slot.module, verdict.detail or "")
        catching_up = verdict.reason is Reason.NOT_RUNNING or verdict.detail == OVERTAKEN
        self._last_power, self._last_curve = "", None
        if not catching_up or len(self.entry.slots) >= ENTRY_ROWS:
            self.watchman.check_disk(self.clock.now())
            self.flush()
        when = slot.when.isoformat(timespec="seconds")
        said = " ".join(filter(None, (self._last_power, verdict.reason, verdict.detail)))
        log.log(logging.DEBUG if catching_up else logging.INFO, "%s %s %s %s", when, slot.module, verdict.outcome, said)

    def _serve(self, slot: Slot) -> None:
        kept: list[Recording] = []
        verdict = None
        try:
            verdict = self._settle(slot, kept)
        except UnsafeBenchError as error:
            verdict = Verdict(Outcome.FAILED, Reason.UNSAFE_BENCH, str(error))
            raise
        except StoppedError:
            raise
        except Exception as error:  # a defect in one slot must not end months of measuring
            log.exception("Unexpected error")
            verdict = Verdict(Outcome.FAILED, Reason.UNEXPECTED_ERROR, f"{type(error).__name__}: {error}")
        finally:
            if verdict or kept:  # stopped between two attempts, it has only a spoilt curve
                self._account(slot, kept, verdict or spoilt(indoors=self.spec.site is None))
        if self._between and verdict == MEASURED:
            self._between.swept(kept[-1], self._last_curve)
        if verdict.reason in NO_FAULT_OF_THE_BENCH:
            self._light.turn_on()

    def _recover(self, tries: float = math.inf) -> None:
        """Try for open circuit until it is read back. If stopped before that, the campaign ends as unsafe."""
        mark = self.bench.mark
        began = self.clock.now()
        pause, longest_pause = UNSAFE_PAUSES
        mark.set(mark.reason() or UNSAFE)
        self.ledger.declare(unsafe=True)
        log.error("The bench is marked as unsafe. Nothing is swept until open circuit is read back.")
        while True:
            self.bench.driving = True
            with suppress(BenchError, UnsafeBenchError):
                self.bench.make_safe()
            if (reason := mark.reason()) is None:
                break
            log.error("Still unsafe. %s", reason)
            self.watchman.alert(self.clock.now(), AlertKind.UNSAFE_BENCH, reason)
            self.flush()
            self.bench.close()
            tries -= 1
            if tries <= 0 or self.stop.wait(pause):
                raise UnsafeBenchError(reason)
            pause = min(2 * pause, longest_pause)
        self.unsafe_during = (began, self.clock.now())
        self._clock_watch.attending_since = self.clock.now()
        self.ledger.declare(unsafe=False)
        self.watchman.forget(AlertKind.UNSAFE_BENCH)
        log.warning("Open circuit was read back, and the campaign goes on.")

    def _share_before(self, slot: Slot) -> float | None:
        """A real campaign's end is a date, which needs no estimate."""
        if not (self.spec.end and self.bench.spec.simulation):
            return None
        start = day_start(self.spec.start, self.spec.place)
        end = day_start(self.spec.end + timedelta(days=1), self.spec.place)
        return (slot.time - start) / (end - start)

    def _follow_schedule(self, watch: Callable[[Progress], None]) -> None:
        for slot in slots(self.spec, self._booked):
            if slot.when in self._swept_early:
                continue
            waiting_since = self._clock_watch.seen
            self.progress.next, self.progress.share = slot, self._share_before(slot)
            watch(self.progress)
            self._look_at_clock()
            if slot.time > self.clock.now():
                self.flush()
                self._clerk.back_up()
            self.pace.wait(0)
            self.wait_until(slot.time)
            self._clock_watch.note_arrival(slot, self._is_late(slot), waiting_since)
            self._serve(slot)
        self.progress.next = None
        self._look_around()
        if self.spec.end:
            end = day_start(self.spec.end + timedelta(days=1), self.spec.place) - 1
            for next_look in self._clock_watch.looks_after_end(end):
                watch(self.progress)
                self._sleep_until(next_look)
            self.wait_until(end)

    def run(self, watch: Callable[[Progress], None]) -> str:
        """Returns how it ended: finished or stopped."""
        finished = False
        self.watchman.resume()
        try:
            for row in campaigns.undelivered_alerts(self.ledger.db, self.spec.name):
                self.outbox.add(row)
            if self.ledger.unsafe or self.bench.mark.reason():
                self._recover()
            with suppress(BenchError):  # an instrument that is away now is tried again at each slot
                self.bench.make_safe()
            with self._light:
                if self.clock.now() >= day_start(self.spec.start, self.spec.place):
                    self._light.turn_on()
                while not finished:
                    with suppress(ClockReturnedError):
                        self._follow_schedule(watch)
                        finished = True
        except StoppedError:
            return "stopped"
        except UnsafeBenchError as error:
            self.ledger.declare(unsafe=True)
            self.watchman.alert(self.clock.now(), AlertKind.UNSAFE_BENCH, str(error))
            raise
        finally:
            self.flush()
            if self.backups:
                self.backups.wait()
            self._clerk.tend_alerts()
            self.flush()
            self.watchman.finish(patient=finished)
            self._clerk.tend_alerts()
        return "finished"
