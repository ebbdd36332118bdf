"""What a campaign will do, and the storage that it needs."""

import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tracer.campaign.indoors import place_warnings
from tracer.campaign.schedule import day_start, slots
from tracer.campaign.spec import load_campaign
from tracer.status import CampaignPlan, PlannedSlot

BYTES_PER_POINT, BYTES_PER_CURVE, BYTES_PER_ROW = 17, 2400, 250
LONGEST_PLAN = 366 * 86400  # s


def plan_campaign(campaign: str | Path, shown: int = 20) -> CampaignPlan:
    """The coming slots, of a year at most, and the storage that they need. It touches no bench and no database."""
    spec, bench, _ = load_campaign(campaign)
    begin = day_start(spec.start, spec.place)
    if not bench.simulation:
        begin = max(begin, time.time())
    end = begin + LONGEST_PLAN
    if spec.end:
        end = min(end, day_start(spec.end + timedelta(days=1), spec.place))

    slot_count = sweeps = 0
    brightest = 0.0
    coming: list[PlannedSlot] = []
    for slot in slots(spec, begin - 1):
        if slot.time >= end:
            break
        slot_count += 1
        brightest = max(brightest, slot.clear_sky)
        if spec.schedule.sun_is_high_enough(slot.elevation):
            sweeps += 1
        if len(coming) < shown:
            local_time = slot.when.astimezone(spec.place.zone).isoformat()
            coming.append(PlannedSlot(time=local_time, module=slot.module, elevation=slot.elevation))

    plan = spec.plan(bench)
    curves = sweeps * len(plan.directions)
    weather_rows = max(end - begin, 0) / 60 / spec.schedule.weather_minutes if bench.sensors else 0
    size = curves * (BYTES_PER_CURVE + BYTES_PER_POINT * plan.points) + BYTES_PER_ROW * (slot_count + weather_rows)
    until = datetime.fromtimestamp(end, UTC).isoformat()
    warnings = place_warnings(spec)
    least = spec.conditions.min_irradiance or 0
    if spec.site and slot_count and brightest < least:
        warnings.append(
            f'"min_irradiance" is {least:g} W/m², but a clear sky gives these slots about {brightest:.0f} W/m² at most. '
            "Lower it, or hardly anything will be measured."
        )
    return CampaignPlan(
        name=spec.name,
        slots=slot_count,
        sweeps=sweeps,
        until=until,
        bytes=round(size),
        next=coming,
        indoors=spec.site is None,
        warnings=warnings,
    )
