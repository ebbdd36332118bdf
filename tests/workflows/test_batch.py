"""Every position of a selector in one run, and the order of a cell's run."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from helpers import bench_file

import tracer
from tracer.analysis.batch_summary import Batch
from tracer.analysis.calibration.recordings import Calibration
from tracer.bench.errors import ShutterError
from tracer.bench.plan import SweepPlan, plan_for
from tracer.bench.plausibility import _rejection
from tracer.bench.spec import load_bench
from tracer.errors import BenchError, InputError, NotFoundError, UnsafeBenchError
from tracer.result import Result
from tracer.services.batch_run import BatchRun, is_the_devices_fault
from tracer.services.session import session

pytestmark = pytest.mark.usefixtures("direct_lines")
QUICK = SweepPlan(points=40)


def pixels(count, dead=None):
    modules = [{"name": f"p{n}", "channel": 200 + n, "type": "perovskite-pixel"} for n in range(1, count + 1)]
    changes = {"selector.modules": modules, "simulation.cells.dead": dead or {}, "sweep.points": 40}
    return bench_file("sim-cell", changes | {"light_source": "LED lamp"})


def test_a_batch_goes_past_dead_pixels_and_is_found_again(cli, db):
    bench = pixels(4, {"p1": "open", "p4": "shorted"})
    rows = cli.json("sweep", "--bench", bench, "--all", status=1)
    assert [(row["module"], row["label"], bool(row["error"])) for row in rows] == [
        ("p1", "", True),
        *((name, way, False) for name in ("p2", "p3") for way in ("reverse", "forward")),
        ("p4", "", True),
    ]
    [batch] = tracer.list_batches()
    assert {row["batch"] for row in rows} == {batch.id}
    assert batch.dead == {"p1": rows[0]["error"], "p4": rows[-1]["error"]}
    assert (batch.positions, batch.unmeasured) == (["p1", "p2", "p3", "p4"], [])
    best = max(rows[1], rows[3], key=lambda row: row["efficiency"])
    assert batch.directions["reverse"].figures["efficiency"].best == pytest.approx(best["efficiency"])
    tracer.exclude_curves([best["id"]], "a scratch")
    [again] = tracer.list_batches(batch.id)
    assert [summary["count"] for summary in again.to_json()["directions"].values()] == [1, 2]
    with pytest.raises(NotFoundError, match="no batch"):
        tracer.list_batches("yesterday")


@pytest.mark.long
def test_the_summary_is_shown_for_each_cm2(cli):
    out = cli("sweep", "--bench", pixels(2, {"p2": "open"}), "--all", "--plot", "batch.svg", status=1).out
    for text in ("1 measured, 1 dead", "Reverse, count 1", "Forward, count 1", "Jsc (mA/cm²)", "HI (%)", "p2  dead"):
        assert text in out
    assert Path("batch.svg").stat().st_size


def test_each_device_counts_once():
    powers = [("a", 1.0), ("a", 3.0), ("b", 4.0), ("c", 9.0)]
    results = [Result(module=name, label="forward", pmp=power, voc=10 - power) for name, power in powers]
    results += [Result(module="d", label="dark forward", flags=["dark"]), Result(module="d", error="No key points.")]
    batch = Batch("1", datetime.now(UTC), "bench", list("abcde"), results)
    [summary] = batch.directions.values()
    assert (summary.count, summary.best_module, batch.unmeasured, list(batch.dead)) == (3, "c", ["e"], ["d"])
    assert vars(summary.figures["pmp"]) == pytest.approx({"best": 9, "median": 4, "mean": 5, "spread": 13**0.5})
    assert summary.figures["voc"].best == 1


def test_modules_are_never_switched_under_current():
    with session("sim-field", every_position=True) as at:
        wiring = at.opened.rig.wiring
        wiring.specimens[202].polarity = -1
        run = BatchRun(at)
        list(run.sweeps(replace(QUICK, direction="both")))
        assert not wiring.abuses and not wiring.contacts and wiring.is_open()
    assert "reversed" in run.batch.dead["field-2"]
    assert [result.label for result in run.batch.counted] == ["forward", "reverse"] * 3


def lose_the_logger(at):
    at.opened.rig.faults.dead.add("logger")


def miss_the_relay(at):
    at.opened.bench.selector.connect = lambda channel: None


def leave_the_output_on(at):
    bench = at.opened.bench
    bench.driving = True
    bench.source.is_open = lambda: False


def jam_the_shutter(at):
    at.opened.bench.shutter.driver.is_open = lambda: False


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (lose_the_logger, BenchError),
        (miss_the_relay, BenchError),
        (leave_the_output_on, UnsafeBenchError),
        (jam_the_shutter, ShutterError),
    ],
)
def test_a_fault_of_the_bench_ends_the_batch(fault, error):
    with session(pixels(3), every_position=True) as at:
        sweeps = BatchRun(at).sweeps(QUICK)
        next(sweeps)
        fault(at)
        with pytest.raises(error):
            next(sweeps)
    [batch] = tracer.list_batches()
    assert (batch.dead, batch.unmeasured) == ({}, ["p2", "p3"])


def test_a_rejected_curve_is_the_devices_fault():
    assert is_the_devices_fault(_rejection("No current flowed.")) and not is_the_devices_fault(BenchError("Welded."))


def test_a_batch_waits_in_the_spool():
    bench = pixels(2, {"p2": "open"})
    with session(bench, every_position=True) as at:
        at.db = None
        list(BatchRun(at).sweeps(QUICK))
    [waited] = tracer.list_batches()
    assert ([result.id for result in waited.results], list(waited.dead)) == ([1, None], ["p2"])
    results = tracer.sweep(bench, all=True, direction="reverse", repeat=2)
    assert [result.module for result in results] == ["p1", "p1", "p2"]
    assert [batch.id for batch in tracer.list_batches()] == [results[0].batch, waited.id]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--bench sim --all", "has none"),
        ("--bench sim-cell --all --module pixel-1", "leave --module out"),
        ("--bench sim-cell --all --warm-up", "one module"),
        ("--bench sim-smu --with-dark", "needs a [shutter]"),
        ("--bench sim-cell --dark --soak 5", "keeps the light off"),
        ("--bench sim-cell --soak nan", "light soak takes"),
    ],
)
def test_refusals(cli, arguments, words):
    assert words in cli("sweep", *arguments.split(), status=2).err


def test_dark_then_soak_then_reverse_then_forward():
    spec = load_bench(pixels(1))
    with session(spec) as at:
        dark, reverse, forward = at.sweep(plan_for(spec, soak=20, with_dark=True))
        (opened, _), (closed, _) = at.opened.rig.wiring.sky.shutter_moves[-2:]
        assert not at.opened.rig.blade.is_open
    times = [own.result.time.timestamp() for own in (dark, reverse, forward)]
    assert times[0] < opened < opened + 20 < times[1] < times[2] < closed
    assert [own.result.label for own in (dark, reverse, forward)] == ["dark forward", "reverse", "forward"]
    assert dark.curve.current.max() < 0.01 * reverse.result.isc
    assert forward.curve.voltage.max() > reverse.result.voc
    stored = tracer.show(forward.result.id).result
    assert stored.preconditioning == "dark sweep, 20 s of light soak at open circuit, reverse sweep"
    assert (stored.soak, stored.light_source, stored.area_kind, stored.integration_cycles) == (
        20,
        "LED lamp",
        "mask",
        0.1,
    )
    assert stored.dwell * stored.points == pytest.approx(stored.duration, rel=1e-3)
    assert stored.scan_speed == pytest.approx(1.2 / stored.duration, rel=0.05)


def test_a_dark_sweep_keeps_the_shutter_shut():
    spec = load_bench(pixels(1))
    with session(spec, dark=True) as at:
        details = at.sweep(plan_for(spec, dark=True))
        assert not at.opened.rig.blade.openings
    assert all(own.curve.dark and own.result.value("soak") is None for own in details)


@pytest.mark.parametrize(("plan", "first"), [({}, "forward"), ({"soak": 1}, "reverse")])
def test_a_cell_without_a_shutter_keeps_its_order_unless_soaked(plan, first):
    assert tracer.sweep("sim-smu", "perovskite-pixel", direction="both", points=40, **plan)[0].label == first


def test_a_sweep_is_calibrated_once(monkeypatch):
    calls, apply = [], Calibration.apply
    monkeypatch.setattr(Calibration, "apply", lambda *given: calls.append(apply(*given)))
    tracer.sweep(points=40)
    assert len(calls) == 1


def test_a_negative_limit_is_refused():
    with pytest.raises(InputError, match="number of batches"):
        tracer.list_batches(limit=-1)
