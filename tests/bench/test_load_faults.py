"""Every load dialect, alone and with meters, and a third meter, under every fault. The wiring gives the verdicts.

Each walk takes a sample of a sweep's steps, a different one from test to test. benchmarks/full_size.py takes them all.
"""

import math
import os
import signal
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import RACKED, wait_for
from verdicts import CURVE_TOLERANCE, PLAN, assert_safe, heal
from walks import Setup, Walk, bench_for

from sim_instruments.server import FAULTS
from tracer import Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.errors import BenchError, UnsafeBenchError
from tracer.services.modules import load_datasheet
from tracer.workflows.serve_simulation import served

pytestmark = [pytest.mark.usefixtures("direct_lines", "no_pauses"), pytest.mark.sampled]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

LARGE = Module("large", load_datasheet("example-700-bifacial"))
SAMPLE = int(os.environ.get("TRACER_WALK_STEPS", "3"))  # steps with the input on, and half as many with it off
OFFSETS = 0.05  # V and A, of a load that reads itself
MOST_ASTRAY = 0.03  # of Voc: a true point may lie this far from where it was meant to
METERS = {
    "voltmeter.model": "34411a",
    "ammeter.model": "34411a",
    "shunt": {"resistance": 0.002, "tolerance": 0.1, "max_current": 30},
}
LIGHTMETER = {
    "lightmeter": {"model": "34411a", "sensor": "pyranometer"},
    "sensors.0": {
        "name": "pyranometer",
        "quantity": "irradiance",
        "kind": "reference-cell",
        "logger": "logger",
        "channel": 101,
        "sensitivity": 55.0,
        "alpha": 0.0005,
        "cell_temperature": "back sheet",
        "uncertainty": 1.4,
    },
}
OTHERS = ("logger", "source", "voltmeter", "ammeter")


def load(model, module, changes, spared=("logger",)):
    return Setup("sim-load", model, module, spared=spared, misses_triggers=False, changes=changes)


LOADS = {
    "bk": load("bk-8614", LARGE, {}),
    "siglent": load("sdl1020x", RACKED, {}),
    "rigol": load("dl3021", RACKED, {}),
    "bk and meters": load("bk-8614", LARGE, METERS),
    "siglent and meters": load("sdl1030x", RACKED, METERS),
    "rigol and meters": replace(load("dl3031", RACKED, METERS), direction="reverse"),
}
THIRD_METERS = {
    "timed": Setup("sim", "bop-100-10mg", spared=OTHERS, changes=LIGHTMETER),
    "on a load": load("bk-8614", LARGE, LIGHTMETER, OTHERS),
}
SETUPS = LOADS | THIRD_METERS
LEFT_BEHIND = {
    "bk": ["INP:SHOR 1", "FUNC:MODE LIST", "TRAN 1", "FUNC CURR;:CURR 20", "VOLT:RANG 18", "CURR:RANG 1;:POW:CONF 9"],
    "siglent": ["SHOR 1", "LIST:STAT:ON", "FUNC CURR|CURR 20", "VOLT:VRANG 36|VOLT 0", "VOLT:ON 99"],
    "rigol": ["FUNC:MODE LIST|LIST:MODE CV", "*RST|FUNC VOLT", "FUNC CURR|CURR 20", "VOLT:RANG 15|VOLT:ILIM 0.1"],
}


class LoadWalk(Walk):
    def __init__(self, opened, setup, offset):
        self.offset, self.live = offset, set()
        faults, source = opened.rig.faults, opened.rig.devices["source"]
        faults.on_message = lambda *_: source.is_live() and self.live.add(faults.count)
        super().__init__(opened, setup, direct=True)
        faults.on_message = None
        self.all_steps = self.steps

    def sample(self, steps):
        """Of pairs that begin with a step's number."""
        live, idle = ([pair for pair in steps if (pair[0] in self.live) == state] for state in (True, False))
        strides = math.ceil(len(live) / SAMPLE) or 1, math.ceil(2 * len(idle) / SAMPLE) or 1
        return sorted(pair for part, n in zip((live, idle), strides) for pair in part[self.offset % n :: n])

    def messages(self, only=None):
        """Of a sweep on an open bench: each one's step, and its instrument and bytes."""
        faults, source = self.rig.faults, self.rig.devices["source"]
        faults.log.clear()
        self.live.clear()
        faults.on_message = lambda *_: source.is_live() and self.live.add(len(faults.log))
        sweep(self)
        faults.on_message = None
        return self.sample([(step, sent) for step, sent in enumerate(faults.log, 1) if only in (None, sent[0])])

    def assert_right(self, recordings):
        """A load that clamps for a moment takes a point elsewhere on the true curve, which is no error."""
        [curve], truth, wiring = calibrate(recordings), self.truth, self.rig.wiring
        assert curve.voltage == pytest.approx(truth.voltage, abs=MOST_ASTRAY * truth.voltage.max())
        module, conditions = wiring.specimen.new, (float(wiring.light(0.0)), wiring.sky.temperature)
        slack = CURVE_TOLERANCE * truth.voltage.max() + OFFSETS
        least, most = (module.current(curve.voltage + side * slack, *conditions) for side in (1, -1))
        outside = np.abs(curve.current - np.clip(curve.current, least, most))
        assert outside.max() < CURVE_TOLERANCE * truth.current.max() + OFFSETS
        assert (curve.irradiance, curve.temperature) == pytest.approx((truth.irradiance, truth.temperature), abs=1)


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr("tracer.bench.instruments.RETRY_PAUSE", 0)


@pytest.fixture
def walk(request):
    with bench_for(SETUPS[request.param]) as opened:
        yield LoadWalk(opened, SETUPS[request.param], zlib.crc32(request.node.name.encode()))


def on(setups):
    """All but the shipped bench is left to the long run."""
    cases = [pytest.param(name, marks=() if name == "bk" else pytest.mark.long) for name in setups]
    return pytest.mark.parametrize("walk", cases, indirect=True)


def sweep(walk, **options):
    return walk.bench.sweep(walk.setup.module, walk.plan, **options)


def at_step(walk, step, action):
    faults = walk.rig.faults
    due = faults.count + step
    faults.on_message = lambda *_: faults.count == due and action()


def right_or_refused(walk):
    """Returns the refusal, if any."""
    refusal = None
    try:
        walk.assert_right(sweep(walk))
    except BenchError as error:
        refusal = str(error)
    walk.rig.faults.on_message = None
    heal(walk.rig)
    assert_safe(walk.rig.wiring)
    walk.rig.wiring.forget()
    return refusal


def leave(walk, commands):
    for command in commands:
        with walk.rig.wiring.lock:
            walk.rig.devices["source"].handle(f"{command};*OPC?".encode())
    assert not walk.rig.devices["source"].errors
    walk.rig.wiring.abuses.clear()


@on(SETUPS)
def test_every_fault(walk):
    for fault in FAULTS:
        print(fault)
        walk.offset += 1
        walk.steps = dict(walk.sample(walk.all_steps.items()))
        walk.strike_everywhere(fault)
    assert walk.noticed


@on(LOADS)
def test_each_command_ignored_in_turn(walk):
    device, refusals = walk.rig.devices["source"], []
    for step, (_, message) in walk.messages("source"):
        for index, (header, _) in enumerate(device.parse(message)):
            if not header.endswith("?"):
                print(step, message, index)
                device.ignored_command, walk.rig.faults.planned = index, {walk.rig.faults.count + step: "ignored"}
                refusals.append(right_or_refused(walk))
    assert any(refusals)


@on(LOADS)
def test_a_trip_at_any_step_never_gives_a_wrong_curve(walk):
    device, refusals = walk.rig.devices["source"], []
    for step, _ in walk.messages():
        print(step, _)
        at_step(walk, step, lambda: device.is_live() and device.trip("heat"))
        refusals.append(right_or_refused(walk))
    assert any("switched itself off" in refusal for refusal in refusals if refusal)
    assert right_or_refused(walk) is None


@on(LOADS)
@pytest.mark.parametrize("lies", [False, True])
def test_an_input_that_sticks_at_any_step_is_called_live(walk, lies):
    rig, dangers = walk.rig, 0
    rig.devices["source"].lies = lies
    for step, _ in walk.messages("source"):
        print(step)
        rig.faults.planned = {rig.faults.count + step: "stuck_output"}
        try:
            walk.assert_right(sweep(walk))
            assert rig.wiring.is_open(), f"step {step} was called safe"
        except UnsafeBenchError:
            dangers += 1
            assert rig.devices["source"].stuck and not rig.wiring.abuses
            assert abs(rig.wiring.current_now()) < 0.05 * walk.truth.current.max(), "it is left at Voc"
        heal(rig)
        walk.bench.make_safe()
        assert rig.wiring.is_open() and walk.bench.mark.reason() is None
    assert dangers


@on(SETUPS)
def test_a_stop_at_any_wait_leaves_the_bench_safe(walk):
    class Stop(BaseException):
        pass

    clock, fuse = walk.bench.clock, [0]

    class Failing:
        def __getattribute__(self, attribute):
            fuse[0] -= 1
            if fuse[0] == 0:
                raise Stop
            return getattr(clock, attribute)

    walk.bench.clock = Failing()
    walk.live = range(10**6)  # these steps are waits, not messages
    sweep(walk)
    for step, _ in walk.sample([(step, None) for step in range(1, 1 - fuse[0])]):
        fuse[0] = step
        with pytest.raises(Stop):
            sweep(walk)
        assert_safe(walk.rig.wiring)
        walk.rig.wiring.forget()
    assert right_or_refused(walk) is None


@posix
@on(SETUPS)
def test_ctrl_c_at_any_step_leaves_the_bench_safe(walk):
    for step, _ in walk.messages():
        at_step(walk, step, lambda: signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            sweep(walk)
        assert_safe(walk.rig.wiring)
        walk.rig.wiring.forget()


@on(LOADS)
def test_a_host_that_dies_at_any_step(walk):
    """From the load's side: nothing more arrives. Its timer ends the current, or else the next program does."""
    rig, left_on = walk.rig, 0
    for step, _ in walk.messages("source"):
        at_step(walk, step, lambda: rig.faults.dead.add("source"))
        try:
            sweep(walk)
            said = None
        except (BenchError, UnsafeBenchError) as error:
            said = error
        if not rig.wiring.is_open():
            left_on += 1
            assert isinstance(said, UnsafeBenchError), step
            rig.wiring.clock.sleep(60)
            assert rig.wiring.is_open() == walk.setup.source.startswith("bk")
        rig.faults.dead.clear()
        walk.bench.make_safe()
        assert_safe(rig.wiring)
        rig.wiring.forget()
    assert left_on


@on(LOADS)
def test_a_reversed_module_is_called_shorted_and_nothing_is_switched_on(walk):
    wiring = walk.rig.wiring
    wiring.forget()
    wiring.specimen.polarity = -1
    for action in (lambda: sweep(walk), walk.bench.make_safe):
        with pytest.raises(UnsafeBenchError, match="reversed"):
            action()
    assert wiring.output_ons == 0 and not wiring.abuses
    wiring.specimen.polarity = 1
    assert right_or_refused(walk) is None


@on(LOADS)
@pytest.mark.parametrize("tripped", [False, True])
def test_whatever_was_left_on_the_curve_is_right(walk, tripped):
    for left in LEFT_BEHIND[walk.rig.devices["source"].rating.dialect]:
        print(left)
        leave(walk, [*left.split("|"), "INP 1"])
        if tripped:
            walk.rig.devices["source"].trip("current")
        walk.rig.wiring.forget()
        walk.bench.make_safe()
        assert walk.rig.wiring.is_open() and walk.rig.wiring.output_ons == 0
        assert right_or_refused(walk) is None


@on(["rigol", "rigol and meters"])
@pytest.mark.parametrize("limit_trips", [False, True])
def test_the_rigols_hidden_short_is_found(walk, limit_trips):
    walk.rig.devices["source"].limit_trips = limit_trips
    leave(walk, ["SYST:KEY 33"])
    assert "short" in right_or_refused(walk)
    leave(walk, ["SYST:KEY 33"])
    assert right_or_refused(walk) is None


@on(LOADS)
@pytest.mark.parametrize("lead", ["sense_lead_lost", "module_connected"])
def test_a_lead_that_comes_off_at_any_step_never_gives_a_wrong_curve(walk, lead):
    wiring, refusals = walk.rig.wiring, []
    sound = getattr(wiring, lead)
    for step, _ in walk.messages():
        print(step, _)
        at_step(walk, step, lambda: setattr(wiring, lead, not sound))
        refusals.append(right_or_refused(walk))
        setattr(wiring, lead, sound)
    assert any(refusals)


@on(LOADS)
@pytest.mark.parametrize("known", [True, False])
def test_a_module_far_larger_than_thought_never_overloads_the_load(walk, known):
    """Five in parallel where the datasheet names one, or where there is none."""
    specimen = walk.rig.wiring.specimen
    new, many = specimen.new, 5 if walk.setup.module is LARGE else 9
    scaled = {name: many * getattr(new, name) for name in ("iph", "i01", "i02")}
    specimen.new = replace(new, rs=new.rs / many, rsh=new.rsh / many, kappa=0, **scaled)
    with pytest.raises(BenchError):
        walk.bench.sweep(walk.setup.module if known else Module("unknown"), PLAN)
    assert_safe(walk.rig.wiring)


@posix
@pytest.mark.long
@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
def test_signals_to_a_real_process(number, spawn, cli):
    with served("sim-load", Path("served.toml")) as rig:
        process = spawn("sweep", "--bench", "served.toml")
        wait_for(lambda: rig.wiring.current_now() > 1)
        process.send_signal(getattr(signal, number))
        assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode != 0
        if number == "SIGKILL":
            assert not rig.wiring.is_open() and rig.wiring.drive.end - rig.wiring.clock.now() < 180
            assert cli.json("bench", "status", "--bench", "served.toml")["safe"] is False
            assert cli.json("bench", "safe", "--bench", "served.toml") == {"safe": True}
        assert_safe(rig.wiring)


@on(["rigol and meters"])
@pytest.mark.parametrize(("mishap", "below"), [("clamp", 7), ("open fuse", 3)])
def test_a_mishap_on_the_way_down_does_not_pass_for_the_floor(walk, mishap, below):
    rig = walk.rig

    def strike(name, _):
        if name == "ammeter" and rig.wiring.drive.sink and rig.wiring.drive.levels[0] < below:
            if mishap == "clamp":
                rig.devices["source"].pending.add("current_limit")
            else:
                rig.wiring.module_connected = False

    rig.faults.on_message = strike
    with pytest.raises(BenchError):
        sweep(walk)
    assert_safe(rig.wiring)
