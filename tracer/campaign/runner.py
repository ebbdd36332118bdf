"""Run a campaign: wait for each slot, and account for it."""

import logging
import math
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from statistics import fmean

from tracer._support.folders import data_folder
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.uncertainty.estimates import number
from tracer.bench.acquisition import Pace
from tracer.campaign import conditions
from tracer.campaign.alerts import Watchman
from tracer.campaign.conditions import LOW_SUN, NOT_RUNNING
from tracer.campaign.ledger import UNSAFE, Ledger
from tracer.campaign.schedule import Slot, day_start, reference_year, slots
from tracer.campaign.spec import CampaignSpec
from tracer.curve import Json, Recording
from tracer.errors import BenchError, ModuleError, StoppedError, StoreError, UnsafeBenchError
from tracer.module import Module
from tracer.services.open_bench import OpenBench
from tracer.services.session import take
from tracer.store import campaigns, schema
from tracer.store.recordings import Entry

log = logging.getLogger("tracer.campaign")
RETRY_PAUSE = 20.0  # s, for a cloud to pass
LONGEST_BACK_OFF = 600.0
LATEST_START = 120.0  # s after its time, beyond which a slot is missed and never made up
ENTRY_ROWS = 500
UNSAFE_PAUSES = (0.5, 30.0)  # s between tries to reach open circuit: the first and the longest


@dataclass
class Progress:
    """What a live display shows."""

    counts: Counter[str] = field(default_factory=Counter)
    next: Slot | None = None
    last: str = ""


class Runner:
    def __init__(
        self, spec: CampaignSpec, opened: OpenBench, ledger: Ledger, modules: dict[str, Module], stop: threading.Event
    ) -> None:
        self.spec, self.opened, self.ledger, self.modules, self.stop = spec, opened, ledger, modules, stop
        self.bench, self.clock = opened.bench, opened.bench.clock
        self.plan, self.pace = spec.plan(self.bench.spec), Pace(self.clock, stop)
        self.watchman = Watchman(spec, ledger.db.file.parent if ledger.db.file else data_folder())
        self.entry, self.progress = Entry(), Progress()
        self.weather_time = max(ledger.last(schema.weather), day_start(spec.start, spec.site) - 1)
        self.back_off, self.resume_at, self.trouble = 0.0, 0.0, ""
        self.unsafe_during = (math.inf, math.inf)
        self.filled = (
            conditions.filled_cells(spec.goal, campaigns.measured_conditions(ledger.db, spec.name))
            if spec.goal
            else set()
        )
        done = campaigns.load_slots(ledger.db, spec.name) if spec.schedule.yearly else []
        self.referenced = {
            self._reference(r["module"], r["day"]) for r in done if r["outcome"] == "measured" and not r["reason"]
        }

    def _reference(self, module: str, day: str) -> tuple[str, int | None]:
        return module, reference_year(self.spec, datetime.fromisoformat(day).date())

    def _sleep_until(self, target: float) -> None:
        """Look at the clock again and again: it may step, or the computer may sleep."""
        while (left := target - self.clock.now()) > 1e-4:
            self.pace.wait(0)
            self.clock.sleep(min(left, self.clock.longest_sleep))

    def _log_weather(self, time: float) -> None:
        values = self.bench.read_sensors(strict=False)
        means, temperatures = self.bench.conditions(values), {}
        for module in self.spec.modules:
            own = [
                values[s.name]
                for s in self.bench.spec.sensors
                if s.quantity == "temperature" and s.module in (None, module)
            ]
            temperatures[module] = round(fmean(sound), 3) if (sound := list(filter(math.isfinite, own))) else None
        row = {name: number(means.get(name)) for name in ("irradiance", "ambient", "wind", "humidity")}
        self.entry.weather.append(
            row | {"campaign": self.spec.name, "time": datetime.fromtimestamp(time, UTC), "temperatures": temperatures}
        )

    def wait_until(self, target: float) -> None:
        """Log the weather on its own grid meanwhile, a little before each mark so that no slot waits for it."""
        step = 60 * self.spec.schedule.weather_minutes
        lead = min(step, self.spec.turn, 30) / 3
        while self.bench.spec.sensors:
            mark = (math.floor(max(self.weather_time, self.clock.now() + lead - 1) / step) + 1) * step
            if mark > target:
                break
            self._sleep_until(mark - lead)
            self.weather_time = mark
            if abs(self.clock.now() - mark) < step:
                self._log_weather(mark)
            if len(self.entry.weather) >= ENTRY_ROWS or self.clock.longest_sleep < step:
                self.flush()
        self._sleep_until(target)

    def flush(self) -> None:
        entry, self.entry = replace(self.entry, alerts=self.watchman.pending), Entry()
        self.watchman.pending = []
        if entry.slots or entry.weather or entry.alerts:
            try:
                found = self.ledger.commit(entry)
            except StoreError as error:  # not even the spool; the slot will show as missed
                self.watchman.alert(self.clock.now(), "low disk", str(error))
                return
            for result in found[-1:]:
                self.watchman.measured(self.clock.now(), result.module or "", result)
                self.progress.last = (
                    f"{result.module}: {result.pmp or math.nan:.2f} W at {result.irradiance or math.nan:.0f} W/m²"
                )

    def _objection(self, slot: Slot) -> str | None:
        wanted, goal = self.spec.conditions, self.spec.goal
        if not wanted.sensors and not (goal and goal.only_empty):
            return None
        readings: list[dict[str, float]] = []
        for pause in (0.0, *[wanted.stable_seconds / 2] * (2 * bool(wanted.stable_seconds))):
            self.pace.wait(pause)
            readings.append(self.bench.conditions(self.bench.read_sensors(slot.module), required=True))
            if reason := conditions.objection(wanted, slot, readings):
                return reason
        if goal and goal.only_empty:
            cell = conditions.cell_of(goal, slot.module, *map(readings[-1].get, ("irradiance", "temperature")))
            return "no empty cell of the goal" if cell is None or cell in self.filled else None
        return None

    def _attempt(self, slot: Slot, kept: list[Recording]) -> tuple[str, str | None, str | None, bool]:
        """The outcome, its reason and detail, and whether another attempt may do better."""
        try:
            if reason := self._objection(slot):
                return "skipped", reason, None, reason in (conditions.CLOUD, "unsteady light", "wind")
            taken = take(self.opened, self.modules[slot.module], self.plan, self.pace)
        except StoppedError:
            raise
        except ModuleError as error:
            return (
                ("skipped", LOW_SUN, None, False)
                if slot.elevation < 3 and "dark" in str(error)
                else ("failed", "module fault", str(error), False)
            )
        except BenchError as error:
            self.bench.close()
            return "failed", "instrument fault", str(error), True
        kept += [replace(recording, campaign=self.spec.name) for recording in taken]
        curve = calibrate(taken)[-1]
        if "unstable_irradiance" in curve.flags:
            return "measured", "spoilt by cloud", None, True
        if self.spec.goal and (
            cell := conditions.cell_of(self.spec.goal, slot.module, curve.irradiance, curve.temperature)
        ):
            self.filled.add(cell)
        self.referenced.add(self._reference(slot.module, slot.day.isoformat()))
        return "measured", None, None, False

    def _measure(self, slot: Slot, kept: list[Recording]) -> tuple[str, str | None, str | None]:
        if self.clock.now() < self.resume_at <= self.clock.now() + LONGEST_BACK_OFF:
            return "failed", "instrument fault", f"Waiting to reconnect. {self.trouble}"
        for attempt in range(self.spec.schedule.attempts):
            began = self.clock.now()
            outcome, reason, detail, again = self._attempt(slot, kept)
            pause = 2.0**attempt if outcome == "failed" else RETRY_PAUSE
            if (
                not again
                or attempt + 1 == self.spec.schedule.attempts
                or 2 * self.clock.now() - began + pause > slot.time + self.spec.turn - 1
            ):
                break
            self._sleep_until(self.clock.now() + pause)
        # Only a link that fails for every module is backed off; one module's broken sensor must not hold up the rest.
        if reason == "instrument fault" and not self._instruments_answer():
            self.back_off, self.trouble = min(2 * self.back_off or 5.0, LONGEST_BACK_OFF), detail or ""
            self.resume_at = self.clock.now() + self.back_off
        else:
            self.back_off = 0.0
        return ("measured", "spoilt by cloud", None) if kept and outcome != "measured" else (outcome, reason, detail)

    def _instruments_answer(self) -> bool:
        try:
            self.bench.reconnect()
        except BenchError:
            return False
        return True

    def _settle(self, slot: Slot, kept: list[Recording]) -> tuple[str, str | None, str | None]:
        lowest, schedule = self.spec.schedule.min_elevation, self.spec.schedule
        if (
            not (schedule.weekdays or schedule.dates)
            and schedule.yearly
            and self._reference(slot.module, slot.day.isoformat()) in self.referenced
        ):
            return "skipped", "this year's reference is taken", None
        if slot.elevation < (-90 if lowest is None else lowest):
            return "skipped", LOW_SUN, None
        if self.clock.now() > slot.time + min(self.spec.turn / 2, LATEST_START):
            if self.unsafe_during[0] <= slot.time <= self.unsafe_during[1]:
                return "failed", "unsafe bench", "The campaign was waiting to read back open circuit."
            return "skipped", NOT_RUNNING, None
        return self._measure(slot, kept)

    def _account(self, slot: Slot, kept: list[Recording], outcome: str, reason: str | None, detail: str | None) -> None:
        row: Json = {"campaign": self.spec.name, "time": slot.when, "module": slot.module, "day": slot.day.isoformat()}
        self.entry.slots.append(
            row | {"outcome": outcome, "reason": reason, "detail": detail, "curve": len(kept) - 1 if kept else None}
        )
        self.entry.recordings, self.entry.modules = kept, [self.modules[slot.module]]
        self.progress.counts[outcome] += 1
        if outcome == "failed":
            self.watchman.failed(self.clock.now(), slot.module, detail or "")
        if reason != NOT_RUNNING or len(self.entry.slots) >= ENTRY_ROWS:
            self.watchman.check_disk(self.clock.now())
            self.flush()
        said = self.progress.last.partition(": ")[2] if kept else ""
        log.log(
            logging.DEBUG if reason == NOT_RUNNING else logging.INFO,
            "%s %s %s %s",
            slot.when.isoformat(timespec="seconds"),
            slot.module,
            outcome,
            " ".join(filter(None, (said, reason, detail))),
        )

    def _recover(self) -> None:
        """Try for open circuit until it is read back. If stopped before that, the campaign ends as unsafe."""
        mark, began, pause = self.bench.mark, self.clock.now(), UNSAFE_PAUSES[0]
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
            self.watchman.alert(self.clock.now(), "unsafe bench", reason)
            self.flush()
            self.bench.close()
            if self.stop.wait(pause):
                raise UnsafeBenchError(reason)
            pause = min(2 * pause, UNSAFE_PAUSES[1])
        self.unsafe_during = (began, self.clock.now())
        self.ledger.declare(unsafe=False)
        self.watchman.forget("unsafe bench")
        log.warning("Open circuit was read back, and the campaign goes on.")

    def run(self, watch: Callable[[Progress], None]) -> str:
        """Returns how it ended: finished or stopped."""
        try:
            if self.ledger.unsafe or self.bench.mark.reason():
                self._recover()
            with suppress(BenchError):  # an instrument that is away now is tried again at each slot
                self.bench.make_safe()
            for slot in slots(self.spec, self.ledger.last()):
                self.progress.next = slot
                watch(self.progress)
                if slot.time > self.clock.now():
                    self.flush()
                self.pace.wait(0)
                self.wait_until(slot.time)
                kept: list[Recording] = []
                outcome: tuple[str, str | None, str | None] | None = None
                try:
                    outcome = self._settle(slot, kept)
                except UnsafeBenchError as error:
                    outcome = "failed", "unsafe bench", str(error)
                    raise
                except StoppedError:
                    raise
                except Exception as error:  # a defect in one slot must not end months of measuring
                    log.exception("Unexpected error")
                    outcome = "failed", "unexpected error", f"{type(error).__name__}: {error}"
                finally:
                    if outcome or kept:
                        self._account(slot, kept, *(outcome or ("measured", "spoilt by cloud", None)))
            if self.spec.end:
                self.wait_until(day_start(self.spec.end + timedelta(days=1), self.spec.site) - 1)
        except StoppedError:
            return "stopped"
        except UnsafeBenchError as error:
            self.ledger.declare(unsafe=True)
            self.watchman.alert(self.clock.now(), "unsafe bench", str(error))
            raise
        finally:
            self.flush()
            self.watchman.finish()
        return "finished"
