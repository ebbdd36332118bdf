"""Repeat a traced run through today's drivers, with the trace as the instruments."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from drivers.errors import InstrumentError
from drivers.loggers import ManualEntry
from drivers.modbus import ModbusLogger
from drivers.shutters import DigitalLine
from drivers.text import TextInstrument
from sim_instruments.clock import VirtualClock
from tracer._support.toml_files import validate
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.analysis.standard import Settings
from tracer.bench.checks import check_bench, read_status, source_cautions
from tracer.bench.engine import Bench
from tracer.bench.holding.hold import check_beforehand
from tracer.bench.holding.plan import HoldPlan
from tracer.bench.plan import SweepPlan, plan_for
from tracer.bench.spec import BenchSpec
from tracer.curve import Json, Recording
from tracer.errors import InputError, TracerError
from tracer.module import Datasheet, Module
from tracer.services.detail import Detail
from tracer.services.open_bench import BenchName, bench_spec
from tracer.services.session import module_for
from tracer.services.stored_analysis import Knowledge, analyse_recordings
from tracer.services.traces.lines import NOTE, PROGRAM, Line, Run, Step, read_trace
from tracer.services.traces.players import Departed, Departure, LinkPlayer, ModbusPlayer, Script
from tracer.services.traces.recorder import SHUTTER_STATE, outcome

COMMANDS = ("sweep", "check", "status", "safe")
INTERRUPTIONS = ("StoppedError", "SystemExit", "KeyboardInterrupt")


@dataclass
class Played:
    """One run. `errors` are those that its steps ended in, as they did when traced."""

    first_line: int
    bench: str
    version: str | None
    actions: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    details: list[Detail] = field(default_factory=list)
    departure: Departure | None = None

    def to_json(self) -> Json:
        about = {name: getattr(self, name) for name in ("first_line", "bench", "version", "actions", "errors")}
        results = [detail.result.to_json() for detail in self.details]
        return about | {"departure": self.departure and asdict(self.departure), "results": results}


def _played_bench(spec: BenchSpec, script: Script, clock: VirtualClock) -> Bench:
    """It keeps its addresses, since drivers speak differently on a serial port. Every link is replaced."""
    for name, own in spec.instruments.items():
        if not issubclass(own.driver, TextInstrument | ModbusLogger | ManualEntry | DigitalLine):
            raise InputError(f'The driver of "{name}" uses no link of tracer\'s, so a trace cannot stand in for it.')
    bench = Bench(spec.model_copy(update={"simulated": True, "simulation": None}), clock)
    for name, instrument in bench.all.items():
        if isinstance(instrument, TextInstrument):
            instrument.link = LinkPlayer(name, script, clock)
        elif isinstance(instrument, ModbusLogger):
            own = spec.loggers[name]
            player = ModbusPlayer(name, script, own.unit, own.address.startswith("tcp://"))
            instrument._request = player.request  # type: ignore[method-assign]
    return bench


def _module(facts: Json, where: str) -> Module:
    sheet = facts.get("datasheet")
    return Module(str(facts.get("module")), validate(Datasheet, sheet, where) if sheet else None)


def _action(bench: Bench, facts: Json, where: str) -> Callable[[], Any]:
    if facts["begin"] == "sweep":
        return partial(bench.record, _module(facts, where), validate(SweepPlan, facts.get("plan"), where))
    if facts["begin"] == "ratings":
        return partial(check_beforehand, bench, _module(facts, where), validate(HoldPlan, facts.get("plan"), where))
    actions: dict[str, Callable[[], Any]] = {
        "check": partial(check_bench, bench, bool(facts.get("thorough"))),
        "status": partial(read_status, bench),
        "sensors": partial(bench.read_sensors, facts.get("module"), bool(facts.get("strict"))),
        "cautions": partial(source_cautions, bench),
        "safe": bench.make_safe,
        "release": bench.release,
        "open shutter": bench.open_shutter,
        "close shutter": bench.close_shutter,
        "reconnect": bench.reconnect,
        "close": bench.close,
    }
    if (action := actions.get(str(facts["begin"]))) is None:
        raise InputError(f'{where} begins the step "{facts["begin"]}", which is unknown. Upgrade tracer to play it.')
    return action


def _analysed(recordings: list[Recording], module: Module) -> list[Detail]:
    knowledge = Knowledge({module.name: module})
    results = analyse_recordings(recordings, knowledge, Settings("emery", full=True))[1]
    return [
        Detail(curve, result, recording.snapshot, module)
        for curve, result, recording in zip(knowledge.curves(recordings), results, recordings)
    ]


def _in_words(ending: Json) -> str:
    if "error" in ending:
        return f"{ending['error']} ({ending.get('message')})"
    return ", ".join(f"{key} = {value}" for key, value in ending.items() if key != "end") or "no error"


def _play_step(bench: Bench, step: Step, script: Script, played: Played, path: Path) -> None:
    facts = step.begin.facts
    where = f"Line {step.begin.number} of {path}"
    action = _action(bench, facts, where)
    name = facts["begin"]
    bench.mark.clear()
    if facts.get("unsafe"):
        bench.mark.set("The bench was marked as unsafe when this was traced.")
    bench.driving = bool(facts.get("driving"))
    if bench.shutter and isinstance(state := facts.get("shutter"), dict):
        for key in SHUTTER_STATE:
            setattr(bench.shutter, key, state.get(key))
        bench.shutter.keepers = int(bool(bench.shutter.keepers))
    played.actions.append(name)
    try:
        result = action()
    except (TracerError, InstrumentError) as error:
        ending: Json = {"error": type(error).__name__, "message": str(error)}
        played.errors.append(str(error))
    else:
        ending = outcome(name, result)
        if name == "sweep":
            played.details += _analysed(with_hysteresis(result), _module(facts, where))
    script.require_all_played()
    traced = step.end.facts if step.end else ending
    # A message may be reworded.
    if any(traced.get(key) != ending.get(key) for key in {*traced, *ending} - {"end", "message"}):
        today = f"today the {name} ends with {_in_words(ending)}"
        raise script.depart(script.last_line, f"{today}, where the trace has {_in_words(traced)}")


def _play_run(run: Run, spec: BenchSpec, path: Path) -> Played:
    played = Played(run.first_line, spec.name, run.header.get("version") if run.header else None)
    script = Script()
    clock = VirtualClock(time.time())
    bench = _played_bench(spec, script, clock)
    traffic = run.traffic[::-1]  # a stack, with the next line on top
    with suppress(Departed):
        for step in run.steps:
            script.last_line = (step.end or max([step.begin, *traffic[:1]], key=lambda line: line.number)).number
            if step.begin.facts["begin"] == "hold":  # what it sends depends on the time, so it is only there to read
                traffic = [line for line in traffic if not step.begin.number < line.number <= script.last_line]
                played.actions.append("hold (not played)")
                continue
            while traffic and traffic[-1].number <= script.last_line:
                script.add([traffic.pop()])
            if isinstance(when := step.begin.facts.get("clock"), int | float):
                clock.time = when
            try:
                _play_step(bench, step, script, played, path)
            except Departed:
                if script.departure and step.end and step.end.facts.get("error") in INTERRUPTIONS:
                    why = f"{script.departure.message} (the traced run was interrupted, which is not played)"
                    script.departure = Departure(script.departure.line, why)
                raise
        script.add(reversed(traffic))
        script.require_all_played()
    played.departure = script.departure
    return played


def _described(spec: BenchSpec, command: str, module: str | None, points: int | None) -> Step:
    """The one step of a trace that does not say what was done."""
    if command not in COMMANDS:
        raise InputError(f'--command is one of {", ".join(COMMANDS)}, not "{command}".')
    specimen = module_for(spec, module, None)
    facts = {"begin": command, "driving": command == "safe", "plan": asdict(plan_for(spec, points=points))}
    sheet = specimen.datasheet and asdict(specimen.datasheet)
    return Step(Line(0, PROGRAM, NOTE, facts=facts | {"module": specimen.name, "datasheet": sheet}))


def play_trace(
    path: str | Path,
    bench: BenchName = None,
    command: str = "sweep",
    module: str | None = None,
    points: int | None = None,
) -> list[Played]:
    """Play each run in a trace file. No instrument is opened, and nothing is stored.

    The other arguments are only for a trace of an earlier version, which holds nothing but the bytes.
    """
    path = Path(path)
    played = []
    for run in read_trace(path):
        if run.header:
            spec = validate(BenchSpec, run.header.get("bench"), f"The bench on line {run.first_line} of {path}")
        elif bench is None:
            raise InputError(
                f"{path} begins with a trace of an earlier version, which does not hold its bench. Give --bench, "
                "and --command, --module and --points as they were."
            )
        else:
            spec = bench_spec(bench)
            run.steps = [_described(spec, command, module, points)]
        played.append(_play_run(run, spec, path))
    return played
