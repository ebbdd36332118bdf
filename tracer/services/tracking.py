"""Sweep a device, hold it, store each reading, and judge the log."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import partial

from tracer.analysis.stability.criteria import FEWEST_READINGS, Criteria
from tracer.analysis.stability.judging import judge
from tracer.analysis.stability.result import Stability
from tracer.analysis.stability.watch import Watch
from tracer.bench.acquisition import Pace
from tracer.bench.errors import DarkModuleError
from tracer.bench.holding.dead_host import left_behind
from tracer.bench.holding.hold import Held, check_beforehand, holding
from tracer.bench.holding.plan import HoldPlan
from tracer.bench.holding.tracker import Point
from tracer.bench.plan import SweepPlan, plan_for
from tracer.bench.plausibility import is_rejection
from tracer.bench.spec import BenchSpec
from tracer.errors import BenchError, InputError, ModuleError, StoppedError, TracerError
from tracer.services.detail import Detail
from tracer.services.hold_truth import true_power
from tracer.services.log_recorder import LogRecorder
from tracer.services.session import Session
from tracer.services.traces.recorder import as_step
from tracer.tracking_log import Ending, Hold, TrackingLog

JUDGING_INTERVAL = 1.0  # s, unless one is given, where the readings decide when the hold ends
RUNG_WINDOW = 0.25  # of the window, for each voltage of an asymptotic hold
STOPS = (KeyboardInterrupt, SystemExit, StoppedError)
SWEEPS_REMEDY = ", or use --dark"  # which `track` does not have


def _opening_sweep(at: Session, plan: SweepPlan) -> Detail:
    try:
        return at.sweep(plan)[-1]
    except DarkModuleError as error:
        error.args = (str(error).replace(SWEEPS_REMEDY, ""),)
        raise


@dataclass(frozen=True)
class Routine:
    """All that one `track` is asked for."""

    sweep: SweepPlan
    hold: HoldPlan
    criteria: Criteria
    until_stable: bool = False


def routine_for(
    spec: BenchSpec,
    seconds: float,
    *,
    hold: str | None = None,
    voltage: float | None = None,
    interval: float | None = None,
    until_stable: bool = False,
    window: float | None = None,
    limit: float | None = None,
    soak: float | None = None,
) -> Routine:
    """What is None takes its default."""
    kind = hold or (Hold.MPP if voltage is None else Hold.VOLTAGE)
    plan = HoldPlan(seconds, kind, voltage, interval, waits_for_light=kind != Hold.ASYMPTOTIC)
    judges = until_stable or kind == Hold.ASYMPTOTIC
    if judges and interval is None:
        plan = replace(plan, interval=min(plan.period, JUDGING_INTERVAL))
    usual = Criteria()
    criteria = Criteria(usual.window if window is None else window, usual.limit if limit is None else limit)
    sweep = plan_for(spec, direction="reverse", soak=soak, with_dark=False)
    return Routine(sweep, plan, criteria, until_stable and kind != Hold.ASYMPTOTIC)


def check_positions(spec: BenchSpec, module: str | None) -> None:
    if not spec.positions:
        raise InputError(
            f'--all holds every position of a selector in turn, and bench "{spec.name}" has none. Leave --all out.'
        )
    if module:
        raise InputError("--all holds every position of the selector in turn, so leave --module out.")


@dataclass(frozen=True)
class Progress:
    """The latest reading of one device. `drift` is in %/min."""

    module: str
    point: Point
    is_resting: bool
    drift: float | None


def _ignore(_news: object) -> None:
    pass


def _watched(hold: str, point: Point) -> float:
    if hold == Hold.VOC:
        return point.voltage
    return point.current if hold == Hold.ISC else point.power


@dataclass
class TrackRun:
    """`results` has one entry for each device so far, also when `take` raises."""

    routine: Routine
    tell: Callable[[str], None] = _ignore
    show: Callable[[Progress], None] | None = None
    results: list[Stability] = field(default_factory=list)

    def take(self, at: Session) -> None:
        """One device after another. Of several, one that is dead or too large is passed over."""
        for module in at.positions or [at.module]:
            done = len(self.results)
            try:
                self._one_device(replace(at, module=module))
            except TracerError as error:
                is_its_own = isinstance(error, BenchError) and (isinstance(error, ModuleError) or is_rejection(error))
                if len(self.results) == done and (done or (at.positions and is_its_own)):
                    simulated = at.opened.bench.simulated
                    self.results.append(Stability(module=module.name, simulated=simulated, error=str(error)))
                if not (at.positions and is_its_own):
                    raise

    def _one_device(self, at: Session) -> None:
        bench, routine, module = at.opened.bench, self.routine, at.module
        begun: list[tuple[Held, LogRecorder]] = []

        def hold(opening: Detail) -> Ending:
            rung = replace(routine.criteria, window=RUNG_WINDOW * routine.criteria.window)
            pace = Pace(bench.clock, at.stop)
            with holding(bench, module, routine.hold, opening.curve, pace, partial(Watch, rung)) as held:
                recorder = LogRecorder(self._head(at, held, opening), module, at.db, at.spool, at.db_problem)
                begun.append((held, recorder))
                recorder.flush()
                if not any(result.points for result in self.results):
                    self.tell(left_behind(bench.spec, routine.hold.hold))
                return self._follow(held, recorder)

        sheet = module.datasheet and asdict(module.datasheet)
        facts = {"module": module.name, "datasheet": sheet, "plan": asdict(routine.hold)}
        try:
            with bench.lit():
                as_step(bench, "ratings", partial(check_beforehand, bench, module, routine.hold), **facts)
                ended = as_step(bench, "hold", partial(hold, _opening_sweep(at, routine.sweep)), **facts)
        except BaseException as error:
            if begun:
                with suppress(Exception):  # it must not hide what happened to the bench
                    self._close(at, *begun[0], Ending.STOPPED if isinstance(error, STOPS) else Ending.FAULT, error)
            raise
        self._close(at, *begun[0], ended)

    def _head(self, at: Session, held: Held, opening: Detail) -> TrackingLog:
        plan, criteria = self.routine.hold, self.routine.criteria
        settings = held.settings | {
            "window": criteria.window,
            "limit": criteria.limit,
            "until_stable": self.routine.until_stable,
            "soak": self.routine.sweep.soak,
        }
        return TrackingLog(
            module=at.module.name,
            time=datetime.fromtimestamp(held.started, UTC),
            hold=plan.hold,
            simulated=at.opened.bench.simulated,
            flags=tuple(held.flags),
            snapshot=held.snapshot,
            curve_id=opening.result.id,
            settings=settings,
        )

    def _follow(self, held: Held, recorder: LogRecorder) -> Ending:
        routine = self.routine
        watch = Watch(routine.criteria)
        told = 0
        for reading in held.readings():
            recorder.add(reading)
            point = held.point
            for note in held.notes[told:]:
                self.tell(note)
            told = len(held.notes)
            if routine.until_stable or self.show:
                watch.add(point.time, _watched(routine.hold.hold, point), point.irradiance)
            if self.show:
                self.show(Progress(held.module.name, point, held.is_resting, watch.drift))
            if routine.until_stable and not held.is_resting and watch.stable:
                return Ending.STABLE
        return Ending.STABLE if held.has_settled else Ending.COMPLETE

    def _close(
        self, at: Session, held: Held, recorder: LogRecorder, ended: Ending, error: BaseException | None = None
    ) -> None:
        """The device is no longer held, so there is time to judge its log."""
        routine = self.routine
        notes = [*held.notes, *held.closing_notes()]
        if ended is Ending.COMPLETE and routine.until_stable:
            notes.append(f"Not stable within {routine.hold.seconds:g} s. Give it more --seconds, or a wider --limit.")
        fault_note = f"It ended with a fault: {error}"
        if ended is Ending.FAULT:
            notes.append(fault_note)
        truth = None
        if at.opened.rig and held.point.time:
            end = held.started + held.point.time
            window = max(routine.criteria.window, (FEWEST_READINGS - 1) * routine.hold.period)
            start = max(end - window, held.started)
            truth = true_power(at.opened.rig, start, end, routine.hold.hold, routine.hold.voltage)
        recorder.finish(ended, truth=truth, flags=held.flags, notes=notes)
        result = replace(judge(recorder.log(), routine.criteria), extra=recorder.where)
        if ended is Ending.FAULT:  # the log keeps the note, and the result says it once
            result = replace(result, error=str(error), notes=[note for note in result.notes if note != fault_note])
        elif routine.hold.hold == Hold.ASYMPTOTIC and ended is Ending.COMPLETE and not result.stable:
            result = replace(result, notes=[*result.notes, "More --seconds gives each voltage longer to settle."])
        self.results.append(result)
