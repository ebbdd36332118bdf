"""While power flows, nothing waits for the database. One that hangs is a gate that only the test opens."""

import threading
from itertools import count

import pytest
from helpers import wait_for
from lamp_campaigns import campaign, logs, reasons, run

import tracer
from tracer.errors import StoreError
from tracer.services import log_recorder, log_writer
from tracer.services.log_recorder import LogRecorder
from tracer.services.stored_logs import open_log
from tracer.store import campaigns
from tracer.store.database import Database
from tracer.store.spool import Spool
from tracer.tracking_log import Reading, TrackingLog

pytestmark = pytest.mark.usefixtures("direct_lines")


class Gate:
    def __init__(self, monkeypatch, owner, name):
        self.opened = threading.Event()
        self.opened.set()
        self.callers = []
        original = getattr(owner, name)

        def hang(*arguments, **options):
            if not self.opened.is_set():
                self.callers.append(threading.current_thread())
                assert threading.current_thread() is not threading.main_thread(), "the hold waits"
                assert self.opened.wait(60)
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, hang)


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr(log_recorder, "WRITE_EVERY", 0)
    monkeypatch.setattr(log_writer, "PATIENCE", 0.02)


def feed(recorder, times):
    for time in times:
        recorder.add(Reading(time, 10.0, 2.0))


def times_in(db):
    return open_log(db, 1).whole().readings.time.tolist()


def test_readings_reach_the_spool_meanwhile_and_the_database_afterwards(monkeypatch):
    gate, spool = Gate(monkeypatch, log_writer, "add_parts"), Spool(None)
    with Database() as db, LogRecorder(TrackingLog(), None, db, spool) as recorder:
        recorder.wait()
        gate.opened.clear()
        for start in range(0, 30, 10):
            feed(recorder, range(start, start + 10))
            recorder.wait()
        with Database("after-a-kill.db") as other:
            spool.take_in(other)
            assert times_in(other) == list(range(30))
        assert len(gate.callers) <= 1 and "store_error" not in recorder.where
        gate.opened.set()


def test_a_log_is_whole_after_a_hang(monkeypatch):
    gate, spool = Gate(monkeypatch, log_writer, "add_parts"), Spool(None)
    with Database() as db:
        with LogRecorder(TrackingLog(), None, db, spool) as recorder:
            gate.opened.clear()
            feed(recorder, range(20))
            recorder.wait()
            gate.opened.set()
            feed(recorder, range(20, 40))
        assert (times_in(db), spool.count(), recorder.where) == (list(range(40)), 0, {"database": db.name})


def test_a_hang_that_outlasts_the_log_leaves_a_result_and_says_so(monkeypatch):
    monkeypatch.setattr(log_writer, "LAST_PATIENCE", 0.02)
    gate, spool = Gate(monkeypatch, log_writer, "add_parts"), Spool(None)
    gate.opened.clear()
    with Database() as db:
        with LogRecorder(TrackingLog(), None, db, spool) as recorder:
            feed(recorder, range(5))
        assert "does not answer" in recorder.where["store_error"] and len(recorder.log().whole().readings) == 5
        gate.opened.set()
        wait_for(lambda: not gate.callers[0].is_alive())
        spool.take_in(db)
        assert (times_in(db), open_log(db, 1).ended) == (list(range(5)), "complete")


def test_a_disk_that_hangs_ends_the_hold_before_memory_fills(monkeypatch):
    monkeypatch.setattr(log_recorder, "MOST_WAITING", 50)
    gate = Gate(monkeypatch, Spool, "put_log")
    with LogRecorder(TrackingLog(), None, None, Spool(None), "It is away.") as recorder:
        gate.opened.clear()
        with pytest.raises(StoreError, match="last 51 readings"):
            feed(recorder, range(100))
        gate.opened.set()
    assert len(recorder.log().whole().readings) == 51


def test_a_full_disk_ends_the_hold(monkeypatch):
    def full(*_):
        raise StoreError("It is full.")

    monkeypatch.setattr(Spool, "put_log", full)
    with pytest.raises(StoreError, match="It is full"):
        feed(LogRecorder(TrackingLog(), None, None, Spool(None)), count())


def test_a_campaign_lets_go_of_a_dark_module_while_its_database_hangs(monkeypatch):
    gate = Gate(monkeypatch, Database, "writing")
    is_open = []

    def hang(rig):
        rig.wiring.clock.longest_sleep = 30  # not virtual, so that nothing may be waited for
        gate.opened.clear()

    def darken(rig):
        is_open.append(rig.wiring.is_open())
        rig.wiring.sky.level = 0.0
        finish = LogRecorder.finish

        def look_and_finish(*arguments, **options):
            is_open.append(rig.wiring.is_open())
            gate.opened.set()
            finish(*arguments, **options)

        monkeypatch.setattr(LogRecorder, "finish", look_and_finish)

    run(campaign({"schedule.every_minutes": 10}), 400, (50, hang), (290, darken))
    assert is_open == [False, True] and gate.callers and reasons() == [None]
    [log] = logs()
    assert len(log.readings) == 8 and not tracer.campaign_status("c").alerts
    with Database() as db:
        assert len(campaigns.load_weather(db, "c")) == 4
