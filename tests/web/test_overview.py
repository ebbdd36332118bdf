"""The overview and the campaign pages: what they say first, and what they draw."""

import html
import json
import mimetypes
import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from helpers import curve_of, edited, wait_for, write_curves

import tracer
from tracer._support.locks import exclusive
from tracer.analysis.stability.result import Stability
from tracer.flags import Flag, explanation
from tracer.report.content.curve import flag_texts
from tracer.report.content.log_answers import log_summary
from tracer.report.content.stability import verdict
from tracer.services.unsafe_mark import DurableMark
from tracer.store import campaigns, glimpses, schema
from tracer.store.database import Database
from tracer.store.logs import LogPart, add_parts
from tracer.tracking_log import Ending, TrackingLog
from tracer.web import app, statuses
from tracer.web.flag_notes import split_flag
from tracer.web.security import Access
from tracer.web.shared_bench import SharedBench, SweepState
from tracer.web.site import Site, controlled_bench
from tracer.web.sparkline import HEIGHT, sparkline
from tracer.workflows import glance

NOON = datetime(2024, 5, 1, 12, tzinfo=UTC)
ODD = "<b>7 & co"
SHORT = {"end": date(2017, 6, 19), "schedule.every_minutes": 360, "schedule.weather_minutes": 120}


@pytest.fixture
def client():
    with Database() as database:
        yield TestClient(app.create_app(Site(database, Access(), None)), "http://127.0.0.1:8000")


def store(module, *moments):
    """Each moment is hours after NOON, and the irradiance."""
    curves = [replace(curve_of(g=g, t=25), time=NOON + timedelta(hours=hours)) for hours, g in moments]
    path = write_curves(f"{len(list(Path().iterdir()))}.csv", curves)
    tracer.import_files(path, tracer.ReadOptions(module=module))


def opening(page):
    tone, text = re.search(r'<div class="answer (\w+)">(.*?)</div>', page.text, re.DOTALL).groups()
    return tone, " ".join(html.unescape(re.sub("<.*?>", " ", text)).split())


def charts(page):
    found = re.findall(r'<h3>([^<]*)</h3><div class="plot".*?data-chart="(.*?)"', page.text)
    return {title: json.loads(html.unescape(chart)) for title, chart in found}


def test_scripts_and_styles_keep_their_types_whatever_the_registry_says(client, monkeypatch):
    mimetypes.init()
    types = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
    for suffix in types:
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("site.js")[0] == "text/plain"
    for name in (
        "plotly.min.js",
        "blocks.css",
        *(own.name for own in Path(app.__file__).with_name("static").iterdir()),
    ):
        assert client.get(f"/static/{name}").headers["content-type"].partition(";")[0] == types[Path(name).suffix]


def test_today_is_the_latest_day_with_a_curve_that_counts(db, client):
    store(ODD, (-2, 400), (0, 1000), (2, 600), (24, 900))
    store("older", (-48, 800))
    tracer.exclude_curves([4], "a bird")
    page = client.get("/")
    assert f"2024-05-01: 3 curves of {ODD}. The highest power was " in opening(page)[1]
    assert ODD not in page.text
    power, light = charts(page)["Power and light through the day"]["data"]
    assert light["y"] == [400, 1000, 600]
    assert power["y"] == [result.pmp for result in tracer.list_curves([1, 2, 3], sort="id")]
    assert [(own.module, len(own.y)) for own in glance.glance(client.app.state.site.db).trends] == [
        (ODD, 3),
        ("older", 1),
    ]


def test_a_curve_without_time_module_or_sensors_is_drawn(client):
    assert opening(client.get("/"))[1].startswith("Nothing has been measured yet.")
    curve = curve_of()
    Path("bare.csv").write_text("V,I\n" + "".join(f"{v},{i}\n" for v, i in zip(curve.voltage, curve.current)))
    tracer.import_files("bare.csv")
    page = client.get("/")
    assert "without a time: 1 curve. The power was " in opening(page)[1]
    assert list(charts(page)) == ["I-V curve", "P-V curve"]


@pytest.mark.long
def test_a_trend_spans_the_whole_history_with_few_curves(client, monkeypatch):
    store("long", *((24 * day + hour, g) for day in range(45) for hour, g in ((0, 300), (1, 900))))
    store("idle", (-1, 900))
    monkeypatch.setattr(glance, "MOST_TRENDS", 1)
    seen = glance.glance(client.app.state.site.db)
    [trend] = seen.trends
    assert seen.has_more_modules and len(trend.y) == glimpses.WINDOWS
    assert {own.irradiance for own in trend.results} == {900}
    assert trend.x[-1] - trend.x[0] >= timedelta(days=43)


def test_a_trend_keeps_to_one_direction(client):
    def scan(hours, label, light):
        return replace(curve_of(g=light), time=NOON + timedelta(hours=hours), label=label, module="m")

    pairs = [own for day in (0, 24, 48) for own in (scan(day, "reverse", 900), scan(day + 0.01, "forward", 901))]
    tracer.export([*pairs, scan(60, "forward", 902)], "pairs.json")
    tracer.import_files("pairs.json")
    [trend] = glance.glance(client.app.state.site.db).trends
    assert [own.label for own in trend.results] == ["reverse"] * 3 and trend.quantity.endswith("reverse scan")


def test_steady_light_is_no_axis(client):
    store("a", (0, 1000))
    store("b", (0.1, 1001))
    assert list(charts(client.get("/"))) == ["I-V curve", "Pmp of each curve"]
    store("c", (0.2, 500))
    assert list(charts(client.get("/"))) == ["I-V curve", "Power against irradiance"]


def test_a_table_without_curves_is_drawn(client):
    Path("flash.csv").write_text("module,year,Isc (A),Voc (V),Pmp (W)\nm,1996,3.35,21.7,53\nm,2008,3.2,21.6,49\n")
    tracer.import_files("flash.csv")
    page = client.get("/")
    assert charts(page)["Pmp of each curve"]["data"][0]["y"] == [49] and 'class="trend"' in page.text


def test_noise_does_not_fill_a_small_trend():
    def heights(values):
        return [float(text) for text in re.findall(r" ([\d.]+)h", sparkline(range(len(values)), values).dots)]

    assert heights([100, None, 100.1]) == pytest.approx([HEIGHT / 2] * 2, abs=1)
    high, low = heights([100, 80])
    assert low - high > HEIGHT / 2
    assert sparkline([1], [float("nan")]) is None


def test_a_hold_shows_while_it_runs_and_when_it_dies(client):
    database = client.app.state.site.db
    head = TrackingLog(module="pixel", time=datetime.now(UTC), ended=Ending.RUNNING)
    add_parts(database, [LogPart("a", head)])
    assert opening(client.get("/")) == ("good", "A hold of pixel is running. There are no recent alerts.")
    with database.writing() as connection:
        connection.execute(schema.logs.update().values(heartbeat=NOON))
    tone, said = opening(client.get("/"))
    assert tone == "watch" and "was cut short" in said and "tracer bench safe" in said


@pytest.mark.long
def test_a_campaign_in_each_state(client, monkeypatch):
    name = tracer.run_campaign(edited("campaigns", "sim-week", SHORT))
    database, status = client.app.state.site.db, tracer.campaign_status(name)
    page = client.get(f"/campaigns/{name}")
    assert f"has finished. It measured {status.measured} of {status.slots} slots in 1 day" in opening(page)[1]
    assert f"{88 - sum(map(len, status.empty_cells.values()))} of 88 cells are filled" in page.text
    first = tracer.list_curves(sort="time")[0]
    drawn = charts(page)["Pmp (simulated)"]["data"]
    assert min(min(own["x"]) for own in drawn).startswith(f"{first.time + timedelta(hours=2):%F %H:%M}")
    trends = glance.glance(database).trends
    assert {own.quantity for own in trends} == {"Pmp at STC"}
    assert all(own.y == [result.stc.pmp for result in own.results] for own in trends)

    monkeypatch.setattr(statuses, "MOST_COUNTED_AT_ONCE", 1)  # as if it were years long
    monkeypatch.setattr(statuses, "IDLE_SHARE", 10**6)
    page = client.get(f"/campaigns/{name}")
    assert "being counted" in opening(page)[1] and "Slots by day" not in page.text
    kept = client.app.state.site.statuses
    wait_for(lambda: kept.of(name, database).is_counted)
    assert kept.of(name, database).status.days == status.days

    [row] = campaigns.load_campaigns(database)
    campaigns.beat(database, name, row.definition, "running", row.runner)
    assert opening(client.get("/"))[0] == "good"
    for days, tone in ((3, "good"), (0, "watch")):
        alert = {"time": first.time - timedelta(days=days), "campaign": name, "kind": "failures", "message": "no reply"}
        with database.writing() as connection:
            connection.execute(schema.alerts.insert().values(alert))
        page = client.get("/")
        assert opening(page)[0] == tone and "no reply" in page.text
    for state, words in (("running", "has died"), ("unsafe", "could not make its bench safe")):
        with database.writing() as connection:
            connection.execute(schema.campaigns.update().values(state=state, heartbeat=NOON))
        for path in ("/", "/campaigns", f"/campaigns/{name}"):
            tone, said = opening(client.get(path))
            assert tone == "bad" and words in said


def test_only_a_flags_own_note_is_taken_for_one():
    [note] = flag_texts(["dark"], "At STC: ")
    assert split_flag(note.text) == (f"At STC: {explanation('dark').sentence}", "dark")
    assert split_flag("Taken after [dark]") == ("Taken after [dark]", None)


@pytest.mark.long
def test_the_pages_are_drawn_on_a_phone_and_a_flag_explains_itself(visit, look):
    store(ODD * 9, (0, 900))
    page = visit()
    assert look(page, "/") == ["I-V curve", "P-V curve"]
    tag = page.locator(".curves button.explained").first
    remedy = explanation(tracer.list_curves()[0].flags[0]).remedy.replace("`", "")
    for opens in (tag.click, lambda: tag.press("Enter")):
        opens()
        shown = page.locator(":popover-open")
        box = shown.bounding_box()
        assert remedy in shown.inner_text() and box["x"] >= 0 and box["x"] + box["width"] <= 390
        page.keyboard.press("Escape")
        assert shown.count() == 0

    name = tracer.run_campaign(edited("campaigns", "sim-week", SHORT))
    assert {"I-V curve (simulated)", "FF (simulated)", "Temperature"} <= set(look(page, f"/campaigns/{name}"))
    assert look(page, "/campaigns") == [] and page.locator(".card .trend").count() == 1


def test_a_marked_bench_is_the_first_answer_until_it_is_cleared(client):
    DurableMark(["name", "address"]).set("DANGER: the supply did not answer.")
    for path in ("/", "/campaigns"):
        tone, said = opening(client.get(path))
        assert tone == "bad" and said.startswith("A bench on this computer is unsafe. DANGER: the supply did not")
    store("a", (0, 1000))
    tone, said = opening(client.get("/"))
    assert tone == "bad" and said.count("DANGER") == 1
    DurableMark(["address"]).clear()  # which leaves the copy under the name
    assert opening(client.get("/"))[0] == "plain"


def test_a_sweep_is_a_danger_only_once_its_process_is_gone(client, tmp_path):
    key = str(tmp_path)
    with exclusive(key, "The bench"):
        DurableMark([key]).driving()
        assert opening(client.get("/"))[0] == "plain"
    tone, said = opening(client.get("/"))
    assert tone == "bad" and "ended before open circuit was read back" in said


def test_an_alarm_of_the_server_alone_is_on_the_overview(client):
    desk = client.app.state.site.desk = SharedBench("sim", None)
    desk.state = SweepState(state="unsafe", error="DANGER: no read-back.")
    tone, said = opening(client.get("/"))
    assert tone == "bad" and "DANGER: no read-back." in said


def test_a_sweep_on_the_bench_page_opens_with_its_answer(client):
    store("a", (0, 1000))
    client.app.dependency_overrides[controlled_bench] = lambda: None
    assert re.match(r"a gave [\d.]+ ± [\d.]+ W at 1000 W/m²", opening(client.get("/bench/result?id=1"))[1])


def test_a_drift_within_its_noise_is_undecided_in_words_and_in_the_list():
    noisy = Stability(stable=False, drift=0.08, drift_u95=0.27, limit=0.1, flags=[Flag.DRIFT_UNRESOLVED])
    assert verdict(noisy).text.startswith("Undecided: the drift") and log_summary(noisy).state == "undecided"
    assert verdict(replace(noisy, flags=[])).text.startswith("Not stable: the drift")


def test_imported_curves_have_their_trend_at_stc(client):
    tracer.add_module("m", "isofoton-i-53")
    store("m", (0, 1000), (24, 800), (48, 900))
    [trend] = glance.glance(client.app.state.site.db).trends
    assert trend.quantity == "Pmp at STC" and trend.y == pytest.approx([trend.y[0]] * 3, rel=0.01)
