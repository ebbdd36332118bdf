"""The index of a forward and a reverse curve, which curves make a pair, and what their difference is put down to."""

import csv
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import tracer
from tracer.curve import Curve, ErrorSource
from tracer.errors import InputError

NOON = datetime(2026, 5, 1, 12, tzinfo=UTC)
PIXELS = "tracer_exports/hzb_keithley2400_3pixels_fwd_rev.txt"
TWO_FILES = "tracer_exports/python_simulator_*.txt"


def way(label, stretch=1.0, voc=40.0, isc=9.0, seconds=None, falling=None, **known):
    """`stretch` scales the voltages, and so the power."""
    share = np.linspace(-0.01, 1.02, 150)
    if "rev" in label if falling is None else falling:
        share = share[::-1]
    time = None if seconds is None else np.linspace(0, seconds, len(share))
    return Curve(voc * stretch * share, isc * (1 - np.exp(20 * (share - 1))), label, point_time=time, **known)


def pair(index=0.04, **known):
    return [way("a forward", 1 - index, **known), way("a reverse", **known)]


def indices(curves):
    return [result.hysteresis_index for result in tracer.analyze(curves)]


def as_file(name, *curves):
    rows = np.vstack([np.column_stack([curve.voltage, curve.current]) for curve in curves])
    np.savetxt(name, rows, delimiter=",", header="voltage,current", comments="")
    return name


def test_three_pixels_in_one_file(data):
    results = {result.label: result for result in tracer.analyze(data / PIXELS)}
    best = results["b_rev"]
    assert (best.efficiency, best.jsc / 10, 100 * best.hysteresis_index) == pytest.approx(
        (21.32, 21.99, 2.87), abs=0.005
    )
    for pixel in "bcf":
        forward, reverse = results[f"{pixel}_for"], results[f"{pixel}_rev"]
        assert forward.hysteresis_index == reverse.hysteresis_index == pytest.approx(1 - forward.pmp / reverse.pmp)
        assert "slow_hysteresis" in forward.flags and "too_fast" not in forward.flags


def test_two_files_given_together(data, cli):
    results = cli.json("analyze", data / TWO_FILES)
    assert [100 * own["hysteresis_index"] for own in results] == pytest.approx([19.4, 19.4], abs=0.05)
    assert all("slow_hysteresis" in own["flags"] for own in results)
    assert indices(data / TWO_FILES.replace("*", "forward")) == [None]


def test_the_index_of_imported_curves_is_shown_replayed_and_exported(data, db):
    files = [data / PIXELS, data / TWO_FILES]
    expected = pytest.approx(indices(files))
    ids = tracer.import_files(files).ids

    def listed():
        return [result.hysteresis_index for result in tracer.list_curves(sort="id")]

    assert listed() == expected and tracer.import_files(files).imported == 0
    tracer.replay(ids[:1])
    shown = tracer.show(ids[0]).result
    assert listed() == expected and shown.hysteresis_index_u95 > 0 and "slow_hysteresis" in shown.flags
    assert indices(ids[0]) == [pytest.approx(shown.hysteresis_index)], "without its partner"
    tracer.export(ids, "results.csv", results=True)
    rows = csv.DictReader(Path("results.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["hysteresis_index"]) for row in rows] == expected
    tracer.export(ids, "curves.csv")
    assert indices("curves.csv") == expected


def test_up_and_down_runs_pair_within_their_file():
    forward, reverse = pair()
    three, lone = as_file("three.csv", forward, reverse, forward), as_file("reverse 2.csv", reverse)
    found = indices([three, lone, as_file("two.csv", *pair(0.1))])
    assert found == pytest.approx([0.04, 0.04, None, None, 0.1, 0.1], abs=1e-4)


@pytest.mark.parametrize(
    "other",
    [
        {"label": "b reverse"},
        {"label": "a 2 reverse"},
        {"label": "a forward"},
        {"module": "another"},
        {"area": 1.0},
        {"time": NOON + timedelta(hours=1)},
        {"irradiance": 800.0},
        {"temperature": 45.0},
        {"current": way("rev", isc=5.0).current},
        {"sources": (ErrorSource("ammeter", "current", 0.001, origin="another bench"),)},
        {"dark": True},
    ],
)
def test_other_devices_times_and_conditions_make_no_pair(other):
    forward, reverse = pair(module="m", time=NOON, irradiance=1000.0, temperature=25.0, area=2.0)
    assert None not in indices([forward, reverse])
    assert indices([forward, replace(reverse, **other)]) == [None, None]


def test_names_and_order_must_leave_no_doubt():
    stamped = [way("Px1Fwd_2026-05-01T12-00-00", 0.96), way("px1_rev_2026-05-01T12-00-09")]
    assert indices(stamped) == pytest.approx([0.04, 0.04], abs=1e-4)
    unnamed = [way("", 0.96), way("", falling=True)]
    assert indices(unnamed) == [None, None]
    assert None not in indices([replace(curve, module="m") for curve in unnamed])
    forward, reverse = pair()
    assert indices([forward, forward, reverse, reverse]) == [None] * 4


def test_shared_errors_cancel():
    ammeter = (ErrorSource("ammeter", "current", relative=0.02),)
    bare, metered = tracer.analyze(pair())[0], tracer.analyze(pair(sources=ammeter))[0]
    assert metered.pmp_u95 > 0.04 * metered.pmp
    assert metered.hysteresis_index_u95 == pytest.approx(bare.hysteresis_index_u95)
    assert bare.hysteresis_index_u95 == pytest.approx(0.96 * 2**0.5 * bare.pmp_u95 / bare.pmp, rel=0.01)


@pytest.mark.parametrize(
    ("known", "flag"),
    [
        ({"seconds": 0.1}, "too_fast"),
        ({"seconds": 20}, "slow_hysteresis"),
        ({"seconds": 20, "technology": "hjt"}, "slow_hysteresis"),
        ({"seconds": 20, "index": -0.04}, "slow_hysteresis"),
        ({"seconds": 20, "index": 0.004}, None),
        ({"seconds": 0.1, "index": -0.04}, None),
        ({}, None),
        ({"seconds": 0.5, "technology": "perovskite"}, "slow_hysteresis"),
        ({"seconds": 0.5, "voc": 1.1, "isc": 0.004}, "slow_hysteresis"),
        ({"seconds": 0.5, "voc": 0.72, "isc": 0.004}, "too_fast"),
        ({"seconds": 0.5, "voc": 1.9, "isc": 0.004, "technology": "perovskite"}, "too_fast"),
        ({"seconds": 0.5, "voc": 1.1, "isc": 4e-6, "irradiance": 0.3}, "too_fast"),
    ],
)
def test_the_charge_that_it_would_take_decides_the_flag(known, flag):
    for result in tracer.analyze(pair(**known)):
        assert {"too_fast", "slow_hysteresis"} & set(result.flags) == ({flag} if flag else set())


def test_a_change_of_light_is_not_put_down_to_ions():
    result, _ = tracer.analyze([way("forward", isc=8.5, seconds=20), way("reverse", seconds=20)])
    assert result.hysteresis_index > 0.05 and "slow_hysteresis" not in result.flags


def test_slow_hysteresis_is_not_combined_as_if_it_were_capacitance():
    assert "steady_state" in tracer.analyze(pair(seconds=0.1), steady_state=True)[0].flags
    with pytest.raises(InputError, match=r"4\.0 %.*tracer track"):
        tracer.analyze(pair(seconds=20), steady_state=True)
