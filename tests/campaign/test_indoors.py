"""Campaigns under a lamp, and files that only look like one."""

from datetime import date

import pytest
from helpers import edited
from lamp_campaigns import NO_SENSORS, campaign, lamp, reasons, run

import tracer
from tracer.campaign.conditions import objection
from tracer.campaign.identity import definition_of, require_kept_site
from tracer.campaign.schedule import Slot
from tracer.campaign.spec import Conditions, load_campaign
from tracer.workflows.plan_campaign import plan_campaign

pytestmark = pytest.mark.usefixtures("direct_lines")
OPEN = {"between": "open"}


def test_slots_go_round_the_clock_in_the_lamps_own_days(cli):
    path = campaign({"schedule.every_minutes": 360, "lamp.timezone": "+09:00"})
    plan = cli.json("campaign", "plan", path)
    assert plan["indoors"] and plan["slots"] == plan["sweeps"] == 8 and not plan["warnings"]
    assert plan["next"][0] == {"time": "2027-03-01T00:00:00+09:00", "module": "pixel-1", "elevation": None}
    assert "Sun" not in cli("campaign", "plan", path).out


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"site": None}, '"schedule.min_elevation" needs it'),
        ({"site": None, "schedule.min_elevation": None}, r"add \[site\] outdoors"),
        ({"site": None, "schedule.min_elevation": None, "schedule.window": "always"}, r"add \[site\] outdoors"),
        ({"site": None, "lamp": {}}, "needs the sun"),
        ({"lamp": {}}, "remove one"),
    ],
)
def test_an_outdoor_file_does_not_become_an_indoor_one(changes, said):
    with pytest.raises(tracer.InputError, match=said):
        load_campaign(edited("campaigns", "sim-week", changes))


def test_a_lamp_that_is_only_inferred_is_said_and_refused_to_a_campaign_that_ran_outdoors(cli):
    path = campaign({"lamp": None})
    assert "no [site]" in cli("campaign", "plan", path).err
    outdoors = definition_of(load_campaign("sim-week")[0])
    assert not {"lamp", "between", "hold"} & outdoors.keys() and "soak" not in outdoors["sweep"], (
        "a released file is stored as it was"
    )
    with pytest.raises(tracer.InputError, match="has run outdoors"):
        require_kept_site(load_campaign(path)[0], outdoors)


def test_a_failing_lamp_is_a_gap_with_its_reason_and_an_alert():
    changes = OPEN | {"conditions.min_irradiance": 900, "alerts.failures": 2}
    shut = []
    looks = [(time, lambda rig: shut.append(rig.wiring.sky.is_shuttered(rig.wiring.clock.time))) for time in (90, 490)]
    rig = run(campaign(changes), 650, (100, lamp(600)), (300, lamp(0)), (500, lamp(1000)), *looks)
    assert reasons() == [None, "lamp below min_irradiance", "no light from the lamp", None]
    status = tracer.campaign_status("c")
    assert status.indoors and status.energy is None and "Check the lamp" in status.alerts[0].message
    assert shut == [False, False] and rig.wiring.sky.is_shuttered(rig.wiring.clock.time)


def test_without_a_sensor_the_device_tells_of_the_lamp():
    run(campaign({"lamp.irradiance": 1000}, NO_SENSORS), 500, (100, lamp(0)), (300, lamp(1000)))
    assert reasons() == [None, "no light from the lamp", None]
    assert [curve.irradiance for curve in tracer.list_curves()] == [1000, 1000]
    assert 80 + 80 <= tracer.campaign_status("c").held < 500 - 200
    with pytest.raises(tracer.InputError, match="nothing would be held"):
        load_campaign(campaign({"lamp.irradiance": 6}, NO_SENSORS))
    with pytest.raises(tracer.InputError, match="stands for a sensor"):
        load_campaign(campaign({"lamp.irradiance": 1000}))


@pytest.mark.parametrize(
    ("least", "clear_sky", "light", "reason"),
    [
        (1500, 1000, 990, "min_irradiance out of reach"),
        (990, 1000, 960, "min_irradiance out of reach"),
        (900, 1000, 300, "cloud"),
        (900, 500, 490, "sun too low"),
    ],
)
def test_too_little_light_has_its_true_reason(least, clear_sky, light, reason):
    slot = Slot(0, "m", date(2027, 6, 1), 60, clear_sky, clear_peak=1000)
    assert objection(Conditions(min_irradiance=least), slot, [{"irradiance": light}]) == reason


def test_the_plan_warns_of_a_min_irradiance_out_of_reach():
    [warning] = plan_campaign(edited("campaigns", "sim-week", {"conditions.min_irradiance": 1500})).warnings
    assert "1500 W/m²" in warning and not plan_campaign("sim-week").warnings
