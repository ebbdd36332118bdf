"""Dates and times as people write them. What is ambiguous is never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from tracer.files.tables.numbers import parse_number

DATE = re.compile(r"(?<![\d:.])(\d{1,4})([./-])(\d{1,2})\2(\d{2,4}|\d)(?![\d:])")
CLOCK = re.compile(r"(?<![\d+-])(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?\s?m\b)?", re.I)
OFFSET = re.compile(r"\s*\(?(?:(?:GMT|UTC)?\s*([+-])(\d{1,2}):?(\d\d)?|(Z|UTC|GMT)\b)", re.I)
MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\b\d{2,4}\b", re.I)
SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (spreadsheets have no zone)


class AmbiguousDateError(ValueError):
    pass


def day_first(texts: Sequence[str]) -> bool | None:
    """What the dates themselves show of their order."""
    hint = None
    for text in texts:
        if (match := DATE.search(text)) and len(match[1]) <= 2:
            if max(int(match[1]), int(match[3])) > 12:
                return int(match[1]) > 12
            if match[2] == ".":
                hint = True
    return hint


def _written(text: str, dayfirst: bool | None) -> datetime | None:
    match = DATE.search(text)
    if match is None:
        if not MONTH.search(text):
            return None
        from dateutil import parser

        return parser.parse(text, fuzzy=True, ignoretz=True)  # type: ignore[no-any-return]
    year, month, day = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) <= 2:
        first, second, year = year, month, day + (0 if day > 99 else 2000 if day < 70 else 1900)
        if dayfirst is None and first != second:
            raise AmbiguousDateError(match[0])
        day, month = (first, second) if dayfirst else (second, first)
    found = datetime(year, month, day)  # noqa: DTZ001
    rest = text[: match.start()] + " " + text[match.end() :]
    if clock := CLOCK.search(rest):
        hour = int(clock[1]) % 12 + 12 * (clock[4][0] in "pP") if clock[4] else int(clock[1])
        found += timedelta(hours=hour, minutes=int(clock[2]), seconds=float((clock[3] or "0").replace(",", ".")))
        if zone := OFFSET.match(rest, clock.end()):
            offset = timedelta(hours=int(zone[2] or 0), minutes=int(zone[3] or 0))
            found = found.replace(tzinfo=timezone(-offset if zone[1] == "-" else offset))
    return found


def parse_time(text: str, dayfirst: bool | None) -> datetime | None:
    """Without a zone unless the text has one. Raises AmbiguousDateError."""
    text = text.strip()
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    number = parse_number(text)
    if number is not None:
        if 1e8 < number < 5e12:
            return datetime.fromtimestamp(number / (1000 if number > 1e11 else 1), UTC)
        if 1950 <= number <= 2100 and number == int(number):
            return datetime(int(number), 7, 1)  # noqa: DTZ001 (a bare year stands for its middle)
        return SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86400)) if 25_000 < number < 70_000 else None
    try:
        return _written(text, dayfirst)
    except AmbiguousDateError:
        raise
    except (ValueError, OverflowError):
        return None


def in_zone(time: datetime, zone: tzinfo) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=zone)
