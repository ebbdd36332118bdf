"""Campaigns through kills, faults and a clock that misbehaves."""

import json
import os
import random
import threading
import time
from dataclasses import replace
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
from helpers import FULL_SIZE, bench_file, edited, wait_for

import tracer
from sim_instruments.server import FAULTS
from tracer.campaign import ledger, measuring
from tracer.campaign.schedule import slots
from tracer.campaign.spec import load_campaign
from tracer.store import campaigns
from tracer.store.database import Database

MIDDAY = {"name": "c", "end": date(2017, 6, 19), "schedule.window": "noon", "schedule.noon_minutes": 120}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def campaign(changes=(), timeout=0.3):
    """Six rounds of four modules under a clear sky."""
    bench = bench_file("sim-field", {"timeout": timeout, "simulation.cloudiness": 0})
    base = MIDDAY | {"bench": str(bench), "schedule.weather_minutes": 120, "sweep.points": 60}
    return edited("campaigns", "sim-week", base | dict(changes))


def recorded(name="c", db=None):
    with Database(db) as opened:
        return campaigns.load_slots(opened, name)[::-1]


def assert_accounted(path, db=None):
    """Each planned slot once, each measured one with a whole curve of its own, and no other curve."""
    spec = load_campaign(path)[0]
    rows, results = recorded(spec.name, db), {r.id: r for r in tracer.list_curves(limit=10_000, db=db)}
    assert [(row["time"], row["module"]) for row in rows] == [(slot.when, slot.module) for slot in slots(spec)]
    assert all(row["reason"] for row in rows if row["outcome"] != "measured")
    owned = [row["curve_id"] for row in rows if row["outcome"] == "measured"]
    assert len(set(owned)) == len(owned) and all(result.pmp and result.fit for result in results.values())
    assert all("unstable_irradiance" in results[number].flags for number in results.keys() - set(owned))
    return rows


def alerts():
    return {alert["kind"] for alert in tracer.campaign_status("c")["alerts"]}


@posix
@pytest.mark.long
@pytest.mark.sampled
def test_sim_week_killed_at_random_ends_as_an_undisturbed_run(spawn, cli):
    thinning = 1 if FULL_SIZE else 3
    week = edited("campaigns", "sim-week", {"name": "sim-week", "schedule.every_minutes": 40 * thinning})
    with Path("log.txt").open("w") as log:
        quiet = {"stderr": log}
        undisturbed, rng = spawn("campaign", "run", week, "--db", "calm.db", **quiet), random.Random(1)
        Database().close()
        for reached in sorted(rng.sample(range(20, 560 // thinning - 20), 5)):
            process = spawn("campaign", "run", week, **quiet)
            wait_for(lambda reached=reached: time.sleep(0.2) or len(recorded("sim-week")) >= reached, 300)
            time.sleep(rng.random() / 10)
            process.kill()
            process.wait()
            assert not cli.json("campaign", "status", "sim-week")["alive"]
        status = cli.json("campaign", "run", week)
        assert undisturbed.wait(300) == 0
    killed, calm = (assert_accounted(week, db) for db in (None, "calm.db"))
    assert killed == calm
    assert status["slots"] == status["measured"] + status["skipped"] and status["measured"] > 300 / thinning
    assert {"cloud", "sun too low"} <= status["reasons"].keys() and status["empty_cells"]["field-1"]
    assert cli.json("db", "check")["ok"]
    assert cli.json("thermal", "fit", "--campaign", "sim-week")[0]["model"] == "faiman", "the simulator's own"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="kills forked processes")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.long
def test_kills_and_faults_with_a_reader_polling(db):
    path, rng = campaign({"schedule.noon_minutes": 240, "schedule.attempts": 5}), random.Random(2)

    def inject(opened):
        passing = [fault for fault in FAULTS if fault != "current_limit"]
        opened.rig.faults.planned = {130 * k + rng.randrange(60): rng.choice(passing) for k in range(1, 40)}
        opened.rig.faults.lateness = 0.4

    Database().close()
    for reached in (5, 17, 30, 48):
        if not (child := os.fork()):
            try:
                tracer.run_campaign(path, prepare=inject)
            finally:
                os._exit(0)
        wait_for(lambda reached=reached: all(r.pmp for r in tracer.list_curves()) and len(recorded()) >= reached)
        time.sleep(rng.random() / 20)
        os.kill(child, 9)
        os.waitpid(child, 0)
    tracer.run_campaign(path)
    assert {row["outcome"] for row in assert_accounted(path)} == {"measured"}


@posix
@pytest.mark.long
def test_one_copy_only_and_a_clean_end_by_sigterm(spawn, cli):
    Database().close()
    process = spawn("campaign", "run", "sim-week")
    wait_for(tracer.list_curves)
    assert cli.json("campaign", "status", "sim-week")["alive"]
    assert f"process {process.pid}" in cli("campaign", "run", "sim-week", status=1).err
    process.terminate()
    assert " measured " in process.communicate(timeout=60)[1] and process.returncode == 0
    assert cli.json("campaign", "status", "sim-week")["state"] == "stopped"


def run_with(path, events):
    """`events` maps a count of finished slots to what then happens to the simulated bench."""
    held = []

    def watch(progress):
        events.pop(progress.counts.total(), lambda _: None)(held[0].rig)

    tracer.run_campaign(path, prepare=held.append, watch=watch)
    assert held[0].rig.wiring.is_open() and not held[0].rig.wiring.abuses
    return assert_accounted(path)


def test_a_sleep_is_not_made_up_and_a_step_back_repeats_nothing():
    def step(seconds):
        return lambda rig: setattr(rig.wiring.clock, "time", rig.wiring.clock.time + seconds)

    rows = run_with(campaign(), {4: step(3300), 14: step(-7200)})
    assert [row["reason"] for row in rows] == [None] * 4 + ["program not running"] * 5 + [None] * 15


@pytest.mark.long
def test_a_dead_meter_is_reconnected_and_the_webhook_hears_of_it():
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        changes = {"alerts.webhook": f"http://127.0.0.1:{server.server_port}/", "alerts.failures": 1}
        events = {2: lambda rig: rig.faults.dead.add("voltmeter"), 4: lambda rig: rig.faults.dead.clear()}
        rows = run_with(campaign(changes), events)
        server.shutdown()
    assert [row["outcome"] for row in rows] == ["measured"] * 2 + ["failed"] * 2 + ["measured"] * 20
    assert received[0]["kind"] == "repeated failure" and "voltmeter" in received[0]["message"]


def test_one_failing_module_does_not_stop_the_others():
    def weaken(rig):
        rig.wiring.specimens[201].new = replace(rig.wiring.specimens[201].new, rs=1.8)

    events = {0: lambda rig: setattr(rig.wiring.specimens[202], "polarity", -1), 20: weaken}
    rows = run_with(campaign({"alerts.min_free_mb": 1e12}), events)
    assert {(row["module"], row["reason"]) for row in rows if row["outcome"] == "failed"} == {
        ("field-2", "module fault")
    }
    assert alerts() == {"repeated failure", "power drop", "low disk"}


def test_a_sweep_spoilt_by_cloud_is_kept_and_tried_again():
    def cloud(rig):
        def passing(_, message):
            if b"VOLT:MODE LIST" in message:
                rig.wiring.sky.level, rig.faults.on_message = 900, None

        rig.faults.on_message = passing

    run_with(campaign({"schedule.noon_minutes": 20}), {0: cloud})
    found = tracer.list_curves(sort="id")
    assert [(r.module, "unstable_irradiance" in r.flags) for r in found[:2]] == [("field-1", True), ("field-1", False)]


def test_a_sweep_whose_shape_alone_shows_a_cloud_is_tried_again():
    def cloud(rig):
        sky, sweeps = rig.wiring.sky, []
        steady = sky.irradiance

        def count_sweeps(_, message):
            if b"VOLT:MODE LIST" in message:
                sweeps.append(message)

        def light(times):
            if len(sweeps) != 1 or np.size(times) == 1:  # the light's sensor reads single instants
                return steady(times)
            return steady(times) * (1 - 0.05 * np.sin(np.linspace(0, 2 * np.pi, len(times))) ** 2)

        sky.irradiance, rig.faults.on_message = light, count_sweeps

    rows = run_with(campaign({"schedule.noon_minutes": 20}), {0: cloud})
    found = tracer.list_curves(sort="id")
    assert [(r.module, "unstable_irradiance" in r.flags) for r in found[:2]] == [("field-1", True), ("field-1", False)]
    assert (rows[0]["curve_id"], rows[0]["reason"]) == (found[1].id, None)


def test_a_defect_in_judging_the_shape_costs_no_slot(monkeypatch):
    monkeypatch.setattr(measuring, "key_points", lambda _: 1 / 0)
    rows = run_with(campaign({"schedule.noon_minutes": 20}), {})
    assert {(row["outcome"], row["reason"]) for row in rows} == {("measured", None)}


def test_only_an_unsafe_bench_stops_it():
    def prepare(opened):
        faults = opened.rig.faults
        faults.on_message = lambda _, message: b"STAT:OPER" in message and faults.dead.add("source")

    with pytest.raises(tracer.UnsafeBenchError):
        tracer.run_campaign(campaign(), prepare=prepare)
    assert tracer.campaign_status("c")["state"] == "unsafe" and "unsafe bench" in alerts()


def test_the_spool_bridges_a_database_that_is_away(monkeypatch):
    monkeypatch.setattr(ledger, "RETRY_SECONDS", 0)
    waiting = []

    def away(*_):
        raise tracer.StoreError("The database is away.")

    def back(_):
        waiting.extend(Path("home/spool").rglob("*.json"))
        outage.undo()

    with monkeypatch.context() as outage:
        rows = run_with(campaign(), {3: lambda _: outage.setattr(Database, "writing", away), 9: back})
    assert len(waiting) >= 6 and not any(path.exists() for path in waiting)
    assert {row["outcome"] for row in rows} == {"measured"}


def test_a_yearly_reference_is_taken_once_a_year():
    changes = {"schedule.yearly": "06-20", "schedule.yearly_days": 2, "end": date(2018, 6, 30), "modules": ["field-1"]}
    rows = run_with(campaign(changes | {"schedule.weather_minutes": 1440}), {})
    assert [row["day"] for row in rows if row["outcome"] == "measured"] == ["2017-06-20", "2018-06-20"]
