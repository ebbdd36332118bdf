"""The database, on SQLite and on PostgreSQL."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from helpers import curve_of, write, write_curves

import tracer
from tracer import Selection
from tracer.curve import Recording
from tracer.store import database, schema
from tracer.store.database import Database
from tracer.store.recordings import Entry, add_entry

CURVE = curve_of(points=30)


def recording(number, module="m"):
    return Recording(CURVE.voltage, CURVE.current, "", module, details={"irradiance": 500.0 + number})


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_the_migrations_build_the_schema(db):
    with Database() as opened, opened.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        assert not opened.file or connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


def test_an_entry_is_stored_whole_or_not_at_all(db):
    with Database() as opened, pytest.raises(tracer.StoreError):
        add_entry(opened, Entry([recording(1)], weather=[{"campaign": "c", "time": None}]))
    assert tracer.list_curves() == tracer.list_modules() == []


def test_several_benches_write_at_once(db):
    def bench(number):
        with Database(db) as opened:
            return [add_entry(opened, Entry([recording(100 * number + k, f"m{k % 3}")]))[0][0] for k in range(25)]

    Database().close()
    with ThreadPoolExecutor(4) as pool:
        ids = [number for own in pool.map(bench, range(4)) for number in own]
    assert len(set(ids)) == len(tracer.list_curves(limit=200)) == 100


@pytest.mark.parametrize("sort", ["id", "-id", "time", "-time", "-irradiance"])
def test_pages_hold_every_curve_once(db, sort):
    start = datetime(2020, 1, 1, tzinfo=UTC)
    times = [start + timedelta(days=k % 4) if k % 3 else None for k in range(14)]
    tracer.import_files(
        write_curves("a.csv", [replace(CURVE, time=t, irradiance=900 + k) for k, t in enumerate(times)])
    )
    seen = []
    while page := tracer.list_curves(limit=3, sort=sort, after=seen[-1].id if seen else None):
        seen += page
    keys = [key for result in seen if (key := getattr(result, sort.lstrip("-")))]
    assert len({result.id for result in seen}) == len(seen) == 14 and keys == sorted(keys, reverse=sort[0] == "-")
    assert len(tracer.list_curves(Selection(since=start + timedelta(days=3)))) == 2


def test_check_finds_altered_readings_and_replay_keeps_the_old_result(db, cli):
    before = cli.json("sweep", "--repeat", 2)
    with Database() as opened, opened.writing() as connection:
        connection.execute(schema.readings.update().where(schema.readings.c.curve_id == 2).values(data=b"\0" * 4800))
    assert cli.json("db", "check", status=1)["damaged"] == [2]
    assert cli.json("replay", "--method", "astm", status=1)["failed"] == 1
    assert cli.json("list")[0]["pmp"] == before[1]["pmp"]


def test_backup_while_another_writes(db, cli):
    done = threading.Event()

    def keep_writing(opened):
        for number in range(3000):
            add_entry(opened, Entry([recording(number)]))
            if done.is_set():
                return

    cli("sweep")
    with Database() as opened, ThreadPoolExecutor(1) as pool:
        writer = pool.submit(keep_writing, opened)
        cli("db", "backup", "copy.db")
        done.set()
        writer.result()
    checked = cli.json("db", "check", "--db", "copy.db")
    assert checked["ok"] and checked["curves"] >= 1


def test_copy_to_postgresql_and_go_on_there(postgres, cli):
    cli("sweep", "--repeat", 2)
    cli("inspect", "add", "isofoton-i-53", "--grade", "T7=1")
    assert cli.json("db", "copy", postgres)["curves"] == 2
    for command in (["list"], ["show", 1], ["inspect", "list"]):
        assert cli.json(*command, "--db", postgres) == cli.json(*command)
    assert cli.json("sweep", "--db", postgres)[0]["id"] == 3
    assert "not empty" in cli("db", "copy", postgres, status=2).err


@pytest.mark.parametrize("revision", schema.REVISIONS[:-1])
def test_an_older_database_is_backed_up_and_migrated(db, revision):
    with Database(db, revision) as old:
        add_entry(old, Entry([recording(1)]))
    assert tracer.show(1).curve.current.tolist() == CURVE.current.tolist()
    if "://" not in db:
        assert sql(f"{db}.schema-{revision}.backup", "SELECT * FROM alembic_version") == [(revision,)]


def test_newer_foreign_and_damaged_files_are_left_untouched(cli):
    Database("newer.db").close()
    sql("newer.db", "UPDATE alembic_version SET version_num = '9999'")
    sql("foreign.db", "CREATE TABLE recipes (name)")
    write("damaged.db", "not a database at all " * 100)
    for name, status, said in (
        ("newer", 2, "newer tracer"),
        ("foreign", 2, "another program"),
        ("damaged", 1, "damaged"),
    ):
        before = Path(f"{name}.db").read_bytes()
        assert said in cli("list", "--db", f"{name}.db", status=status).err
        assert Path(f"{name}.db").read_bytes() == before


@pytest.mark.parametrize("trouble", ["locked", "full", "read-only"])
def test_a_sweep_that_cannot_be_stored_is_taken_in_later(trouble, cli, monkeypatch):
    cli("sweep", "--db", "lab.db")
    monkeypatch.setattr(database, "LOCK_WAIT", 0.1)
    pragma = {"locked": "cache_size=100", "full": "max_page_count=1", "read-only": "query_only=ON"}[trouble]

    def hinder(connection, _):
        connection.execute(f"PRAGMA {pragma}")

    sa.event.listen(sa.Engine, "connect", hinder)
    try:
        with closing(sqlite3.connect("lab.db", isolation_level=None)) as other:
            other.execute("BEGIN IMMEDIATE" if trouble == "locked" else "SELECT 1")
            ran = cli("sweep", "--db", "lab.db", "--points", 2400, "--duration", 3, status=1)
    finally:
        sa.event.remove(sa.Engine, "connect", hinder)
    assert trouble in ran.err and "was saved to" in ran.err and "Pmp" in ran.out
    assert [result["points"] for result in cli.json("list", "--db", "lab.db")] == [2400, 300]


def test_a_password_is_never_shown(cli):
    assert "hunter2" not in cli("list", "--db", "postgresql://lab:hunter2@127.0.0.1:1/tracer", status=1).err
