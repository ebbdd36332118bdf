"""Small logs and batches in the test's database, and a reader of pages."""

import html
import re
from contextlib import contextmanager
from datetime import UTC, datetime

import numpy as np
from fastapi.testclient import TestClient
from helpers import bench_file

import tracer
from tracer.module import Module
from tracer.store.database import Database
from tracer.store.logs import LogPart, add_parts
from tracer.tracking_log import Ending, TrackingLog
from tracer.web.app import create_app
from tracer.web.security import Access
from tracer.web.shared_bench import SharedBench
from tracer.web.site import Site

TOKEN = "a-long-enough-token"


@contextmanager
def browsing(bench=None):
    with Database() as database:
        access = Access(control=True, token=TOKEN) if bench else Access()
        site = Site(database, access, SharedBench(bench, None) if bench else None)
        yield TestClient(create_app(site), "http://127.0.0.1:8000", headers={"Authorization": f"Bearer {TOKEN}"})


def words(response):
    """What a page says, without its markup."""
    assert response.status_code == 200, response.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def add_readings(key, time, watts, start=0, ended=Ending.COMPLETE, module="cell", **facts):
    """Begins or continues a log, and gives its id."""
    head = TrackingLog(module=module, time=datetime(2026, 5, 1, tzinfo=UTC), ended=ended, **facts)
    time = np.asarray(time, dtype=float)
    columns = {"time": time, "voltage": np.ones_like(time), "current": watts * np.ones_like(time)}
    with Database() as database:
        [(number, _)] = add_parts(database, [LogPart(key, head, Module(module), start, columns)])
    return number


def sweep_pixels(count, dead):
    modules = [{"name": f"p{n}", "channel": 200 + n, "type": "perovskite-pixel"} for n in range(1, count + 1)]
    changes = {"selector.modules": modules, "simulation.cells.dead": dead, "sweep.points": 40}
    tracer.sweep(bench=bench_file("sim-cell", changes), all=True)
    return tracer.list_batches()[0]
