"""The times of a log's readings: from timestamps, a clock, or elapsed time in any unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.log_reading.devices import Device
from tracer.files.options import ReadOptions, time_zone
from tracer.files.tables.choices import note_columns
from tracer.files.tables.numbers import split_quantity
from tracer.files.tables.table import Table, describe_column
from tracer.files.tables.times import (
    DATE,
    MONTH,
    MOST_UNIX_SECONDS,
    SECONDS_PER_DAY,
    SPREADSHEET_DAYS,
    SPREADSHEET_EPOCH,
    UNIX_TIMES,
    AmbiguousDateError,
    day_first,
    in_zone,
    parse_time,
)
from tracer.files.tables.units import TIME_SPANS, unit_key

SPAN = re.compile(r"(?:(\d+)(?:\s*days?,?\s*|\.))?(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)
TWO_FIELDS = re.compile(r"(\d+):(\d\d([.,]\d+)?)")
MINUTES_FIRST = re.compile(r"\b(mm?|min):s", re.I)
FINER_UNIX_TIMES = {"us": 1e6, "ns": 1e9}  # counts in a second
RECENT_UNIX_TIMES = (1e9, 3e9)  # s
NO_ZONE = "Times have no zone, and were taken as UTC; --timezone changes that."
LABVIEW_EPOCH = 2_082_844_800  # s from 1904 to 1970
LABVIEW_TIMES = (3e9, 5e9)  # from 1999 to 2062; as Unix time they would be after 2065
LEAST_READ_SHARE = 0.5  # of the rows, for a column to be their time
NEARLY_AS_FINE = 0.9  # of the most distinct times that any column has
SHORTEST_MONTH = 28 * SECONDS_PER_DAY
RESTART_SHARE = 0.1  # a timer that falls to less than this of its value has started again
LONGEST_SERIAL_STEP = 0.05  # a spreadsheet's days advance by less, a timer's seconds by more


@dataclass(frozen=True)
class Timeline:
    """`seconds` has NaN for a row without a time. If it `is_dated`, they are Unix time."""

    seconds: Array
    columns: tuple[int, ...]
    is_dated: bool = False
    is_sure: bool = True  # its unit is known
    unit: str = ""
    notes: list[str] = field(default_factory=list)


def _span(text: str) -> float:
    """Such as "12:30:05", "1 days 02:00:00" or "90 min"."""
    if match := SPAN.fullmatch(text):
        days, hours, minutes, seconds, half = match.groups("")
        hour = int(hours) % 12 + (12 if half.lower() == "p" else 0) if half else int(hours)
        return ((int(days or 0) * 24 + hour) * 60 + int(minutes)) * 60 + float(seconds.replace(",", ".") or 0)
    value, unit = split_quantity(text)
    return np.nan if value is None else value * TIME_SPANS.get(unit_key(unit), np.nan)


def _unix_times(times: Sequence[datetime | None], options: ReadOptions) -> tuple[Array, list[str]]:
    """The hour that comes twice in autumn is told by the order of the rows."""
    zone = time_zone(options.timezone or "UTC")
    seconds = np.full(len(times), np.nan)
    latest = -np.inf
    for row, time in enumerate(times):
        if time is not None:
            seconds[row] = in_zone(time, zone).timestamp()
            if seconds[row] < latest:
                seconds[row] = max(seconds[row], in_zone(time, zone).replace(fold=1).timestamp())
            latest = seconds[row]
    is_naive = any(time and not time.tzinfo for time in times)
    return seconds, [NO_ZONE] if is_naive and not options.timezone else []


def _stamps(texts: Sequence[str], options: ReadOptions) -> tuple[Array, list[str]]:
    def read(dayfirst: bool | None) -> tuple[Array, list[str]]:
        return _unix_times([parse_time(text, dayfirst) for text in texts], options)

    try:
        return read(day_first(texts) if options.dayfirst is None else options.dayfirst)
    except AmbiguousDateError as date:
        # A log that passes midnight shows which is the day: the other way, it would jump by a month.
        ways = sorted((read(True), read(False)), key=lambda way: np.nanmax(way[0]) - np.nanmin(way[0]))
        spans = [np.nanmax(seconds) - np.nanmin(seconds) for seconds, _ in ways]
        if spans[0] < SHORTEST_MONTH and spans[1] - spans[0] > SECONDS_PER_DAY:
            return ways[0]
        if spans[1] - spans[0] > SECONDS_PER_DAY:
            raise InputError(f"its date {date} can be read two ways. Give --dayfirst or --monthfirst") from None
        seconds = ways[0][0] - np.nanmin(ways[0][0])
        return seconds, [_two_ways(date)]


def _two_ways(date: AmbiguousDateError) -> str:
    return f"The date {date} can be read two ways, so the start was left out; give --dayfirst or --monthfirst."


def _of_numbers(values: Array, column: int, unit: str, options: ReadOptions) -> Timeline:
    first, last = np.nanmin(values), np.nanmax(values)
    counted_in = "ms" if first > MOST_UNIX_SECONDS else "s"
    if LABVIEW_TIMES[0] < first and last < LABVIEW_TIMES[1] and unit in ("", "s"):
        note = "The times were taken as LabVIEW's, which count from 1904."
        return Timeline(values - LABVIEW_EPOCH, (column,), True, unit="LabVIEW time", notes=[note])
    if UNIX_TIMES[0] < first and last < UNIX_TIMES[1] and unit in ("", counted_in):
        return Timeline(values * TIME_SPANS[counted_in], (column,), True, unit="Unix time")
    for finer, counts in FINER_UNIX_TIMES.items():
        if RECENT_UNIX_TIMES[0] < first / counts and last / counts < RECENT_UNIX_TIMES[1] and unit in ("", finer):
            return Timeline(values / counts, (column,), True, unit="Unix time")
    if unit:
        return Timeline(values * TIME_SPANS[unit], (column,), unit=unit)
    step = (last - first) / len(values)
    if SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1] and step < LONGEST_SERIAL_STEP:
        days = [None if np.isnan(own) else SPREADSHEET_EPOCH + timedelta(own) for own in values.tolist()]
        seconds, notes = _unix_times(days, options)
        return Timeline(seconds, (column,), True, unit="spreadsheet days", notes=notes)
    note = f"The time has no unit, so the log was taken to last {last - first:.6g} seconds. --time-unit changes that."
    return Timeline(values, (column,), is_sure=False, unit="s", notes=[note])


def _past_midnights(seconds: Array) -> Array:
    """A time of day begins again each day."""
    known = np.isfinite(seconds)
    seconds = seconds.copy()
    if known.any() and seconds[known].max() < SECONDS_PER_DAY:
        seconds[known] = np.unwrap(seconds[known], period=SECONDS_PER_DAY)
    return seconds


def _of_clock(texts: Sequence[str], name: str) -> Array:
    """Two fields are hours and minutes, unless the name or a fraction shows them to be minutes and seconds."""
    pairs = [TWO_FIELDS.fullmatch(text) for text in texts]
    if not any(pair and (pair[3] or MINUTES_FIRST.search(name)) for pair in pairs):
        return _past_midnights(np.array([_span(text) for text in texts]))
    return np.array(
        [
            60 * int(pair[1]) + float(pair[2].replace(",", ".")) if pair else _span(text)
            for pair, text in zip(pairs, texts)
        ]
    )


def _candidates(table: Table, device: Device, options: ReadOptions) -> list[Timeline]:
    found = []
    dates: dict[int, list[str]] = {}
    clocks: dict[int, list[str]] = {}
    for column in device.columns("time"):
        values = table.numbers(column)[device.rows]
        texts = [] if np.isfinite(values).any() else np.array(table.texts(column), dtype=object)[device.rows].tolist()
        sample = next(filter(None, texts), "")
        if not texts:
            unit = unit_key(options.time_unit) if options.time_unit else device.meanings[column].unit
            found.append(_of_numbers(values, column, unit, options))
        elif DATE.search(sample) or MONTH.search(sample) or re.match(r"\d{8}T", sample):
            dates[column] = texts
        else:
            clocks[column] = texts
            found.append(Timeline(_of_clock(texts, table.names[column].text), (column,)))
    for column, texts in dates.items():
        columns: tuple[int, ...] = (column,)
        if clocks and all(":" not in text or text.endswith("00:00:00") for text in texts):
            clock = min(clocks, key=lambda other: abs(other - column))
            texts = [f"{day.removesuffix(' 00:00:00')} {time}" for day, time in zip(texts, clocks[clock])]
            columns = (column, clock)
            found = [own for own in found if own.columns != (clock,)]
        seconds, notes = _stamps(texts, options)
        found.append(Timeline(seconds, columns, bool(np.nanmin(seconds, initial=np.inf)), notes=notes))
    return [own for own in found if np.isfinite(own.seconds).any()]


def _merit(timeline: Timeline) -> tuple[bool, bool, int, bool]:
    steps = np.diff(timeline.seconds[np.isfinite(timeline.seconds)])
    return timeline.is_sure, bool((steps >= 0).all()), len(steps), not timeline.is_dated


def _stated_start(facts: Facts, options: ReadOptions, notes: list[str]) -> datetime | None:
    stamp = facts.texts.get("time", "")
    try:
        time = parse_time(stamp, day_first([stamp]) if options.dayfirst is None else options.dayfirst)
    except AmbiguousDateError as date:
        notes.append(_two_ways(date))
        return None
    seconds, zone_notes = _unix_times([time], options)
    notes += zone_notes
    return datetime.fromtimestamp(seconds[0], UTC) if time else None


def _without_restarts(timeline: Timeline) -> Timeline:
    """Runs that were written one after the other are joined end to end."""
    seconds = timeline.seconds.copy()
    known = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[known])
    restarts = np.flatnonzero((steps < 0) & (seconds[known[1:]] <= RESTART_SHARE * seconds[known[:-1]]))
    if timeline.is_dated or not len(restarts) or np.median(steps) <= 0:
        return timeline
    for restart in restarts.tolist():
        seconds[known[restart + 1 :]] += np.median(steps) - steps[restart]
    note = f"The time starts again {len(restarts)} time(s); the runs were joined end to end."
    return replace(timeline, seconds=seconds, notes=[*timeline.notes, note])


def timeline_of(table: Table, device: Device, facts: Facts, options: ReadOptions) -> tuple[Timeline, datetime | None]:
    """The best of its columns of time, and the moment of its earliest reading if that is known."""
    if not device.columns("time"):
        raise InputError("some of its columns have no time beside them. Give --time-column")
    candidates = _candidates(table, device, options)
    if not candidates:
        named = describe_column(table, device.columns("time")[0])
        raise InputError(f"{named} holds no times that can be read. Give --time-column")
    sure = [own for own in candidates if own.is_sure] or candidates
    counts = [len(np.unique(own.seconds[np.isfinite(own.seconds)])) for own in sure]
    if max(counts) < LEAST_READ_SHARE * max(len(np.unique(own.seconds)) for own in candidates):
        sure, counts = candidates, [len(np.unique(own.seconds[np.isfinite(own.seconds)])) for own in candidates]
    fine = [own for own, count in zip(sure, counts) if count >= NEARLY_AS_FINE * max(counts)]
    best = _without_restarts(max(fine, key=_merit))
    dated = next((own for own in (best, *candidates) if own.is_dated), None)
    notes = list(dict.fromkeys([*best.notes, *(dated.notes if dated else ())]))
    if dated:
        note_columns(table, dict.fromkeys(dated.columns, "start"))
        return replace(best, notes=notes), datetime.fromtimestamp(np.nanmin(dated.seconds), UTC)
    return replace(best, notes=notes), _stated_start(facts, options, notes)
