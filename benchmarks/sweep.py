"""What a sweep costs beyond the instruments' own time, and how soon it stops, on the real-time simulator."""

import threading
import time
from contextlib import suppress
from dataclasses import replace
from statistics import median

from common import report, scratch

from tracer.bench.plan import SweepPlan, plan_for
from tracer.bench.spec import BenchSpec, load_bench
from tracer.errors import StoppedError
from tracer.services.session import Session, session

MOST_OVERHEAD = 5.0  # per cent
LONGEST_STOP = 2.0  # s


def timings(at: Session, plan: SweepPlan) -> tuple[float, float, float]:
    """From call to stored result; what the instruments needed; and how long the module was driven."""
    assert at.opened.rig
    wiring = at.opened.rig.wiring
    wiring.forget()
    busy, began = wiring.busy_time, time.perf_counter()
    at.sweep(plan)
    whole, drives = time.perf_counter() - began, [drive for drive, _ in wiring.drives]
    driven = [k for k, drive in enumerate(drives) if drive.source > 0 and not drive.clamp]
    return whole, wiring.busy_time - busy, drives[driven[-1] + 1].start - drives[driven[0]].start


def seconds_to_stop(at: Session) -> float:
    """From pressing stop, three seconds into a long sweep, until open circuit has been read back."""
    pressed = time.perf_counter() + 3
    threading.Timer(3, at.stop.set).start()
    with suppress(StoppedError):
        at.sweep(SweepPlan(points=300, duration=10))
    at.stop.clear()
    return time.perf_counter() - pressed


def with_source(bench: str, **changes: str) -> BenchSpec:
    spec = load_bench(bench)
    return spec.model_copy(update={"source": spec.source.model_copy(update=changes)})


with scratch():
    for bench, model in (("sim", "bop-100-10mg"), ("sim-smu", "keithley-2400"), ("sim-smu", "keithley-2450")):
        spec = with_source(bench, model=model)
        with session(spec, real_time=True) as at:
            plan = plan_for(spec)
            at.sweep(plan)
            whole, needed, loaded = map(median, zip(*(timings(at, plan) for _ in range(7))))
            report(f"{model}: {plan.points} points, from call to stored result, s", whole)
            report("  more than the instruments need, %", 100 * (whole / needed - 1), at_most=MOST_OVERHEAD)
            report("  module under load, s", loaded)
            report("  from stop to open circuit, s", seconds_to_stop(at), at_most=LONGEST_STOP)
            if bench == "sim":
                report("  point by point, module under load, s", timings(at, replace(plan, stepped=True))[2])
    with session(with_source("sim-smu", address="serial"), real_time=True) as at:
        at.opened.bench.make_safe()
        at.sweep(SweepPlan(points=10))
        report("keithley-2400 at 9600 baud: from stop to open circuit, s", seconds_to_stop(at), at_most=LONGEST_STOP)
