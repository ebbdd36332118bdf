"""Tracking logs on the web."""

import threading

import numpy as np
import pytest
from helpers import curve_of, wait_for, write_curves
from web_cases import add_readings, browsing, words

import tracer
from tracer.store.database import Database
from tracer.store.schema import log_chunks
from tracer.tracking_log import Ending
from tracer.web import log_pages, log_verdicts

SECONDS = np.arange(120.0)
HOURS = np.arange(0, 100, 0.25)


def test_a_log_is_listed_judged_and_downloaded(db, monkeypatch):
    tracer.import_files(write_curves("a.csv", [curve_of()]))
    steady = add_readings("a", SECONDS, 0.003, module="<b>a</b>")
    ageing = add_readings("b", 3600 * HOURS, 0.003 * (1 - HOURS / 250), campaign="lamp")
    with browsing() as client:
        listed = client.get("/logs")
        assert "cell (log 3) fell to 80 % of its output after 52" in words(listed)
        assert "<b>a</b>" in words(listed) and "<b>" not in listed.text
        assert "<b>a</b> was stable at Pmp 3.0" in words(client.get(f"/curves/{steady}"))
        assert client.get("/logs/1").url.path == "/curves/1"
        assert client.get(f"/api/logs/{ageing}").json() == tracer.stability(ageing)[0].to_json()

        first = client.get("/api/logs?limit=1").json()
        second = client.get(first["next"]).json()
        assert [own["id"] for own in first["items"] + second["items"]] == [ageing, steady] and not second["next"]
        for query, found in (("standalone=true", [steady]), ("module=cell", [ageing])):
            assert [own["id"] for own in client.get(f"/api/logs?{query}").json()["items"]] == found
        for path in ("/api/logs/9", "/api/logs/1.csv", f"/logs/{2**70}", "/api/logs?module=other"):
            assert client.get(path).status_code == 404

        assert client.get(f"/api/logs/{steady}.csv").text.count("0.003") >= len(SECONDS)
        monkeypatch.setitem(log_pages.LARGEST_DOWNLOADS, "csv", len(SECONDS) - 1)
        assert "as parquet" in client.get(f"/api/logs/{steady}.csv").json()["detail"]
        assert f"{steady}.csv" not in client.get(f"/logs/{steady}").text

        with Database() as database, database.writing() as connection:
            connection.execute(log_chunks.update().where(log_chunks.c.log_id == steady).values(checksum=1))
        tracer.exclude_curves([1], "any change renews the verdicts")
        assert f"log {steady} in" in words(client.get("/logs"))
        assert client.get(f"/logs/{steady}").status_code == 503


def test_a_long_log_keeps_no_page_waiting(monkeypatch):
    allowed, judged, judge = threading.Semaphore(0), [], log_verdicts.judge_stored

    def held_back(database, number):
        assert threading.current_thread().name == "verdict" and allowed.acquire(timeout=60)
        judged.append(number)
        return judge(database, number)

    monkeypatch.setattr(log_verdicts, "judge_stored", held_back)
    monkeypatch.setattr(log_verdicts, "IDLE_SHARE", 0)
    monkeypatch.setattr(log_pages, "QUICK_READINGS", 100)
    number = add_readings("a", SECONDS, 0.003, ended=Ending.RUNNING)
    with browsing() as client:

        def page():
            return words(client.get(f"/logs/{number}"))

        assert "being analysed" in page() and "being analysed" in page()
        allowed.release()
        wait_for(lambda: "cell is stable" in page())
        assert "1 hold is running" in words(client.get("/logs")) and judged == [number]
        add_readings("a", 120 + SECONDS, 0.003 * (1 - SECONDS / 1000), start=120)
        assert "This is of the first 120 readings" in page()
        allowed.release()
        wait_for(lambda: "cell was not stable" in page())
        assert "of the first" not in page()


def test_an_uploaded_log_is_previewed_and_then_stored():
    rows = "".join(f"{second},1.0,{0.003 + 1e-8 * (second % 3)}\n" for second in range(120))
    content = f"Time (s),Voltage (V),Current (A)\n{rows}".encode()
    with browsing("sim-cell") as client:
        preview = client.post("/api/uploads?name=held.csv&module=mine", content=content).json()
        assert (preview["tracking_logs"], preview["items"][0]["stable"], tracer.list_logs()) == (1, True, [])
        stored = client.post("/api/uploads?name=held.csv&store=true", content=content, headers={"Accept": "text/html"})
        assert 'href="/logs/1"' in stored.text and tracer.list_logs()[0].points == 120
        assert client.post("/api/uploads?store=true&power_column=watts", content=content).status_code == 400
        assert "The shutter is closed between sweeps" in words(client.get("/bench"))


@pytest.mark.long
def test_a_log_has_a_report():
    number = add_readings("a", SECONDS, 0.003)
    with browsing() as client:
        assert "Stable: the drift is" in words(client.get(f"/logs/{number}/report.html"))
