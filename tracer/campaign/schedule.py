"""When each slot is. Slots follow from the file alone and count in UTC, so every run sees the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import get_args

import numpy as np

from tracer.campaign.spec import CampaignSpec, Site, Weekday
from tracer.curve import Array

HORIZON = -0.833  # degrees: the sun's centre when its rim rises
DAYS_AT_ONCE = 16
LONGEST_WAIT = 800  # days without a slot, after which an endless campaign has none to come


@dataclass(frozen=True)
class Slot:
    """One module at one time, in seconds since 1970. `clear_sky` is the irradiance to expect on the rack."""

    time: float
    module: str
    day: date
    elevation: float
    clear_sky: float

    @property
    def when(self) -> datetime:
        return datetime.fromtimestamp(self.time, UTC)


def day_start(day: date, site: Site) -> float:
    """Where midnight is skipped this is the moment of the jump, and where it comes twice, the first."""
    return datetime.combine(day, time(), site.zone).timestamp()


def reference_year(spec: CampaignSpec, day: date) -> int | None:
    """The year whose window for the yearly measurement holds this day."""
    for year in (day.year, day.year - 1) if spec.schedule.yearly else ():
        if 0 <= (day - date.fromisoformat(f"{year}-{spec.schedule.yearly}")).days < spec.schedule.yearly_days:
            return year
    return None


def _is_chosen(spec: CampaignSpec, day: date) -> bool:
    schedule = spec.schedule
    if not (schedule.weekdays or schedule.dates or schedule.yearly):
        return True
    return (
        get_args(Weekday)[day.weekday()] in schedule.weekdays
        or day in schedule.dates
        or reference_year(spec, day) is not None
    )


def _rounds(spec: CampaignSpec, day: date) -> list[float]:
    """A round that would run into the next day's first is left out, unless it is the day's only one."""
    first, end = (day_start(day + timedelta(days=k), spec.site) for k in (0, 1))
    step = 60 * spec.schedule.every_minutes
    return [first + k * step for k in range(max(int((end - first) / step + 1e-9), 1))]


def _sun(site: Site, seconds: Array) -> tuple[Array, Array, Array]:
    """Elevation, minutes from solar noon, and clear-sky irradiance on the rack."""
    import pandas as pd
    from pvlib import atmosphere, clearsky, irradiance, solarposition

    sun = solarposition.get_solarposition(
        pd.to_datetime(seconds, unit="s", utc=True), site.latitude, site.longitude, site.altitude
    )
    sun = {name: column.to_numpy() for name, column in sun.items()}
    sky = clearsky.simplified_solis(sun["apparent_elevation"], pressure=atmosphere.alt2pres(site.altitude))
    rack = irradiance.get_total_irradiance(
        site.tilt, site.azimuth, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]
    )
    from_noon = (seconds / 60 + 4 * site.longitude + sun["equation_of_time"]) % 1440 - 720
    return sun["elevation"], from_noon, np.nan_to_num(rack["poa_global"])


def slots(spec: CampaignSpec, after: float = 0.0) -> Iterator[Slot]:
    """Every slot later than `after`. Rounds count from each local midnight; the modules share a round evenly."""
    site, schedule, count = spec.site, spec.schedule, len(spec.modules)
    day = last_found = max(spec.start, datetime.fromtimestamp(after, site.zone).date() - timedelta(days=1))
    while day <= (spec.end or last_found + timedelta(days=LONGEST_WAIT)):
        days = [day + timedelta(days=k) for k in range(DAYS_AT_ONCE)]
        day = days[-1] + timedelta(days=1)
        rounds = [
            (own, start)
            for own in days
            if own <= (spec.end or own) and _is_chosen(spec, own)
            for start in _rounds(spec, own)
        ]
        if not rounds:
            continue
        times = np.round(np.array([start for _, start in rounds])[:, None] + spec.turn * np.arange(count), 3)
        elevation, from_noon, clear = (column.reshape(times.shape) for column in _sun(site, times.ravel()))
        inside = {"daylight": elevation[:, 0] > HORIZON, "noon": np.abs(from_noon[:, 0]) <= schedule.noon_minutes}
        for row in np.flatnonzero(inside.get(schedule.window, np.ones(len(rounds)))).tolist():
            last_found = rounds[row][0]
            for k, module in enumerate(spec.modules):
                if times[row, k] > after + 5e-4:
                    after = float(times[row, k])
                    yield Slot(after, module, last_found, float(elevation[row, k]), float(clear[row, k]))
