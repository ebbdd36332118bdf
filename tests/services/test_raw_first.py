"""Raw readings are stored before anything is computed from them, and hysteresis is derived afterwards."""

from dataclasses import replace
from datetime import date

import pytest
from helpers import RACKED, bench_file, edited, write

import tracer
from tracer.analysis.calibration.recordings import Calibration
from tracer.analysis.key_points import hysteresis
from tracer.bench.errors import DarkModuleError
from tracer.bench.plan import SweepPlan
from tracer.campaign import ledger, measuring
from tracer.errors import ModuleError
from tracer.services import session
from tracer.services.open_bench import open_bench
from tracer.services.partners import load_partners
from tracer.store import campaigns
from tracer.store.database import Database
from tracer.store.packed import load_packed
from tracer.store.recordings import Entry, add_entry

FAST = {"direction": "both", "points": 100, "duration": 0.15}


class Defect(Exception):
    pass


def defect(*_, **__):
    raise Defect


def stored(db=None):
    with Database(db) as database:
        return load_packed(database, range(1, 50)).unpack()


def slow_module():
    return str(write("slow.toml", "isc = 3.27\nvoc = 21.6\npmp = 53\ncells = 36\ncapacitance = 0.02\n"))


def campaign(changes=()):
    """Two slots of one module under a clear sky."""
    bench = bench_file("sim-field", {"simulation.cloudiness": 0})
    base = {"name": "c", "bench": str(bench), "modules": ["field-1"], "end": date(2017, 6, 19), "sweep.points": 60}
    window = {"schedule.window": "noon", "schedule.noon_minutes": 40, "schedule.weather_minutes": 1440}
    return edited("campaigns", "sim-week", base | window | dict(changes))


@pytest.mark.parametrize(
    "broken", [(Calibration, "__init__"), (hysteresis, "hysteresis_of"), (session, "analyse_recordings")]
)
def test_a_sweep_is_stored_though_its_analysis_fails(broken, monkeypatch):
    monkeypatch.setattr(*broken, defect)
    with pytest.raises(Defect):
        tracer.sweep("sim", **FAST)
    assert [(own.label, len(own.voltage)) for own in stored()] == [("forward", 100), ("reverse", 100)]


@pytest.mark.parametrize("broken", [(Calibration, "__init__"), (ledger, "analyse_recordings")])
def test_a_campaign_stores_and_goes_on_though_its_analysis_fails(broken, monkeypatch):
    monkeypatch.setattr(*broken, defect)
    for _ in ("start", "restart"):
        tracer.run_campaign(campaign())
    with Database() as database:
        owned = [row["curve_id"] for row in campaigns.load_slots(database, "c")]
    assert len(owned) > 1 and sorted(owned) == [own.id for own in stored() if len(own.voltage) == 60]


def test_a_campaign_judges_the_light_only_of_a_stored_curve(monkeypatch):
    counts, calibrate = [], measuring.calibrate
    monkeypatch.setattr(measuring, "calibrate", lambda taken: counts.append(len(stored())) or calibrate(taken))
    tracer.run_campaign(campaign())
    assert counts and counts == list(range(1, len(stored()) + 1))


def test_hysteresis_is_not_stored_yet_shown_and_replayed(db):
    swept = tracer.sweep("sim", slow_module(), **FAST)
    assert not any("hysteresis" in own.details or own.details["flags"] for own in stored())
    for result in swept:
        assert tracer.replay(tracer.Selection([result.id])).curves == 1, "without its partner"
        assert tracer.show(result.id).result.hysteresis == pytest.approx(result.hysteresis) != 0
        assert "too_fast" in tracer.load_curves(result.id)[0].flags
    assert ["too_fast" in result.flags for result in tracer.list_curves()] == [True, True]


def test_a_campaign_flags_a_sweep_too_fast():
    tracer.add_module("field-1", slow_module())
    tracer.run_campaign(campaign({f"sweep.{key}": value for key, value in FAST.items()}))
    results = tracer.list_curves()
    assert len(results) > 2 and all("too_fast" in result.flags for result in results)


def test_a_recording_that_holds_its_hysteresis_keeps_it():
    with open_bench("sim") as opened:
        recordings = opened.bench.sweep(RACKED, SweepPlan(**FAST))
    assert abs(recordings[0].details["hysteresis"]) < 0.005
    released = {key: value for key, value in recordings[0].details.items() if key != "pair"}
    with Database() as database:
        details = released | {"hysteresis": 0.25, "flags": ["too_fast"]}
        add_entry(database, Entry([replace(recordings[0], details=details)]))
    tracer.replay()
    result = tracer.show(1).result
    assert result.hysteresis == 0.25 and result.flags.count("too_fast") == 1


def test_a_partner_is_found_beyond_curves_that_came_between():
    with open_bench("sim") as opened, Database() as database:
        forward, reverse = opened.bench.record(RACKED, SweepPlan(**FAST))
        others = opened.bench.record(RACKED, SweepPlan(**FAST))
        ids, _ = add_entry(database, Entry([forward, *others, reverse]))
        [partner] = load_partners(database, load_packed(database, ids[:1]).unpack())
    assert partner.id == ids[-1]


def test_a_module_named_dark_is_not_taken_for_a_dark_one(monkeypatch):
    monkeypatch.setattr(measuring, "TWILIGHT", 90)

    def reasons(name, error):
        def refuse(*_):
            raise error

        monkeypatch.setattr(measuring, "take_raw", refuse)
        tracer.run_campaign(campaign({"name": name}))
        return list(tracer.campaign_status(name).reasons)

    assert reasons("reversed", ModuleError('Module "dark-blue" has its leads reversed.')) == ["module fault"]
    assert reasons("unlit", DarkModuleError("It has no light.")) == ["sun too low"]
