"""Writes this folder's files. Run it with version 0.1.0 on PYTHONPATH; no later version may write them."""

import gzip
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
CAMPAIGN = """
bench = "sim-field"
modules = ["field-1"]
start = 2017-06-19
end = 2017-06-19
site = { latitude = 36.715, longitude = -4.478, timezone = "Europe/Madrid", tilt = 45, azimuth = 190 }
schedule = { every_minutes = 180, min_elevation = 10, weather_minutes = 120 }
"""
CORRECTION = "until = 2018-01-01\nshunt.resistance = 0.0102\nsensors.pyranometer.gain = 1.03\n"


def tracer(*arguments, db="released.db", check=True):
    command = [sys.executable, "-m", "tracer", *map(str, arguments), "--db", db, "--json"]
    return json.loads(subprocess.run(command, check=check, stdout=subprocess.PIPE).stdout)


def write_curves():
    lines = ["curve,time,irradiance,temperature,voltage,current"]
    voltage = np.linspace(0, 21.2, 60)
    for day, light in ((1, 800), (2, 950)):
        current = 3.27 * (light / 1000 - np.exp((voltage - 21.2) / 1.2))
        lines += [f"{day},2020-05-0{day}T12:00:00Z,{light},30,{v:.4f},{i:.5f}" for v, i in zip(voltage, current)]
    Path("imported.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def take_in_copy(spooled):
    """As if a crash came between storing a spool file and deleting it."""
    from tracer.store.database import Database
    from tracer.store.recordings import add_entry
    from tracer.store.spool import Spool

    with Database("released.db") as db:
        add_entry(db, Spool("released.db").read(spooled))


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.environ["TRACER_HOME"] = folder
    assert subprocess.check_output([sys.executable, "-m", "tracer", "--version"], text=True).split()[1] == "0.1.0"
    write_curves()
    Path("day.toml").write_text(CAMPAIGN, encoding="utf-8")
    Path("correction.toml").write_text(CORRECTION, encoding="utf-8")
    Path("broken.db").write_text("no database " * 100, encoding="utf-8")
    tracer("sweep", "--points", 60)
    tracer("sweep", "--points", 60, "--direction", "both")
    tracer("import", "imported.csv", "--module", "isofoton-i-53", "--bench", "lab")
    tracer("campaign", "run", "day.toml")
    tracer("inspect", "add", "field-1", "--grade", "T1=2", "--note", "Browned", "--date", "2018-02-03")
    for seed in (1, 2):
        tracer("sweep", "--points", 60, "--seed", seed, db="broken.db", check=False)
    taken_in, waiting = sorted(Path("spool").glob("*/*.json"))
    take_in_copy(taken_in)
    tracer("replay", "--calibration", "correction.toml")
    tracer("replay")
    said = {
        "curves": tracer("list", "--limit", 100)[::-1],
        "campaign": tracer("campaign", "status", "day"),
        "inspections": tracer("inspect", "list"),
    }
    with closing(sqlite3.connect("released.db", isolation_level=None)) as connection:
        connection.execute("UPDATE campaigns SET runner = 'lab 1'")
        connection.execute("VACUUM")
    (HERE / "released.db.gz").write_bytes(gzip.compress(Path("released.db").read_bytes(), mtime=0))
    (HERE / "said.json").write_text(json.dumps(said) + "\n", encoding="utf-8")
    shutil.copy(taken_in, HERE / "spool-taken-in.json")
    shutil.copy(waiting, HERE / "spool-waiting.json")
    shutil.copy("imported.csv", HERE)
    os.chdir(HERE)
