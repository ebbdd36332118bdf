from dataclasses import replace

import psutil
import pytest
from helpers import curve_of, wait_for, write, write_curves

import tracer
from tracer import ReadOptions
from tracer.workflows import replay


@pytest.fixture
def stored(monkeypatch):
    """Sixty imported curves, which replay in six batches."""
    monkeypatch.setattr(replay, "BATCH", 10)
    one = curve_of(points=80, noise=1e-4)
    curves = [replace(one, current=one.current * (1 + k / 1000)) for k in range(60)]
    tracer.import_files(write_curves("a.csv", curves), ReadOptions(module="isofoton-i-53"))


def assert_complete():
    found = tracer.list_curves(limit=100)
    assert len(found) == 60 and all(r.fit["rs"] > 0 and r.stc["pmp"] == pytest.approx(r.pmp) for r in found)


def test_a_stopped_replay_resumes(db, stored, cli):
    def stop(done, total):
        if done >= 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tracer.replay(progress=stop)
    assert [cli.json("replay", "--stale")["curves"] for _ in range(2)] == [40, 0]
    assert_complete()


def test_another_method_keeps_the_earlier_results(db, cli):
    [first] = cli.json("sweep")
    done = cli.json("replay", "--method", "astm")
    [shown] = cli.json("show", 1)
    assert done["changed"] == 1 and done["largest_change"]["voc"] == pytest.approx(
        100 * (shown["voc"] / first["voc"] - 1)
    )
    assert [(r["analysis"]["method"], r["voc"]) for r in shown["history"]] == [
        ("emery", first["voc"]),
        ("astm", shown["voc"]),
    ]


def test_a_corrected_calibration_acts_on_its_dates_only(db, cli):
    [old], [new] = cli.json("sweep", "--bench", "sim-field"), cli.json("sweep")
    text = "until = 2018-01-01\n[shunt]\nresistance = 0.0102\n[sensors.pyranometer]\ngain = 1.03\n"
    for _ in range(2):
        assert cli.json("replay", "--calibration", write("fix.toml", text))["curves"] == 1
    untouched, corrected = cli.json("list")
    assert (corrected["isc"], corrected["irradiance"]) == pytest.approx((old["isc"] / 1.02, old["irradiance"] * 1.03))
    assert "recalibrated" in corrected["flags"] and untouched["isc"] == new["isc"]
    assert (
        "no stored bench has a sensor"
        in cli("replay", "--calibration", write("x.toml", "sensors.x.gain = 2"), status=2).err
    )


def test_local_workers(stored, cli):
    assert cli.json("replay", "--workers", 2)["curves"] == 60
    assert_complete()


def test_dask_with_the_loss_of_a_worker(stored):
    from distributed import LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}) as cluster:
        victim = psutil.Process(next(iter(cluster.workers.values())).pid)

        def kill_one(done, total):
            if done == 10:
                victim.kill()

        done = tracer.replay(scheduler=cluster.scheduler_address, progress=kill_one)
        wait_for(lambda: not victim.is_running())
        assert (done.curves, done.failed) == (60, 0)
    assert_complete()
