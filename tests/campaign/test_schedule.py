"""When the slots are, and which campaign files are refused."""

from collections import Counter
from datetime import date
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pvlib
import pytest
from helpers import edited

from tracer.campaign.conditions import objection
from tracer.campaign.schedule import Slot, slots
from tracer.campaign.spec import Conditions, load_campaign


def planned(changes):
    path = edited("campaigns", "sim-week", {"modules": ["field-1"], "schedule.every_minutes": 60} | changes)
    return list(slots(load_campaign(path)[0]))


def around(day, days=1):
    return {"start": date.fromordinal(day.toordinal() - days), "end": date.fromordinal(day.toordinal() + days)}


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Madrid", date(2021, 3, 28), 23),
        ("Europe/Madrid", date(2021, 10, 31), 25),
        ("America/Santiago", date(2021, 9, 5), 23),  # has no midnight
        ("America/Havana", date(2021, 11, 7), 25),  # has two
    ],
)
def test_daylight_saving_neither_repeats_nor_drops_a_slot(zone, day, hours):
    found = planned(around(day) | {"site.timezone": zone, "schedule.window": "always"})
    assert list(Counter(slot.day for slot in found).values()) == [24, hours, 24]
    assert {b.time - a.time for a, b in pairwise(found)} == {3600}


@pytest.mark.parametrize(("day", "count"), [(date(2021, 6, 21), 72), (date(2021, 12, 21), 0)])
def test_polar_day_and_night(day, count):
    assert len(planned(around(day) | {"site.latitude": 78.2, "site.longitude": 15.6})) == count


def test_windows_follow_pvlibs_sun():
    day = pd.DatetimeIndex(["2017-06-21"], tz="Europe/Madrid")
    rise, fall, noon = (
        t.timestamp() for t in pvlib.solarposition.sun_rise_set_transit_spa(day, 36.715, -4.478).iloc[0]
    )
    every = around(date(2017, 6, 21), 0) | {"schedule.every_minutes": 1}
    light, midday = planned(every), planned(every | {"schedule.window": "noon", "schedule.noon_minutes": 30})
    assert (light[0].time, light[-1].time) == pytest.approx((rise, fall), abs=75, rel=0)
    assert (midday[0].time, midday[-1].time) == pytest.approx((noon - 1800, noon + 1800), abs=61, rel=0)


def test_chosen_days():
    found = planned({"schedule.weekdays": ["tue"], "schedule.dates": [date(2017, 6, 24)]})
    assert {slot.day.day for slot in found} == {20, 24}


@pytest.mark.parametrize(
    ("wanted", "reason"),
    [
        ({}, None),
        ({"min_irradiance": 710}, "cloud"),
        ({"clear_sky": 0.85}, "cloud"),
        ({"stable_percent": 0.1}, "unsteady light"),
        ({"max_wind": 2}, "wind"),
        ({"temperature": (10, 30)}, "temperature out of range"),
        ({"near": {"irradiance": 720, "temperature": 43}}, None),
        ({"near": {"irradiance": 1000, "temperature": 43}}, "not near the wanted conditions"),
    ],
)
def test_conditions(wanted, reason):
    readings = [{"irradiance": g, "temperature": 40, "wind": 3} for g in (698, 700)]
    assert objection(Conditions(**wanted), Slot(0, "m", date(2020, 1, 1), 60, 950), readings) == reason


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"schedule.every_minute": 5}, 'did you mean "every_minutes"'),
        ({"site.timezone": "Madrid"}, "Europe/Madrid"),
        ({"site.latitude": 136}, "site.latitude"),
        ({"end": date(2001, 1, 1)}, '"end" is before "start"'),
        ({"modules": ["field-9"]}, "not on the selector"),
        ({"bench": "sim"}, "has no [selector]"),
        ({"schedule.every_minutes": 0.1}, "make it at least"),
        ({"bench": "lab-field"}, "has no address"),
    ],
)
def test_a_wrong_file_is_refused_before_anything_is_touched(changes, said, cli):
    assert said in cli("campaign", "run", edited("campaigns", "sim-week", changes), status=2).err
    assert not Path("home").exists()


def test_plan_and_service_touch_nothing(cli):
    assert cli.json("campaign", "plan", "sim-week")["slots"] == 7 * 22 * 4
    assert "campaign run" in cli("campaign", "service", "sim-week", "--systemd").out.split("ExecStart=")[1]
    task = ElementTree.fromstring(cli("campaign", "service", "sim-week", "--windows").out)
    assert "campaign run" in task.find(".//{*}Arguments").text
    assert not Path("home").exists()
