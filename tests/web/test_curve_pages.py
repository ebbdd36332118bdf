"""What the pages of curves, batches and changes open with."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest
from helpers import curve_of, write_curves
from web_cases import browsing, sweep_pixels, words

import tracer
from tracer.analysis.batch_summary import Batch
from tracer.quantities import QUANTITIES
from tracer.report.content.batch_answers import batch_opening, history_charts, positions
from tracer.report.content.curve_answers import curve_opening, list_opening, listed_text, overlay_opening
from tracer.report.content.expected import sweep_charts
from tracer.result import Result
from tracer.store.batches import BatchSlots
from tracer.store.database import Database
from tracer.store.schema import slots


@pytest.mark.long
def test_a_batch_and_its_curves(db):
    batch = sweep_pixels(3, {"p2": "open"})
    best = max((own for own in batch.counted if own.label == "reverse"), key=lambda own: own.efficiency)
    with Database() as database, database.writing() as connection:
        [planned] = BatchSlots("20200101-1", datetime(2020, 1, 1, tzinfo=UTC)).planned(["p1"], "old")
        connection.execute(slots.insert(), {column.name: planned.value(column.name) for column in slots.c})
    with browsing() as client:
        page = words(client.get(f"/batches/{batch.id}"))
        assert f"{best.module} is the best, with efficiency {best.efficiency:.2f} % in the reverse sweep" in page
        assert "2 of 3 positions measured, 1 dead" in page and batch.dead["p2"] in page and "SIMULATED" in page
        assert "1 not finished" in words(client.get("/batches"))
        assert "has no best device" in words(client.get("/batches/20200101-1"))
        first = client.get("/api/batches?limit=1").json()
        assert first["items"] == [batch.to_json()] == [client.get(f"/api/batches/{batch.id}").json()]
        assert [own["id"] for own in client.get(first["next"]).json()["items"]] == ["20200101-1"]
        assert client.get("/batches/yesterday").status_code == 404

        curve = client.get("/curves/1")
        assert f"The hysteresis index is {100 * batch.results[0].hysteresis_index:.2f} %" in words(curve)
        assert 'href="/curves/2"' in curve.text and "Forward (#2)" in curve.text and "Rear light" not in curve.text
        listed = words(client.get("/curves"))
        assert "4 curves of 2 cells, with efficiency from" in listed and "Jsc (mA/cm²)" in listed

    reverse, forward = tracer.show(1), tracer.show(2)
    for brighter, datasheets in ((2, 1), (200, 2)):
        light = reverse.result.effective_irradiance + brighter
        other = replace(forward, result=replace(forward.result, effective_irradiance=light))
        series = sweep_charts([reverse, other]).charts[0].series
        assert sum(own.label.startswith("Datasheet") for own in series) == datasheets


def test_rear_light_and_the_change_log():
    path = write_curves("a.csv", [curve_of(g=880, beyond=1.05, irradiance=800)])
    tracer.import_files(path, tracer.ReadOptions(module="two", cells=36, rear_irradiance=100, bifaciality=0.8))
    tracer.import_files(write_curves("b.csv", [curve_of(g=500)]), tracer.ReadOptions(rear_irradiance=50))
    tracer.exclude_curves([2], "a bird")
    with browsing() as client:
        page = words(client.get("/curves/1"))
        assert "The 100 W/m² on the rear was worth 80 W/m² on the front: 10.0 % more light." in page
        assert "Effective irradiance 880" in page and "1108 W/m² effective" in page and "At BNPI it is" in page
        assert "not counted, because the bifaciality is not known" in words(client.get("/curves/2"))
        assert "The latest change: curve 2 was excluded." in words(client.get("/changes"))
        for query in ("", "&translated=true"):
            overlay = words(client.get(f"/overlay?id=1&id=2{query}"))
            assert "a bird" in overlay and "#1 two gives" in overlay and "not compared" in overlay


def test_an_opening_claims_no_more_than_the_curves_hold():
    low, high = (Result(id=n, pmp=10.0 * n, irradiance=1000.0, temperature=25.0) for n in (1, 2))
    out = Result(id=3, pmp=99.0, excluded="a bird", flags=["excluded"])
    opening = list_opening([low, high, out, Result(id=4, error="No curve.")], more=True)
    assert opening.sentence == "4 curves on this page, with Pmp from 10.00 to 20.00 W."
    assert opening.detail == "1 gave no result, 1 excluded."
    assert "#2 gives the most" in overlay_opening([high, low], False).sentence
    assert "overlap" in overlay_opening([low, replace(high, pmp_u95=11.0)], False).detail
    assert "overlap" not in overlay_opening([low, replace(high, pmp_u95=9.0)], False).detail
    for changes, said in (({}, "like light"), ({"temperature": 40.0}, "differs"), ({"irradiance": None}, "Not all")):
        assert said in overlay_opening([low, replace(high, **changes)], False).detail
    assert "Without the irradiance and the temperature" in curve_opening(out).detail
    assert "in the dark" in curve_opening(Result(flags=["dark"])).sentence
    cell = Result(isc=0.0036, jsc=225.0, voc=1.1, pmp=0.003)
    assert [listed_text(own, QUANTITIES["pmp"], False) for own in (low, cell)] == ["10.00", "3.000 mW"]
    densities = Result(jsc=225.0, voc=1.1, efficiency=20.0, flags=["area_unknown"])
    assert "efficiency 20.00 %" in list_opening([densities], more=False).sentence
    assert "gave Jsc 22.50 mA/cm² and Voc" in curve_opening(replace(densities, efficiency=None)).sentence
    assert curve_opening(Result(error="No curve.")).tone == "bad"


def test_positions_are_shaded_on_a_fixed_scale():
    powers = {"a": 10.0, "b": 9.0, "c": 1.0, "d": 20.0}
    results = [Result(id=1, module=name, label="forward", pmp=power) for name, power in powers.items()]
    results[-1] = replace(results[-1], excluded="a scratch")
    batch = Batch("1", datetime.now(UTC), "bench", list("abcdef"), [*results, Result(module="e", error="Open.")])
    found = positions(batch)
    assert [own.state for own in found] == ["best", "measured", "measured", "uncounted", "dead", "unmeasured"]
    assert [own.shade for own in found] == pytest.approx([1, 0.5, 0, 0, 0, 0])
    assert batch_opening(batch).tone == "watch"
    [chart] = history_charts([batch, replace(batch, results=results[1:])]).charts
    assert [own.y for own in chart.series] == [[10, 9], [9, 5]]
