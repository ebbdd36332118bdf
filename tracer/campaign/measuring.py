"""Measure in one slot: see whether the weather allows it, sweep, and try again while there is time."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.extraction import key_points
from tracer.bench.acquisition import Pace
from tracer.bench.errors import DarkModuleError
from tracer.campaign import conditions
from tracer.campaign.ledger import Ledger
from tracer.campaign.light import CampaignLight
from tracer.campaign.outcomes import MEASURED, Outcome, Reason, Verdict, spoilt
from tracer.campaign.schedule import Slot, reference_year
from tracer.campaign.spec import CampaignSpec, Goal
from tracer.curve import Curve, Recording
from tracer.errors import BenchError, ModuleError, StoppedError, TracerError
from tracer.flags import Flag
from tracer.module import Module
from tracer.quantities import CONDITIONS
from tracer.services.open_bench import OpenBench
from tracer.services.session import take_raw, with_details
from tracer.store import campaigns

RETRY_PAUSE = 20.0  # s, for a cloud to pass
FIRST_FAULT_PAUSE = 1.0  # s before an instrument is tried again; it doubles with each attempt
FIRST_BACK_OFF, LONGEST_BACK_OFF = 5.0, 600.0  # s for which instruments that do not answer are left alone
TURN_MARGIN = 1.0  # s that a last attempt must leave before the next module's turn
TWILIGHT = 3.0  # degrees of the sun's elevation, below which a dark module is no fault
CLOCK_RESOLUTION = 1e-4  # s


def sleep_until(pace: Pace, target: float, look: Callable[[], None] = lambda: None) -> None:
    """Look at the clock again and again: it may step, or the computer may sleep. `look` is called each time."""
    look()
    while (left := target - pace.clock.now()) > CLOCK_RESOLUTION:
        pace.wait(0)
        pace.clock.sleep(min(left, pace.clock.longest_sleep))
        look()


def _is_spoilt(curve: Curve) -> bool:
    """A cloud that comes and goes between the light's readings shows only in the curve's shape."""
    if Flag.UNSTABLE_IRRADIANCE in curve.flags:
        return True
    with suppress(Exception):  # a defect in the analysis must not cost the slot; the ledger meets it too, and logs it
        return bool(key_points([curve]).flagged(Flag.UNSTABLE_IRRADIANCE)[0])
    return False


def _refusal(reason: Reason, read: Mapping[str, float]) -> Verdict:
    """Weather passes by itself, but a lamp needs somebody's hand: its slots fail, which soon raises an alert."""
    if reason in (Reason.LAMP_OFF, Reason.LAMP_DIM):
        return Verdict(Outcome.FAILED, reason, f"Check the lamp. The sensor reads {read['irradiance']:.0f} W/m².")
    return Verdict(Outcome.SKIPPED, reason)


class Measurer:
    """Also knows what the campaign has so far: the goal's filled cells, and each year's reference."""

    def __init__(
        self, spec: CampaignSpec, opened: OpenBench, ledger: Ledger, modules: dict[str, Module], pace: Pace
    ) -> None:
        self._spec = spec
        self._opened = opened
        self._bench = opened.bench
        self._ledger = ledger
        self._modules = modules
        self._pace = pace
        self._plan = spec.plan(opened.bench.spec)
        self._light = CampaignLight(spec, opened.bench.spec)
        self._back_off = 0.0
        self._resume_at = 0.0
        self._trouble = ""
        self._filled: set[conditions.Cell] = set()
        self._referenced: set[tuple[str, int | None]] = set()
        self.recall()

    def recall(self) -> None:
        """Read what the campaign has so far, which changes when a curve is excluded or moved."""
        spec, db = self._spec, self._ledger.db
        if spec.goal:
            self._filled = conditions.filled_cells(
                spec.goal, campaigns.measured_conditions(db, spec.name, spec.modules)
            )
        if spec.schedule.yearly:
            excluded = campaigns.excluded_curves(db, spec.name)
            renamed = campaigns.names_in_file(db, spec.modules)
            self._referenced = {
                self._reference(renamed.get(row.module, row.module), date.fromisoformat(row.day))
                for row in campaigns.load_slots(db, spec.name)
                if row.outcome == Outcome.MEASURED and not row.reason and row.curve_id not in excluded
            }

    def _reference(self, module: str, day: date) -> tuple[str, int | None]:
        return module, reference_year(self._spec, day)

    def has_reference(self, slot: Slot) -> bool:
        return self._reference(slot.module, slot.day) in self._referenced

    def _cell(self, goal: Goal, slot: Slot, read: Mapping[str, float | None]) -> conditions.Cell | None:
        light = self._light.effective(slot, self._pace.clock.now(), self._modules[slot.module], read)
        return conditions.cell_of(goal, slot.module, light, read.get("temperature"))

    def _with_light(self, slot: Slot, recording: Recording) -> Recording:
        irradiance = None
        if self._spec.light.a_r:
            with suppress(Exception):  # the readings are not stored yet, and a defect here must not cost them
                irradiance = calibrate([recording])[0].irradiance
        time = recording.time.timestamp() if recording.time else slot.time
        return with_details(recording, self._light.details(slot, time, irradiance))

    def _objection(self, slot: Slot) -> Verdict | None:
        wanted = self._spec.conditions
        goal = self._spec.goal
        if not wanted.sensors and not (goal and goal.only_empty):
            return None
        half = wanted.stable_seconds / 2
        readings: list[dict[str, float]] = []
        for pause in (0.0, half, half) if half else (0.0,):
            self._pace.wait(pause)
            readings.append(self._bench.conditions(self._bench.read_sensors(slot.module), required=True))
            if reason := conditions.objection(wanted, slot, readings):
                return _refusal(reason, readings[-1])
        if goal and goal.only_empty:
            cell = self._cell(goal, slot, readings[-1])
            if cell is None or cell in self._filled:
                return Verdict(Outcome.SKIPPED, Reason.NO_EMPTY_CELL)
        return None

    def _as_own(self, slot: Slot, recordings: list[Recording]) -> list[Recording]:
        return [replace(self._with_light(slot, recording), campaign=self._spec.name) for recording in recordings]

    def _sweep(self, slot: Slot) -> list[Recording]:
        """The curves that a failed run had finished are stored too, but they settle no slot."""
        finished: list[Recording] = []
        try:
            return take_raw(self._opened, self._modules[slot.module], self._plan, self._pace, finished)
        except TracerError:
            if finished:
                self._ledger.keep(self._as_own(slot, finished), self._modules[slot.module])
            raise

    def _attempt(self, slot: Slot, kept: list[Recording]) -> Verdict:
        try:
            if refusal := self._objection(slot):
                return refusal
            taken = self._sweep(slot)
        except StoppedError:
            raise
        except ModuleError as error:
            if isinstance(error, DarkModuleError):
                if slot.elevation is None:
                    return Verdict(Outcome.FAILED, Reason.LAMP_OFF, f"Check the lamp. {error}")
                if slot.elevation < TWILIGHT:
                    return Verdict(Outcome.SKIPPED, Reason.LOW_SUN)
            return Verdict(Outcome.FAILED, Reason.MODULE_FAULT, str(error))
        except BenchError as error:
            self._bench.close()
            return Verdict(Outcome.FAILED, Reason.INSTRUMENT_FAULT, str(error))
        taken = self._as_own(slot, taken)
        kept += taken
        self._ledger.keep(taken, self._modules[slot.module])
        return self._judge(slot, taken[-1])

    def _judge(self, slot: Slot, recording: Recording) -> Verdict:
        [curve] = calibrate([recording])
        if _is_spoilt(curve):
            return spoilt(indoors=self._spec.site is None)
        goal = self._spec.goal
        if goal and (cell := self._cell(goal, slot, {name: curve.condition(name) for name in CONDITIONS})):
            self._filled.add(cell)
        self._referenced.add(self._reference(slot.module, slot.day))
        return MEASURED

    def _attempts(self, slot: Slot, kept: list[Recording]) -> Verdict:
        clock = self._pace.clock
        for attempt in range(self._spec.schedule.attempts - 1):
            began = clock.now()
            verdict = self._attempt(slot, kept)
            took = clock.now() - began
            pause = FIRST_FAULT_PAUSE * 2**attempt if verdict.outcome is Outcome.FAILED else RETRY_PAUSE
            would_end = clock.now() + pause + took
            if not verdict.worth_retrying or would_end > slot.time + self._spec.turn - TURN_MARGIN:
                return verdict
            self._pace.wait(pause)  # not until a time, which a step of the clock could put a year away
        return self._attempt(slot, kept)

    def _instruments_answer(self) -> bool:
        try:
            self._bench.reconnect()
        except BenchError:
            return False
        return True

    def measure(self, slot: Slot, kept: list[Recording]) -> Verdict:
        """Each curve is added to `kept`, where the caller finds it even if this raises."""
        clock = self._pace.clock
        if clock.now() < self._resume_at <= clock.now() + LONGEST_BACK_OFF:
            return Verdict(Outcome.FAILED, Reason.INSTRUMENT_FAULT, f"Waiting to reconnect. {self._trouble}")
        verdict = self._attempts(slot, kept)
        # Only a link that fails for every module is backed off; one module's broken sensor must not hold up the rest.
        if verdict.reason is Reason.INSTRUMENT_FAULT and not self._instruments_answer():
            self._back_off = min(2 * self._back_off or FIRST_BACK_OFF, LONGEST_BACK_OFF)
            self._trouble = verdict.detail or ""
            self._resume_at = clock.now() + self._back_off
        else:
            self._back_off = 0.0
        if kept and verdict.outcome is not Outcome.MEASURED:
            return spoilt(indoors=self._spec.site is None)
        return verdict
