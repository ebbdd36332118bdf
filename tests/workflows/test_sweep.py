"""Sweeping as an operator does, judged by the simulated wiring."""

import os
import socket
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest
from helpers import BENCHES, I53, RACKED, bench_file, write

import tracer
from tracer.bench.plan import SweepPlan
from tracer.errors import BenchError, ModuleError
from tracer.services.open_bench import open_bench
from tracer.workflows.serve_simulation import served

QUANTITIES = ("isc", "voc", "pmp", "irradiance", "temperature")


def assert_true(result, names=QUANTITIES):
    assert result["error"] is None
    for name in names:
        assert abs(result[name] - result["truth"][name]) < 1.5 * result[f"{name}_u95"], name


def test_a_new_user_gets_numbers_a_plot_and_a_stored_curve(cli):
    shown = cli("sweep", "--seed", 1, "--budget").out
    for word in ("SIMULATED", "Isc", "Voc", "Imp", "Vmp", "Pmp", "FF", "±", "│", "Curve 1 is stored", "Voc line bias"):
        assert word in shown
    listed, one = cli.json("list")[0], cli.json("show", 1)[0]
    assert listed["pmp"] == one["pmp"] == cli.json("analyze", 1)[0]["pmp"]
    assert listed["simulated"] and listed["fit"]["rs"] and listed["stc"]["deviation"]
    for name, mark in (("c.png", b"\x89PNG"), ("c.svg", b"<?xml"), ("c.pdf", b"%PDF")):
        cli("show", 1, "--plot", name)
        assert Path(name).read_bytes().startswith(mark)


@pytest.mark.parametrize(("bench", "mode"), list(zip(BENCHES, ("timed", "stepped", "list", "timed"))))
def test_each_shipped_bench(bench, mode, cli):
    assert cli.json("bench", "check", "--bench", bench)["ok"]
    assert cli.json("bench", "status", "--bench", bench)["safe"]
    [result] = cli.json("sweep", "--bench", bench, "--seed", 3)
    assert_true(result)
    assert result["mode"] == mode
    curve = tracer.show(result["id"]).curve
    assert curve.voltage.min() < 0 and curve.current.min() < 0


@pytest.mark.parametrize(
    ("bench", "changes", "mode"),
    [
        ("sim", {"voltmeter.model": "34410a", "ammeter.model": "34465a"}, "timed"),
        ("sim", {"voltmeter.model": "34401a", "ammeter.model": "34461a"}, "stepped"),
        ("sim", {"wiring.trigger": False, "loggers.logger.model": "daq970a"}, "stepped"),
        ("sim", {"source.model": "bop-100-4m"}, "stepped"),
        ("sim-1996", {"sensors.1.kind": "pt100"}, "stepped"),
        *[("sim-smu", {"source.model": f"keithley-{n}"}, "list") for n in (2401, 2420, 2425, 2440, 2450, 2460)],
        ("sim-smu", {"sensors.2.signal": "volts", "sensors.2.cold_junction": "reference cell Pt1000"}, "list"),
        ("sim-field", {"loggers.smp.map": "eko-ms-80s", "loggers.smp.address": "serial"}, "timed"),
    ],
)
def test_other_instruments(bench, changes, mode, cli):
    [result] = cli.json("sweep", "--bench", bench_file(bench, changes), "--seed", 3, "--points", 100)
    assert_true(result)
    assert result["mode"] == mode


def test_the_seed_repeats_a_sweep(cli):
    first, again, other = (cli.json("sweep", "--seed", seed)[0]["pmp"] for seed in (5, 5, 6))
    assert first == pytest.approx(again, rel=1e-9) and first != pytest.approx(other, rel=1e-6)


def test_values_typed_in_by_hand(cli):
    bench = bench_file("sim-smu", {"sensors": None, "loggers": None})
    assert cli.json("sweep", "--bench", bench)[0]["irradiance"] is None
    [result] = cli.json("sweep", "--bench", bench, "--irradiance", 800, "--temperature", 30)
    assert (result["irradiance"], result["temperature"]) == (800, 30)


def test_changing_light_is_flagged(cli):
    [result] = cli.json("sweep", "--bench", bench_file(changes={"simulation.ramp": -0.02}))
    assert "unstable_irradiance" in result["flags"]


def test_hysteresis_warns_of_a_sweep_too_fast(cli):
    write("slow.toml", "isc = 3.27\nvoc = 21.6\npmp = 53\ncells = 36\ncapacitance = 0.02\n")
    both = ("sweep", "--module", "slow.toml", "--direction", "both", "--points", 100, "--duration")
    fast, slow = cli.json(*both, 0.15), cli.json(*both, 3.3)
    assert [r["direction"] for r in fast] == ["forward", "reverse"]
    assert fast[0]["hysteresis"] > 0.005 and "too_fast" in fast[0]["flags"]
    assert "too_fast" not in slow[0]["flags"]


def test_a_dark_sweep_keeps_its_current_limit_and_is_fitted(cli):
    [result] = cli.json("sweep", "--dark", "--max-current", 1.5, "--temperature", 25, "--seed", 0)
    assert tracer.show(result["id"]).curve.current.min() == pytest.approx(-1.5, abs=0.01)
    assert result["fit"]["rs"] == pytest.approx(I53.rs, abs=result["fit"]["rs_u95"])


@pytest.mark.parametrize(
    ("bench", "changes", "said"),
    [
        ("sim", {"simulation.irradiance": 0}, "dark"),
        ("sim", {"simulation.reversed": True}, "reversed"),
        ("sim", {"source.max_voltage": 15}, "too large"),
        ("sim", {"shunt.max_current": 3}, "the shunt carries 3 A"),
        ("sim", {"voltmeter.range": 10}, "the voltmeter reads 10 V"),
        ("sim-1996", {"simulation.irradiance": 1300}, "BOP 100-4M sinks 4 A"),
    ],
)
def test_a_module_that_cannot_be_swept_is_never_driven(bench, changes, said):
    with open_bench(bench_file(bench, changes)) as opened:
        with pytest.raises(ModuleError, match=f"{said}.*Nothing was switched on"):
            opened.bench.sweep(RACKED, SweepPlan())
        assert opened.rig.wiring.is_open() and opened.rig.wiring.extremes() == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("bench", "sensor"),
    [
        ("sim", "pyranometer"),
        ("sim", "back sheet"),
        ("sim-1996", "back sheet"),
        ("sim-smu", "chuck"),
        ("sim-field", "pyranometer"),
    ],
)
def test_an_open_sensor_is_a_fault_and_never_a_value(bench, sensor):
    with open_bench(bench) as opened:
        opened.rig.sensors[sensor].broken = True
        with pytest.raises(BenchError, match=f'"{sensor}" is open'):
            opened.bench.sweep(RACKED, SweepPlan())


def test_absent_and_wrong_instruments(cli):
    with served("sim", Path("served.toml")) as rig, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        text, absent = Path("served.toml").read_text(), f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        for address, said in ((absent, "cannot be reached"), (rig.address("logger"), "should be a Keysight 34411A")):
            write("bench.toml", text.replace(rig.address("ammeter"), address))
            assert said in cli("sweep", "--bench", "bench.toml", status=1).err
            assert not cli.json("bench", "check", "--bench", "bench.toml", status=1)["ok"]
        assert rig.wiring.times_driven == 0


def test_check_finds_a_missing_trigger_wire_and_an_expired_calibration(cli):
    with served(bench_file(changes={"shunt.calibrated": date(2001, 1, 1)}), Path("served.toml")) as rig:
        rig.wiring.trigger_wired = False
        checks = {c["part"]: c["status"] for c in cli.json("bench", "check", "served.toml", status=1)["checks"]}
        assert (checks["trigger wire"], checks["shunt"], checks["source"]) == ("failed", "warning", "ok")
        assert rig.wiring.is_open()


@pytest.mark.parametrize("template", ["lab", "lab-1996", "lab-smu", "lab-field"])
def test_templates_refuse_to_run_without_addresses(template, cli):
    cli("bench", "init", "--template", template)
    assert "has no address for: source" in cli("sweep", "--bench", "bench.toml", status=2).err
    assert "exists already" in cli("bench", "init", status=2).err


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"shunt.resistence": 0.01, "shunt.resistance": None}, 'did you mean "resistance"'),
        ({"source.model": "bop-1"}, "choose from bop-100-10mg"),
        ({"shunt.resistance": -1}, "shunt.resistance"),
        ({"sensors.0.logger": "loger"}, 'logger = "loger"'),
        ({"ammeter": None}, "needs [voltmeter], [ammeter]"),
    ],
)
def test_a_wrong_bench_file_names_its_key(changes, said, cli):
    assert said in cli("sweep", "--bench", bench_file(changes=changes), status=2).err


def test_modules_by_datasheet_and_by_a_new_name(cli):
    cli("module", "add", "roof", "--type", "sharp-nts5e3e")
    assert cli.json("sweep", "--module", "roof", "--temperature", 25)[0]["voc"] == pytest.approx(44.9, abs=0.1)
    cli("sweep", "--module", "stranger")
    assert {m["name"]: m["type"] for m in cli.json("module", "list")} == {"roof": "sharp-nts5e3e", "stranger": None}


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="the Hydra's line ends are those of a serial port")
def test_the_trace_has_every_byte(cli):
    cli("sweep", "--bench", "sim-1996", "--points", 10, "--trace", "trace.log")
    lines = [line.split(" ", 1)[1] for line in Path("trace.log").read_text().splitlines()]
    assert {r"hydra > *TRG\r", r"hydra < =>\r\n", r"voltmeter > G8\n", r"ammeter < FLUKE,8842A,0,V4.0\r\n"} <= set(
        lines
    )


def test_the_warm_up_finds_the_modules_true_coefficients(cli):
    # Not at the real time: at midnight UTC the simulated sensor takes a new mounting error, which bends the slopes.
    bench = bench_file("sim", {"simulation.start": datetime(2027, 6, 21, 12, tzinfo=UTC)})
    assert (
        len(cli.json("sweep", "--bench", bench, "--warm-up", "--save", "--module", "isofoton-i-53", "--seed", 2)) > 12
    )
    saved, heat = cli.json("module", "list")[0]["coefficients"], np.linspace(9, 43, 12)
    for symbol, name in (("alpha", "isc"), ("beta", "voc"), ("gamma", "pmp")):
        true = np.polyfit(heat, [I53.key_points(1000, t)[name] for t in heat], 1)[0]
        assert abs(saved[symbol] - true) < saved[f"{symbol}_u95"] < 0.03 * abs(true)
    assert cli.json("translate", 1)[0]["coefficients"]["beta"]["origin"] == "measured"


def test_a_stored_curve_plays_the_module(cli):
    [first] = cli.json("sweep", "--module", "neste-np100g12")
    with served("sim", Path("served.toml"), curve="1"):
        [second] = cli.json("sweep", "--bench", "served.toml")
    assert second["simulated"] and second["pmp"] == pytest.approx(first["pmp"], rel=3e-3)
