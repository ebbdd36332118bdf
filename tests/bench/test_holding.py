"""A hold in failing light, beyond a rating, and with a dead host. The wiring gives the verdicts."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from helpers import RACKED, bench_file
from verdicts import PLAN

from tracer import Module
from tracer.bench.errors import DarkModuleError
from tracer.bench.holding.continuous import check_datasheet
from tracer.bench.holding.dead_host import TIMER_SECONDS, left_behind
from tracer.bench.holding.hold import check_beforehand, holding
from tracer.bench.holding.plan import HoldPlan
from tracer.bench.holding.tracker import Point, Tracker
from tracer.bench.spec import load_bench
from tracer.errors import BenchError, InputError, ModuleError
from tracer.module import Datasheet
from tracer.services.open_bench import open_bench

pytestmark = pytest.mark.usefixtures("direct_lines")

CELL = Module("cell")
SOURCES = {"supply": ("sim", RACKED), "source meter": ("sim-smu", CELL), "load": ("sim-load", RACKED)}


@contextmanager
def swept(name, module=RACKED, changes=()):
    with open_bench(bench_file(name, changes), {module.name: module.datasheet}, seed=1) as opened:
        [curve] = opened.bench.record(module, replace(PLAN, points=30, duration=0.3, direction="reverse"))
        opened.rig.wiring.forget()
        yield opened.bench, opened.rig, curve


@pytest.mark.parametrize("source", SOURCES)
def test_darkness_is_spent_at_open_circuit_and_the_hold_resumes(source):
    name, module = SOURCES[source]
    with swept(name, module) as (bench, rig, curve):
        is_open = []
        with holding(bench, module, HoldPlan(13, interval=1, waits_for_light=True), curve) as held:
            for count, _ in enumerate(held.readings()):
                is_open.append(rig.wiring.is_open())
                rig.wiring.sky.level = 0.0 if 2 <= count < 7 else 1000.0
        assert is_open == [False] * 3 + [True] * 6 + [False] * 5
        assert held.point.power == pytest.approx(rig.truth(bench.clock.now())["pmp"], rel=0.03)
        assert "open circuit" in held.closing_notes()[0]


def test_darkness_between_sparse_readings_is_seen_within_seconds():
    with swept("sim") as (bench, rig, curve):
        bench.clock.longest_sleep = 0.25  # as the real one
        with pytest.raises(DarkModuleError), holding(bench, RACKED, HoldPlan(40, interval=5), curve) as held:
            for _ in held.readings():
                rig.wiring.sky.level, darkened = 0.0, bench.clock.now()
        assert bench.clock.now() - darkened < 2 and rig.wiring.is_open()


def test_a_supply_that_is_left_in_the_dark_feeds_no_more_than_the_operator_was_told():
    with swept("sim") as (bench, rig, curve), holding(bench, RACKED, HoldPlan(9, "voltage", 19.5), curve) as held:
        next(held.readings())
        rig.wiring.sky.level = 0.0
        assert rig.wiring.current_now() == pytest.approx(-0.05, abs=0.003)
        assert "up to 0.05 A" in left_behind(bench.spec)


def test_a_loads_timer_is_renewed_and_ends_the_hold_of_a_dead_host():
    plan = HoldPlan(2.5 * TIMER_SECONDS, interval=100)
    with swept("sim-load") as (bench, rig, curve), holding(bench, RACKED, plan, curve) as held:
        assert min(held.point.current for _ in held.readings()) > 2
        assert not rig.wiring.is_open()
        bench.clock.sleep(TIMER_SECONDS)
        assert rig.wiring.is_open()


def test_a_load_says_that_it_cannot_hold_isc():
    with swept("sim-load") as (bench, _, curve), holding(bench, RACKED, HoldPlan(2, "isc", interval=1), curve) as held:
        assert all(0.1 < reading.voltage < 1 for reading in held.readings())
        assert "cannot hold 0 V" in held.notes[0]


def test_under_shade_the_higher_peak_is_held():
    with swept("sim", changes={"simulation.shading": [1.0, 0.25]}) as (bench, rig, curve):
        with holding(bench, RACKED, HoldPlan(30, interval=1), curve) as held:
            list(held.readings())
        truth = rig.truth(bench.clock.now())
    assert truth["vmp"] < 0.5 * truth["voc"]
    assert held.point.power == pytest.approx(truth["pmp"], rel=0.01)


def test_too_much_for_good_is_refused_before_anything_is_switched_on():
    with open_bench(bench_file("sim-1996", {"simulation.irradiance": 1150}), {"field-1": RACKED.datasheet}) as opened:
        with pytest.raises(ModuleError, match=r"without pause .* Nothing was switched on"):
            check_beforehand(opened.bench, RACKED, HoldPlan(60))
        assert opened.rig.wiring.times_driven == 0


@pytest.mark.parametrize(
    ("name", "changes", "sheet", "saying"),
    [
        ("sim-smu", {"source.max_current": None}, (0.9, 19, 13), "without pause the supply Keithley 2400"),
        ("sim-load", {"source.model": "bk-8600"}, (9, 40, 280), "takes 150 W"),
        ("sim", {"shunt.max_current": 5}, (9, 40, 280), "shunt carries 5 A"),
    ],
)
def test_each_continuous_rating_refuses_with_no_instrument(name, changes, sheet, saying):
    spec, module = load_bench(bench_file(name, changes)), Module("m", Datasheet("m", *sheet))
    with pytest.raises(ModuleError, match=saying):
        check_datasheet(spec, module, HoldPlan(60))
    check_datasheet(spec, module, HoldPlan(60, "voc"))


def brighten(rig):
    rig.wiring.sky.level = 1200.0


def lose_a_sensor(rig):
    rig.sensors["back sheet"].broken = True


def reset_the_supply(rig):
    rig.devices["source"].power_on()


def lose_the_shunts_leads(rig):
    ammeter = rig.devices["ammeter"]
    ammeter.source = replace(ammeter.source, signal=lambda times: 0 * times)


@pytest.mark.parametrize(
    ("name", "mishap", "saying"),
    [
        ("sim-1996", brighten, "too large to hold"),
        ("sim", lose_a_sensor, 'Sensor "back sheet"'),
        ("sim", reset_the_supply, "may have been reset"),
        ("sim", lose_the_shunts_leads, "is lit, but its current reads"),
    ],
)
def test_a_mishap_ends_the_hold_at_open_circuit(name, mishap, saying):
    with swept(name) as (bench, rig, curve):
        plan = HoldPlan(60, waits_for_light=True)
        with pytest.raises(BenchError, match=saying), holding(bench, RACKED, plan, curve) as held:
            for count, _ in enumerate(held.readings()):
                if count == 1:
                    mishap(rig)
        assert rig.wiring.is_open()


def test_a_voltage_above_voc_is_not_held():
    with swept("sim") as (bench, rig, curve):
        plan = HoldPlan(5, "voltage", 21, waits_for_light=True)
        with pytest.raises(ModuleError, match="drive current into it"), holding(bench, RACKED, plan, curve):
            pass
        assert rig.wiring.peak_currents() == (0, 0)


@pytest.mark.parametrize(
    "wrong",
    [{"seconds": 0}, {"seconds": np.nan}, {"hold": "max"}, {"hold": "voltage"}, {"voltage": 1}, {"interval": 0}],
)
def test_a_wrong_plan_names_its_option(wrong):
    with pytest.raises(InputError, match=f"--{next(iter(wrong))}"):
        HoldPlan(**{"seconds": 10} | wrong)


@pytest.mark.parametrize(
    ("drift", "clouds", "sensor_noise"), [(0.003, 0, 0), (-0.002, 0, 0), (0, 0.03, 0.0002), (0, 0, 0.03)]
)
def test_the_tracker_is_led_astray_by_no_drift_cloud_or_noisy_sensor(drift, clouds, sensor_noise):
    rng = np.random.default_rng(1)
    volts = np.linspace(0, 1, 2001)
    best = (volts * -np.expm1(20 * (volts - 1))).max()
    tracker, shares = Tracker(0.7, 1.0), []
    for time in range(300):
        light = 1 + clouds * rng.normal()
        current = -np.expm1(20 * (tracker.level - 1))
        shares.append(tracker.level * current / best)
        current *= light * (1 + drift * time) * (1 + 2e-4 * rng.normal())
        tracker.follow(Point(time, tracker.level, current, 1000 * light * (1 + sensor_noise * rng.normal())))
    assert np.mean(shares[-150:]) > 0.999
