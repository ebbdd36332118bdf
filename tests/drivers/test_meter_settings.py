"""Meters and loggers that ignore a command, or that another program has used: a right reading or a clear error."""

import math
import os
from contextlib import closing

import numpy as np
import pytest
from helpers import I53, RACKED, bench_file

from drivers.errors import InstrumentError, NoReplyError
from drivers.link import Connection
from drivers.registry import BUILT_IN
from drivers.roles import Channel
from sim_instruments.chance import Chance
from sim_instruments.clock import VirtualClock
from sim_instruments.loggers import FlukeHydra, Keysight34970A
from sim_instruments.meters import Converter, Fluke8842A, Input, KeysightMeter
from sim_instruments.sensors import Sensor
from sim_instruments.server import Faults, Server
from sim_instruments.sky import SteadySky
from sim_instruments.wiring import Specimen, Wiring
from tracer.bench.plan import SweepPlan
from tracer.errors import BenchError
from tracer.services.open_bench import open_bench

TIMED = ("34410a", "34411a", "34465a")
KEYSIGHT = (*TIMED, "34401a", "34461a")
SCANNERS = ("34970a", "daq970a")
TRUEVOLT = ("34461a", "34465a")
VOLTS = 5.0
RAMP = 10.0  # V/s from the trigger on, so that a reading at the wrong time is a wrong number
INTERVAL, COUNT = 0.002, 5


class Wire:
    """A link straight into a simulator, without waits. It can drop one command: (line, place in it), from 0."""

    def __init__(self, device):
        self.device, self.lines, self.replies, self.drop = device, [], [], None

    def open(self):
        self.replies = []

    def close(self):
        pass

    def clear(self):
        self.device.clear()

    def write(self, line):
        if self.drop and self.drop[0] == len(self.lines):
            self.device.pending.add("ignored")
            self.device.ignored_command = self.drop[1]
        self.lines.append(line)
        self.replies += self.device.handle(line.encode()).decode("latin-1").split("\n")[:-1]

    def read(self, timeout):
        if not self.replies:
            raise NoReplyError("no reply")
        return self.replies.pop(0).strip()


class Case:
    """One simulated instrument with its driver. `job` uses it once and checks the result against the wiring."""

    def __init__(self, model):
        self.model = model
        self.wiring = Wiring(VirtualClock(1e6), SteadySky(1000, 45), Chance(1, 1, 1e6), {1: Specimen(I53)})
        self.device = self.build()
        self.device.power_on()
        self.wire = Wire(self.device)
        self.driver = BUILT_IN[model](Connection("device", "x"), self.wire)

    def leave(self, *lines):
        """As another program would. The simulator must take it, or the test would prove nothing."""
        for line in lines:
            reply = self.device.handle(line.encode())
            assert not any(sign in reply for sign in (b"?>", b"!>", b"E+21"))
        assert not getattr(self.device, "errors", None), lines


class MeterCase(Case):
    def build(self):
        self.volts, self.triggered = VOLTS, math.inf
        signal = Input(
            lambda times: self.volts + RAMP * np.maximum(times - self.triggered, 0), Converter(self.wiring, "meter")
        )
        if self.model == "8842a":
            return Fluke8842A(self.wiring, "meter", signal)
        return KeysightMeter(self.wiring, "meter", "1", self.model.upper(), signal)

    def job(self):
        self.volts, self.triggered = self.volts + 0.1, math.inf
        self.driver.configure(20.0 if self.model == "8842a" else 10.0)
        before = self.wiring.clock.now()
        assert self.driver.read() == pytest.approx(self.volts, abs=2e-3)
        assert 0.01 < self.wiring.clock.now() - before < 0.06
        if self.model == "8842a":
            assert (self.device.codes["R"], self.device.codes["S"]) == (3, 1)
        else:
            self.assert_fixed_range()

    def assert_fixed_range(self):
        assert (self.device.state["VOLT:DC:RANG"], self.device.state["VOLT:DC:RANG:AUTO"]) == (10, 0)


class TimedCase(MeterCase):
    def job(self):
        self.volts, self.triggered = self.volts + 0.1, math.inf
        assert self.driver.arm(10.0, COUNT, INTERVAL, skip=INTERVAL) == pytest.approx(INTERVAL)
        self.triggered = self.wiring.clock.now()
        self.wiring.pulse(self.triggered)
        self.wiring.clock.sleep(1)
        if self.driver.count() != COUNT:
            raise InstrumentError("a trigger was missed")  # as the sweep would say
        # Each integration lasts 1.2 ms and ends nine tenths into its step.
        expected = self.volts + RAMP * (INTERVAL * (np.arange(COUNT) + 1.9) - 0.0006)
        assert self.driver.fetch(COUNT) == pytest.approx(expected, abs=1.5e-3)
        assert self.device.state["TRIG:SLOP"] == "NEG"
        self.assert_fixed_range()


class LoggerCase(Case):
    def build(self):
        exact = dict.fromkeys(("uncertainty", "drift", "logger_uncertainty", "tolerance", "back_sheet"), 0)
        kinds = ("thermopile", "pt100", "pt100", "thermocouple-k", "thermocouple-k")
        signals = ("volts", "ohms", "rtd", "thermocouple", "thermocouple")
        first = 1 if self.model == "hydra" else 101
        self.channels = [Channel(str(first + place), signal) for place, signal in enumerate(signals)]
        sensors = {}
        for channel, kind in zip(self.channels, kinds):
            quantity = "irradiance" if kind == "thermopile" else "temperature"
            spec = exact | {"name": channel.address, "kind": kind, "quantity": quantity, "sensitivity": 500}
            sensors[channel.address] = Sensor(self.wiring, spec, {})
        sensors[self.channels[-1].address].broken = True
        self.celsius = 45
        if self.model == "hydra":
            return FlukeHydra(self.wiring, "logger", sensors)
        return Keysight34970A(self.wiring, "logger", "1", self.model.upper(), sensors)

    def job(self):
        self.celsius = t = self.celsius + 1
        self.wiring.sky, before = SteadySky(1000, t), self.wiring.clock.now()
        volts, *others = self.driver.read(self.channels)
        ohms = 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2)
        assert volts == pytest.approx(0.5, abs=1e-3)
        assert others == pytest.approx([ohms, t, t, math.nan], abs=0.06, nan_ok=True)
        each = (self.wiring.clock.now() - before) / len(self.channels)
        assert 0.24 < each < 0.31 if self.model == "hydra" else each == pytest.approx(0.02)


def for_models(case, models, *rows):
    return [pytest.param(case, model, *row, id=f"{model} {case.__name__} {row[0]}") for model in models for row in rows]


ANY_USE = [
    (KEYSIGHT, 'FUNC "VOLT:AC"', "FUNC"),
    (KEYSIGHT, "VOLT:DC:RANG 1000", "VOLT:DC:RANG"),
    (KEYSIGHT, "VOLT:DC:RANG 10;RANG:AUTO ON", "VOLT:DC:RANG:AUTO"),
    (KEYSIGHT, "VOLT:DC:NPLC 0.02", "VOLT:DC:NPLC"),
    (KEYSIGHT, "TRIG:COUN 3", "TRIG:COUN"),
    (KEYSIGHT, "TRIG:SOUR BUS", "TRIG:SOUR"),
    (KEYSIGHT, "SAMP:COUN 7", "SAMP:COUN"),
    ((*TIMED, "34461a"), "VOLT:DC:NULL:VAL 1;STAT ON", "VOLT:DC:NULL:STAT"),
    (("34401a", "34410a", "34411a"), "CALC:NULL:OFFS 1;:CALC:STAT ON", "CALC:STAT"),
    (TRUEVOLT, "CALC:SCAL:STAT ON", "CALC:SCAL:STAT"),
    (("34465a",), "CALC:SMO:STAT ON", "CALC:SMO:STAT"),
]
# The case, the model, what was left behind, and the command that alone with CONF would undo it.
LEFT_BEHIND = [
    *(row for models, *own in ANY_USE for row in for_models(MeterCase, models, own)),
    *(row for models, *own in ANY_USE for row in for_models(TimedCase, [m for m in models if m in TIMED], own)),
    *for_models(MeterCase, KEYSIGHT, ("TRIG:DEL 2", "TRIG:DEL:AUTO")),
    *for_models(
        TimedCase,
        TIMED,
        ("TRIG:SLOP POS", "TRIG:SLOP"),
        ("TRIG:DEL 0.1", "TRIG:DEL"),
        ("TRIG:DEL 0.0026;DEL:AUTO ON", "TRIG:DEL:AUTO"),
        ("SAMP:SOUR IMM", "SAMP:SOUR"),
        ("SAMP:TIM 0.1", "SAMP:TIM"),
    ),
    *for_models(TimedCase, ("34411a", "34465a"), ("SAMP:COUN:PRET 2", "SAMP:COUN:PRET")),
    *for_models(MeterCase, ["8842a"], ("F2", "F"), ("R5", "R"), ("R0", "R"), ("S2", "S"), ("T0", "T"), ("B1", "B")),
    *for_models(
        LoggerCase,
        SCANNERS,
        ("CALC:SCAL:GAIN 2,(@101);STAT ON,(@101)", "CALC:SCAL:STAT"),
        ("VOLT:DC:RANG 0.1,(@101)", "VOLT:DC:RANG:AUTO"),
        ("VOLT:DC:NPLC 100,(@101)", "VOLT:DC:NPLC"),
        ("FRES:RANG 10,(@102)", "FRES:RANG:AUTO"),
        ("FRES:NPLC 100,(@102)", "FRES:NPLC"),
        ("TEMP:NPLC 100,(@103)", "TEMP:NPLC"),
        ("UNIT:TEMP F,(@103:104)", "UNIT:TEMP"),
        ("TEMP:TRAN:FRTD:RES 101,(@103)", "TEMP:TRAN:FRTD:RES"),
        ("TEMP:TRAN:TC:CHEC OFF,(@105)", "TEMP:TRAN:TC:CHEC"),
        ("TEMP:TRAN:TC:RJUN:TYPE FIX,(@104)", "TEMP:TRAN:TC:RJUN:TYPE"),
        ("TRIG:SOUR EXT", "TRIG:SOUR"),
        ("TRIG:COUN 2", "TRIG:COUN"),
        ("FORM:READ:CHAN OFF", "FORM:READ:CHAN"),
        ("FORM:READ:UNIT ON", "FORM:READ:UNIT"),
        ("FORM:READ:TIME ON", "FORM:READ:TIME"),
        ("FORM:READ:ALAR ON", "FORM:READ:ALAR"),
    ),
    *for_models(
        LoggerCase,
        ["hydra"],
        ("FORMAT 2", "FORMAT"),
        ("RATE 1", "RATE"),
        ("TEMP_CONFIG 3", "TEMP_CONFIG"),
        ("FUNC 3,TEMP,PT,2", "FUNC"),
        ("SCALE_MB 1,2,0,5", "FUNC"),
        ("RTD_R0 3,101", "RTD_R0"),
    ),
]
OTHER_STATES = [
    *for_models(MeterCase, KEYSIGHT, ("TRIG:SOUR EXT;:INIT",), ("TRIG:SOUR BUS;:INIT",)),
    *for_models(MeterCase, (*TIMED, "34461a"), ("FORM:DATA REAL,64",)),
    *for_models(TimedCase, TIMED, ("INIT",), ("FORM:DATA REAL,64",), ("VOLT:DC:APER 0.5",), ("VOLT:DC:ZERO:AUTO ON",)),
    *for_models(MeterCase, ["8842a"], ("Y1",)),
    *for_models(LoggerCase, SCANNERS, ("CONF:FRES (@101:105)",), ("CONF:TEMP TC,J,(@104)",)),
    *for_models(LoggerCase, ["hydra"], ("FUNC 1,VDC,1",), ("FUNC 4,OFF",), ("FUNC 9,VDC,1;FUNC 10,VDC,1;FUNC 2,OFF",)),
]
STATES = [*(pytest.param(*row.values[:3], id=row.id) for row in LEFT_BEHIND), *OTHER_STATES]


@pytest.mark.parametrize(("kind", "model", "left"), STATES)
def test_what_was_left_behind_is_undone_even_on_an_open_connection(kind, model, left):
    case = kind(model)
    case.job()
    case.leave(left)
    case.job()


@pytest.mark.parametrize(("kind", "model", "left", "header"), LEFT_BEHIND)
def test_a_setting_that_will_not_change_is_named(kind, model, left, header):
    case = kind(model)
    case.job()
    case.leave(left)
    # Setting a range or a delay also ends its automatic choice.
    case.device.deaf_to = {header, header.removesuffix(":AUTO"), "CONF:VOLT:DC", "CONF:FRES", "CONF:TEMP"}
    named = "SCALE_MB" if left.startswith("SCALE_MB") else header
    with pytest.raises(InstrumentError, match="did not take" if model == "8842a" else f"did not take.*`{named}[ ?]"):
        case.job()


@pytest.mark.parametrize(
    ("kind", "model", "left", "header", "said"),
    [
        (TimedCase, "34411a", "*CLS", "INIT", "holds 5 readings before the sweep"),
        (TimedCase, "34411a", "*CLS", "VOLT:DC:ZERO:AUTO", "an interval in seconds from 0.0025"),
        (LoggerCase, "34970a", "CONF:VOLT:DC (@102)", "CONF:FRES", "refused.*Settings conflict"),
        (LoggerCase, "34970a", "CONF:TEMP TC,J,(@104)", "CONF:TEMP", r"`CONF\? \(@104\)` reads back"),
        (LoggerCase, "34970a", "ROUT:SCAN (@101)", "ROUT:SCAN", "scan list"),
        (LoggerCase, "hydra", "RATE 0", "*TRG", "cannot do LAST"),
    ],
)
def test_an_action_that_is_ignored_is_noticed(kind, model, left, header, said):
    case = kind(model)
    case.job()
    case.leave(left)
    case.device.deaf_to = {header}
    with pytest.raises(InstrumentError, match=said):
        case.job()
    case.device.deaf_to = set()
    case.job()


def mess_of(kind, model):
    """Every left-over of this case at once, in an order that the instrument takes."""
    lines = [row.values[2] for row in STATES if row.values[:2] == (kind, model)]
    return [line for line in lines if "INIT" not in line and "CONF" not in line and "OFF;" not in line]


@pytest.mark.parametrize("used", [False, True])
@pytest.mark.parametrize(
    ("kind", "model"),
    [
        *((MeterCase, model) for model in (*KEYSIGHT, "8842a")),
        *((TimedCase, model) for model in TIMED),
        *((LoggerCase, model) for model in (*SCANNERS, "hydra")),
    ],
)
def test_every_command_ignored_in_turn(kind, model, used):
    def prepared():
        case = kind(model)
        if used:
            case.job()
            case.leave(*mess_of(kind, model))
        case.wire.lines.clear()
        return case

    sound = prepared()
    sound.job()
    sound.job()
    noticed = 0
    for number, line in enumerate(sound.wire.lines):
        commands = [line[at : at + 2] for at in range(0, len(line), 2)] if model == "8842a" else line.split(";")
        for place in (place for place, command in enumerate(commands) if "?" not in command):
            case = prepared()
            case.wire.drop = (number, place)
            try:
                case.job()
                case.job()
            except InstrumentError:
                noticed += 1
                case.wire.drop = None
                case.job()
    assert noticed or not used, "the fault never struck"


def test_a_scan_that_was_left_waiting_is_ended():
    case = LoggerCase("34970a")
    case.leave("CONF:VOLT:DC (@101);:TRIG:SOUR EXT;:INIT")
    case.job()


def test_a_34401a_that_is_mute_until_a_device_clear_is_found():
    case = MeterCase("34401a")
    case.device.deaf_to = {"*IDN?"}
    case.wire.clear = case.device.deaf_to.clear
    case.job()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_34401a_on_its_serial_port():
    case = MeterCase("34401a")
    case.device.rs232 = True
    assert case.device.handle(b"READ?") == b""
    assert case.device.handle(b"SYST:ERR?") == b'+550,"Command not allowed in local"\r\n'
    case.leave("TRIG:SOUR EXT;:INIT")
    server = Server(case.device, Faults(), serial=True)
    try:
        with closing(BUILT_IN["34401a"](Connection("meter", f"ASRL{server.terminal}::INSTR", 0.5))) as meter:
            meter.configure(10.0)
            assert meter.read() == pytest.approx(VOLTS, abs=2e-3)
    finally:
        server.stop()


@pytest.mark.parametrize("lies", [False, True])
def test_a_welded_relay_stays_closed_until_it_is_freed(lies):
    with open_bench("sim-field") as opened:
        relays, switch, wiring = opened.rig.devices["selector"], opened.bench.selector, opened.rig.wiring
        switch.connect(201)
        relays.pending.add("welded_relay")
        relays.lies = lies
        for _ in range(2):
            switch.open_all([201, 202])
            assert wiring.contacts == {201}
            assert switch.closed([201, 202]) == ([] if lies else [201])
        relays.pending.clear()
        switch.open_all([201, 202])
        assert not wiring.contacts and not switch.closed([201, 202])


@pytest.mark.parametrize("header", ["ROUT:OPEN", "ROUT:CLOS"])
def test_a_switch_that_ignores_a_command_stops_the_sweep(header):
    with open_bench(bench_file("sim-field", {"simulation.sky": "steady"})) as opened:
        opened.bench.selector.connect(202)
        opened.rig.devices["selector"].deaf_to = {header}
        with pytest.raises(BenchError, match="relay"):
            opened.bench.sweep(RACKED, SweepPlan(points=10))
        assert not opened.rig.wiring.abuses and not opened.rig.wiring.times_driven
