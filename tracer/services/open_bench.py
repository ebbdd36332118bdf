"""Open a bench, real or simulated, and hold it for this process."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracer._support.signals import guarded
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.bench.engine import Bench
from tracer.bench.mark import UnsafeMark
from tracer.bench.shutter import after_failure
from tracer.bench.spec import BenchSpec, load_bench
from tracer.curve import Recording
from tracer.errors import BusyError
from tracer.module import Datasheet
from tracer.services.instrument_locks import holding, instrument_keys
from tracer.services.traces.recorder import TracedBench, recording
from tracer.services.unsafe_mark import DurableMark

if TYPE_CHECKING:
    from sim_instruments.rig import Rig

log = logging.getLogger("tracer.bench")
BenchName = str | Path | BenchSpec | None


class SystemClock:
    longest_sleep = 0.25  # s, so that a stop or a step of the clock is soon seen
    now = staticmethod(time.time)
    sleep = staticmethod(time.sleep)


@dataclass(frozen=True)
class OpenBench:
    """`rig` is the simulation behind the wires, if this process runs one."""

    bench: Bench
    rig: "Rig | None" = None

    def truth(self, recording: Recording) -> dict[str, float]:
        """What the simulated module really was during this sweep."""
        from tracer.services.simulation import truth_of

        assert self.rig
        return truth_of(self.rig, recording)


def source_alone(spec: BenchSpec) -> BenchSpec:
    others = dict.fromkeys(("voltmeter", "ammeter", "lightmeter", "shunt", "selector"))
    if spec.shutter and spec.shutter.has_link:
        others["shutter"] = None
    return spec.model_copy(update={**others, "loggers": {}, "sensors": []})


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
        rig = None
        mark = UnsafeMark()
        if spec.simulation:
            from tracer.services.simulation import start_rig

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
        opened.judge = with_hysteresis
        stack.callback(opened.close)
        with after_failure(opened.close_shutter_if_opened):
            try:
                yield OpenBench(opened, rig)
            except (SystemExit, KeyboardInterrupt):
                if opened.driving:  # the signal came outside a sweep, or just as one began to make the bench safe
                    opened.make_safe()
                raise
            opened.close_shutter_if_opened()


def unsafe_reason(spec: BenchSpec) -> str | None:
    """Why the bench is marked as unsafe, if it is. No instrument is spoken to."""
    if spec.simulation:
        return None
    try:
        with holding(source_alone(spec)) as keys:
            return DurableMark(keys).reason()
    except BusyError:
        return DurableMark(instrument_keys(spec.source), in_use=True).reason()
