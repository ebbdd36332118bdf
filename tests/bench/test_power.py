"""Nothing gets hurt, and every refusal is true. The verdicts come from the simulated wiring."""

import threading
from dataclasses import replace

import pytest
from helpers import RACKED, bench_file

from tracer import Datasheet, Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.extraction import key_points
from tracer.bench.acquisition import Pace
from tracer.bench.plan import SweepPlan, sweep_seconds
from tracer.errors import BenchError, InputError, ModuleError, StoppedError, UnsafeBenchError
from tracer.services.modules import load_datasheet
from tracer.services.open_bench import open_bench

KEITHLEYS = [f"keithley-{number}" for number in (2400, 2401, 2420, 2425, 2440, 2450, 2460)]
WITH_CHANNELS = ["keithley-2602b", "keysight-b2902a"]
DIALECTS = ["keithley-2400", "keithley-2450", *WITH_CHANNELS]
CELL = Module("cell", Datasheet("cell", isc=0.155, voc=0.69, pmp=0.084, cells=1))
PLAN = SweepPlan(points=40, duration=0.2)


def smu(model, module=None, changes=()):
    changes = {"source.model": model} | dict(changes)
    return open_bench(bench_file("sim-smu", changes), module and {module.name: module.datasheet}, seed=1)


def bearing(module, amperes):
    return replace(module, datasheet=replace(module.datasheet, max_reverse_current=amperes))


def assert_untouched(wiring):
    assert wiring.output_ons == 0 and wiring.peak_currents() == pytest.approx((0, 0), abs=1e-9)


NO_LIMITS = {"source.max_current": None, "source.max_voltage": None}
SHARP = Module("sharp", load_datasheet("sharp-nts5e3e"))


@pytest.mark.parametrize(
    ("model", "module", "changes", "plan", "said"),
    [
        ("keithley-2440", SHARP, NO_LIMITS, PLAN, "Keithley 2440 gives 42 V"),
        ("keithley-2401", RACKED, NO_LIMITS, PLAN, "Keithley 2401 gives 21 V"),
        ("keithley-2460", SHARP, NO_LIMITS, PLAN, "V the supply Keithley 2460 sinks 1.05 A"),
        ("keithley-2425", SHARP, NO_LIMITS, PLAN, "V the supply Keithley 2425 sinks 1.05 A"),
        ("keithley-2450", RACKED, {}, PLAN, "the bench file allows 20 V"),
        ("keithley-2400", CELL, {"source.max_current": 0.1}, PLAN, "the bench file allows 0.1 A"),
        ("keithley-2400", CELL, {"simulation.irradiance": 0}, PLAN, "dark"),
        ("keithley-2400", CELL, {}, replace(PLAN, dark=True, max_current=0.5), "asks for 0.5 A"),
        ("keithley-2450", Module("cell"), {}, replace(PLAN, dark=True), "needs --max-voltage"),
    ],
)
def test_a_source_meter_checks_ratings_before_its_output_goes_on(model, module, changes, plan, said):
    with smu(model, module, changes) as opened:
        with pytest.raises((ModuleError, InputError), match=f"{said}.*Nothing was switched on"):
            opened.bench.sweep(module, plan)
        assert_untouched(opened.rig.wiring)


@pytest.mark.parametrize("model", DIALECTS)
def test_a_refusal_after_reading_voc_does_not_claim_that_nothing_was_on(model):
    with smu(model, changes={"simulation.reversed": True}) as opened:
        with pytest.raises(ModuleError, match=r"reversed.*The output was on only to read Voc\.$"):
            opened.bench.sweep(CELL, PLAN)
        assert opened.rig.wiring.peak_currents() == pytest.approx((0, 0), abs=1e-6)


def test_a_refusal_of_the_second_direction_admits_the_first():
    with open_bench("sim", seed=1) as opened:

        def cover_after_the_first(_, message):
            opened.rig.wiring.specimen.covered |= b"FETC" in message and _.encode() == b"ammeter"

        opened.rig.faults.on_message = cover_after_the_first
        with pytest.raises(ModuleError, match=r"dark.*was driven before") as refusal:
            opened.bench.sweep(RACKED, replace(PLAN, direction="both"))
        assert "Nothing was switched on" not in str(refusal.value)


def test_a_selector_never_connects_a_module_above_the_supplys_voltage():
    tall = Module("field-1", Datasheet("tall", isc=2.0, voc=130.0, pmp=190.0))
    with open_bench(bench_file("sim-field", {"simulation.sky": "steady"}), {"field-1": tall.datasheet}) as opened:
        with pytest.raises(ModuleError, match=r"too large.*Nothing was switched on"):
            opened.bench.sweep(tall, PLAN)
        assert not any(b"ROUT:CLOS (" in message for _, message in opened.rig.faults.log)


@pytest.mark.parametrize("model", KEITHLEYS + WITH_CHANNELS)
def test_voc_is_read_on_a_fixed_range_and_draws_nothing(model):
    voc = 15.0 if model == "keithley-2401" else 30.0
    module = Module("string", Datasheet("string", isc=0.05, voc=voc, pmp=1.1 * voc / 30, cells=round(1.6 * voc)))
    with smu(model, module, {"source.max_voltage": 1.2 * voc, "source.max_current": 0.1}) as opened:
        with opened.bench.connected_to(module.name):
            assert opened.bench.open_circuit_voltage() == pytest.approx(voc, abs=0.03)
        assert not opened.rig.wiring.abuses and opened.rig.wiring.peak_currents() == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize("model", KEITHLEYS)
@pytest.mark.parametrize(("limit", "module", "highest"), [(1.5, Module("cell"), 1.5), (None, CELL, 20)])
def test_open_terminals_rise_no_higher_than_the_benchs_limit(model, limit, module, highest):
    with smu(model, changes={"source.max_voltage": limit}) as opened:
        opened.rig.wiring.module_connected = False
        with pytest.raises(ModuleError, match="not connected to the front terminals"):
            opened.bench.sweep(module, PLAN)
        assert opened.rig.wiring.peak_voltage() <= highest


def test_a_kepco_on_open_terminals_is_not_called_a_reversed_module():
    with open_bench("sim") as opened:
        opened.rig.wiring.module_connected = False
        with pytest.raises(ModuleError, match=r"not connected.*Nothing was switched on"):
            opened.bench.sweep(RACKED, PLAN)


@pytest.mark.parametrize("model", DIALECTS)
def test_a_lost_sense_lead_is_named_before_the_module_is_driven(model):
    with smu(model) as opened:
        opened.rig.wiring.sense_lead_lost = True
        with pytest.raises(BenchError, match="sense lead is loose"):
            opened.bench.sweep(CELL, PLAN)
        assert opened.rig.wiring.peak_currents() == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize(("model", "protection"), list(zip(KEITHLEYS, (20, 20, 6, 10, 4, 2, 2))))
def test_a_cell_that_comes_off_its_leads_meets_the_lowest_protection(model, protection):
    with smu(model, changes={"source.max_voltage": None}) as opened:
        wiring = opened.rig.wiring

        def come_off(_, message):
            if message.startswith(b"INIT"):
                wiring.forget()
                wiring.sense_lead_lost, wiring.module_connected = True, False

        opened.rig.faults.on_message = come_off
        with pytest.raises(BenchError):
            opened.bench.sweep(Module("cell"), PLAN)
        assert 1 < wiring.peak_voltage() <= 1.05 * protection and wiring.is_open()


@pytest.mark.parametrize(
    ("bench", "limit", "least"), [("sim", 0.01, "0.05 A"), ("sim", 0.049, "0.05 A"), ("sim-1996", 0.01, "0.02 A")]
)
def test_a_dark_limit_that_the_supply_cannot_keep_is_refused(bench, limit, least):
    with open_bench(bench_file(bench, {"simulation.irradiance": 0})) as opened:
        with pytest.raises(ModuleError, match=f"less than {least}.*Nothing was switched on"):
            opened.bench.sweep(RACKED, replace(PLAN, dark=True, max_current=limit))
        assert_untouched(opened.rig.wiring)


@pytest.mark.parametrize("model", DIALECTS)
@pytest.mark.parametrize("limit", [0.15, 0.1055, 0.01, 0.00107, 3.36e-5])
def test_a_source_meter_keeps_a_dark_limit(model, limit):
    with smu(model, changes={"simulation.irradiance": 0}) as opened:
        opened.bench.sweep(CELL, replace(PLAN, dark=True, max_current=limit))
        assert 0.95 * limit < opened.rig.wiring.peak_currents()[0] <= limit


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize(
    ("bench", "changes", "module", "limit", "points"),
    [
        ("sim", {}, RACKED, 0.2, 100),
        ("sim-1996", {}, RACKED, 0.2, 100),
        ("sim-1996", {}, RACKED, 0.03, 10),
        ("sim-1996", {"simulation.ramp": -0.02}, RACKED, 0.2, 100),
        ("sim-smu", {}, CELL, 0.02, 100),
        ("sim-smu", {"simulation.ramp": -0.1}, CELL, 0.01, 100),
        ("sim-smu", {"source.model": "keithley-2450"}, CELL, 0.002, 100),
        *[("sim-smu", {"source.model": model}, CELL, 0.002, 100) for model in WITH_CHANNELS],
        ("sim-smu", {"source.model": "keithley-2425", "simulation.irradiance": 200, **NO_LIMITS}, RACKED, 0.1, 100),
    ],
)
def test_a_datasheets_reverse_current_is_kept(bench, changes, module, limit, points, direction):
    module = bearing(module, limit)
    with open_bench(bench_file(bench, changes), {module.name: module.datasheet}, seed=1) as opened:
        recordings = opened.bench.sweep(module, SweepPlan(points, direction=direction))
        assert opened.rig.wiring.peak_currents()[0] <= limit
        if points > 10 and "simulation.ramp" not in changes:
            found, truth = key_points(calibrate(recordings)), opened.rig.truth(recordings[0].time.timestamp())
            for name in ("isc", "voc", "pmp"):
                assert found[name][0] == pytest.approx(truth[name], rel=0.01)


@pytest.mark.parametrize("model", DIALECTS)
def test_a_source_meter_steps_when_asked(model):
    with smu(model) as opened:
        [recording] = opened.bench.sweep(CELL, SweepPlan(points=60, stepped=True, settle=0.1))
        assert recording.details["mode"] == "stepped" and recording.details["duration"] > 6
        assert key_points(calibrate([recording]))["pmp"][0] == pytest.approx(0.084, rel=0.01)


@pytest.mark.parametrize("bench", ["sim", "sim-1996"])
def test_a_tall_module_with_one_bypass_diode_is_not_driven_into_it(bench):
    module = Module("film", Datasheet("film", isc=1.2, voc=88.0, pmp=75.0, cells=116, bypass_diodes=1))
    with open_bench(bench, {module.name: module.datasheet}, seed=1) as opened:
        [recording] = opened.bench.sweep(module, PLAN)
        assert recording.voltage.min() < 0 and opened.rig.wiring.peak_currents()[1] < 1.25


def test_a_module_above_the_supplys_voltage_is_named_as_the_danger():
    module = Module("tall", Datasheet("tall", isc=0.5, voc=180.0, pmp=65.0, cells=220))
    with open_bench("sim", {module.name: module.datasheet}) as opened, pytest.raises(UnsafeBenchError, match="large"):
        opened.bench.sweep(module, PLAN)


@pytest.mark.parametrize("swapped", [False, True])
def test_a_dark_sweep_through_the_bypass_diodes_is_flagged(swapped):
    with open_bench(bench_file("sim", {"simulation.irradiance": 0, "simulation.reversed": swapped})) as opened:
        [recording] = opened.bench.sweep(RACKED, replace(PLAN, dark=True))
        assert ("reversed_or_shunted" in recording.details["flags"]) == swapped


def test_a_reverse_rating_below_the_supplys_least_limit_is_refused():
    with open_bench("sim") as opened:
        with pytest.raises(ModuleError, match=r"reverse current of 0.02 A.*Nothing was switched on"):
            opened.bench.sweep(bearing(RACKED, 0.02), PLAN)
        assert_untouched(opened.rig.wiring)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.85])
@pytest.mark.parametrize(
    ("bench", "changes"), [("sim", {}), ("sim-1996", {}), ("sim-smu", {"source.model": "keithley-2450"})]
)
def test_any_sweep_stops_within_two_seconds(bench, changes, share):
    """On the virtual clock, which a list that blocks would run to its end."""
    with open_bench(bench_file(bench, changes), seed=1) as opened:
        stop, clock, wiring, asked = threading.Event(), opened.bench.clock, opened.rig.wiring, []

        def press_stop(done):
            if done >= share and not asked:
                asked.append(clock.now())
                stop.set()

        plan = SweepPlan(points=600, duration=20 if bench == "sim" else 60)
        if bench == "sim-1996":
            plan = SweepPlan(points=40, settle=5)
        with pytest.raises(StoppedError):
            opened.bench.sweep(CELL if bench == "sim-smu" else RACKED, plan, Pace(clock, stop, press_stop))
        assert wiring.is_open() and clock.now() - asked[0] < 2


@pytest.mark.parametrize("link", [{}, {"source.address": "serial", "source.baud": 57600}])
def test_a_2400s_list_is_cut_short(link):
    """In real time, since its end is awaited on the wire. benchmarks/sweep.py measures how soon."""
    with open_bench(bench_file("sim-smu", link), real_time=True) as opened:
        stop, wiring, ends = threading.Event(), opened.rig.wiring, []

        def press_stop(_):
            if wiring.current_now() > 0.1:
                ends.append(wiring.drive.end)
                stop.set()

        with pytest.raises(StoppedError):
            opened.bench.sweep(CELL, SweepPlan(points=20, duration=600), Pace(wiring.clock, stop, press_stop))
        assert wiring.is_open() and wiring.clock.now() < ends[0]


def test_the_2400s_time_for_a_point_is_in_its_duration_and_its_time_out():
    plan = SweepPlan(points=2400, duration=1.0)
    with smu("keithley-2400", changes={"timeout": 0.5}) as opened:
        [recording] = opened.bench.sweep(CELL, plan)
        assert recording.details["duration"] == pytest.approx(1 + 2400 * 0.01104, rel=0.005)
        assert sweep_seconds(opened.bench.spec, plan) == pytest.approx(recording.details["duration"], rel=0.005)


@pytest.mark.parametrize("model", [f"keithley-{number}" for number in (2400, 2420, 2440, 2450, 2460)])
def test_a_source_meters_intervals_hold_at_its_sweep_speed(model):
    held = 0
    for seed in range(20):
        changes = {"source.model": model, "sensors": None, "loggers": None}
        with open_bench(bench_file("sim-smu", changes), seed=seed) as opened:
            recordings = opened.bench.sweep(CELL, SweepPlan(points=100))
            truth = opened.rig.truth(recordings[0].time.timestamp())
        limit = recordings[0].snapshot["current"]
        error = abs(key_points(calibrate(recordings))["isc"][0] - truth["isc"])
        held += error <= limit["reading"] * truth["isc"] + limit["offset"]
    assert held >= 19
