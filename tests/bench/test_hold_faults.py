"""Every fault during a hold, on every kind of source. The wiring gives the verdicts.

Each walk takes a sample of the steps at which current flows. With TRACER_WALK_STEPS=999 it takes every step.
"""

import os

import pytest
from helpers import RACKED
from walks import HoldWalk, Setup, bench_for

from sim_instruments.server import FAULTS
from tracer import Module
from tracer.services.modules import load_datasheet

pytestmark = [pytest.mark.usefixtures("direct_lines"), pytest.mark.sampled, pytest.mark.long]

SAMPLE = int(os.environ.get("TRACER_WALK_STEPS", "1"))  # steps for each fault
CELL = Module("cell")
PIXEL = Module("pixel-2", load_datasheet("perovskite-pixel"))
METERS = {
    "voltmeter.model": "34411a",
    "ammeter.model": "34411a",
    "shunt": {"resistance": 0.002, "tolerance": 0.1, "max_current": 30},
}
SETUPS = {
    "bipolar supply": Setup("sim", "bop-100-10mg"),
    "1996": Setup("sim-1996", "bop-100-4m"),
    "selector": Setup("sim-field", "bop-100-10mg"),
    "2400, selector and shutter": Setup("sim-cell", "keithley-2400", PIXEL),
    "2450": Setup("sim-smu", "keithley-2450", CELL),
    "2600b": Setup("sim-smu", "keithley-2602b", CELL),
    "b2900": Setup("sim-smu", "keysight-b2901a", CELL),
    "bk": Setup("sim-load", "bk-8600", RACKED),
    "siglent": Setup("sim-load", "sdl1020x", RACKED),
    "rigol and meters": Setup("sim-load", "dl3031", RACKED, changes=METERS),
}


@pytest.mark.parametrize("name", SETUPS)
def test_a_fault_never_gives_a_false_reading_or_leaves_the_device_driven(name):
    with bench_for(SETUPS[name]) as opened:
        walk = HoldWalk(opened, SETUPS[name])
        live = sorted(walk.live & walk.steps.keys())
        for turn, fault in enumerate(FAULTS):
            spread = [live[(turn + len(FAULTS) * k) * len(live) // (len(FAULTS) * SAMPLE)] for k in range(SAMPLE)]
            for step in walk.steps if len(walk.steps) <= SAMPLE else spread:
                print(fault, "at step", step, walk.steps[step])
                walk.strike(step, fault)
                if walk.bench.shutter:
                    assert not opened.rig.blade.is_open
    assert walk.noticed, "no fault struck"
