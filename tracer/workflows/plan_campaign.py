"""What a campaign will do, and the storage that it needs."""

import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tracer.campaign.schedule import day_start, slots
from tracer.campaign.spec import load_campaign
from tracer.status import CampaignPlan, PlannedSlot

BYTES_PER_POINT, BYTES_PER_CURVE, BYTES_PER_ROW = 17, 2400, 250
LONGEST_PLAN = 366 * 86400  # s


def plan_campaign(campaign: str | Path, shown: int = 20) -> CampaignPlan:
    """The coming slots, of a year at most, and the storage that they need. It touches no bench and no database."""
    spec, bench, _ = load_campaign(campaign)
    begin = day_start(spec.start, spec.site)
    if not bench.simulation:
        begin = max(begin, time.time())
    end = begin + LONGEST_PLAN
    if spec.end:
        end = min(end, day_start(spec.end + timedelta(days=1), spec.site))

    slot_count = sweeps = 0
    coming: list[PlannedSlot] = []
    for slot in slots(spec, begin - 1):
        if slot.time >= end:
            break
        slot_count += 1
        if spec.schedule.sun_is_high_enough(slot.elevation):
            sweeps += 1
        if len(coming) < shown:
            local_time = slot.when.astimezone(spec.site.zone).isoformat()
            coming.append(PlannedSlot(time=local_time, module=slot.module, elevation=slot.elevation))

    plan = spec.plan(bench)
    curves = sweeps * len(plan.directions)
    weather_rows = max(end - begin, 0) / 60 / spec.schedule.weather_minutes
    size = curves * (BYTES_PER_CURVE + BYTES_PER_POINT * plan.points) + BYTES_PER_ROW * (slot_count + weather_rows)
    until = datetime.fromtimestamp(end, UTC).isoformat()
    return CampaignPlan(name=spec.name, slots=slot_count, sweeps=sweeps, until=until, bytes=round(size), next=coming)
