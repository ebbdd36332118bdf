"""Whatever another program left in a source, and whichever command it ignores, the curve is right or refused."""

import random

import pytest
from helpers import RACKED, bench_file, wait_for
from verdicts import PLAN, assert_right, assert_safe

from drivers.roles import Limits
from sim_instruments.scpi import ScpiError
from sim_instruments.source_meters import Keithley2600
from tracer import Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.bench.checks import check_bench
from tracer.bench.plan import SweepPlan
from tracer.errors import BenchError, UnsafeBenchError
from tracer.services.open_bench import open_bench

pytestmark = pytest.mark.usefixtures("direct_lines")
SOURCES = {
    "bop-100-10mg": ("sim", RACKED),
    "bop-100-4m": ("sim-1996", RACKED),
    "keithley-2400": ("sim-smu", Module("cell")),
    "keithley-2450": ("sim-smu", Module("cell")),
    "keithley-2602b": ("sim-smu", Module("cell")),
    "keysight-b2902a": ("sim-smu", Module("cell")),
}
SLOW = ("keithley-2602b", "keysight-b2902a")
WALKED = [pytest.param(model, marks=[pytest.mark.long] if model in SLOW else []) for model in SOURCES]
VALUES = """0 1 2 4 0.01 0.5 MIN MAX REAR BUS TLIN EXT REAL SRE AUTO ZERO NORM LIST SWE DOW EARL CURR VOLT ACT RES
OHM WATT PROT2 PROT40 "RES" TIME MOV PULS DOUB BEST""".split()  # noqa: SIM905
# An operator's own bounds, and the mains: a driver must not override them.
NOT_OURS = ("OUTP:CONT", "SYST:LFR", "VOLT:LIM", "CURR:LIM", "VOLT:PROT:LIM", "CURR:PROT:LIM")
OTHER_CHANNEL = ("smub", "OUTP2")  # a sweep is refused while that is on


def bench_with(model):
    name, module = SOURCES[model]
    return open_bench(bench_file(name, {"source.model": model, "timeout": 0.5}), seed=1), module


def accepted(device, header):
    """Those of VALUES that the setting takes."""
    found = []
    for value in VALUES:
        try:
            device.settings[header][0](value)
        except (ScpiError, ValueError):
            continue
        found.append(value)
    return found


def assignment(device, header, value):
    return f"{header} = {value}" if isinstance(device, Keithley2600) else f"{header} {value}"


def leave(rig, commands):
    device = rig.devices["source"]
    with rig.wiring.lock:
        for command in commands:
            device.handle(command.encode())


def assert_right_once_opened(opened, module, truth):
    """What the other program itself did to the module is not held against us."""
    opened.bench.make_safe()
    opened.rig.wiring.forget()
    opened.rig.wiring.abuses.clear()
    assert_right(opened.bench.sweep(module, PLAN), truth)
    assert_safe(opened.rig.wiring)


@pytest.mark.parametrize("model", WALKED)
def test_any_mix_of_settings_left_behind(model):
    held, module = bench_with(model)
    with held as opened:
        device, rng = opened.rig.devices["source"], random.Random(1)
        [truth] = calibrate(opened.bench.sweep(module, PLAN))
        settings = [header for header in device.settings if not header.startswith(NOT_OURS + OTHER_CHANNEL)]
        commands = [assignment(device, header, value) for header in settings for value in accepted(device, header)]
        for _ in range(25):
            left = rng.sample(commands, min(len(commands) // 2, 120))
            print(left)
            leave(opened.rig, left)
            assert_right_once_opened(opened, module, truth)


@pytest.mark.parametrize("model", WALKED)
def test_each_setting_that_is_sent_is_read_back(model):
    """The source is deaf to one setting at a time, which another program left at another value."""
    held, module = bench_with(model)
    with held as opened:
        device, log = opened.rig.devices["source"], opened.rig.faults.log
        opened.bench.sweep(module, PLAN)
        lines = [message for name, message in log if name == "source"]
        sent = {header for line in lines for header, _ in device.parse(line) if header in device.settings}
        assert len(sent) >= 5
        unnoticed = []
        # These two have no query, and without them the list or the output is refused.
        # A TSP instrument that goes on prompting is refused for its broken replies.
        for header in sorted(sent - {"LIST:SET:TRIG", "SYST:REM", "localnode.prompts", "localnode.showerrors"}):
            ours = dict(device.state)
            for value in accepted(device, header):
                leave(opened.rig, [assignment(device, header, value)])
                if device.state[header] != ours[header]:
                    break
            else:
                continue
            device.deaf_to = {header}
            try:
                opened.bench.sweep(module, PLAN)
                unnoticed.append(header)
            except (BenchError, UnsafeBenchError) as error:
                assert any(said in str(error) for said in ("did not take", "refused", "does not read back")), header
            device.deaf_to = set()
            opened.bench.sweep(module, PLAN)
        # Fixing a range ends autorange, and fixing a delay ends the automatic one, so those come right anyway.
        assert [header for header in unnoticed if not header.endswith(":AUTO") and ".autorange" not in header] == []


@pytest.mark.parametrize(
    ("left", "said"),
    [
        ("VOLT:LIM:POS 10", r"refused `LIST:VOLT .*`: error -222, \"Data out of range\""),
        ("CURR:PROT:LIM 1", r"refused `CURR:PROT:POS [\d.]+`: error -222"),
        ("OUTP:CONT LOW", "lets a pin of its trigger port override"),
    ],
)
def test_an_operators_bounds_are_named_and_not_overridden(left, said):
    held, module = bench_with("bop-100-10mg")
    with held as opened:
        leave(opened.rig, [left])
        with pytest.raises(BenchError, match=said) as refusal:
            opened.bench.sweep(module, PLAN)
        assert "cable" not in str(refusal.value) and opened.rig.wiring.output_ons == 0


def test_a_lowered_voltage_protection_is_no_open_circuit():
    held, _ = bench_with("bop-100-10mg")
    with held as opened:
        leave(opened.rig, ["VOLT:PROT 10"])
        assert opened.rig.wiring.current_now() > 3 and not opened.bench.source.is_open()
        opened.bench.make_safe()
        assert opened.rig.wiring.is_open()


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2450", "keithley-2602b", "keysight-b2902a"])
def test_a_list_that_a_killed_program_left_running_is_stopped(model):
    with open_bench(bench_file("sim-smu", {"source.model": model, "timeout": 0.3}), real_time=True) as opened:
        source = opened.bench.source
        source.prepare([0.3] * 100, 0.69, 5.0, Limits(0.2, 0.2), 2)
        source.run()
        wait_for(lambda: opened.rig.wiring.current_now() > 0.1)
        source.close()
        type(opened.bench)(opened.bench.spec, opened.bench.clock).make_safe()
        assert opened.rig.wiring.is_open()


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("model", SOURCES)
def test_a_thorough_check_sends_all_that_a_sweep_does_and_drives_nothing(model, connected):
    def headers():
        scpi = {name: device for name, device in rig.devices.items() if hasattr(device, "parse")}
        found = {(name, h) for name, line in rig.faults.log if name in scpi for h, _ in scpi[name].parse(line)}
        rig.faults.log.clear()
        return found

    held, module = bench_with(model)
    with held as opened:
        rig = opened.rig
        rig.wiring.module_connected = connected
        assert [check for check in check_bench(opened.bench, thorough=True) if check.status != "ok"] == []
        assert max(rig.wiring.peak_currents()) <= 0.05
        rehearsed, rig.wiring.module_connected = headers(), True
        opened.bench.close()
        opened.bench.sweep(module, PLAN)
        opened.bench.sweep(module, SweepPlan(points=10, stepped=True))
        assert headers() <= rehearsed


def test_a_thorough_check_lists_every_failure_and_then_keeps_the_output_off():
    held, _ = bench_with("keithley-2400")
    with held as opened:
        device = opened.rig.devices["source"]
        device.handle(b"SENS:AVER ON")
        device.deaf_to = {"SENS:AVER"}
        del device.settings["CALC:STAT"], device.settings["SOUR:SWE:RANG"]  # older firmware
        failed = [check.detail for check in check_bench(opened.bench, thorough=True) if check.status == "failed"]
        assert opened.rig.wiring.output_ons == 0
    for said in (
        "refused `CALC:STAT 0`: error -113",
        "refused `SOUR:SWE:RANG FIX`",
        "`SENS:AVER:STAT 0`: it reads back '1'",
    ):
        assert sum(said in detail for detail in failed) == 1
    assert any("not tried" in detail for detail in failed)
