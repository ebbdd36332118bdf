"""Campaigns through jumps of the clock, outages, a failing webhook and a namesake; and their backups."""

import json
import shutil
import sys
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from helpers import bench_file, edited, wait_for

import tracer
from tracer.campaign import ledger, outbox
from tracer.campaign.alerts import Watchman
from tracer.campaign.schedule import slots
from tracer.campaign.spec import load_campaign
from tracer.store import campaigns, schema
from tracer.store.changes import load_changes
from tracer.store.database import Database

pytestmark = pytest.mark.usefixtures("direct_lines")
HOUR, DAY = 3600, 86400
NEVER_BRIGHT = {"conditions.min_irradiance": 5000, "schedule.attempts": 1, "schedule.every_minutes": 120}


def campaign(changes=(), to=None):
    """Six slots of one module, half an hour apart."""
    base = {
        "bench": str(Path(bench_file("sim-field", {"simulation.cloudiness": 0})).resolve()),
        "modules": ["field-1"],
        "end": date(2017, 6, 19),
        "schedule": {"every_minutes": 30, "window": "noon", "noon_minutes": 90, "weather_minutes": 720},
        "sweep.points": 40,
    }
    return edited("campaigns", "sim-week", base | dict(changes), to or "c.toml")


def run(path, *events, at=None):
    """Each event is a count of this run's slots, and a step of the clock in s, a function, or None to stop."""
    events, clocks, stop = list(events), [], threading.Event()

    def prepare(opened):
        clocks.append(opened.bench.clock)
        clocks[0].time = at or clocks[0].time

    def watch(progress):
        if events and progress.counts.total() >= events[0][0]:
            event = events.pop(0)[1]
            if event is None:
                stop.set()
            elif callable(event):
                event()
            else:
                clocks[0].time += event

    tracer.run_campaign(path, prepare=prepare, watch=watch, stop=stop)
    assert not events
    return clocks[0].time


def reasons(path):
    """Of each slot, having checked that each is booked once and that no curve is left over."""
    spec = load_campaign(path)[0]
    with Database() as opened:
        rows = campaigns.load_slots(opened, spec.name)[::-1]
    assert [row.time for row in rows] == [slot.when for slot in slots(spec)]
    assert sorted(row.curve_id for row in rows if row.curve_id) == sorted(found.id for found in tracer.list_curves())
    return [row.reason for row in rows]


def alerts(kind):
    return [alert.message for alert in tracer.campaign_status("c").alerts if alert.kind == kind]


@pytest.fixture
def hook(monkeypatch):
    """A webhook that gives its `answers` first, and then takes everything."""
    monkeypatch.setattr(outbox, "FIRST_PAUSE", 0.01)

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            answer = server.answers.pop(0) if server.answers else 204
            if answer == 204:
                server.taken.append(body["kind"])
            if answer:
                self.send_response(answer)
                self.send_header("Location", "/")
                self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        server.answers, server.taken, server.url = [], [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("jump", [DAY, 365 * DAY])
def test_a_jump_past_the_end_does_not_finish_it(jump):
    path = campaign()
    run(path, (2, jump), (6, lambda: None), (6, -jump))
    assert reasons(path) == [None] * 6 and "4 slots are open again" in alerts("clock jump")[0]


@pytest.mark.long
def test_a_sweep_at_the_wrong_time_is_marked_and_not_repeated(db, cli):
    path = campaign()
    run(path, (1, 1.5 * HOUR), (4, -1.5 * HOUR))
    assert reasons(path) == [None, None, None, "swept while the clock was ahead", None, None]
    assert (
        f"too late: {tracer.list_curves(sort='id')[1].id}."
        in cli.json("campaign", "status", path)["alerts"][0]["message"]
    )
    with Database() as opened:
        assert [change.new["reopened"] for change in load_changes(opened)] == [2]


def test_slots_that_passed_while_the_clock_was_ahead_say_so():
    path = campaign()
    run(path, (1, 2 * HOUR), (5, -1.3 * HOUR))
    assert reasons(path) == [None, "clock was ahead", None, None, "swept while the clock was ahead", None]


def test_the_clock_returns_across_a_restart_but_a_reset_undoes_nothing():
    path = campaign()
    stopped = run(path, (2, None))
    run(path, at=stopped + DAY)
    run(path, at=DAY)
    assert reasons(path) == [None] * 2 + ["program not running"] * 4
    run(path, at=stopped)
    assert reasons(path) == [None] * 6


def test_three_skipped_days_are_told_once_across_restarts(db, cli):
    path = campaign(NEVER_BRIGHT | {"end": date(2017, 6, 24)})
    run(path, (3, None))
    assert not alerts("slots skipped")
    run(path, (1, None))
    assert len(alerts("slots skipped")) == 1
    [alert] = cli.json("campaign", "run", path)["alerts"]
    assert 'first: "min_irradiance out of reach" (4)' in alert["message"]


def test_free_days_are_not_skipped_days(cli):
    path = campaign(NEVER_BRIGHT | {"end": date(2017, 6, 27), "schedule.weekdays": ["mon"]})
    status = cli.json("campaign", "run", path)
    assert len(status["days"]) == 2 and not status["measured"] and not status["alerts"]


def test_an_outage_reaches_a_failing_webhook_once_and_is_stored_later(db, hook, monkeypatch):
    monkeypatch.setattr(ledger, "RETRY_SECONDS", 0)
    hook.answers += [500, None, 302]
    path = campaign(NEVER_BRIGHT | {"alerts.webhook": hook.url, "schedule.every_minutes": 30})

    def away(*_):
        raise tracer.StoreError("The database is away.")

    with monkeypatch.context() as outage:
        events = (1, lambda: outage.setattr(Database, "writing", away)), (3, lambda: wait_for(lambda: hook.taken))
        run(path, *events, (4, outage.undo))
    run(path)
    assert hook.taken == ["database away"] and len(alerts("database away")) == 1
    assert not list(Path("home/alerts").glob("*/*"))


@pytest.mark.long
def test_an_alert_outlives_a_kill_while_the_database_is_away(hook, spawn, cli):
    hook.answers += [500] * 1000
    path = campaign(NEVER_BRIGHT | {"alerts.webhook": hook.url})
    Path("disk").write_text("not mounted yet")
    process = spawn("campaign", "run", path, "--db", "disk/lab.db")
    wait_for(lambda: len(hook.answers) < 1000)
    process.kill()
    process.wait()
    hook.answers.clear()
    for _ in range(2):
        cli("campaign", "run", path, "--db", "disk/lab.db", status=1)
    Path("disk").unlink()
    status = cli.json("campaign", "run", path, "--db", "disk/lab.db")
    assert hook.taken == [alert["kind"] for alert in status["alerts"]] == ["database away"]


@pytest.mark.long
def test_a_namesake_is_refused_but_a_file_may_be_edited_and_moved(db, cli):
    for folder in ("roof", "yard"):
        Path(folder).mkdir()
    first = campaign(NEVER_BRIGHT, "roof/campaign.toml")
    second = campaign(NEVER_BRIGHT | {"modules": ["field-2"]}, "yard/campaign.toml")
    cli("campaign", "run", first)
    assert "`name`" in cli("campaign", "run", second, status=2).err
    campaign(NEVER_BRIGHT | {"modules": ["field-3"], "end": date(2017, 6, 20)}, first)
    assert len(cli.json("campaign", "run", first)["days"]) == 2
    shutil.move("roof", "attic")
    cli("campaign", "run", second, status=2)
    cli("campaign", "run", "attic/campaign.toml")
    with Database() as opened, opened.writing() as connection:  # as the release stored it
        definition = connection.scalar(schema.campaigns.select().with_only_columns(schema.campaigns.c.definition))
        del definition["origin"], definition["backup"]
        connection.execute(schema.campaigns.update().values(definition=definition))
    cli("campaign", "run", second, status=2)
    cli("campaign", "run", "attic/campaign.toml")


@pytest.mark.long
def test_backups_rotate_among_their_own_and_a_failure_deletes_none(db, cli, monkeypatch):
    Path("safe").mkdir()
    Path("safe/c-by-hand.db").write_text("mine")
    changes = NEVER_BRIGHT | {"backup": {"folder": "safe", "every_hours": 20, "keep": 2}}
    assert not cli.json("campaign", "run", campaign(changes | {"end": date(2017, 6, 21)}))["alerts"]
    kept = sorted(Path("safe").iterdir())
    made = [path for path in kept if path.name != "c-by-hand.db"]
    assert len(kept) == 3 and len(made) == 2 and "-000001-" not in made[0].name
    assert cli.json("campaign", "status", "c", "--db", shutil.copy(made[-1], "copy.db"))["skipped"]
    monkeypatch.setattr(sys.modules[tracer.run_campaign.__module__], "backup", lambda *_: 1 / 0)
    cli("campaign", "run", campaign(changes | {"end": date(2017, 6, 23)}))
    assert alerts("backup failed") and sorted(Path("safe").iterdir()) == kept


def test_an_excluded_curve_leaves_its_cell_to_be_measured_again():
    def exclude():
        with Database() as opened, opened.writing() as connection:
            connection.execute(schema.curves.update().values(excluded="dirt"))
            campaigns.log_change(connection, "exclude", "curve 1", None, "dirt")

    goal = {"irradiances": [900], "irradiance_percent": 50, "temperatures": [50], "temperature_within": 40}
    path = campaign({"goal": goal | {"only_empty": True}})
    run(path, (3, exclude))
    assert [reason is None for reason in reasons(path)] == [True, False, False] * 2
    exclude()
    assert tracer.campaign_status("c").empty_cells["field-1"]


def test_excluded_curves_are_no_measure_of_the_usual_power(tmp_path):
    watchman = Watchman(load_campaign(campaign())[0], tmp_path)
    watchman.excluded = set(range(6))
    for number, power in enumerate([400] * 6 + [200] * 6):
        watchman.measured(0, "m", tracer.Result(id=number, pmp=power, irradiance=800))
    assert not watchman.pending
    watchman.measured(0, "m", tracer.Result(id=12, pmp=100, irradiance=800))
    assert watchman.pending


@pytest.mark.parametrize("change", [{"modules": ["field-1", "field-2"]}, {"site.latitude": 37}, {"bench": "own.toml"}])
def test_a_near_twin_is_refused_by_every_command_while_both_are_there(change, cli):
    for folder in ("roof", "yard"):
        Path(folder).mkdir()
    named = NEVER_BRIGHT | {"name": "c"}
    first, second = campaign(named, "roof/campaign.toml"), campaign(named | change, "yard/campaign.toml")
    shutil.copy(load_campaign(first)[0].bench, "yard/own.toml")
    cli("campaign", "run", first)
    for command in ("run", "status", "service"):
        assert "`name`" in cli("campaign", command, second, status=2).err
    assert cli.json("campaign", "status", first)["modules"] == ["field-1"]


def test_a_finished_campaign_keeps_trying_its_webhook_however_long_the_pauses_were(hook, monkeypatch):
    monkeypatch.setattr(outbox, "FIRST_PAUSE", 1000)
    hook.answers += [500] * 3
    box = outbox.Outbox("c", hook.url, None)
    box.open()
    Watchman(load_campaign(campaign())[0], Path(), box).alert(DAY, "low disk", "Full.")
    wait_for(lambda: len(hook.answers) < 3)
    monkeypatch.setattr(outbox, "FIRST_PAUSE", 0.01)
    box.close(patient=True)
    assert hook.taken == ["low disk"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows deletes no open file")
def test_a_database_that_is_deleted_is_missed_and_later_curves_are_kept(hook):
    def delete():
        for file in Path("home").glob("tracer.db*"):
            file.unlink()

    run(campaign({"alerts.webhook": hook.url}), (2, delete))
    assert hook.taken == ["database away"] and len(tracer.list_curves()) == 4


def test_a_password_makes_no_second_lock():
    with_password, without = (f"postgresql://me{secret}@127.0.0.1/lab" for secret in (":word", ""))
    assert ledger.lock_key("c", with_password) == ledger.lock_key("c", without)


def test_the_command_tells_of_a_database_that_takes_no_write(db, cli, hook, monkeypatch):
    path = campaign(NEVER_BRIGHT | {"alerts.webhook": hook.url})

    def away(*_):
        raise tracer.StoreError("The database is away.")

    with monkeypatch.context() as outage:
        outage.setattr(Database, "writing", away)
        cli("campaign", "run", path, status=1)
    status = cli.json("campaign", "run", path)
    assert hook.taken == [alert["kind"] for alert in status["alerts"]] == ["database away"]
