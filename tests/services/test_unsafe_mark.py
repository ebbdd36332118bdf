"""An unsafe bench stays marked, through restarts, until open circuit has been read back."""

import os
import threading
from datetime import date
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from helpers import bench_file, edited, wait_for, write

import tracer
from tracer.campaign import runner as run
from tracer.services import unsafe_mark as marks
from tracer.services.open_bench import open_bench
from tracer.services.unsafe_mark import DurableMark
from tracer.store.database import Database
from tracer.web.app import create_app
from tracer.web.security import Access
from tracer.web.shared_bench import SharedBench
from tracer.web.site import Site
from tracer.workflows.serve_simulation import served

ON_SERVED = ("--bench", "served.toml")


@pytest.fixture
def rig():
    with served(bench_file("sim", {"timeout": 0.2}), Path("served.toml")) as running:
        yield running


def page(path, desk=None):
    with Database(None) as db:
        app = create_app(Site(db, Access("127.0.0.1", bool(desk), desk and "only-for-this-test", []), desk))
        client = TestClient(app, base_url="http://127.0.0.1", headers={"Authorization": "Bearer only-for-this-test"})
        return client.get(path).text


def test_the_mark_outlasts_the_command_and_its_user(rig, cli, monkeypatch, tmp_path):
    rig.faults.dead.add("source")
    assert "DANGER" in cli("bench", "safe", *ON_SERVED, status=1).err
    monkeypatch.setenv("TRACER_HOME", str(tmp_path / "another user"))
    refusal = cli("sweep", *ON_SERVED, status=1).err
    assert "is marked as unsafe" in refusal and "Nothing was switched on" not in refusal
    desk = SharedBench("served.toml", None)
    assert "DANGER" in page("/bench", desk)
    rig.faults.dead.clear()
    found = cli.json("bench", "status", *ON_SERVED)
    assert found["safe"] is False and "DANGER" in found["unsafe"]
    assert "DANGER" in desk.sensors()["unsafe"]
    cli("bench", "safe", *ON_SERVED)
    assert desk.sensors()["unsafe"] is None
    monkeypatch.setenv("TRACER_HOME", str(tmp_path / "home"))  # whose own copy of the mark is still there
    found = cli.json("bench", "status", *ON_SERVED)
    assert rig.wiring.is_open() and found["safe"] and found["unsafe"] is None


def test_driving_alarms_only_a_later_holder(rig, cli):
    with open_bench("served.toml") as opened:
        opened.bench.mark.driving()
        assert opened.bench.mark.reason() is None
        assert cli.json("bench", "status", *ON_SERVED, status=1)["unsafe"] is None
    assert "ended before open circuit" in cli.json("bench", "status", *ON_SERVED)["unsafe"]
    cli("sweep", *ON_SERVED, "--points", 20, "--duration", 0.1)
    assert cli.json("bench", "status", *ON_SERVED)["unsafe"] is None


def test_a_killed_run_is_not_harmless(rig, cli, spawn):
    text = Path("served.toml").read_text(encoding="utf-8")
    write("patient.toml", text.replace("timeout = 0.2", "timeout = 5.0"))
    process = spawn("sweep", "--bench", "patient.toml", "--stepped", "--settle", 0.2)
    wait_for(lambda: rig.wiring.current_now() > 1)
    process.kill()
    process.wait()
    rig.faults.dead.add("source")
    with pytest.raises(tracer.UnsafeBenchError):
        tracer.sweep("served.toml")
    assert rig.wiring.current_now() > 1


def test_a_failing_disk_keeps_nothing_from_the_supply(rig, cli, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    rig.devices["source"].power_on()
    with open_bench("served.toml") as opened:
        monkeypatch.setattr(marks.shared_files, "write_text", full)
        opened.bench.mark.driving()
        opened.bench.mark.set("DANGER")
        assert opened.bench.mark.reason() == "DANGER"
    cli("bench", "safe", *ON_SERVED)
    assert rig.wiring.is_open()


def test_a_damaged_mark_counts_and_can_be_cleared():
    DurableMark(["key"]).set("DANGER")
    for folder in (os.environ["TRACER_MARKS"], "home/unsafe"):
        [path] = Path(folder).iterdir()
        write(path, '{"id": "12')
    assert "damaged" in DurableMark(["key"]).reason()
    DurableMark(["key"]).clear()
    assert DurableMark(["key"]).reason() is None


@pytest.mark.long
def test_a_restarted_campaign_stays_unsafe_until_open_circuit(cli, monkeypatch):
    bench = bench_file("sim-field", {"timeout": 0.2, "simulation.cloudiness": 0})
    changes = {"name": "c", "bench": str(bench), "end": date(2017, 6, 19), "sweep.points": 60}
    path = edited("campaigns", "sim-week", changes | {"schedule.window": "noon", "schedule.noon_minutes": 20})
    monkeypatch.setattr(run, "UNSAFE_PAUSES", (0.0, 0.0))

    def die_while_driving(opened):
        faults, wiring = opened.rig.faults, opened.rig.wiring
        faults.on_message = lambda *_: wiring.times_driven and faults.dead.add("source")

    with pytest.raises(tracer.UnsafeBenchError):
        tracer.run_campaign(path, prepare=die_while_driving)

    stopped = threading.Event()
    stopped.set()
    with pytest.raises(tracer.UnsafeBenchError):
        tracer.run_campaign(path, stop=stopped, prepare=lambda opened: opened.rig.faults.dead.add("source"))
    assert "DANGER: this campaign" in cli("campaign", "status", "c").out
    assert all("DANGER: this campaign" in page(where) for where in ("/", "/campaigns/c"))

    seen = []

    class BackAtTheSecondPause(threading.Event):
        def prepare(self, opened):
            self.rig = opened.rig
            self.rig.faults.dead.add("source")

        def wait(self, timeout=None):
            seen.append((tracer.campaign_status("c")["state"], self.rig.wiring.times_driven))
            if len(seen) == 2:
                self.rig.faults.dead.clear()
            return False

    stop = BackAtTheSecondPause()
    tracer.run_campaign(path, stop=stop, prepare=stop.prepare)
    found = tracer.campaign_status("c")
    assert seen == [("unsafe", 0)] * 2 and stop.rig.wiring.is_open()
    assert found["state"] == "finished" and found["measured"] and found["unsafe"] is None
