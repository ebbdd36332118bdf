"""When each slot is. Slots follow from the file alone and count in UTC, so every run sees the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import get_args

import numpy as np

from tracer.campaign.spec import CampaignSpec, Site, Weekday
from tracer.curve import Array

HORIZON = -0.833  # degrees: the sun's centre when its rim rises
DAYS_AT_ONCE = 16  # for which the sun is computed in one call
TIME_DECIMALS = 3  # slots lie on whole milliseconds
SAME_TIME = 5e-4  # s
ROUNDING_ERROR = 1e-9
MINUTES_PER_DAY, MINUTES_PER_DEGREE = 1440, 4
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
    if not spec.schedule.yearly:
        return None
    for year in (day.year, day.year - 1):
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
    first = day_start(day, spec.site)
    end = day_start(day + timedelta(days=1), spec.site)
    step = 60 * spec.schedule.every_minutes
    count = max(int((end - first) / step + ROUNDING_ERROR), 1)
    return [first + k * step for k in range(count)]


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
    solar_minutes = seconds / 60 + MINUTES_PER_DEGREE * site.longitude + sun["equation_of_time"]
    from_noon = solar_minutes % MINUTES_PER_DAY - MINUTES_PER_DAY / 2
    return sun["elevation"], from_noon, np.nan_to_num(rack["poa_global"])


def _slots_of(spec: CampaignSpec, days: list[date]) -> Iterator[Slot]:
    """A round is inside the window if its first module is."""
    rounds = [(day, start) for day in days for start in _rounds(spec, day)]
    if not rounds:
        return
    starts = np.array([start for _, start in rounds])
    times = np.round(starts[:, None] + spec.turn * np.arange(len(spec.modules)), TIME_DECIMALS)
    elevation, from_noon, clear_sky = (column.reshape(times.shape) for column in _sun(spec.site, times.ravel()))
    if spec.schedule.window == "daylight":
        inside = elevation[:, 0] > HORIZON
    elif spec.schedule.window == "noon":
        inside = np.abs(from_noon[:, 0]) <= spec.schedule.noon_minutes
    else:
        inside = np.full(len(rounds), True)
    for row in np.flatnonzero(inside).tolist():
        day, _ = rounds[row]
        for k, module in enumerate(spec.modules):
            yield Slot(float(times[row, k]), module, day, float(elevation[row, k]), float(clear_sky[row, k]))


def slots(spec: CampaignSpec, after: float = 0.0) -> Iterator[Slot]:
    """Every slot later than `after`. Rounds count from each local midnight; the modules share a round evenly."""
    first = last_found = max(spec.start, datetime.fromtimestamp(after, spec.site.zone).date() - timedelta(days=1))
    while first <= (spec.end or last_found + timedelta(days=LONGEST_WAIT)):
        days = [first + timedelta(days=k) for k in range(DAYS_AT_ONCE)]
        chosen = [day for day in days if day <= (spec.end or day) and _is_chosen(spec, day)]
        for slot in _slots_of(spec, chosen):
            last_found = slot.day
            if slot.time > after + SAME_TIME:
                after = slot.time
                yield slot
        first += timedelta(days=DAYS_AT_ONCE)
