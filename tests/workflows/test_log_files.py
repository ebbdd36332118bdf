"""Tracking logs through `read`, `import`, `list` and `export`."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import tracer
from tracer.analysis.stability.judging import judge
from tracer.services.log_recorder import LogRecorder
from tracer.snapshot import Snapshot
from tracer.store.database import Database
from tracer.store.spool import Spool
from tracer.tracking_log import Reading, TrackingLog


@pytest.fixture
def pixels():
    rows = [f"{row},{20 - row / 100},{10 - row / 100}\n" for row in range(30)]
    Path("two.csv").write_text("Area: 0.1 cm2\nTime (min),PCE 1 (%),PCE 2 (%)\n" + "".join(rows), encoding="utf-8")
    return "two.csv"


@pytest.fixture
def tracked():
    bench = Snapshot.of({"bench": "b", "shunt": {"resistance": 0.01, "tolerance": 0.1, "origin": "shunt"}})
    head = TrackingLog(module="=a", time=datetime(2026, 6, 21, tzinfo=UTC), snapshot=bench, area=0.1, simulated=True)
    noise = np.random.default_rng(1).normal(0, 1e-5, 50)
    with Database() as db, LogRecorder(replace(head, settings={"window": 20}), None, db, Spool(None)) as recorder:
        for time, own in enumerate(noise.tolist()):
            recorder.add(Reading(time, 10.0, 0.02 + own, 10.0))
        recorder.finish("stable", truth={"pmp": 20.0})
    return recorder.id


def test_logs_are_shown_stored_once_and_listed(cli, pixels):
    [found] = cli.json("read", pixels)
    assert (found["kind"], [log["duration"] for log in found["logs"]]) == ("logs", [1740, 1740])
    assert "2 tracking log(s)" in cli("read", pixels).out
    assert cli.json("import", pixels, "--module", "s7")["logs"] == [1, 2]
    again = cli.json("import", Path(pixels).rename("other.csv"))
    assert (again["imported"], again["duplicates"]) == (0, 2)
    assert [(row["id"], row["module"], row["points"]) for row in cli.json("list", "--logs")] == [
        (2, "s7", 30),
        (1, "s7", 30),
    ]
    assert "29 min" in cli("list", "--logs").out
    assert cli.json("list") == []
    assert "tracer stability" in cli("fit", 1, status=2).err


def test_dated_powers_stay_a_history_of_key_points():
    rows = "".join(f"{2000 + year}-06-01,{250 - year}\n" for year in range(25))
    Path("years.csv").write_text("date,power\n" + rows, encoding="utf-8")
    done = tracer.import_files("years.csv", module="old")
    assert (done.imported, done.logs) == (25, [])


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json", "parquet"])
def test_an_export_reads_back_to_the_same_result_and_is_a_duplicate(tracked, pixels, ending):
    ids = [tracked, *tracer.import_files(pixels).logs]
    assert tracer.export(ids, f"out.{ending}") == 3
    for stored, read in zip(tracer.load_logs(ids), tracer.read_logs(f"out.{ending}"), strict=True):
        then, now = (judge(replace(log, id=None, source=None)).to_json() for log in (stored, read))
        assert now.pop("budget").keys() == then.pop("budget").keys()
        assert now == {k: pytest.approx(v, abs=1e-9) if isinstance(v, float) else v for k, v in then.items()}
        assert read.settings == stored.settings
    assert tracer.import_files(f"out.{ending}").duplicates == 3
    assert tracer.import_files(f"out.{ending}", db="other.db").imported == 3
    assert tracer.load_logs(1, db="other.db")[0].sources == tracer.load_logs(1)[0].sources


def test_a_selection_exports_its_logs_and_their_results(cli, tracked):
    assert cli.json("export", "--logs", "--results", "-o", "out.json")["logs"] == 1
    assert '"pmp": 20.0' in Path("out.json").read_text(encoding="utf-8")


def test_an_export_never_replaces_its_log(cli, pixels):
    before = Path(pixels).read_bytes()
    cli("export", pixels, "-o", pixels, status=2)
    assert Path(pixels).read_bytes() == before
