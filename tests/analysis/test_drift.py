"""Light that drifts during a sweep."""

import numpy as np
import pytest
from helpers import I53, bench_file, curve_of

import tracer
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.extraction import key_points
from tracer.curve import Recording

PLAIN = {"name": "sun", "quantity": "irradiance", "signal": "value", "cold_junction": None, "cell_temperature": None}
EXACT = dict.fromkeys(("uncertainty", "tolerance", "logger_uncertainty", "drift", "back_sheet", "offset"), 0)
STEADY = curve_of(noise=5e-5)
FF = key_points([STEADY])["ff"][0]


def recorded(before, after, drift=0.0, kind="value", **details):
    lights = 1000 * (1 + drift * np.linspace(-0.5, 0.5, 200))
    current = STEADY.current + I53.current(0.0, 1000, 25) * (lights / 1000 - 1)
    scale = 1e-5 if kind == "thermopile" else 1
    sensor = {**PLAIN, **EXACT, "gain": 1, "kind": kind}
    if kind == "thermopile":
        sensor |= {"signal": "volts", "sensitivity": 10}
    signals = [{"sun": reading and reading * scale} for reading in (before, after)]
    details = {"duration": 1.0, "sensor_times": [0, 1], "sensors": signals} | details
    return Recording(STEADY.voltage, current, details=details, snapshot={"sensors": [sensor]})


@pytest.mark.parametrize(("bench", "ramp"), [("sim", 0.007), ("sim-smu", -0.003)])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_a_ramp_leaves_ff_and_rsh_as_in_steady_light(bench, ramp, direction, direct_lines):
    [steady] = tracer.sweep(bench, seed=1, direction=direction)
    [found] = tracer.sweep(bench_file(bench, {"simulation.ramp": ramp}), seed=1, direction=direction)
    assert not found.flags and found.ff_u95 > steady.ff_u95
    assert found.ff == pytest.approx(steady.ff, abs=4e-4)  # uncorrected, it is 4e-3 off
    assert found.rsh0 == pytest.approx(steady.rsh0, rel=0.05)


def test_only_the_share_of_the_change_within_the_sweep_is_corrected():
    recording = recorded(996.1, 1004.1, drift=0.002, sensor_times=[-3, 1])
    raw = recording.current_signal.copy()
    [curve] = calibrate([recording])
    assert key_points([curve])["ff"][0] == pytest.approx(FF, abs=1e-4)
    assert curve.irradiance == pytest.approx(1003.1)
    assert np.array_equal(recording.current_signal, raw)


def test_a_recording_without_times_has_a_wider_interval():
    table = key_points(calibrate([recorded(996.1, 1004.1, 0.006, sensor_times=times) for times in ([-0.2, 1.1], None)]))
    assert (np.abs(table["ff"] - FF) < table.u95("ff")).all() and table.u95("ff")[1] > 1.3 * table.u95("ff")[0]


@pytest.mark.parametrize(
    "recording",
    [
        recorded(1000.1, 1000.4),
        recorded(1000, 1001),
        recorded(996.1, 1004.1, kind="thermopile"),
        recorded(996.1, 1004.1, dark=True),
        recorded(996.1, None),
        recorded(-0.3, 0.3),
    ],
    ids=["noise", "one count", "slow sensor", "dark", "lost reading", "night"],
)
def test_what_the_readings_cannot_tell_moves_no_point(recording):
    [curve] = calibrate([recording])
    assert np.array_equal(curve.current, recording.current_signal) and np.array_equal(curve.voltage, recording.voltage)


def test_a_drift_that_a_slow_sensor_only_suggests_is_in_the_budget():
    table = key_points(calibrate([recorded(996.1, 1004.1, 0.008, kind="thermopile")]))
    assert 0.003 < abs(table["ff"][0] - FF) < table.u95("ff")[0]
