"""What the tests of faults share. Their verdicts come from the simulated wiring, not from the drivers."""

from dataclasses import replace

import pytest

from tracer.analysis.calibration.recordings import calibrate
from tracer.bench.plan import SweepPlan

PLAN = SweepPlan(points=10, duration=0.03)
MOST_PUSHED, MOST_TAKEN = 0.55, 1.03  # of the module's photocurrent
CURVE_TOLERANCE = 0.005  # of Isc and of Voc


def set_timeout(bench, seconds):
    for instrument in bench.all.values():
        instrument.connection = replace(instrument.connection, timeout=seconds)
        if client := getattr(instrument, "_client", None):
            client.comm_params.timeout_connect = client.transaction.comm_params.timeout_connect = seconds


def heal(rig):
    rig.faults.planned = {}
    for device in rig.devices.values():
        device.pending.clear()


def assert_safe(wiring):
    assert wiring.is_open() and not wiring.abuses
    pushed, taken = wiring.extremes()
    assert pushed < MOST_PUSHED and taken < MOST_TAKEN


def assert_right(recordings, truth):
    [curve] = calibrate(recordings)
    assert curve.current == pytest.approx(truth.current, abs=CURVE_TOLERANCE * truth.current[0])
    assert curve.voltage == pytest.approx(truth.voltage, abs=CURVE_TOLERANCE * truth.voltage[-1])
    assert (curve.irradiance, curve.temperature) == pytest.approx((truth.irradiance, truth.temperature), abs=1)
