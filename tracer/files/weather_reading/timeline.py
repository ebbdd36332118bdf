"""Put a logger's rows in the order of their times."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from tracer.analysis.prediction.weather import MOST_GAP, Weather
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.options import WeatherOptions, time_zone
from tracer.files.tables.times import AmbiguousDateError, day_first, in_zone, parse_time

LEAST_TIMED_SHARE = 0.5  # of the rows; with fewer, the column holds no times
MOST_JITTER = 0.1  # of the usual step
SECONDS_PER_HOUR = 3600


def _days_spanned(times: list[datetime | None]) -> int:
    days = [time.toordinal() for time in times if time]
    return max(days) - min(days)


def _times(stamps: Sequence[str], options: WeatherOptions, notes: list[str]) -> list[datetime | None]:
    """Dates that can be read two ways are read in the way that keeps them together."""
    dayfirst = day_first(stamps) if options.dayfirst is None else options.dayfirst
    try:
        return [parse_time(stamp, dayfirst) for stamp in stamps]
    except AmbiguousDateError:
        by_day = [parse_time(stamp, dayfirst=True) for stamp in stamps]
        by_month = [parse_time(stamp, dayfirst=False) for stamp in stamps]
    excess = _days_spanned(by_month) - _days_spanned(by_day)
    first = "day" if excess > 0 else "month"
    reason = ", which makes them consecutive" if excess else ""
    notes.append(f"Dates were read with the {first} first{reason}; --dayfirst or --monthfirst settles it.")
    return by_day if excess > 0 else by_month


def _seconds(times: list[datetime | None], options: WeatherOptions, notes: list[str]) -> Array:
    offsets = {time.utcoffset() for time in times if time}
    if len(offsets) > 1:
        if None in offsets and not options.timezone:
            raise InputError("some of its times have a zone and some have none. Give --timezone for those without")
        notes.append("Times are in more than one zone, and were brought to UTC.")
    zone = time_zone(options.timezone or "UTC")
    return np.array([in_zone(time, zone).timestamp() if time else np.nan for time in times])


def _note_steps(steps: Array, notes: list[str]) -> None:
    usual = np.median(steps)
    gaps = steps > MOST_GAP * usual
    if gaps.any():
        notes.append(f"{gaps.sum()} gap(s) of {steps[gaps].sum() / SECONDS_PER_HOUR:.3g} h in all were left out.")
    if np.ptp(steps[~gaps]) > MOST_JITTER * usual:
        notes.append("The time step is irregular; each row counts for the time around it.")


def timed_weather(columns: dict[str, Array], stamps: list[str], options: WeatherOptions, notes: list[str]) -> Weather:
    times = _times(stamps, options, notes)
    known = len(times) - times.count(None)
    if not known or known < LEAST_TIMED_SHARE * len(times):
        return Weather(columns, notes=[*notes, "No times were found, so each row counts as one hour."])
    seconds = _seconds(times, options, notes)
    distinct, first_rows = np.unique(seconds, return_index=True)
    rows = first_rows[np.isfinite(distinct)]
    if len(rows) < len(times):
        notes.append(f"{len(times) - len(rows)} row(s) with a repeated or unreadable time were left out.")
    if len(rows) > 1:
        _note_steps(np.diff(seconds[rows]), notes)
    days = np.array([time.toordinal() if time else 0 for time in times])
    return Weather(columns, seconds, days, notes).rows(rows)
