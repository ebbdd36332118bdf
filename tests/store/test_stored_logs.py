"""Tracking logs in the store: as they grow, after a kill, while the database is away, and in backups."""

import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from tracer.curve import Recording
from tracer.errors import StoppedError, StoreError
from tracer.module import Module
from tracer.selection import Selection
from tracer.services import log_recorder, log_writer
from tracer.services.log_recorder import LogRecorder
from tracer.services.stored_logs import find_logs, is_log, open_log
from tracer.snapshot import Snapshot
from tracer.store import module_changes, schema
from tracer.store.corrections import add_correction
from tracer.store.database import DamagedError, Database
from tracer.store.recordings import Entry, add_entry
from tracer.store.spool import Spool
from tracer.tracking_log import Reading, TrackingLog
from tracer.workflows import databases

START = datetime(2026, 6, 21, 12, tzinfo=UTC)
SENSOR = {"name": "sun", "quantity": "irradiance", "kind": "thermopile", "signal": "volts", "sensitivity": 10.0}
SENSOR |= {"module": None, "gain": 1.0, "offset": 0.0, "cold_junction": None, "cell_temperature": None}
SENSOR |= {"uncertainty": 2.0, "tolerance": 0.0, "logger_uncertainty": 0.0, "drift": 0.0}
SHUNT = {"resistance": 0.01, "tolerance": 0.1, "origin": "shunt"}
HEAD = TrackingLog(module="a", time=START, snapshot=Snapshot.of({"bench": "b", "shunt": SHUNT, "sensors": [SENSOR]}))


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def feed(recorder, numbers, clock=None):
    """2 A at 1000 W/m², with the sensor read at every tenth reading."""
    for number in numbers:
        if clock:
            clock.now += 1
        recorder.add(Reading(number, 10 + number / 1000, 0.02, 10.0, None if number % 10 else {"sun": 0.01}))
        recorder.wait()


def record(db, count=5, head=HEAD):
    with LogRecorder(head, Module(head.module), db, Spool("logs.db")) as recorder:
        feed(recorder, range(count))
    return recorder.id


def add_curves(db, *labels):
    recordings = [Recording(np.arange(3.0), np.full(3, float(ord(label))), label) for label in labels]
    return add_entry(db, Entry(recordings))[0]


def times(db, number):
    return open_log(db, number).whole().readings.time.tolist()


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """A busy test machine is no database that hangs."""
    monkeypatch.setattr(log_writer, "PATIENCE", 60)


@pytest.fixture
def db():
    with Database("logs.db") as database:
        yield database


@pytest.fixture(params=["sqlite", "postgres"])
def either(request):
    with Database("logs.db" if request.param == "sqlite" else request.getfixturevalue("postgres")) as database:
        yield database


def test_a_log_grows_every_two_seconds_and_ends_in_few_chunks(either, monkeypatch):
    monkeypatch.setattr("tracer.store.log_chunks.FOLDED_AT", 16)
    clock = Clock()
    with LogRecorder(HEAD, None, either, Spool("logs.db"), clock=clock) as recorder:
        feed(recorder, range(21), clock)
        early = open_log(either, recorder.id)
        assert early.ended == "running"
        assert len(either.rows(sa.select(schema.log_chunks.c.stop))) == 3
        feed(recorder, range(21, 40), clock)
        recorder.finish("stable", truth={"pmp": 20.0})
    log = recorder.log()
    readings = log.whole().readings
    assert (log.ended, log.truth, log.time, log.bench) == ("stable", {"pmp": 20.0}, START, "b")
    assert readings.time.tolist() == list(range(40))
    assert readings.current == pytest.approx(2.0)
    assert readings.irradiance == pytest.approx(1000.0)
    assert {source.name for source in log.sources} == {"shunt", "pyranometer calibration"}
    assert len(either.rows(sa.select(schema.log_chunks.c.stop))) == 1
    assert len(early.whole().readings) == 20, "an open log stays as it was, though its chunks were folded"


@pytest.mark.long
def test_a_long_log_is_read_in_parts_and_a_sensor_holds_across_them(db):
    parts = list(open_log(db, record(db, 33_000)).chunks())
    assert len(parts) == 2
    assert parts[1].irradiance == pytest.approx(1000.0)
    assert np.array_equal(np.concatenate([part.time for part in parts]), np.arange(33_000))


def test_logs_and_curves_never_share_a_number(either):
    numbers = [record(either), *add_curves(either, "a"), record(either), *add_curves(either, "a", "b", "c")[1:]]
    assert numbers == sorted(set(numbers))
    assert [is_log(either, number) for number in numbers] == [True, False, True, False, False]


@pytest.mark.parametrize(("error", "ended"), [(StoppedError("x"), "stopped"), (ValueError("smoke"), "fault")])
def test_an_exception_ends_the_log_with_all_its_readings(db, error, ended):
    def run():
        with LogRecorder(HEAD, None, db, Spool("logs.db")) as recorder:
            feed(recorder, range(3))
            raise error

    with pytest.raises(type(error)):
        run()
    assert (open_log(db, 1).ended, times(db, 1)) == (ended, [0, 1, 2])


KILLED = """
import os
from tracer.store.database import Database
from tracer.store.logs import LogPart, add_parts
from tracer.tracking_log import Reading, TrackingLog, raw_columns
add_parts(Database("logs.db"), [LogPart("key", TrackingLog(ended="running"), columns=raw_columns([Reading(0, 1, 2)]))])
os._exit(0)
"""


@pytest.mark.long
def test_the_log_of_a_dead_process_opens_as_cut_short(db):
    subprocess.run([sys.executable, "-c", KILLED], check=True)
    log = open_log(db, 1)
    assert (log.ended, log.flags, log.whole().readings.power.tolist()) == ("cut_short", ("cut_short",), [2.0])


def test_readings_wait_in_the_spool_while_the_database_is_away(db, monkeypatch):
    def away(*_):
        raise StoreError("It is away.")

    clock, spool = Clock(), Spool("logs.db")
    monkeypatch.setattr(log_writer, "READINGS_IN_A_FILE", 6)
    with LogRecorder(HEAD, None, db, spool, clock=clock) as recorder:
        feed(recorder, range(4), clock)
        with monkeypatch.context() as patch:
            patch.setattr(log_writer, "add_parts", away)
            feed(recorder, range(4, 14), clock)
        assert (recorder.where["store_error"], len(spool.waiting_logs())) == ("It is away.", 2)
        spool.take_in(db)  # as another program does
        feed(recorder, range(14, 20), clock)
    assert (recorder.where, spool.count(), times(db, 1)) == ({"database": db.name}, 0, list(range(20)))


def test_without_a_database_there_is_a_result_now_and_a_whole_log_later(db, monkeypatch):
    monkeypatch.setattr(log_recorder, "CHUNK_READINGS", 10)
    monkeypatch.setattr(log_recorder, "KEPT_READINGS", 20)
    with LogRecorder(HEAD, Module("a"), None, Spool("logs.db"), "It is away.") as recorder:
        feed(recorder, range(50))
    assert recorder.log().whole().readings.time.tolist() == list(range(30, 50))
    assert "only the last 20 of 50" in recorder.log().notes[0]
    Spool("logs.db").take_in(db)
    assert (open_log(db, 1).ended, open_log(db, 1).module, times(db, 1)) == ("complete", "a", list(range(50)))


def test_a_corrected_calibration_reaches_a_log(db):
    record(db)
    assert find_logs(db, Selection())[0].energy == pytest.approx(2 * 10.002 * 4)
    add_correction(db, {"bench": "b", "shunt": {"resistance": 0.02}, "sensors": {"sun": {"sensitivity": 20.0}}})
    log = open_log(db, 1).whole()
    assert (log.readings.current[0], log.readings.irradiance[0]) == pytest.approx((1.0, 500.0))
    assert "recalibrated" in log.flags
    assert find_logs(db, Selection())[0].energy is None


def test_logs_follow_their_module(db):
    record(db)
    record(db, head=TrackingLog(module="b", campaign="roof"))
    module_changes.rename(db, "a", "c", None)
    module_changes.merge(db, "b", "c", None)
    assert [row.id for row in find_logs(db, Selection(modules="c"))] == [1, 2]
    assert [row.id for row in find_logs(db, Selection(campaign="roof"))] == [2]


@pytest.mark.parametrize(
    "damage", ["UPDATE log_chunks SET data = x'00'", "DELETE FROM log_chunks", "UPDATE logs SET details = '[]'"]
)
def test_damage_is_found(db, damage):
    record(db)
    assert databases.check("logs.db")["ok"]
    with closing(sqlite3.connect("logs.db")) as connection, connection:
        connection.execute(damage)
    assert "log 1" in databases.check("logs.db")["problems"][0]
    with pytest.raises(DamagedError, match="Restore a backup"):
        times(db, 1)
    with pytest.raises(DamagedError):
        databases.backup("copy.db", "logs.db")


@pytest.mark.long
def test_a_released_database_takes_logs_and_they_survive_a_restore_into_postgresql(postgres):
    packed = Path(__file__).parents[1] / "released" / "released.db.gz"
    Path("logs.db").write_bytes(gzip.decompress(packed.read_bytes()))
    with Database("logs.db") as db:
        number = record(db)
    assert number == databases.check("logs.db")["curves"] + 1
    databases.restore(databases.backup("copy.db", "logs.db"), postgres)
    with Database(postgres) as db:
        assert times(db, number) == [0, 1, 2, 3, 4]
        assert add_curves(db, "a") == [number + 1]
