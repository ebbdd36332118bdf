"""Open a bench, real or simulated, and what an operator does with one besides sweeping."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drivers.discovery import ask_identity, list_resources
from drivers.errors import InstrumentError
from drivers.link import Connection, Trace
from tracer.bench.checks import Check, check_bench, read_status
from tracer.bench.engine import Bench
from tracer.bench.instruments import plain_errors
from tracer.bench.spec import BenchSpec, load_bench
from tracer.curve import Json
from tracer.errors import BusyError, InputError
from tracer.folders import locate
from tracer.locks import exclusive
from tracer.module import Datasheet

if TYPE_CHECKING:
    from sim_instruments.rig import Rig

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
def _tracing(path: Path | None) -> Iterator[Trace | None]:
    if path is None:
        yield None
        return
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("a", encoding="utf-8", buffering=1))
        except OSError as error:
            raise InputError(f"The trace file {path} cannot be written: {error.strerror}.") from error

        def trace(name: str, direction: str, data: bytes) -> None:
            # A full disk must never keep a command from reaching the supply.
            with suppress(OSError):
                file.write(f"{datetime.now(UTC).isoformat()} {name} {direction} {repr(data)[2:-1]}\n")

        yield trace


@contextmanager
def open_bench(
    bench: BenchName = None,
    sheets: Mapping[str, Datasheet | None] | None = None,
    trace: Path | None = None,
    **simulation: Any,
) -> Iterator[OpenBench]:
    """Hold the bench for this process. Nothing is sent yet. `simulation` goes to `start_rig`."""
    spec = bench_spec(bench)
    with ExitStack() as stack:
        rig = None
        if spec.simulation:
            from tracer.workflows.simulation import start_rig

            rig, spec = start_rig(spec, sheets, **simulation)
            stack.callback(rig.close)
        else:
            spec.require_addresses()
            stack.enter_context(exclusive(spec.source.address, f'Bench "{spec.name}"'))
        opened = Bench(spec, rig.wiring.clock if rig else SystemClock(), stack.enter_context(_tracing(trace)))
        stack.callback(opened.close)
        yield OpenBench(opened, rig)


def check(bench: BenchName = None, trace: Path | None = None) -> list[Check]:
    with open_bench(bench, trace=trace) as opened:
        return check_bench(opened.bench)


def status(bench: BenchName = None, trace: Path | None = None) -> Json:
    """Reads without changing anything. A bench in use is not disturbed: `safe` is then unknown."""
    try:
        with open_bench(bench, trace=trace) as opened:
            return read_status(opened.bench) | {"busy": None}
    except BusyError as error:
        return {"safe": None, "instruments": [], "busy": str(error)}


def make_safe(bench: BenchName = None, trace: Path | None = None) -> None:
    with open_bench(bench, trace=trace) as opened:
        opened.bench.driving = True  # nothing is known of it, so failing to verify must be loud
        opened.bench.make_safe()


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
                with exclusive(address, address):
                    connection = Connection("instrument", address, 2.0, visa_library)
                    entry["identity"], entry["models"] = ask_identity(connection, query)
            except (InstrumentError, BusyError) as error:
                entry["error"] = str(error)
        found.append(entry)
    return found
