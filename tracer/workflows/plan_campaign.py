"""What a campaign will do, and the storage that it needs."""

import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tracer.bench.spec import BenchSpec
from tracer.campaign.hold_settings import check_ratings, dead_host, reading_interval
from tracer.campaign.indoors import place_warnings
from tracer.campaign.schedule import day_start, slots
from tracer.campaign.spec import CampaignSpec, load_campaign
from tracer.errors import StoreError
from tracer.module import Module
from tracer.services.session import module_for, without_datasheet
from tracer.status import CampaignPlan, PlannedSlot
from tracer.store.database import Database, Location
from tracer.store.schema import REVISIONS

BYTES_PER_READING, BYTES_PER_SIGNAL, BYTES_PER_LOG = 32, 8, 1000
BYTES_PER_POINT, BYTES_PER_CURVE, BYTES_PER_ROW = 17, 2400, 250
LONGEST_PLAN = 366 * 86400  # s


def _held_module(spec: CampaignSpec, bench: BenchSpec, db: Location) -> Module:
    """Its datasheet may be in the database, which is neither made nor upgraded for that."""
    with suppress(StoreError), Database(db, as_found=True) as found:
        if not found.missing and found.revision == REVISIONS[-1]:
            return module_for(bench, spec.modules[0], found)
    return module_for(bench, spec.modules[0], None)


def plan_campaign(campaign: str | Path, shown: int = 20, db: Location = None) -> CampaignPlan:
    """The coming slots, of a year at most, and the storage that they need. It touches no bench and changes nothing.

    A hold between the sweeps is checked against the bench's continuous ratings, for which `db` may give the datasheet.
    """
    spec, bench, _ = load_campaign(campaign)
    warnings = place_warnings(spec)
    if spec.between != "open":
        module = _held_module(spec, bench, db)
        check_ratings(spec, bench, module)
        if module.datasheet is None:
            warnings.append(without_datasheet(module))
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
    curves = sweeps * (len(plan.directions) + (1 if plan.with_dark else 0))
    weather_rows = max(end - begin, 0) / 60 / spec.schedule.weather_minutes if bench.sensors else 0
    size = curves * (BYTES_PER_CURVE + BYTES_PER_POINT * plan.points) + BYTES_PER_ROW * (slot_count + weather_rows)
    if spec.between != "open":  # as if there were light all the time
        readings = max(end - begin, 0) / reading_interval(spec, bench)
        size += BYTES_PER_LOG * slot_count + readings * (BYTES_PER_READING + BYTES_PER_SIGNAL * len(bench.sensors))
    until = datetime.fromtimestamp(end, UTC).isoformat()
    least = spec.conditions.min_irradiance or 0
    if spec.site and slot_count and brightest < least:
        warnings.append(
            f'"min_irradiance" is {least:g} W/m², but a clear sky gives these slots up to {brightest:.0f} W/m². '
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
        between=spec.between,
        dead_host=dead_host(spec, bench),
    )
