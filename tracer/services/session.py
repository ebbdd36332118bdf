"""Sweep a module, store the curve, and analyse it."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from drivers.interrupts import uninterrupted
from tracer.analysis.standard import Settings
from tracer.bench.acquisition import Pace
from tracer.bench.plan import SweepPlan
from tracer.bench.spec import BenchSpec
from tracer.curve import Recording
from tracer.errors import BenchError, InputError, StoreError
from tracer.module import Module
from tracer.services.modules import UNNAMED, find_module, find_module_elsewhere, remember_modules
from tracer.services.open_bench import BenchName, OpenBench, bench_spec, open_bench
from tracer.services.stored_analysis import Detail, Knowledge, analyse_recordings, budget_for, recording_extras
from tracer.services.stored_curves import opened
from tracer.store.database import Database, Location
from tracer.store.recordings import Entry, add_entry
from tracer.store.spool import Spool

SHORTEST_DWELL = 0.0011  # s
COOLED_TO = 8.0  # °C, under the simulated cold wrap
SETTLED = (120.0, 0.3)  # the warm-up ends when the module gains less than so many K in so many s


def plan_for(spec: BenchSpec, **changes: Any) -> SweepPlan:
    given: dict[str, Any] = {name: value for name, value in changes.items() if value is not None}
    # More points than the meters can take in the usual time make the sweep longer.
    duration = min(max(spec.sweep.duration, SHORTEST_DWELL * given.get("points", 0)), 600)
    settings: dict[str, Any] = {**spec.sweep.model_dump(), "duration": duration, **given}
    return SweepPlan(**settings)


def _name_and_type(spec: BenchSpec, name: str | None) -> tuple[str, str | None]:
    name = name or spec.module or next(iter(spec.positions), UNNAMED)
    return name, spec.positions[name].type if name in spec.positions else None


def module_for(spec: BenchSpec, name: str | None, db: Database | None) -> Module:
    name, type = _name_and_type(spec, name)
    return find_module(name, db, type)


def take(opened_bench: OpenBench, module: Module, plan: SweepPlan, pace: Pace | None = None) -> list[Recording]:
    """Sweep; behind a simulated bench, also note what the module really was."""
    recordings = opened_bench.bench.sweep(module, plan, pace)
    for recording in recordings:
        if opened_bench.rig and recording.time:
            recording.details["truth"] = opened_bench.rig.truth(recording.time.timestamp())
    return recordings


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

    def sweep(self, plan: SweepPlan, progress: Callable[[float], None] = lambda _: None) -> list[Detail]:
        recordings = take(self.opened, self.module, plan, Pace(self.opened.bench.clock, self.stop, progress))
        entry, knowledge = Entry(recordings, [self.module]), Knowledge({self.module.name: self.module})
        with uninterrupted():
            try:
                if self.db is None:
                    raise StoreError(self.db_problem)
                recordings = [replace(r, id=number) for r, number in zip(recordings, add_entry(self.db, entry)[0])]
                where = {"database": self.db.name}
            except StoreError as error:
                where = {"spooled": str(self.spool.put(entry)), "store_error": str(error)}
        if self.db and "database" in where:
            try:
                knowledge = replace(Knowledge.of(self.db, []), modules=knowledge.modules)
            except StoreError as error:
                where["store_error"] = f"{error} The curve is stored, but shown without any corrected calibration."
        analysed, results = analyse_recordings(recordings, knowledge, self.settings)
        if self.db and "store_error" not in where:
            try:
                analysed.store(self.db)
            except StoreError as error:
                where["store_error"] = f"{error} The curve is stored; `tracer replay --stale` stores its result."
        return [
            Detail(curve, replace(result, extra=recording_extras(recording) | where), recording.snapshot, self.module)
            for curve, result, recording in zip(knowledge.curves(recordings), results, recordings)
        ]

    def warm_up(
        self, plan: SweepPlan, step: float, watch: Callable[[float], None] = lambda _: None
    ) -> Iterator[Detail]:
        """Sweep each time the module has warmed by `step` kelvin, until it settles."""
        bench, rig = self.opened.bench, self.opened.rig
        if step < 0.2 or not any(sensor.quantity == "temperature" for sensor in bench.spec.sensors):
            raise InputError("A warm-up needs a temperature sensor on the module, and a --step of at least 0.2 K.")
        for specimen in rig.wiring.specimens.values() if rig else ():
            specimen.cooled = (bench.clock.now(), COOLED_TO)
        bench.make_safe()
        pace, swept_at, mark = Pace(bench.clock, self.stop), -1e3, (bench.clock.now(), -1e3)
        while True:
            temperature = bench.conditions(bench.read_sensors(self.module.name), required=True).get("temperature")
            if temperature is None:
                raise BenchError(f'No temperature sensor is on module "{self.module.name}".')
            watch(temperature)
            if temperature >= swept_at + step:
                swept_at = temperature
                yield from self.sweep(plan)
            if temperature > mark[1] + SETTLED[1]:
                mark = (bench.clock.now(), temperature)
            elif bench.clock.now() > mark[0] + SETTLED[0]:
                return
            pace.wait(4.0)


def _with_typed_values(spec: BenchSpec, typed: Mapping[str, float]) -> BenchSpec:
    """Values for quantities go to the bench's manual logger, which is added if no sensor measures them."""
    data = spec.model_dump(exclude_unset=True)
    for quantity, value in typed.items():
        sensor = next((s for s in spec.sensors if s.quantity == quantity), None)
        if sensor is None:
            data.setdefault("loggers", {}).setdefault("typed", {"model": "manual"})
            entry = {"name": quantity, "quantity": quantity, "kind": "value", "logger": "typed", "channel": quantity}
            data.setdefault("sensors", []).append(entry)
        elif spec.loggers[sensor.logger].model.lower() != "manual":
            raise InputError(
                f'Bench "{spec.name}" measures the {quantity} with "{sensor.name}", so leave --{quantity} out.'
            )
        logger, channel = (sensor.logger, str(sensor.channel)) if sensor else ("typed", quantity)
        data["loggers"][logger].setdefault("values", {})[channel] = value
    return BenchSpec.model_validate(data)


def with_conditions(spec: BenchSpec, irradiance: float | None, temperature: float | None) -> BenchSpec:
    """Typed-in conditions: on a simulated bench they set the sky, on a real one they stand for sensors."""
    typed = {
        name: value for name, value in (("irradiance", irradiance), ("temperature", temperature)) if value is not None
    }
    if not (0 <= (irradiance or 0) <= 2000 and -60 <= (temperature or 0) <= 120):
        raise InputError("--irradiance is 0 to 2000 W/m², and --temperature -60 to 120 °C.")
    if typed and spec.simulation:
        spec = spec.model_copy(update={"simulation": spec.simulation.model_copy(update=typed | {"sky": "steady"})})
        sensed = {s.quantity for s in spec.sensors if spec.loggers[s.logger].model.lower() != "manual"}
        typed = {name: value for name, value in typed.items() if name not in sensed}
    return _with_typed_values(spec, typed) if typed else spec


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
) -> Iterator[Session]:
    """A database that is away stops no measurement of a module whose datasheet is known: curves wait in the spool."""
    spec, spool = bench_spec(bench), Spool(db)
    with ExitStack() as stack:
        database, problem = None, ""
        try:
            database = stack.enter_context(opened(db))
            specimen = module_for(spec, module, database)
            remember_modules(database, db, [specimen])
        except StoreError as error:
            problem, (name, type) = str(error), _name_and_type(spec, module)
            specimen = find_module_elsewhere(name, db, problem, type)
        sheets = {specimen.name: specimen.datasheet}
        held = stack.enter_context(open_bench(spec, sheets, trace, seed=seed, real_time=real_time))
        if held.rig and dark:
            held.rig.wiring.sky.level = 0.0
        yield Session(held, specimen, Settings(method, full=True), spool, database, problem)


def with_budget(detail: Detail) -> Detail:
    result = detail.result
    return replace(detail, result=replace(result, extra=result.extra | budget_for(detail.curve, result.method)))
