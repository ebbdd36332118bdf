"""Faults that no reply and no error queue shows, at every step of a sweep, judged by the simulated wiring."""

import pytest
from helpers import FULL_SIZE, RACKED, bench_file
from verdicts import PLAN, assert_right, assert_safe, heal

from tracer import Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.errors import BenchError, UnsafeBenchError
from tracer.services.open_bench import open_bench

pytestmark = pytest.mark.usefixtures("direct_lines")
BENCHES = {
    "bop-100-10mg": ("sim", RACKED),
    "bop-100-10mg and selector": ("sim-field", RACKED),
    "bop-100-4m": ("sim-1996", RACKED),
    "keithley-2400": ("sim-smu", Module("cell")),
    "keithley-2450": ("sim-smu", Module("cell")),
    "keithley-2602b": ("sim-smu", Module("cell")),
    "keysight-b2902a": ("sim-smu", Module("cell")),
}
# These send many more commands, so only every so many are struck. benchmarks/full_size.py strikes them all.
STRIDES = {} if FULL_SIZE else {"keithley-2602b": 3, "keysight-b2902a": 3}


def marks(source):
    return [pytest.mark.long, pytest.mark.sampled] if source in ("keithley-2602b", "keysight-b2902a") else []


def bench_with(source):
    name, module = BENCHES[source]
    changes = {"source.model": source.split()[0], "simulation.sky": "steady"}
    return open_bench(bench_file(name, changes), seed=1), module


def one_sweep(opened, module):
    """The true curve, and the messages of a sweep on an open bench."""
    [truth] = calibrate(opened.bench.sweep(module, PLAN))
    opened.rig.faults.log.clear()
    opened.bench.sweep(module, PLAN)
    return truth, list(opened.rig.faults.log)


@pytest.mark.parametrize("source", [pytest.param(source, marks=marks(source)) for source in BENCHES])
def test_each_command_ignored_in_turn(source):
    """The meters' and loggers' commands have a walk of their own."""
    held, module = bench_with(source)
    with held as opened:
        rig, noticed = opened.rig, 0
        truth, messages = one_sweep(opened, module)
        for step, (name, message) in enumerate(messages, 1):
            device = rig.devices[name]
            for index, (header, _) in enumerate(device.parse(message) if name in ("source", "selector") else ()):
                if header.endswith("?") or (step + index) % STRIDES.get(source, 1):
                    continue
                print(name, message, index)
                device.ignored_command, rig.faults.planned = index, {rig.faults.count + step: "ignored"}
                try:
                    assert_right(opened.bench.sweep(module, PLAN), truth)
                except BenchError:
                    noticed += 1
                    opened.bench.sweep(module, PLAN)
                heal(rig)
                assert_safe(rig.wiring)
                rig.wiring.forget()
        assert noticed >= 3


@pytest.mark.parametrize(
    ("source", "lies"),
    [pytest.param(source, False, marks=marks(source)) for source in BENCHES]
    + [(source, True) for source in BENCHES if "bop" in source],
)
def test_an_output_that_sticks_at_any_step_is_called_live(source, lies, monkeypatch):
    monkeypatch.setattr("tracer.bench.instruments.RETRY_PAUSE", 0)
    held, module = bench_with(source)
    with held as opened:
        rig, dangers = opened.rig, 0
        truth, messages = one_sweep(opened, module)
        rig.devices["source"].lies = lies
        for step in [step for step, (name, _) in enumerate(messages, 1) if name == "source"]:
            rig.faults.planned = {rig.faults.count + step: "stuck_output"}
            try:
                assert_right(opened.bench.sweep(module, PLAN), truth)
                # A BOP 100-4M that freezes at Voc and denies it cannot be told from an open one by any meter.
                harmless = source == "bop-100-4m" and lies and abs(rig.wiring.current_now()) < 0.02
                assert rig.wiring.is_open() or harmless, f"step {step} was called safe"
            except UnsafeBenchError:
                dangers += 1
                assert rig.devices["source"].stuck and not rig.wiring.abuses
                assert abs(rig.wiring.current_now()) < 0.05, "it is left at Voc"
                with pytest.raises(UnsafeBenchError):
                    opened.bench.sweep(module, PLAN)
            heal(rig)
            opened.bench.make_safe()
            assert rig.wiring.is_open() and opened.bench.mark.reason() is None
        assert dangers >= 5 or (source == "bop-100-4m" and lies)


@pytest.mark.parametrize("lies", [False, True])
def test_a_relay_that_welds_at_any_step_never_puts_two_modules_in_parallel(lies, monkeypatch):
    held, module = bench_with("bop-100-10mg and selector")
    with held as opened:
        rig, other, refused = opened.rig, Module("field-2", RACKED.datasheet), 0
        _, messages = one_sweep(opened, module)
        rig.devices["selector"].lies = lies
        for step in [step for step, (name, _) in enumerate(messages, 1) if name == "selector"]:
            rig.faults.planned = {rig.faults.count + step: "welded_relay"}
            for specimen in (module, other, module):
                try:
                    opened.bench.sweep(specimen, PLAN)
                except BenchError as error:
                    refused += 1
                    assert "welded" in str(error)
                assert_safe(rig.wiring)
            heal(rig)
            opened.bench.make_safe()
        assert refused >= 5


def test_a_doubted_bench_stays_unsafe_while_its_ammeter_is_away():
    held, _ = bench_with("bop-100-10mg")
    with held as opened:
        opened.rig.faults.dead.add("ammeter")
        opened.bench.make_safe()
        opened.bench.mark.set("The ammeter saw a current.")
        with pytest.raises(UnsafeBenchError, match="meters cannot confirm"):
            opened.bench.make_safe()
