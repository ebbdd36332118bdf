"""Open a bench, real or simulated, and what an operator does with one besides sweeping."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drivers.discovery import ask_identity, list_resources
from drivers.errors import InstrumentError
from drivers.link import Connection
from tracer.bench.checks import Check, check_bench, read_status
from tracer.bench.engine import Bench
from tracer.bench.instruments import UnsafeMark, plain_errors
from tracer.bench.spec import BenchSpec, load_bench
from tracer.curve import Json
from tracer.errors import BusyError, InputError
from tracer.folders import locate
from tracer.locks import exclusive
from tracer.module import Datasheet
from tracer.workflows.holding import holding, instrument_keys, keys_of
from tracer.workflows.marks import DurableMark
from tracer.workflows.signals import guarded
from tracer.workflows.traces.recorder import TracedBench, as_step, recording

if TYPE_CHECKING:
    from sim_instruments.rig import Rig

log = logging.getLogger("tracer.bench")
BenchName = str | Path | BenchSpec | None


class SystemClock:
    longest_sleep = 0.25
    now, sleep = staticmethod(time.time), staticmethod(time.sleep)


@dataclass(frozen=True)
class OpenBench:
    """`rig` is the simulation behind the wires, if this process runs one."""

    bench: Bench
    rig: "Rig | None" = None


def bench_spec(bench: BenchName) -> BenchSpec:
    return bench if isinstance(bench, BenchSpec) else load_bench(bench)


@contextmanager
def open_bench(
    bench: BenchName = None,
    sheets: Mapping[str, Datasheet | None] | None = None,
    trace: Path | None = None,
    **simulation: Any,
) -> Iterator[OpenBench]:
    """Hold the bench for this process. Nothing is sent yet. `simulation` goes to `start_rig`.

    In the main thread, a signal that would end the process meanwhile raises SystemExit instead.
    """
    spec = bench_spec(bench)
    with guarded(), ExitStack() as stack:
        rig, mark = None, UnsafeMark()
        if spec.simulation:
            from tracer.workflows.simulation import start_rig

            rig, spec = start_rig(spec, sheets, **simulation)
            stack.callback(rig.close)
        else:
            spec.require_addresses()
            mark = DurableMark(stack.enter_context(holding(spec)))
        if reason := mark.reason():
            log.warning('Bench "%s" is marked as unsafe until open circuit is read back. %s', spec.name, reason)
        clock = rig.wiring.clock if rig else SystemClock()
        if trace:
            opened: Bench = TracedBench(spec, clock, stack.enter_context(recording(trace, spec)), mark)
        else:
            opened = Bench(spec, clock, mark=mark)
        stack.callback(opened.close)
        try:
            yield OpenBench(opened, rig)
        except (SystemExit, KeyboardInterrupt):
            if opened.driving:  # the signal came outside a sweep, or just as one began to make the bench safe
                opened.make_safe()
            raise


def check(bench: BenchName = None, trace: Path | None = None, thorough: bool = False) -> list[Check]:
    """`thorough`, with no module connected, also sends every command that a sweep will use."""
    with open_bench(bench, trace=trace) as opened:
        return as_step(opened.bench, "check", lambda: check_bench(opened.bench, thorough), thorough=thorough)


def status(bench: BenchName = None, trace: Path | None = None) -> Json:
    """Reads without changing anything. A bench in use is not disturbed: `safe` is then unknown.

    `unsafe` is why the bench is marked as unsafe, or None. A marked bench is never `safe`.
    """
    spec = bench_spec(bench)
    try:
        with open_bench(spec, trace=trace) as opened:
            found = as_step(opened.bench, "status", lambda: read_status(opened.bench))
            reason = opened.bench.mark.reason()
            return found | {"safe": found["safe"] and not reason, "busy": None, "unsafe": reason}
    except BusyError as error:
        return {"safe": None, "instruments": [], "busy": str(error), "unsafe": unsafe_reason(spec)}


def unsafe_reason(spec: BenchSpec) -> str | None:
    """Why the bench is marked as unsafe, if it is. No instrument is spoken to."""
    if spec.simulation:
        return None
    try:
        with holding(_source_alone(spec)) as keys:
            return DurableMark(keys).reason()
    except BusyError:
        return DurableMark(instrument_keys(spec.source), in_use=True).reason()


def _source_alone(spec: BenchSpec) -> BenchSpec:
    others = dict.fromkeys(("voltmeter", "ammeter", "shunt", "selector"))
    return spec.model_copy(update={**others, "loggers": {}, "sensors": []})


def make_safe(bench: BenchName = None, trace: Path | None = None) -> None:
    spec = bench_spec(bench)
    try:
        with open_bench(spec, trace=trace) as opened:
            opened.bench.driving = True  # nothing is known of it, so failing to verify must be loud
            opened.bench.make_safe()
    except BusyError as error:
        # A meter that another bench holds must not keep this supply live.
        with open_bench(_source_alone(spec)) as opened:
            opened.bench.driving = True
            opened.bench.release()
        raise BusyError(f"The supply reads back as open, but the rest of the bench was not checked. {error}") from None


def write_template(kind: str, template: str, path: Path) -> Path:
    text = locate(kind, "template", template).read_text(encoding="utf-8")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    return path


def scan(
    identify: Sequence[str] = (), network: bool = False, visa_library: str = "@py", query: str = "*IDN?"
) -> list[Json]:
    """List attached resources. Only those named are spoken to: a query can upset an unknown device."""
    with plain_errors():
        addresses = list_resources(visa_library, network)
    found = []
    for address in dict.fromkeys([*addresses, *identify]):
        entry: Json = {"address": address, "identity": None, "models": [], "error": None}
        if address in identify:
            try:
                with ExitStack() as stack:
                    for key in keys_of(address):
                        stack.enter_context(exclusive(key, address))
                    connection = Connection("instrument", address, 2.0, visa_library)
                    entry["identity"], entry["models"] = ask_identity(connection, query)
            except (InstrumentError, BusyError) as error:
                entry["error"] = str(error)
        found.append(entry)
    return found
