"""Strike a sweep or a hold with a fault at one step after another."""

from dataclasses import dataclass, field, replace

import pytest
from helpers import RACKED, bench_file
from verdicts import PLAN, assert_right, assert_safe, heal, set_timeout

from sim_instruments.server import ARMED_FAULTS, LINE_FAULTS
from tracer import Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.bench.holding.hold import holding
from tracer.bench.holding.plan import HoldPlan
from tracer.errors import BenchError
from tracer.services.open_bench import open_bench

PATIENT, IMPATIENT = 5.0, 0.04  # s
LATENESS = 1.5  # of the time-out
HOLD_TOLERANCE = 0.03  # of Isc and of Voc; a slow cell's first readings are off its steady curve
MAY_LINGER = ("late", "garbled", "short", "error")  # into the next sweep, even if this one was right


@dataclass(frozen=True)
class Setup:
    bench: str
    source: str
    module: Module = RACKED
    stepped: bool = False
    spared: tuple[str, ...] = ()  # instruments whose steps another setup walks
    misses_triggers: bool = True
    direction: str = "forward"
    changes: dict = field(default_factory=dict)  # to the bench file


class Pending(set):
    """A device's pending faults, noting the message at which it first looked for one that was there."""

    def __init__(self, faults):
        super().__init__()
        self.faults, self.found_at = faults, None

    def __contains__(self, fault):
        found = super().__contains__(fault)
        if found and self.found_at is None:
            self.found_at = self.faults.count
        return found


class Walk:
    """A bench, its true curve, and `steps`: the instrument that each message of a sweep goes to, counted from 1."""

    def __init__(self, opened, setup, direct):
        self.bench, self.rig, self.setup, self.direct = opened.bench, opened.rig, setup, direct
        self.plan = replace(PLAN, stepped=setup.stepped, direction=setup.direction)
        set_timeout(self.bench, PATIENT)
        [self.truth] = calibrate(self.bench.sweep(setup.module, self.plan))
        self.steps = {step: name for step, (name, _) in enumerate(self.rig.faults.log, 1) if name not in setup.spared}
        self.noticed = 0

    def assert_right(self, recordings):
        assert_right(recordings, self.truth)

    def _sweep(self):
        self.assert_right(self.bench.sweep(self.setup.module, self.plan))

    def _shorten_the_wait_for(self, strike):
        """On a real line, and only around the struck message, so that a busy computer adds few faults of its own."""
        faults = self.rig.faults

        def adjust(*_):
            set_timeout(self.bench, IMPATIENT if strike - faults.count in (0, 1) else PATIENT)

        faults.lateness, faults.on_message = LATENESS * IMPATIENT, adjust
        adjust()

    def _unplug(self):
        self.bench.close()
        for instrument in self.bench.all.values():
            instrument.identity = ""

    def strike(self, step, fault):
        """One sweep from closed links. Returns the step at which the device first looked for the fault."""
        faults, device = self.rig.faults, self.rig.devices[self.steps[step]]
        self._unplug()
        start = faults.count
        device.pending = Pending(faults)
        faults.planned, faults.lateness = {start + step: fault}, LATENESS * PATIENT
        if fault in LINE_FAULTS and not (self.direct and device.speaks_text):
            self._shorten_the_wait_for(start + step)
        may_linger = fault in MAY_LINGER
        try:
            self._sweep()
        except BenchError:
            self.noticed += 1
            may_linger = True
        assert not faults.planned or not self.direct or not device.speaks_text, "the step was not reached"
        found_at = device.pending.found_at or faults.count
        if faults.on_message:
            faults.on_message = None
            set_timeout(self.bench, PATIENT)
        heal(self.rig)
        assert_safe(self.rig.wiring)
        self.rig.wiring.forget()
        if may_linger:
            self._sweep()
        return found_at - start

    def strike_everywhere(self, fault):
        covered = {}
        for step, instrument in self.steps.items():
            if step <= covered.get(instrument, 0):
                continue
            print("step", step, instrument)
            found_at = self.strike(step, fault)
            if fault in ARMED_FAULTS:  # planted at any step until the device looks for it, it does the same
                covered[instrument] = found_at


def bench_for(setup):
    changes = {"simulation.sky": "steady", "source.model": setup.source} | setup.changes
    return open_bench(bench_file(setup.bench, changes), {setup.module.name: setup.module.datasheet}, seed=1)


class HoldWalk(Walk):
    """The same for a hold of three readings: each is right or the hold ends in an error, and the bench is safe."""

    def __init__(self, opened, setup, hold="mpp"):
        self.bench, self.rig, self.setup, self.direct = opened.bench, opened.rig, setup, True
        self.plan, self.noticed, self.live = HoldPlan(2, hold, interval=1, waits_for_light=True), 0, set()
        set_timeout(self.bench, PATIENT)
        [self.curve] = self.bench.record(setup.module, replace(PLAN, points=30, direction="reverse"))
        self.truth = self.rig.truth(self.curve.time.timestamp())
        faults = self.rig.faults
        self._unplug()
        start, logged = faults.count, len(faults.log)
        faults.on_message = lambda *_: self.rig.wiring.is_open() or self.live.add(faults.count - start)
        self._sweep()
        faults.on_message = None
        messages = enumerate(list(faults.log)[logged:], 1)
        self.steps = {step: name for step, (name, _) in messages if name not in setup.spared}
        self.rig.wiring.forget()

    def _sweep(self):
        with holding(self.bench, self.setup.module, self.plan, self.curve) as held:
            for _ in held.readings():
                self._assert_on_the_curve(held.point)

    def _assert_on_the_curve(self, point):
        """A source that was reset may give a true point elsewhere, but never a false one."""
        truth, now = self.truth, self.bench.clock.now()
        slack = HOLD_TOLERANCE * truth["voc"]
        most, least = (self.rig.wiring.steady_current(point.voltage + side, now) for side in (-slack, slack))
        assert least - HOLD_TOLERANCE * truth["isc"] <= point.current <= most + HOLD_TOLERANCE * truth["isc"]
        assert point.irradiance == pytest.approx(truth["irradiance"], rel=0.05)
