"""Every fault at every step of a sweep at which it can act: the curve is right or refused, and the bench is safe."""

import pytest
from helpers import FULL_SIZE
from walks import Setup, Walk, bench_for

from sim_instruments.server import FAULTS, LINE_FAULTS
from tracer import Module

CELL = Module("cell")
SETUPS = {
    "sim": Setup("sim", "bop-100-10mg"),
    "sim-1996": Setup("sim-1996", "bop-100-4m", misses_triggers=False),
    "sim-field": Setup("sim-field", "bop-100-10mg"),
    "2400": Setup("sim-smu", "keithley-2400", CELL),
    "2450": Setup("sim-smu", "keithley-2450", CELL, spared=("logger",)),
    "2400 stepped": Setup("sim-smu", "keithley-2400", CELL, stepped=True, spared=("logger",), misses_triggers=False),
}
STRIDE = 1 if FULL_SIZE else 41  # shares no factor with the number of faults
SLOW = ("sim-1996", "sim-field", "2400", "2450", "2400 stepped")
WALKED = [pytest.param(name, marks=[pytest.mark.long] if name in SLOW else []) for name in SETUPS]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", WALKED)
def test_every_fault_at_every_step(name, fault, direct_lines):
    setup = SETUPS[name]
    with bench_for(setup) as opened:
        walk = Walk(opened, setup, direct=True)
        walk.strike_everywhere(fault)
    assert walk.noticed or (fault == "missed_trigger" and not setup.misses_triggers), "the fault never struck"


@pytest.mark.sampled
@pytest.mark.parametrize("stepped", [False, True])
@pytest.mark.parametrize("model", ["keithley-2602b", "keysight-b2902a"])
def test_faults_along_a_sweep_of_a_source_meter_with_channels(model, stepped, direct_lines):
    """benchmarks/full_size.py takes every fault at every step."""
    setup = Setup("sim-smu", model, CELL, stepped=stepped, spared=("logger",))
    with bench_for(setup) as opened:
        walk = Walk(opened, setup, direct=True)
        for step, fault in [(step, fault) for step in walk.steps for fault in FAULTS][::STRIDE]:
            walk.strike(step, fault)
    assert walk.noticed


@pytest.mark.parametrize("fault", LINE_FAULTS)
def test_each_fault_of_a_line_on_real_sockets_and_a_terminal(fault):
    """At each instrument's last message, since the walk above replaces the ports."""
    setup = SETUPS["sim-1996"]
    with bench_for(setup) as opened:
        walk = Walk(opened, setup, direct=False)
        last_steps = {instrument: step for step, instrument in walk.steps.items()}
        for step in last_steps.values():
            walk.strike(step, fault)
