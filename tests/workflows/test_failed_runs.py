"""A run that fails keeps the curves that it had finished."""

import pytest
from helpers import bench_file

import tracer
from tracer.bench.engine import Bench
from tracer.bench.errors import ShutterError
from tracer.bench.plan import SweepPlan
from tracer.errors import BenchError, ModuleError, StoppedError, UnsafeBenchError
from tracer.services.batch_run import BatchRun
from tracer.services.session import Session, session

pytestmark = pytest.mark.usefixtures("direct_lines")
WHOLE = SweepPlan(points=40, direction="both", with_dark=True)


def two_pixels():
    modules = [{"name": f"p{n}", "channel": 200 + n, "type": "perovskite-pixel"} for n in (1, 2)]
    return bench_file("sim-cell", {"selector.modules": modules, "sweep.points": 40})


def fail_in_pass(monkeypatch, number, error):
    one_pass, begun = Bench._one_pass, []

    def failing(*given):
        begun.append(given)
        if len(begun) == number:
            raise error
        return one_pass(*given)

    monkeypatch.setattr(Bench, "_one_pass", failing)


@pytest.mark.parametrize("kind", [BenchError, StoppedError, UnsafeBenchError, KeyboardInterrupt])
def test_a_later_sweep_fails(monkeypatch, kind):
    fail_in_pass(monkeypatch, 3, kind("It broke."))
    with session(two_pixels()) as at, pytest.raises(kind) as raised:
        at.sweep(WHOLE)
    dark, reverse = tracer.list_curves(sort="id")
    assert "dark" in dark.flags and reverse.pmp and reverse.hysteresis_index is None
    assert kind is KeyboardInterrupt or "#1 (dark forward), #2 (reverse)" in str(raised.value)


def test_the_shutter_does_not_close():
    with pytest.raises(ShutterError, match="is stored: #1"), session(two_pixels()) as at:
        driver = at.opened.bench.shutter.driver
        at.sweep(SweepPlan(points=40, direction="both"), lambda _: setattr(driver, "is_open", lambda: True))
    assert [bool(own.hysteresis_index) for own in tracer.list_curves()] == [True, True]


def test_a_failure_to_store_hides_no_danger(monkeypatch):
    fail_in_pass(monkeypatch, 2, UnsafeBenchError("DANGER."))
    monkeypatch.setattr(Session, "keep", lambda *_: 1 / 0)
    with session(two_pixels()) as at, pytest.raises(UnsafeBenchError, match=r"DANGER.*could not be stored"):
        at.sweep(WHOLE)


def test_the_command_shows_what_it_kept(cli, monkeypatch):
    fail_in_pass(monkeypatch, 2, BenchError("It broke."))
    kept, failure = cli.json("sweep", "--bench", two_pixels(), status=1)
    assert (kept["id"], kept["label"], failure["id"]) == (1, "reverse", None) and "It broke" in failure["error"]


def test_a_dark_curve_alone_is_no_measured_pixel(monkeypatch):
    fail_in_pass(monkeypatch, 5, BenchError("It broke."))
    with session(two_pixels(), every_position=True) as at, pytest.raises(BenchError):
        list(BatchRun(at).sweeps(WHOLE))
    [batch] = tracer.list_batches()
    assert (len(batch.results), batch.unmeasured, batch.dead) == (4, ["p2"], {})


def test_a_pixel_that_dies_keeps_its_dark_curve(monkeypatch):
    fail_in_pass(monkeypatch, 2, ModuleError("Shorted."))
    results = tracer.sweep(two_pixels(), all=True, with_dark=True, direction="reverse")
    assert [result.id for result in results] == [1, None, 2, 3]
    assert list(tracer.list_batches()[0].dead) == ["p1"]


def test_a_reading_beyond_the_range_is_not_shown_as_volts():
    with session(two_pixels()) as at, pytest.raises(ModuleError, match="limit of 2 V"):
        at.opened.bench.require_module("p1", 9.9e37, 2.0)
