"""The JSON API and who may use it."""

import time
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from helpers import curve_of, wait_for, write_curves

import tracer
from tracer.store.database import Database
from tracer.web import uploads
from tracer.web.app import create_app
from tracer.web.security import Access
from tracer.web.shared_bench import SharedBench
from tracer.web.site import Site
from tracer.workflows.serve_simulation import served

TOKEN = "a-long-enough-token"
SIGNED = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture
def serving():
    with Database() as database:

        def client(bench=None, **access):
            site = Site(database, Access(**access), SharedBench(bench, None) if access.get("control") else None)
            return TestClient(create_app(site), "http://127.0.0.1:8000")

        yield client


def test_reading(db, serving, cli):
    tracer.import_files(
        write_curves("a.csv", [curve_of(g=g) for g in range(200, 1001, 200)]), tracer.ReadOptions(module="a/b")
    )
    client, items, address = serving(), [], "/api/curves?limit=2"
    while address:
        page = client.get(address).json()
        items, address = items + page["items"], page["next"]
    assert items == cli.json("list")
    assert [r["irradiance"] for r in client.get("/api/curves?min_irradiance=700&sort=pmp").json()["items"]] == [
        800,
        1000,
    ]
    assert (
        len(client.get("/api/curves/1").json()["voltage"])
        == 200
        == len(client.get("/api/curves/1.csv").text.split()) - 1
    )
    assert (
        client.get("/api/modules/a%2Fb").json()["name"]
        == "a/b"
        == client.get("/api/modules").json()["items"][0]["name"]
    )
    assert client.get("/api/health").json()["status"] == "ok"
    assert {"/api/curves", "/api/sweeps", "/api/campaigns"} <= client.get("/api/openapi.json").json()["paths"].keys()
    assert client.get("/report.pdf?module=a%2Fb").content.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/curves/9", 404),
        ("/api/curves/9.csv", 404),
        (f"/curves/{10**30}", 404),
        ("/api/curves?limit=501", 422),
        ("/api/curves?sort=;drop", 400),
        ("/curves?since=soon", 400),
        ("/modules/x", 404),
        ("/campaigns/x", 404),
        ("/api/curves?module=%00", 400),
        ("/modules/%00", 400),
        ("/overlay", 400),
        ("/photographs/1", 404),
    ],
)
def test_bad_requests_get_a_reason(db, serving, path, status):
    assert serving().get(path).status_code == status


def test_an_upload_takes_cells_and_technology(serving):
    client = serving(control=True, token=TOKEN)
    data = Path(write_curves("a.csv", [curve_of()])).read_bytes()

    def upload(technology):
        facts = {"store": True, "cells": 18, "technology": technology}
        return client.post("/api/uploads", params=facts, content=data, headers=SIGNED)

    assert "choose from mono-si" in upload("glass").text
    [stored] = tracer.load_curves(upload("amorphous").json()["ids"])
    assert (stored.cells, stored.technology) == (18, "a-si")


def test_read_only_by_default_and_control_needs_the_token(serving):
    assert serving().post("/api/sweeps", headers=SIGNED).status_code == 403
    client = serving(control=True, token=TOKEN)
    for path in ("/api/sweeps", "/api/stop", "/api/uploads"):
        assert (
            client.post(path).status_code == client.post(path, headers={"Authorization": "Bearer x"}).status_code == 401
        )
    assert client.get("/api/curves").json()["items"] == []


def test_beyond_loopback_everything_needs_the_token(serving, cli):
    assert "needs a token" in cli("serve", "--allow-host", "lab.example", status=2).err
    client = serving(token=TOKEN, names=["lab.example"])
    assert [client.get("/api/curves", headers=h).status_code for h in ({}, SIGNED | {"Host": "lab.example"})] == [
        401,
        200,
    ]
    assert client.get("/api/health").status_code == 200


@pytest.mark.parametrize(
    "foreign",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:9"},
        {"Host": "rebound.example:8000"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_websites_can_neither_read_nor_sweep(serving, foreign):
    client = serving(control=True, token=TOKEN)
    assert client.get("/api/curves", headers=SIGNED | foreign).status_code in (400, 403)
    assert client.post("/api/sweeps", headers=SIGNED | foreign).status_code in (400, 403)
    assert client.get("/api/sweeps/current", headers=SIGNED).json()["state"] == "idle"


def test_a_second_click_starts_nothing_and_stop_makes_the_bench_safe(serving, tmp_path):
    with served("sim-1996", tmp_path / "served.toml") as rig:
        client = serving("served.toml", control=True, token=TOKEN)
        assert [client.post("/api/sweeps", headers=SIGNED).status_code for _ in range(2)] == [202, 409]
        wait_for(lambda: rig.wiring.current_now() > 1)
        assert client.post("/api/stop", headers=SIGNED).json() == {"safe": True} and rig.wiring.is_open()
        time.sleep(0.2)
        assert client.get("/api/sweeps/current", headers=SIGNED).json()["state"] == "stopped"
        assert rig.wiring.is_open() and tracer.list_curves() == []


def test_uploads_have_a_limit(serving, monkeypatch):
    monkeypatch.setattr(uploads, "LARGEST_UPLOAD", 1000)
    client = serving(control=True, token=TOKEN)
    for body in (b"1,2\n" * 300, iter([b"1,2\n" * 300])):
        assert client.post("/api/uploads", content=body, headers=SIGNED).status_code == 413
