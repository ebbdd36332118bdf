"""The three ways to take the points of one pass. Each leaves making the bench safe to its caller."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from drivers import roles
from tracer.bench.plan import Programme, SweepPlan
from tracer.errors import BenchError, InputError, StoppedError

Points = tuple[list[float], list[float]]
SLICE = 0.1  # s between looks at the stop button


class Clock(Protocol):
    longest_sleep: float  # s before the time should be read again

    def now(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...


@dataclass
class Pace:
    """Waits that can be stopped, and that report how far the sweep is."""

    clock: Clock
    stop: threading.Event = field(default_factory=threading.Event)
    progress: Callable[[float], None] = lambda _: None

    def wait(self, seconds: float, reporting: bool = False) -> None:
        slices = int(seconds / SLICE) + 1
        for done in range(slices):
            if self.stop.is_set():
                raise StoppedError("The sweep was stopped, and the module is back at open circuit.")
            self.clock.sleep(seconds / slices)
            if reporting:
                self.progress((done + 1) / slices)


def timed(
    source: roles.ListSource,
    meters: tuple[roles.TimedMeter, roles.TimedMeter],
    programme: Programme,
    levels: list[float],
    plan: SweepPlan,
    pace: Pace,
    release: Callable[[], None],
) -> Points:
    """The supply steps by its own clock and triggers both meters. `release` ends the drive before the fetch."""
    dwell, shortest = (round(plan.duration / len(levels) / 2e-5) * 2e-5, max(m.shortest_interval for m in meters))
    if dwell < shortest:
        raise InputError(f"{len(levels)} points need a --duration of at least {len(levels) * shortest:.3g} s.")
    scales = (programme.voltage_range, programme.current_range)
    intervals = [meter.arm(scale, len(levels), dwell, skip=dwell) for meter, scale in zip(meters, scales)]
    if abs(intervals[0] - intervals[1]) * len(levels) > 0.05 * dwell:
        raise BenchError("The two meters cannot keep the same interval. Use two of one model, or sweep with --stepped.")
    duration = source.load(levels, programme.rest, intervals[0])
    source.switch_on(programme.rest, programme.limits)
    source.run()
    pace.wait(duration, reporting=True)
    for _ in range(100):
        if not source.is_running():
            break
        pace.wait(0.005 + duration / 500)
    release()
    counts = [meter.count() for meter in meters]
    if counts != [len(levels)] * 2:
        raise BenchError(
            f"The voltmeter took {counts[0]} and the ammeter {counts[1]} of {len(levels)} readings: a trigger was "
            "missed. Check the trigger wire, or set wiring.trigger = false."
        )
    return meters[0].fetch(len(levels)), meters[1].fetch(len(levels))


def stepped(
    source: roles.Source,
    meters: tuple[roles.Meter, roles.Meter],
    programme: Programme,
    levels: list[float],
    plan: SweepPlan,
    pace: Pace,
) -> Points:
    meters[0].configure(programme.voltage_range)
    meters[1].configure(programme.current_range)
    source.check(levels, programme.limits)
    source.switch_on(programme.rest, programme.limits)
    voltages, signals = [], []
    for done, level in enumerate(levels, 1):
        source.set_voltage(level)
        pace.wait(plan.settle)
        voltages.append(meters[0].read())
        signals.append(meters[1].read())
        pace.progress(done / len(levels))
    source.set_voltage(programme.rest)
    return voltages, signals


def listed(source: roles.SourceMeter, programme: Programme, levels: list[float], plan: SweepPlan, pace: Pace) -> Points:
    pace.wait(0)
    source.select_range(programme.voltage_range)
    source.switch_on(programme.rest, programme.limits)
    return source.sweep(levels, programme.rest, plan.duration / len(levels))
