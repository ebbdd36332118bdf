"""Curves and results on their way through columns."""

from dataclasses import replace
from statistics import fmean, stdev

import numpy as np
import pytest
import sqlalchemy as sa
from helpers import curve_of, write, write_curves

import tracer
from tracer.analysis.calibration.recordings import Calibration, calibrate
from tracer.analysis.standard import analyse
from tracer.curve import Curve, Recording
from tracer.module import Module
from tracer.services.stored_analysis import FULL, Knowledge, compute, load_batch, load_recordings, pack_results
from tracer.store.database import Database
from tracer.store.recordings import Entry, add_entry
from tracer.workflows import replay

PLAIN = {"kind": "value", "signal": "value", "cold_junction": None, "cell_temperature": None, "gain": 1, "offset": 0}
EXACT = {"uncertainty": 0, "tolerance": 0, "logger_uncertainty": 0, "drift": 0, "back_sheet": 0, "origin": ""}
QUANTITIES = {"sun": "irradiance", "top": "temperature", "low": "temperature", "air": "ambient"}
BENCH = {"sensors": [{"name": name, "quantity": own, **PLAIN, **EXACT} for name, own in QUANTITIES.items()]}


def swept(*moments, **more):
    curve = curve_of(points=60, noise=1e-4)
    signals = [dict(zip(QUANTITIES, values)) for values in moments]
    return Recording(curve.voltage, curve.current, details={"sensors": signals}, snapshot=BENCH, **more)


def test_sweeps_that_are_calibrated_together_each_keep_their_own_faults():
    sound, cloudy, broken, blind, cut_short = calibrate(
        [
            swept((800, 40, 42, 20), (802, 41, 43, 20)),
            swept((800, 40, 46, 20), (900, 40, 46, 20)),
            swept((800, None, 42, 20), (800, 40, 44, 20)),
            swept((None, 40, 42, 20), (None, 40, 42, 20)),
            swept((700, 40, 42, 20)),
        ]
    )
    assert (sound.irradiance, sound.temperature, sound.ambient, sound.flags) == (801, 41.5, 20, ())
    assert {source.name: source.absolute for source in sound.sources} == pytest.approx(
        {"irradiance change": 3**-0.5, "temperature change": 3**-0.5 / 2, "back-sheet spread": stdev([40, 42]) / 2**0.5}
    )
    assert cloudy.flags == ("unstable_irradiance", "uneven_temperature")
    assert (broken.temperature, broken.flags) == (fmean([42, fmean([40, 44])]), ("sensor_fault",))
    assert "back-sheet spread" not in [source.name for source in broken.sources]
    assert blind.irradiance is None and {source.channel for source in blind.sources} == {"temperature"}
    assert (cut_short.irradiance, cut_short.flags) == (700, ("sensor_fault",))


def test_a_replay_in_columns_gives_what_curve_objects_give(db, cli):
    cli("sweep", "--bench", "sim-field")
    cli("sweep", "--dark")
    tracer.import_files(write_curves("a.csv", [curve_of(points=50 + k, t=20 + k, noise=1e-3) for k in range(2)]))
    thermal = {"model": "ross", "parameters": {"k": 0.03}, "fixed": {}, "rmse": 2.0}
    with Database() as opened:
        unsensed = swept((800, None, None, 20), (800, None, None, 20), module="roof")
        add_entry(opened, Entry([unsensed, Recording(np.ones(2), np.ones(2))]))
        modules = {**Knowledge.of(opened).modules, "roof": Module("roof", records={"thermal": thermal})}
        knowledge = Knowledge(modules)
        together = compute(load_batch(opened, range(1, 7)), knowledge, FULL)
        recordings = load_recordings(opened, range(1, 7))
    assert knowledge.curves(recordings)[4].temperature == pytest.approx(44)
    assert list(together.errors) == [6]
    rows, _ = analyse(knowledge.curves(recordings), modules, FULL)
    by_objects = pack_results(recordings, rows, knowledge, FULL)
    assert len(together.groups) == len(by_objects.groups) == 4
    for (document, ids, table), expected in zip(together.groups, by_objects.groups):
        assert (document, ids) == expected[:2]
        for row, wanted in zip(table, expected[2], strict=True):
            assert list(row) == [pytest.approx(own, rel=1e-9) if isinstance(own, float) else own for own in wanted]


def test_a_sweep_is_stored_though_it_cannot_be_calibrated(db, monkeypatch):
    def broken(*_):
        raise ZeroDivisionError

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Calibration, "__init__", broken)
        tracer.sweep()
    assert tracer.replay(stale=True).curves == 1
    assert tracer.list_curves()[0].stc.pmp == pytest.approx(53, rel=0.05)


def test_an_exported_sweep_is_not_imported_again(db, cli):
    cli("sweep")
    write_curves("swept.csv", [replace(tracer.show(1).curve, irradiance=500.0)])
    cli("export", 1, "--output", "same.csv")
    assert [tracer.import_files(name).imported for name in ("same.csv", "swept.csv")] == [0, 1]


def test_too_fast_survives_a_replay_that_parts_the_two_directions(db, cli, monkeypatch):
    curve = curve_of(points=60, noise=1e-4)
    ways = [
        Recording(curve.voltage, curve.current * gain, details={"pair": "a", "direction": direction})
        for direction, gain in (("forward", 1.0), ("reverse", 1.02))
    ]
    with Database() as opened:
        add_entry(opened, Entry(ways))
    assert "too_fast" in tracer.list_curves(limit=1)[0].flags
    monkeypatch.setattr(replay, "BATCH", 1)
    tracer.replay()
    assert len(tracer.list_curves(tracer.Selection(flag="too_fast"))) == 2
    assert tracer.show(2).result.hysteresis == pytest.approx(0.02 / 1.01)


def test_filters_follow_the_current_result(db, cli):
    tracer.import_files(write_curves("a.csv", [curve_of(points=60)]))
    cli("replay", "--calibration", write("fix.toml", "irradiance.gain = 0.5"))
    assert [len(tracer.list_curves(tracer.Selection(irradiance=own))) for own in ((400, 600), (900, 1100))] == [1, 0]


def test_only_what_can_be_computed_again_skips_the_wait_for_the_disk():
    waits = []
    with Database("test.db") as opened:
        for repeatable in (True, False):
            with opened.writing(repeatable=repeatable) as connection:
                waits.append(connection.scalar(sa.text("PRAGMA synchronous")))
    assert waits == [1, 2]


def test_unequal_lengths_are_not_stored():
    with Database("test.db") as opened, pytest.raises(ValueError, match="one current for each voltage"):
        add_entry(opened, Entry([Recording(np.ones(3), np.ones(5))]))
    assert tracer.list_curves(db="test.db") == []


def test_a_curve_gives_any_condition_and_shows_itself_briefly():
    curve = Curve(np.ones(500), np.ones(500), "<a>", irradiance=800.0, conditions={"rear": 90.0})
    assert [curve.condition(name) for name in ("irradiance", "rear", "temperature")] == [800, 90, None]
    assert repr(curve) == "<Curve <a>: Points 500, Irradiance 800.0 W/m²>"
    assert "&lt;a&gt;" in curve._repr_html_()
