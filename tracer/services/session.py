"""Sweep a module, store the curve, and analyse it."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from drivers.interrupts import uninterrupted
from tracer.analysis.calibration.completion import completed
from tracer.analysis.calibration.recordings import calibrate_columns
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.analysis.point_corrections import corrected
from tracer.analysis.standard import Settings
from tracer.bench.acquisition import Pace
from tracer.bench.plan import SweepPlan
from tracer.bench.spec import BenchSpec
from tracer.curve import Recording
from tracer.errors import BenchError, StoreError, TracerError, UnsafeBenchError
from tracer.files.datasheets import cec
from tracer.module import Module
from tracer.recording_columns import RecordingColumns
from tracer.result import Result
from tracer.services.detail import Detail, budget_for, recording_extras
from tracer.services.modules import UNNAMED, find_module, find_module_elsewhere, remember_modules
from tracer.services.open_bench import BenchName, OpenBench, bench_spec, open_bench
from tracer.services.stored_analysis import Knowledge, analyse_recordings
from tracer.services.stored_curves import opened
from tracer.services.sweep_series import PAUSE_AFTER_FAILURE, OnFailure, Series
from tracer.services.typed_conditions import spectral_details
from tracer.services.warm_up import warming_steps
from tracer.store.batches import BatchSlots
from tracer.store.corrections import load_corrections
from tracer.store.database import Database, Location
from tracer.store.identities import identities
from tracer.store.recordings import Entry, add_entry
from tracer.store.spool import Spool


def _name_and_type(spec: BenchSpec, name: str | None) -> tuple[str, str | None]:
    name = name or spec.module or next(iter(spec.positions), UNNAMED)
    return name, spec.positions[name].type if name in spec.positions else None


def module_for(spec: BenchSpec, name: str | None, db: Database | None) -> Module:
    name, type = _name_and_type(spec, name)
    return find_module(name, db, type)


def without_datasheet(module: Module) -> str:
    """A warning. Any name makes a module, so a mistyped datasheet's name would else go unnoticed."""
    warning = f'Module "{module.name}" has no datasheet, so only the bench\'s limits protect it.'
    listed = cec.matching(module.name) if " " in module.name else []  # a listed name is a maker and a model
    if listed:
        return f'{warning} Did you mean "{min(listed, key=len)}"?'
    return f"{warning} `tracer module add NAME --type TYPE` gives it one."


def _with_truth(opened_bench: OpenBench, recording: Recording) -> Recording:
    if opened_bench.rig and recording.time:
        return replace(recording, details=recording.details.replace(truth=opened_bench.truth(recording)))
    return recording


def take_raw(
    opened_bench: OpenBench,
    module: Module,
    plan: SweepPlan,
    pace: Pace | None = None,
    kept: list[Recording] | None = None,
) -> list[Recording]:
    """Sweep; behind a simulated bench, also note what the module really was.

    If this raises, the curves that were finished by then are added to `kept`.
    """
    finished: list[Recording] = []
    try:
        recordings = opened_bench.bench.record(module, plan, pace, finished)
    except BaseException:
        if kept is not None:
            kept += [_with_truth(opened_bench, own) for own in finished]
        raise
    return [_with_truth(opened_bench, own) for own in recordings]


def take(opened_bench: OpenBench, module: Module, plan: SweepPlan, pace: Pace | None = None) -> list[Recording]:
    """Like `take_raw`, with the hysteresis of a two-way sweep: for a caller who stores nothing."""
    return with_hysteresis(take_raw(opened_bench, module, plan, pace))


def with_details(recording: Recording, stated: Mapping[str, float]) -> Recording:
    """Add what is known of a sweep but was read by no instrument, before it is stored."""
    return replace(recording, details=recording.details.replace(**stated))


def _where_kept(recordings: Sequence[Recording], where: Mapping[str, str]) -> str:
    if "spooled" in where:
        return f"What was measured before that waits in {where['spooled']}."
    curves = ", ".join(f"#{own.id} ({own.label})" for own in recordings)
    return f"What was measured before that is stored: {curves}."


def _raise_failure(_number: int, error: BenchError) -> None:
    raise error


def _ignore_progress(_share: float) -> None:
    pass


@dataclass
class Session:
    """An open bench with a module on it, and the place where its curves go."""

    opened: OpenBench
    module: Module
    settings: Settings
    spool: Spool
    db: Database | None
    db_problem: str = ""
    stop: threading.Event = field(default_factory=threading.Event)
    stated: Mapping[str, float] = field(default_factory=dict)  # details for every sweep
    positions: Sequence[Module] = ()  # all of the selector's, if the session is for them
    batch: BatchSlots | None = None  # that its sweeps belong to

    def sweep(self, plan: SweepPlan, progress: Callable[[float], None] = lambda _: None) -> list[Detail]:
        return list(self.sweeping(plan, progress))

    def sweeping(self, plan: SweepPlan, progress: Callable[[float], None] = lambda _: None) -> Iterator[Detail]:
        """The curves of one run. If it fails, those that were finished are stored and given before that is raised."""
        pace = Pace(self.opened.bench.clock, self.stop, progress)
        finished: list[Recording] = []
        try:
            raw = take_raw(self.opened, self.module, plan, pace, finished)
        except BaseException as failure:
            if finished:
                yield from self._rescued(finished, failure)
            raise
        yield from self._shown(*self._keep(raw))

    def _rescued(self, finished: list[Recording], failure: BaseException) -> list[Detail]:
        """Nothing that goes wrong here may hide what happened to the bench."""
        details: list[Detail] = []
        said = f"The {len(finished)} curve(s) taken before that could not be stored."
        try:
            recordings, where = self._keep(finished)
            said = _where_kept(recordings, where)
            details = self._shown(recordings, where)
        except Exception as error:
            said += f" {error}"
        except (KeyboardInterrupt, SystemExit):
            if not isinstance(failure, UnsafeBenchError):
                raise
        if isinstance(failure, TracerError):
            failure.args = (f"{failure} {said}",)
        return details

    def _shown(self, recordings: list[Recording], where: dict[str, str]) -> list[Detail]:
        return self._analyse(with_hysteresis(recordings, method=self.settings.method), where)

    def _keep(self, recordings: list[Recording]) -> tuple[list[Recording], dict[str, str]]:
        """The recordings with their ids if the database took them, and what their results say of where they are."""
        recordings = [with_details(own, self.stated) for own in recordings]
        if self.batch is None:
            return self.keep(Entry(recordings, [self.module]))
        recordings = [replace(own, details=own.details.replace(batch=self.batch.id)) for own in recordings]
        return self.keep(Entry(recordings, [self.module], self.batch.measured(recordings)))

    def keep(self, entry: Entry) -> tuple[list[Recording], dict[str, str]]:
        """In the database, or else in the spool."""
        recordings = entry.recordings
        with uninterrupted():
            try:
                if self.db is None:
                    raise StoreError(self.db_problem)
                # Just taken, so there is no need to look for it under an older digest or name.
                ids, _ = add_entry(self.db, entry, identities(recordings))
            except StoreError as error:
                return recordings, {"spooled": str(self.spool.put(entry)), "store_error": str(error)}
        numbered = [replace(recording, id=number) for recording, number in zip(recordings, ids)]
        return numbered, {"database": self.db.name}

    def _analyse(self, recordings: list[Recording], where: dict[str, str]) -> list[Detail]:
        knowledge = Knowledge({self.module.name: self.module})
        if self.db and "database" in where:
            try:
                knowledge = replace(knowledge, corrections=load_corrections(self.db))
            except StoreError as error:
                where["store_error"] = f"{error} The curve is stored, but shown without any corrected calibration."
        calibrated = calibrate_columns(RecordingColumns.of(recordings), knowledge.corrections)
        # Before the analysis, which adds to the columns.
        curves = [completed(curve, self.module) for curve in calibrated.curves(recordings)]
        analysed, results = analyse_recordings(recordings, knowledge, self.settings, calibrated)
        if self.db and "store_error" not in where:
            try:
                analysed.store(self.db)
            except StoreError as error:
                where["store_error"] = f"{error} The curve is stored; `tracer replay --stale` stores its result."
        return [
            Detail(curve, replace(result, extra=recording_extras(recording) | where), recording.snapshot, self.module)
            for curve, result, recording in zip(corrected(curves), results, recordings)
        ]

    def failure(self, error: Exception) -> Result:
        """Stands for a sweep that gave no curve."""
        bench = self.opened.bench
        time = datetime.fromtimestamp(bench.clock.now(), UTC)
        simulated = self.opened.rig is not None or bench.spec.simulated
        return Result(
            module=self.module.name, time=time, simulated=simulated, error=str(error), method=self.settings.method
        )

    def _series(
        self, plan: SweepPlan, turns: Iterable[Callable[[float], None]], on_failure: OnFailure
    ) -> Iterator[Detail]:
        """A sweep for each of `turns`, which is told its progress."""
        series = Series()
        has_failed = False
        for number, progress in enumerate(turns, 1):
            if has_failed:
                Pace(self.opened.bench.clock, self.stop).wait(PAUSE_AFTER_FAILURE)
            try:
                yield from self.sweeping(plan, progress)
            except BenchError as error:
                if not series.survives(error):
                    raise
                has_failed = True
                on_failure(number, error)
            else:
                has_failed = False
                series.passed()

    def repeated(
        self, plan: SweepPlan, count: int, on_failure: OnFailure, progress: Callable[[float], None] = lambda _: None
    ) -> Iterator[Detail]:
        """`count` sweeps. `progress` is told how many are done. The failure of an only sweep is raised."""
        if count == 1:
            return self.sweeping(plan, progress)

        def turn(done: int) -> Callable[[float], None]:
            return lambda share: progress(done + share)

        return self._series(plan, map(turn, range(count)), on_failure)

    def warm_up(
        self,
        plan: SweepPlan,
        step: float,
        watch: Callable[[float], None] = lambda _: None,
        on_failure: OnFailure = _raise_failure,
        tell: Callable[[str], None] = lambda _: None,
    ) -> Iterator[Detail]:
        """Sweep each time the module has warmed by `step` kelvin, until it settles. A step that fails is left out."""
        steps = warming_steps(self.opened, self.module.name, step, self.stop, watch, tell)
        return self._series(plan, (_ignore_progress for _ in steps), on_failure)


@contextmanager
def session(
    bench: BenchName = None,
    module: str | None = None,
    *,
    db: Location = None,
    method: str = "emery",
    seed: int | None = None,
    trace: Path | None = None,
    dark: bool = False,
    real_time: bool = False,
    spectral_factor: float | None = None,
    spectral_factor_u95: float | None = None,
    every_position: bool = False,
) -> Iterator[Session]:
    """A database that is away stops no measurement of a module whose datasheet is known: curves wait in the spool."""
    spec = bench_spec(bench)
    stated = spectral_details(spectral_factor, spectral_factor_u95)
    spool = Spool(db)
    names: list[str | None] = [*spec.positions] if every_position else [module]
    with ExitStack() as stack:
        database = None
        problem = ""
        try:
            database = stack.enter_context(opened(db))
            specimens = [module_for(spec, name, database) for name in names]
            remember_modules(database, db, specimens)
        except StoreError as error:
            problem = str(error)
            typed = [_name_and_type(spec, name) for name in names]
            specimens = [find_module_elsewhere(name, db, problem, type) for name, type in typed]
        sheets = {specimen.name: specimen.datasheet for specimen in specimens}
        held = stack.enter_context(open_bench(spec, sheets, trace, seed=seed, real_time=real_time))
        if held.rig and dark and not spec.shutter:
            held.rig.wiring.sky.level = 0.0
        settings = Settings(method, full=True)
        positions = specimens if every_position else ()
        yield Session(held, specimens[0], settings, spool, database, problem, stated=stated, positions=positions)


def with_budget(detail: Detail) -> Detail:
    result = detail.result
    return replace(detail, result=replace(result, extra=result.extra | budget_for(detail.curve, result.method)))
