"""The Keithley 2600B and the Keysight B2900 on a bench. The verdicts come from the simulated wiring."""

from contextlib import contextmanager
from pathlib import Path

import pytest
from helpers import bench_file
from verdicts import PLAN, assert_safe

import tracer
from drivers.discovery import ask_identity
from drivers.errors import InstrumentError
from drivers.link import Connection
from drivers.roles import Limits
from sim_instruments.source_meters import SOURCE_METERS
from tracer import Datasheet, Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.extraction import key_points
from tracer.bench.checks import check_bench, read_status
from tracer.bench.plan import SweepPlan
from tracer.errors import BenchError, ModuleError, TracerError
from tracer.services.open_bench import open_bench
from tracer.workflows.play_trace import play_trace

TSP, SCPI = "keithley-2600b", "keysight-b2900"
both = pytest.mark.parametrize("model", [TSP, SCPI])
CELL = Module("cell")
# Channel 2 runs a long list of its own.
BUSY_SECOND = {
    TSP: b"smub.source.levelv = 3 smub.source.output = 1 smub.measure.delay = 1000 smub.trigger.initiate()",
    SCPI: b"SOUR2:VOLT 3;:OUTP2 ON;:TRIG2:DEL 1000;:INIT (@2)",
}
SHUTTER = {"shutter.model": "digital-line", "shutter.line": 3}


def file_with(model, changes=()):
    return bench_file("sim-smu", {"source.model": model} | dict(changes))


def bench_with(model, changes=(), module=None):
    return open_bench(file_with(model, changes), module and {module.name: module.datasheet}, seed=1)


def device(isc, voc):
    cells = max(round(voc / 0.65), 1) if voc > 1.3 else 1
    return Module("device", Datasheet("device", isc=isc, voc=voc, pmp=0.75 * isc * voc, cells=cells))


def unlimited(model, module):
    return bench_with(model, {"source.max_current": None, "source.max_voltage": None}, module)


def assert_measures(opened, module=CELL, points=60):
    recordings = opened.bench.sweep(module, SweepPlan(points=points, duration=0.2))
    truth = opened.truth(recordings[0])
    assert key_points(calibrate(recordings))["pmp"][0] == pytest.approx(truth["pmp"], rel=0.015)
    assert_safe(opened.rig.wiring)
    return recordings[0]


@pytest.mark.parametrize("model", SOURCE_METERS)
def test_each_model_is_discovered_and_reads_voc(model):
    with bench_with(model) as opened:
        _, fitting = ask_identity(Connection("found", opened.rig.address("source")))
        assert model in fitting and len(fitting) <= 2
        with opened.bench.secured():
            assert opened.bench.open_circuit_voltage() == pytest.approx(0.69, abs=2e-3)
        assert opened.rig.wiring.peak_currents() == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "isc", "voc"),
    [
        (TSP, 2.7, 5.5),
        (TSP, 0.9, 36),
        ("keithley-2611b", 1.3, 18),
        (SCPI, 2.7, 5.5),
        (SCPI, 1.3, 18),
        (SCPI, 0.09, 150),
    ],
)
def test_a_device_in_each_power_corner_is_measured(model, isc, voc):
    module = device(isc, voc)
    with unlimited(model, module) as opened:
        assert_measures(opened, module)


@pytest.mark.parametrize(("model", "voc", "rating"), [(TSP, 9, 1), ("keithley-2612b", 26, 0.1), (SCPI, 9, 1.5)])
def test_a_device_beyond_a_corner_is_refused_before_the_output_goes_on(model, voc, rating):
    module = device(2.0, voc)
    with unlimited(model, module) as opened:
        with pytest.raises(ModuleError, match=f"sinks {rating} A.*Nothing was switched on"):
            opened.bench.sweep(module, PLAN)
        assert opened.rig.wiring.output_ons == 0


def test_a_sweep_just_beyond_a_2600bs_range_takes_the_next_and_says_so():
    module = device(0.02, 1.0)
    with unlimited(TSP, module) as opened:
        recording = assert_measures(opened, module)
        assert 1.01 < recording.voltage.max() < 1.05
        assert recording.snapshot["voltage"]["offset"] == pytest.approx(1.6e-3)


@both
def test_the_longest_list(model):
    with bench_with(model) as opened:
        assert len(assert_measures(opened, points=2400).voltage) == 2400


@both
def test_two_ways_and_in_the_dark_by_command_and_played_back(model, cli):
    trace = Path("bench.trace")
    results = cli.json("sweep", "--bench", file_with(model), "--direction", "both", "--points", 40, "--trace", trace)
    assert [result["direction"] for result in results] == ["forward", "reverse"]
    assert [result["pmp"] for result in results] == pytest.approx([0.084, 0.084], rel=0.02)
    covered = file_with(model, {"simulation.irradiance": 0})
    [dark] = cli.json(
        "sweep",
        "--bench",
        covered,
        "--dark",
        "--max-voltage",
        0.8,
        "--max-current",
        0.05,
        "--points",
        40,
        "--trace",
        trace,
    )
    assert tracer.show(dark["id"]).curve.current.min() == pytest.approx(-0.05, rel=0.01)
    assert [run.departure for run in play_trace(trace)] == [None, None]


@both
def test_point_by_point_and_an_output_that_goes_off_meanwhile(model):
    with bench_with(model) as opened, opened.bench.secured():
        source, simulated = opened.bench.source, opened.rig.devices["source"]
        source.select_range(1, 0.7)
        source.switch_on(0.69, Limits(0.2, 0.2))
        for level in (0.6, 0.3):
            source.set_voltage(level)
            assert source.read_point() == pytest.approx((level, opened.rig.wiring.current_now()), abs=2e-3)
        volts, amperes = source.sweep([0.1, 0.2], 0.69, 0)
        assert (volts, amperes) == (pytest.approx([0.1, 0.2], abs=1e-3), pytest.approx([0.155] * 2, abs=2e-3))
        simulated.write(simulated.output, 0)
        with pytest.raises(InstrumentError, match="has gone off"):
            source.read_point()
        assert opened.rig.wiring.is_open()


@both
def test_a_second_channel_that_is_on_stops_a_sweep_and_is_shown(model):
    with bench_with(model) as opened:
        simulated = opened.rig.devices["source"]
        simulated.handle(BUSY_SECOND[model])
        with pytest.raises(BenchError, match=r"Channel [B2] of the source .* is on.*other_channel"):
            opened.bench.sweep(CELL, PLAN)
        assert opened.rig.wiring.output_ons == 0
        assert any(check.status == "warning" and "is on" in check.detail for check in check_bench(opened.bench))
        status = read_status(opened.bench)
        assert "is on" in status.instruments[0].state and not status.safe
        assert simulated.channels[2].run


@both
@pytest.mark.parametrize("stepped", [False, True])
def test_a_second_channel_that_goes_on_after_voc_was_read_stops_it_too(model, stepped):
    with bench_with(model) as opened:
        wiring, simulated = opened.rig.wiring, opened.rig.devices["source"]

        def after_voc(*_):
            if wiring.output_ons == 2 and not simulated.channels[2].run:
                simulated.handle(BUSY_SECOND[model])

        opened.rig.faults.on_message = after_voc
        with pytest.raises(BenchError, match="is on"):
            opened.bench.sweep(CELL, SweepPlan(points=10, stepped=stepped))
        assert wiring.output_ons == 2


@both
def test_a_second_channel_that_is_said_to_be_in_use_is_left_alone(model):
    with bench_with(model, {"source.options.other_channel": "in use"}) as opened:
        simulated = opened.rig.devices["source"]
        simulated.handle(BUSY_SECOND[model])

        def its_settings():
            return {name: value for name, value in simulated.state.items() if name[:4] == "smub" or "2" in name[:5]}

        before, run = its_settings(), simulated.channels[2].run
        assert_measures(opened)
        assert {check.status for check in check_bench(opened.bench, thorough=True)} == {"ok"}
        assert len(before) > 30 and its_settings() == before and simulated.channels[2].run is run


@pytest.mark.parametrize(("model", "channel", "named"), [(TSP, "b", "B"), (SCPI, 2, "2")])
def test_the_module_may_be_on_the_second_channel(model, channel, named):
    with bench_with(model, {"source.options.channel": channel}) as opened:
        first = opened.rig.devices["source"].channels[1]
        before = first.output
        assert_measures(opened)
        assert not first.wired and first.output is before
        opened.rig.wiring.module_connected = False
        with pytest.raises(ModuleError, match=f"not connected to the channel {named} terminals"):
            opened.bench.sweep(CELL, PLAN)
        assert opened.rig.wiring.peak_voltage() <= 20


@pytest.mark.parametrize(
    ("model", "changes", "said"),
    [
        (TSP, {"source.options.channel": 3}, "has no channel 3"),
        (TSP, {"source.options.chanel": 2}, "no option `chanel`"),
        (SCPI, {"source.options.other_channel": True}, '"in use" or "off"'),
        ("keithley-2601b", {"source.options.channel": 2}, "has one channel"),
        ("keysight-b2901b", {"source.options.channel": 2}, "has one channel"),
        ("keithley-2604b", SHUTTER | {"shutter.open_level": "high"}, "no digital lines"),
    ],
)
def test_what_the_model_lacks_is_refused(model, changes, said):
    with pytest.raises(TracerError, match=said), bench_with(model, changes) as opened:
        opened.bench.sweep(CELL, PLAN)


def test_the_family_name_does_not_give_a_2604b_digital_lines():
    with bench_with(TSP) as opened:
        simulated = opened.rig.devices["source"]
        simulated.identity = simulated.identity.replace("2602B", "2604B")
        with pytest.raises(InstrumentError, match="2604B, which has no digital lines"):
            opened.bench.source.set_line(1, True)


@both
@pytest.mark.parametrize("level", ["high", "low"])
def test_a_shutter_on_a_digital_line(model, level):
    with bench_with(model, SHUTTER | {"shutter.open_level": level}) as opened:
        source, port = opened.bench.source, opened.rig.devices["source"].digital_port
        source.set_line(2, False)
        source.set_line(13, True)
        [curve] = calibrate(opened.bench.sweep(CELL, PLAN))
        assert curve.current.max() == pytest.approx(0.155, rel=0.02) and opened.rig.wiring.is_open()
        assert opened.rig.blade.openings == 1 and not opened.rig.blade.is_open
        assert [source.line_is_high(line) for line in (1, 2, 13)] == [True, False, True]
        assert [port.is_high(line) for line in (1, 2, 13)] == [True, False, True]


def test_a_write_protected_line_is_noticed():
    with bench_with(TSP) as opened:
        opened.rig.devices["source"].handle(b"digio.writeprotect = 4")
        with pytest.raises(InstrumentError, match=r"did not take `digio.readbit\(3\) = 0`"):
            opened.bench.source.set_line(3, False)


@both
def test_a_cell_is_tracked_by_command(model, cli):
    [held] = cli.json("track", "--bench", file_with(model), "--seconds", 10, "--seed", 1)
    assert held["pmp"] == pytest.approx(held["truth"]["pmp"], abs=held["pmp_u95"])
    assert held["pmp_u95"] < 0.02 * held["pmp"]


@both
def test_bench_safe_tells_of_a_second_channel_that_is_on(model, cli, monkeypatch):
    @contextmanager
    def with_second_on(*given, **options):
        with open_bench(*given, **options) as opened:
            opened.rig.devices["source"].handle(BUSY_SECOND[model])
            yield opened

    monkeypatch.setattr("tracer.workflows.benches.open_bench", with_second_on)
    said = cli.json("bench", "safe", "--bench", file_with(model), "--trace", "safe.log", status=1)
    assert not said["safe"] and "is on" in said["cautions"][0]
    assert not any(played.departure for played in play_trace(Path("safe.log")))
    in_use = file_with(model, {"source.options.other_channel": "in use"})
    assert cli.json("bench", "safe", "--bench", in_use) == {"safe": True}
