"""A perovskite's memory: ions, light soaking and ageing, and the steady truth behind them."""

import numpy as np
import pytest

import tracer
from sim_instruments.drive import Drive, Sink
from tracer.bench.spec import load_bench
from tracer.errors import InputError
from tracer.services.simulation import start_rig

HOUR = 3600.0


class Pixel:
    """One pixel of sim-cell with the shutter open, driven without any instrument."""

    def __init__(self, rig, channel=201):
        self.rig, self.wiring, self.clock = rig, rig.wiring, rig.wiring.clock
        self.light(True)
        self.wiring.switch({channel})

    def light(self, on):
        self.wiring.light_changes()
        self.wiring.sky.set_shutter(self.clock.now(), on)

    def hold(self, volts, seconds, **how):
        self.wiring.apply(Drive(self.clock.now(), (volts,), **({"sink": 0.01, "source": 0.01} | how)))
        self.clock.sleep(seconds)
        return self.wiring.current_now()

    def swept_power(self, volts, seconds):
        drive = Drive(self.clock.now(), tuple(volts), seconds / len(volts), 0.01, 0.01)
        self.wiring.apply(drive)
        self.clock.sleep(seconds)
        voltage, current = self.wiring.operating_points(drive.start + drive.dwell * (np.arange(len(volts)) + 0.9))
        return (voltage * current).max()

    def power(self):
        return self.wiring.steady_power(self.clock.now())


@pytest.fixture
def pixel():
    rigs = []

    def start(seed=1, channel=201, now=None, **cells):
        spec = load_bench("sim-cell")
        simulation = spec.simulation.model_copy(update={"cells": spec.simulation.cells.model_copy(update=cells)})
        rigs.append(start_rig(spec.model_copy(update={"simulation": simulation}), seed=seed, start=1e9, now=now)[0])
        return Pixel(rigs[-1], channel)

    yield start
    for rig in rigs:
        rig.close()


@pytest.mark.parametrize("how", [{}, {"source": 0.0, "load": Sink("VOLT", 0.01)}])
def test_the_current_relaxes_to_the_steady_one_from_either_side(pixel, how):
    cell = pixel(spread=0.0)
    for before, sign in ((0.2, -1), (1.1, 1)):
        cell.hold(before, 200, **how)
        steady = cell.wiring.steady_current(0.95, cell.clock.now())
        excess = [cell.hold(0.95, seconds, **how) / steady - 1 for seconds in (3.0, 1.5, 20)]
        assert sign * excess[0] > 1e-3 and excess[1] / excess[0] == pytest.approx(1 / np.e, rel=0.1)
        assert abs(excess[2]) < 1e-4


def test_a_curve_depends_on_direction_speed_and_what_came_before(pixel):
    cell, rising = pixel(), np.linspace(0, 1.2, 120)

    def share(before, volts, seconds):
        cell.hold(before, 100)
        return cell.swept_power(volts, seconds) / cell.power()

    assert share(0.0, rising, 3) < share(1.15, rising, 3) < 0.99 < 1.01 < share(1.15, rising[::-1], 3)
    assert [share(1.15, volts, 600) for volts in (rising, rising[::-1])] == pytest.approx([1, 1], abs=1e-3)


def test_stepping_gives_what_a_list_gives(pixel):
    listed, stepped, volts = pixel(light_soak=0.0), pixel(light_soak=0.0), np.linspace(0, 1.2, 30)
    power = max(level * (stepped.hold(level, 0.09), stepped.clock.sleep(0.01))[0] for level in volts.tolist())
    assert listed.swept_power(volts, 3) == pytest.approx(power, rel=1e-4)


def test_light_soaking_is_undone_in_the_dark_and_burn_in_is_not(pixel):
    cell = pixel(burn_in=0.0, light_ageing=0.0, dark_ageing=0.0)
    fresh = cell.power()
    cell.clock.sleep(200)
    assert cell.power() / fresh == pytest.approx(1.017, abs=0.004)
    burning = pixel(light_ageing=0.0, dark_ageing=0.0)
    for own, left in ((cell, 1.0), (burning, 0.94)):
        for lit in (True, False):
            own.light(lit)
            own.clock.sleep(100 * HOUR)
        own.light(True)
        assert own.power() / fresh == pytest.approx(left, abs=0.005)


def test_a_long_hold_has_a_true_t80_and_no_growing_history(pixel):
    cell = pixel(spread=0.0)
    start = cell.clock.now() + 200
    first = cell.wiring.steady_power(start)
    shares = {}
    for hour in range(2, 602, 2):
        current = cell.hold(0.0, 2 * HOUR)
        if hour in (10, 500, 600):
            shares[hour] = cell.power() / first
    assert current == pytest.approx(0.00365 * 0.94 * np.exp(-0.00031 * 600), rel=1e-3)
    assert shares[500] > 0.8 > shares[600]
    specimen = cell.wiring.specimen
    assert max(len(specimen.exposure.marks), len(specimen.ions.marks)) <= 256
    assert cell.wiring.steady_power(start + 10 * HOUR - 200) / first == pytest.approx(shares[10], rel=1e-6)


def test_a_restarted_simulation_keeps_its_age(pixel):
    assert pixel(now=1e9 + 500 * HOUR).power() < 0.85 * pixel().power()


@pytest.mark.parametrize("seed", range(3))
def test_every_pixel_is_its_own_and_stable_within_three_minutes(pixel, seed):
    wiring = pixel(seed).wiring
    powers = np.array([[wiring.steady_power(1e9 + t, own) for t in (120, 180)] for own in wiring.specimens.values()])
    assert np.abs(powers[:, 1] / powers[:, 0] - 1).max() < 0.0003
    assert 0.003 < powers[:, 0].std() / powers[:, 0].mean() < 0.04


def test_a_device_without_a_memory_has_a_steady_truth_too():
    rig, _ = start_rig(load_bench("sim-smu"), seed=1)
    now = rig.wiring.clock.now()
    truth = rig.truth(now)
    rig.close()
    assert rig.wiring.steady_power(now) == pytest.approx(0.084, rel=1e-3)
    assert rig.wiring.steady_current(truth["vmp"], now) == pytest.approx(truth["imp"])


def test_dead_pixels(pixel):
    dead = {"pixel-1": "open", "pixel-2": "shorted"}
    opened, shorted, sound = (pixel(channel=channel, dead=dead) for channel in (201, 202, 203))
    assert opened.hold(0.5, 1) == opened.power() == opened.wiring.steady_current(0.5, 1e9) == 0
    assert shorted.hold(0.5, 1) == -0.01 and shorted.power() < 1e-3 * sound.power()
    with pytest.raises(InputError, match=r'"pixel-9", which is not on this bench.*pixel-6'):
        pixel(dead={"pixel-9": "open"})


def test_the_default_sweep_has_the_steady_power_between_its_directions():
    ways = {result.direction: result for result in tracer.sweep("sim-cell", "pixel-4", seed=2)}
    forward, reverse = ways["forward"], ways["reverse"]
    assert 1.01 * forward.pmp < forward.truth["pmp"] < reverse.truth["pmp"] * 1.005 < reverse.pmp
    assert forward.hysteresis_index == reverse.hysteresis_index == pytest.approx(1 - forward.pmp / reverse.pmp)
    assert 0.04 < forward.hysteresis_index < 0.08 and forward.hysteresis > forward.hysteresis_index
    assert all("slow_hysteresis" in own.flags and "too_fast" not in own.flags for own in ways.values())
    with pytest.raises(InputError, match="tracer track"):
        tracer.analyze(forward.id, steady_state=True)


def test_the_template_is_the_twin():
    real, simulated = load_bench("lab-cell"), load_bench("sim-cell")
    assert real.simulation is None and not simulated.simulation.cells.dead
    for section in ("sweep", "shutter", "sensors"):
        assert getattr(real, section) == getattr(simulated, section)
    assert list(real.positions) == list(simulated.positions)
