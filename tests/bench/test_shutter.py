"""The light is on only while it is wanted, and off after anything. The verdicts come from the simulated blade."""

import os
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pytest
from helpers import FULL_SIZE, RACKED, bench_file
from verdicts import PLAN, assert_safe
from walks import Setup, Walk, bench_for

from sim_instruments.server import FAULTS
from tracer import Datasheet, Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.bench.acquisition import Pace
from tracer.bench.checks import check_bench, read_status
from tracer.bench.errors import DarkModuleError, ShutterError
from tracer.bench.spec import load_bench
from tracer.errors import BenchError, InputError, StoppedError, UnsafeBenchError
from tracer.services.open_bench import open_bench
from tracer.services.warm_up import warming_steps
from tracer.workflows.benches import make_safe
from tracer.workflows.play_trace import play_trace

pytestmark = pytest.mark.usefixtures("direct_lines")
CELL = Module("cell", Datasheet("cell", isc=0.155, voc=0.69, pmp=0.084, cells=1))
DARK = replace(PLAN, dark=True, max_current=0.05)
HIGH = {"model": "digital-line", "line": 2, "open_level": "high"}
LOW = HIGH | {"open_level": "low"}
SC10 = {"model": "sc10"}
KINDS = {
    "2400 high": {"shutter": HIGH},
    "2450 low": {"shutter": LOW, "source.model": "keithley-2450"},
    "sc10": {"shutter": SC10},
}
WITHOUT_SENSORS = {"sensors": None, "loggers": None}
MISWIRED = {"shutter": HIGH, "simulation.shutter_open_level": "low"}
UNCONFIRMED = "could not be confirmed closed"
STRIDE, CLOSING_STRIDE = 37, 7  # these share no factor with the number of faults
each_kind = pytest.mark.parametrize("changes", KINDS.values(), ids=KINDS)


@pytest.fixture(autouse=True)
def retry_at_once(monkeypatch):
    monkeypatch.setattr("tracer.bench.instruments.RETRY_PAUSE", 0)


def shuttered(changes, **options):
    return open_bench(bench_file("sim-smu", changes), {CELL.name: CELL.datasheet}, seed=1, **options)


def at_command(rig, action, command=b"INIT"):
    rig.faults.on_message = lambda _, message: action() if message.startswith(command) else None


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"shutter": {"model": "digital-line", "line": 1}}, "open_level.*never guessed"),
        ({"shutter": {"model": "digital-line", "open_level": "low"}}, "needs `line`"),
        ({"shutter": HIGH, "source.model": "keithley-2401"}, "Keithley 2401 has no digital lines"),
        ({"shutter": HIGH | {"line": 5}}, "has lines 1 to 4"),
        ({"shutter": HIGH | {"line": 0}, "source.model": "keithley-2460"}, "has lines 1 to 6"),
        ({"shutter": HIGH | {"address": "serial"}}, "remove its `address`"),
        ({"shutter": SC10 | {"open_level": "low"}}, "are for model"),
        ({"shutter": {"model": "34401a"}}, "choose from digital-line, sc10"),
    ],
)
def test_a_shutter_that_cannot_work_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        load_bench(bench_file("sim-smu", changes))


@each_kind
def test_a_sweep_has_light_and_the_cell_and_its_sensor_have_none_before_or_after(changes):
    with shuttered(changes) as opened:
        bench, rig = opened.bench, opened.rig
        assert abs(bench.read_sensors()["reference cell"]) < 5
        [lit] = calibrate(bench.sweep(CELL, PLAN))
        assert (lit.current[0], lit.irradiance) == pytest.approx((0.155, 1000), rel=0.03)
        assert not rig.blade.is_open and rig.wiring.light(bench.clock.now()) == 0
        assert_safe(rig.wiring)
        [dark] = calibrate(bench.sweep(CELL, DARK))
        assert abs(dark.current[0]) < 1e-4 and rig.blade.openings == 1
        assert bench.read_sensors(CELL.name)["reference cell"] > 900 and not rig.blade.is_open


@each_kind
def test_a_caller_keeps_the_light_on_over_a_soak_and_several_sweeps(changes):
    with shuttered(changes) as opened:
        bench, blade = opened.bench, opened.rig.blade
        with bench.lit():
            began = bench.clock.now()
            bench.soak(30)
            assert bench.clock.now() - began >= 30 and opened.rig.wiring.output_ons == 0
            with bench.lit():
                bench.sweep(CELL, replace(PLAN, direction="both"))
            bench.make_safe()
            bench.sweep(CELL, PLAN)
            assert blade.is_open and blade.openings == 1
            opened.rig.devices["source"].pending.add("overload")
            with pytest.raises(BenchError, match=r"overload|limit"):
                bench.sweep(CELL, PLAN)
            assert not blade.is_open
            bench.sweep(CELL, PLAN)
            assert blade.is_open
        assert not blade.is_open


def test_a_soak_can_be_stopped():
    with shuttered(KINDS["sc10"]) as opened:
        stop = threading.Event()
        with pytest.raises(StoppedError):
            opened.bench.soak(600, Pace(opened.bench.clock, stop, lambda _: stop.set()))
        assert opened.rig.blade.openings == 1 and not opened.rig.blade.is_open


@pytest.mark.parametrize(("name", "module"), [("sim-field", RACKED), ("sim-load", Module("panel"))])
def test_an_sc10_serves_a_supply_with_a_selector_and_a_load(name, module):
    with open_bench(bench_file(name, {"shutter": SC10, "simulation.sky": "steady"}), seed=1) as opened:
        assert {check.status for check in check_bench(opened.bench) if check.part == "light"} == {"ok"}
        [curve] = calibrate(opened.bench.sweep(module, PLAN))
        assert curve.current.max() > 3 and not opened.rig.blade.is_open


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these to itself")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@each_kind
def test_a_signal_switches_off_first_and_then_closes(changes, number):
    with pytest.raises((KeyboardInterrupt, SystemExit)), shuttered(changes) as opened, opened.bench.lit():
        rig, move = opened.rig, opened.rig.blade.move
        moved_at_open_circuit = []
        rig.blade.move = lambda to_open: (moved_at_open_circuit.append(to_open or rig.wiring.is_open()), move(to_open))
        at_command(rig, lambda: signal.raise_signal(number))
        opened.bench.sweep(CELL, PLAN)
    assert not rig.blade.is_open and moved_at_open_circuit and all(moved_at_open_circuit)


def test_an_output_that_its_caller_left_on_goes_off_before_the_light():
    with shuttered(KINDS["sc10"]) as opened:
        with pytest.raises(RuntimeError), opened.bench.lit():
            opened.bench.about_to_drive(0.69)
            opened.rig.devices["source"].handle(b"SOUR:VOLT 0.69;:OUTP ON")
            raise RuntimeError
        assert opened.rig.wiring.is_open() and not opened.rig.blade.is_open


@each_kind
def test_it_closes_when_the_output_will_not_go_off(changes):
    with shuttered(changes) as opened:
        at_command(opened.rig, lambda: opened.rig.devices["source"].pending.add("stuck_output"))
        with pytest.raises(UnsafeBenchError, match="DANGER") as raised:
            opened.bench.sweep(CELL, PLAN)
        assert not opened.rig.blade.is_open and UNCONFIRMED not in str(raised.value)


@pytest.mark.parametrize(("shutter", "closes"), [(SC10, True), (HIGH, False)])
def test_a_dead_source_is_a_danger_first_and_takes_only_its_own_line_with_it(shutter, closes):
    with pytest.raises(UnsafeBenchError, match=r"^DANGER") as raised, shuttered({"shutter": shutter}) as opened:
        at_command(opened.rig, lambda: opened.rig.faults.dead.add("source"), b"OUTP 1")
        opened.bench.sweep(CELL, PLAN)
    assert opened.rig.blade.is_open != closes
    assert str(raised.value).count(UNCONFIRMED) == (0 if closes else 1)


def test_a_blade_that_sticks_is_reported_and_the_output_is_off():
    with pytest.raises(ShutterError, match=f"{UNCONFIRMED}.*does not close"), shuttered(KINDS["sc10"]) as opened:
        at_command(opened.rig, lambda: setattr(opened.rig.blade, "stuck", True))
        opened.bench.sweep(CELL, PLAN)
    assert_safe(opened.rig.wiring)


def test_a_blade_that_does_not_open_switches_nothing_on():
    with shuttered(KINDS["sc10"]) as opened:
        opened.rig.blade.stuck = True
        with pytest.raises(ShutterError, match="does not open"):
            opened.bench.sweep(CELL, PLAN)
        assert opened.rig.wiring.output_ons == 0 and not opened.rig.devices["shutter"].enabled


def test_ctrl_c_tells_of_a_shutter_that_does_not_answer(caplog):
    with pytest.raises(KeyboardInterrupt), shuttered(KINDS["sc10"]) as opened, opened.bench.lit():
        opened.rig.faults.dead.add("shutter")
        raise KeyboardInterrupt
    assert caplog.text.count(UNCONFIRMED) == 1


def test_a_shutter_that_closes_by_itself_spoils_the_measurement():
    with shuttered(KINDS["sc10"]) as opened, pytest.raises(ShutterError, match="closed during"), opened.bench.secured():
        opened.rig.devices["shutter"].power_on()


@pytest.mark.parametrize("plan", [PLAN, DARK, replace(PLAN, soak=600)], ids=["lit", "dark", "soaked"])
@pytest.mark.parametrize(("changes", "witness"), [({}, "the irradiance"), (WITHOUT_SENSORS, "Voc")])
def test_a_wrong_polarity_is_named_and_the_cell_left_dark(plan, changes, witness):
    with shuttered(MISWIRED | changes) as opened:
        began = opened.bench.clock.now()
        for attempt in (plan, PLAN):
            with pytest.raises(ShutterError, match=f'polarity is wrong: {witness} .* Set open_level = "low"'):
                opened.bench.sweep(CELL, attempt)
            assert not opened.rig.blade.is_open and opened.rig.wiring.is_open()
        assert witness == "Voc" or opened.bench.clock.now() - began < 600, "it soaked in the dark"


def test_a_wrong_polarity_is_named_before_any_sweep():
    with shuttered(MISWIRED) as opened, pytest.raises(ShutterError, match="polarity"):
        opened.bench.read_sensors(CELL.name)


def test_a_lamp_that_is_off_is_not_blamed_on_the_polarity():
    with shuttered({"shutter": HIGH, "simulation.irradiance": 0}) as opened:
        with pytest.raises(DarkModuleError):
            opened.bench.sweep(CELL, PLAN)
        assert opened.rig.wiring.output_ons == 0


@pytest.mark.parametrize(
    ("changes", "status", "said"),
    [
        ({"shutter": LOW}, "ok", "W/m² with the shutter open"),
        ({"shutter": LOW} | WITHOUT_SENSORS, "ok", "Voc is 0.69 V with the shutter open"),
        ({"shutter": LOW, "source.max_voltage": None} | WITHOUT_SENSORS, "warning", "takes an irradiance sensor"),
        ({"shutter": LOW, "simulation.irradiance": 0}, "warning", "Check the lamp"),
        (MISWIRED, "failed", "polarity is wrong"),
    ],
)
def test_the_check_sees_whether_the_light_follows(changes, status, said):
    with shuttered(changes) as opened:
        checks = check_bench(opened.bench, thorough=True)
        [light] = [check for check in checks if check.part == "light"]
        assert light.status == status and said in light.detail
        assert all(check.status != "failed" for check in checks if check is not light)
        assert not opened.rig.blade.is_open


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2450", "keithley-2460"])
def test_a_loss_of_power_floats_the_line_and_safe_closes_it_leaving_the_others(model):
    with shuttered({"shutter": HIGH, "source.model": model}) as opened:
        source = opened.rig.devices["source"]
        source.power_on()
        source.digital_port.drive(3, False)
        assert opened.rig.blade.is_open and "light is on" in read_status(opened.bench).instruments[1].state
        opened.bench.reconnect()
        assert not opened.rig.blade.is_open and read_status(opened.bench).instruments[1].state == "closed"
        opened.bench.sweep(CELL, PLAN)
        assert [source.digital_port.is_high(line) for line in (1, 2, 3, 4)] == [True, False, False, True]


@pytest.mark.parametrize("action", ["make_safe", "open_shutter"])
def test_a_source_that_loses_power_while_its_line_moves_is_taken_to_open_circuit(action):
    with shuttered({"shutter": HIGH}) as opened:
        faults = opened.rig.faults

        def lose_power():
            faults.planned, faults.on_message = {faults.count: "power_cycle"}, None

        at_command(opened.rig, lose_power, b"SOUR2")
        with suppress(ShutterError):
            getattr(opened.bench, action)()
    assert faults.on_message is None and not opened.rig.blade.is_open
    assert opened.rig.devices["source"].off_state() == "HIMP"


def test_a_2450_that_is_closed_again_lets_no_flash_through():
    with shuttered(KINDS["2450 low"]) as opened:
        opened.bench.make_safe()
        assert opened.rig.blade.openings == 0


def test_an_sc10_is_taken_out_of_another_mode_and_a_lost_echo_does_not_toggle_it_twice():
    with shuttered(KINDS["sc10"]) as opened:
        rig, device = opened.rig, opened.rig.devices["shutter"]
        device.mode = 5
        with opened.bench.lit():
            assert rig.blade.is_open
            rig.faults.on_message = lambda _, line: (
                line == b"ens" and rig.faults.planned.update({rig.faults.count: "short"})
            )
        assert not rig.blade.is_open and [line for _, line in rig.faults.log].count(b"ens") == 2


def test_the_simulated_sc10_echoes_prompts_and_toggles():
    with shuttered(KINDS["sc10"]) as opened:
        ask = opened.rig.devices["shutter"].handle
        assert [ask(b"ens"), ask(b"closed?"), ask(b"ens"), ask(b"closed?")] == [
            *(b"ens\r> ", b"closed?\r0\r> "),
            *(b"ens\r> ", b"closed?\r1\r> "),
        ]
        assert b"CMD_NOT_DEFINED" in ask(b"ens=1")


@each_kind
def test_a_trace_with_a_shutter_plays_back(changes):
    with shuttered(changes, trace=Path("run.trace")) as opened:
        check = opened.bench.step("check", lambda: check_bench(opened.bench))
        with opened.bench.lit():
            opened.bench.soak(1)
            opened.bench.sweep(CELL, PLAN)
        opened.bench.sweep(CELL, DARK)
    [played] = play_trace("run.trace")
    assert check and played.departure is None and len(played.details) == 2 and not played.errors


def test_safe_doubts_a_closed_line_while_its_sensor_sees_light(caplog):
    make_safe(bench_file("sim-smu", {"shutter": HIGH}))
    assert not caplog.text
    make_safe(bench_file("sim-smu", MISWIRED))
    assert "polarity may be wrong" in caplog.text


def test_a_warm_up_keeps_its_light_between_sweeps():
    with shuttered(KINDS["sc10"]) as opened:
        steps = warming_steps(opened, CELL.name, 8, threading.Event(), lambda _: None)
        assert len([opened.bench.sweep(CELL, PLAN) for _ in islice(steps, 2)]) == 2
        steps.close()
        assert opened.rig.blade.openings == 1 and not opened.rig.blade.is_open


def test_the_commands_tell_of_the_shutter(cli):
    bench = bench_file("sim-smu", {"shutter": SC10})
    assert "shutter reads back as closed" in cli("bench", "safe", bench).out
    assert cli.json("bench", "status", bench)["instruments"][1]["state"] == "closed"


class ShutterWalk(Walk):
    def _sweep(self):
        try:
            super()._sweep()
        finally:
            assert not self.rig.blade.is_open


@pytest.mark.long
@each_kind
def test_it_is_closed_after_a_fault_at_any_step(changes):
    """A sample, which is denser among the last steps, where it closes."""
    setup = Setup("sim-smu", "keithley-2400", Module("cell"), spared=("logger",), changes=changes)
    with bench_for(setup) as opened:
        walk = ShutterWalk(opened, setup, direct=True)
        strikes = [(step, fault) for step in walk.steps for fault in FAULTS]
        for step, fault in strikes if FULL_SIZE else strikes[::STRIDE] + strikes[-4 * len(FAULTS) :: CLOSING_STRIDE]:
            print(step, fault)
            walk.strike(step, fault)
    assert walk.noticed
