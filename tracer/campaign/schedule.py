"""When each slot is. Slots follow from the file alone and count in UTC, so every run sees the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, get_args

import numpy as np

from tracer.campaign.spec import CampaignSpec, Lamp, Site, Weekday
from tracer.curve import Array

HORIZON = -0.833  # degrees: the sun's centre when its rim rises
DAYS_AT_ONCE = 16  # for which the sun is computed in one call
TIME_DECIMALS = 3  # slots lie on whole milliseconds
SAME_TIME = 5e-4  # s
ROUNDING_ERROR = 1e-9
MINUTES_PER_DAY, MINUTES_PER_DEGREE = 1440, 4
ANGLE_STEP = 60.0  # s over which the rate of the angle of incidence is taken
PEAK_STEP = 1800.0  # s between the moments at which a day's brightest is sought
LONGEST_WAIT = 800  # days without a slot, after which an endless campaign has none to come


@dataclass(frozen=True)
class Slot:
    """One module at one time, in seconds since 1970. `clear_sky` is the irradiance to expect on the rack.

    `clear_beam` is the direct part of that. `angle` is the angle of incidence in degrees, if the rack's orientation is
    stated, and `angle_rate` its change a second. `clear_peak` is the most that a clear sky gives that day, where
    `min_irradiance` asks for it. Under a lamp, `elevation` is None.
    """

    time: float
    module: str
    day: date
    elevation: float | None
    clear_sky: float
    clear_beam: float = 0.0
    angle: float | None = None
    angle_rate: float = 0.0
    clear_peak: float | None = None

    def angle_at(self, time: float) -> float | None:
        """A later attempt comes some minutes after the slot's own time."""
        return None if self.angle is None else abs(self.angle + self.angle_rate * (time - self.time))

    @property
    def when(self) -> datetime:
        return datetime.fromtimestamp(self.time, UTC)


def day_start(day: date, site: Site | Lamp) -> float:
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
    first = day_start(day, spec.place)
    end = day_start(day + timedelta(days=1), spec.place)
    step = 60 * spec.schedule.every_minutes
    count = max(int((end - first) / step + ROUNDING_ERROR), 1)
    return [first + k * step for k in range(count)]


class Sun(NamedTuple):
    """Angles in degrees, and a clear sky's irradiance on the rack in W/m²."""

    elevation: Array
    minutes_from_noon: Array
    clear_sky: Array
    clear_beam: Array
    angle: Array


def sun_at(site: Site, seconds: Array) -> Sun:
    import pandas as pd
    from pvlib import atmosphere, clearsky, irradiance, solarposition

    sun = solarposition.get_solarposition(
        pd.to_datetime(seconds.ravel(), unit="s", utc=True), site.latitude, site.longitude, site.altitude
    )
    sun = {name: column.to_numpy() for name, column in sun.items()}
    sky = clearsky.simplified_solis(sun["apparent_elevation"], pressure=atmosphere.alt2pres(site.altitude))
    rack = irradiance.get_total_irradiance(
        site.tilt, site.azimuth, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]
    )
    solar_minutes = seconds.ravel() / 60 + MINUTES_PER_DEGREE * site.longitude + sun["equation_of_time"]
    from_noon = solar_minutes % MINUTES_PER_DAY - MINUTES_PER_DAY / 2
    angle = irradiance.aoi(site.tilt, site.azimuth, sun["apparent_zenith"], sun["azimuth"])
    columns = sun["elevation"], from_noon, np.nan_to_num(rack["poa_global"]), np.nan_to_num(rack["poa_direct"]), angle
    return Sun(*(column.reshape(seconds.shape) for column in columns))


def _clear_peaks(site: Site, days: list[date]) -> dict[date, float]:
    midnights = np.array([day_start(day, site) for day in days])
    clear_sky = sun_at(site, midnights[:, None] + np.arange(0, 60 * MINUTES_PER_DAY, PEAK_STEP)).clear_sky
    return dict(zip(days, clear_sky.max(axis=1).tolist()))


def _slots_of(spec: CampaignSpec, days: list[date]) -> Iterator[Slot]:
    """A round is inside the window if its first module is."""
    rounds = [(day, start) for day in days for start in _rounds(spec, day)]
    if not rounds:
        return
    starts = np.array([start for _, start in rounds])
    times = np.round(starts[:, None] + spec.turn * np.arange(len(spec.modules)), TIME_DECIMALS)
    if spec.site is None:
        for (day, _), turns in zip(rounds, times.tolist()):
            yield from (Slot(turn, module, day, None, 0.0) for turn, module in zip(turns, spec.modules))
        return
    sun = sun_at(spec.site, times)
    peaks = _clear_peaks(spec.site, days) if spec.conditions.min_irradiance else {}
    if spec.schedule.window == "daylight":
        inside = sun.elevation[:, 0] > HORIZON
    elif spec.schedule.window == "noon":
        inside = np.abs(sun.minutes_from_noon[:, 0]) <= spec.schedule.noon_minutes
    else:
        inside = np.full(len(rounds), True)
    rates = None
    if spec.site.is_oriented:
        rates = (sun_at(spec.site, times + ANGLE_STEP).angle - sun.angle) / ANGLE_STEP
    for row in np.flatnonzero(inside).tolist():
        day, _ = rounds[row]
        for k, module in enumerate(spec.modules):
            yield Slot(
                float(times[row, k]),
                module,
                day,
                elevation=float(sun.elevation[row, k]),
                clear_sky=float(sun.clear_sky[row, k]),
                clear_beam=float(sun.clear_beam[row, k]),
                angle=None if rates is None else float(sun.angle[row, k]),
                angle_rate=0.0 if rates is None else float(rates[row, k]),
                clear_peak=peaks.get(day),
            )


def slots(spec: CampaignSpec, after: float = 0.0) -> Iterator[Slot]:
    """Every slot later than `after`. Rounds count from each local midnight; the modules share a round evenly."""
    first = last_found = max(spec.start, datetime.fromtimestamp(after, spec.place.zone).date() - timedelta(days=1))
    while first <= (spec.end or last_found + timedelta(days=LONGEST_WAIT)):
        days = [first + timedelta(days=k) for k in range(DAYS_AT_ONCE)]
        chosen = [day for day in days if day <= (spec.end or day) and _is_chosen(spec, day)]
        for slot in _slots_of(spec, chosen):
            last_found = slot.day
            if slot.time > after + SAME_TIME:
                after = slot.time
                yield slot
        first += timedelta(days=DAYS_AT_ONCE)
