"""What sets the 2401 and the 2460 apart from their relatives, whose tests they share."""

import pytest
from helpers import FULL_SIZE, bench_file
from simulated_sources import Desk
from verdicts import assert_safe
from walks import Setup, Walk, bench_for

from sim_instruments.server import FAULTS
from tracer import Datasheet, Module
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.extraction import key_points
from tracer.bench.plan import SweepPlan
from tracer.errors import BenchError, ModuleError
from tracer.services.open_bench import open_bench

pytestmark = pytest.mark.usefixtures("direct_lines")
PLAN = SweepPlan(points=60, duration=0.2)
STRIDE = 1 if FULL_SIZE else 37  # shares no factor with the number of faults


def device(isc, voc):
    return Module("device", Datasheet("device", isc=isc, voc=voc, pmp=0.75 * isc * voc, cells=round(voc / 0.65)))


def unlimited(number, module):
    changes = {"source.model": f"keithley-{number}", "source.max_current": None, "source.max_voltage": None}
    return open_bench(bench_file("sim-smu", changes), {module.name: module.datasheet}, seed=1)


@pytest.mark.parametrize(
    ("number", "isc", "voc"),
    [(2401, 0.9, 19.5), (2460, 6.8, 0.7), (2460, 6.5, 6.5), (2460, 4.8, 9.1), (2460, 3.9, 19.5), (2460, 0.9, 91)],
)
def test_a_device_in_each_power_corner_is_measured(number, isc, voc):
    module = device(isc, voc)
    with unlimited(number, module) as opened:
        recordings = opened.bench.sweep(module, PLAN)
        truth = opened.truth(recordings[0])
        assert opened.rig.wiring.is_open() and not opened.rig.wiring.abuses
    assert key_points(calibrate(recordings))["pmp"][0] == pytest.approx(truth["pmp"], rel=0.005)


@pytest.mark.parametrize(("isc", "voc", "rating"), [(7.5, 0.7, 7.35), (6, 9.1, 5.25), (4.8, 13, 4.2), (2, 26, 1.05)])
def test_a_2460_refuses_a_device_beyond_a_corner_before_it_switches_on(isc, voc, rating):
    module = device(isc, voc)
    with unlimited(2460, module) as opened:
        with pytest.raises(ModuleError, match=f"Keithley 2460 sinks {rating} A.*Nothing was switched on"):
            opened.bench.sweep(module, PLAN)
        assert opened.rig.wiring.output_ons == 0


@pytest.mark.parametrize(("volts", "most"), [(7, 7.35), (10, 5.25), (20, 4.2), (100, 1.05)])
def test_the_simulated_2460_keeps_its_corners(volts, most):
    desk = Desk("2460")
    assert desk.numbers("SOUR:CURR:VLIM?") == [7.35]
    desk.send(f"SOUR:VOLT:RANG {volts}", f"SOUR:VOLT:ILIM {most}")
    assert desk.error(f"SOUR:VOLT:ILIM {1.02 * most}") in (-221, -222)


def test_a_larger_range_lowers_the_simulated_2460s_limit():
    desk = Desk("2460")
    desk.send("SOUR:VOLT:RANG 7", "SOUR:VOLT:ILIM 7", "SOUR:VOLT:RANG 10")
    assert desk.device.limit((0.0,)) == 5.25


@pytest.mark.parametrize(("named", "attached"), [(2400, 2401), (2401, 2400), (2450, 2460), (2460, 2450)])
def test_a_relative_is_not_taken_for_the_model(named, attached):
    module = device(0.1, 0.7)
    with unlimited(named, module) as opened:
        source = opened.rig.devices["source"]
        source.identity = source.identity.replace(str(named), str(attached))
        with pytest.raises(BenchError, match=f"should be a Keithley {named}"):
            opened.bench.sweep(module, PLAN)
        assert_safe(opened.rig.wiring)


@pytest.mark.long
@pytest.mark.parametrize("number", [2401, 2460])
def test_faults_along_a_sweep(number):
    """A sample: their messages are those of the 2400 and the 2450, which are walked whole."""
    setup = Setup("sim-smu", f"keithley-{number}", Module("cell"), spared=("logger",))
    with bench_for(setup) as opened:
        walk = Walk(opened, setup, direct=True)
        for step, fault in [(step, fault) for step in walk.steps for fault in FAULTS][::STRIDE]:
            walk.strike(step, fault)
    assert walk.noticed
