"""What a campaign will do, and the storage that it needs."""

import time
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from pathlib import Path

from tracer.campaign.schedule import day_start, slots
from tracer.campaign.spec import load_campaign
from tracer.curve import Json

BYTES_PER_POINT, BYTES_PER_CURVE, BYTES_PER_ROW = 17, 2400, 250


def plan_campaign(campaign: str | Path, shown: int = 20) -> Json:
    """The coming slots, of a year at most, and the storage that they need. It touches no bench and no database."""
    spec, bench, _ = load_campaign(campaign)
    begin = max(day_start(spec.start, spec.site), 0 if bench.simulation else time.time())
    end = min(begin + 366 * 86400, day_start(spec.end + timedelta(days=1), spec.site) if spec.end else float("inf"))
    count, sweeps, first, plan = 0, 0, list[Json](), spec.plan(bench)
    for slot in takewhile(lambda slot: slot.time < end, slots(spec, begin - 1)):
        count += 1
        sweeps += slot.elevation >= (-90 if spec.schedule.min_elevation is None else spec.schedule.min_elevation)
        if len(first) < shown:
            first.append(
                {
                    "time": slot.when.astimezone(spec.site.zone).isoformat(),
                    "module": slot.module,
                    "elevation": slot.elevation,
                }
            )
    rows = count + max(end - begin, 0) / 60 / spec.schedule.weather_minutes
    size = (
        sweeps * (1 + (plan.direction == "both")) * (BYTES_PER_CURVE + BYTES_PER_POINT * plan.points)
        + BYTES_PER_ROW * rows
    )
    return {
        "name": spec.name,
        "slots": count,
        "sweeps": sweeps,
        "until": datetime.fromtimestamp(end, UTC).isoformat(),
        "bytes": round(size),
        "next": first,
    }
