"""A campaign's days, laid out as the months of a calendar."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from tracer.status import DayCounts


@dataclass(frozen=True)
class Day:
    number: int  # 0 pads the first and the last week
    iso: str
    counts: DayCounts | None


@dataclass(frozen=True)
class Month:
    title: str
    days: list[Day]


def _month(first: date, counts: Mapping[str, DayCounts]) -> Month:
    days = []
    for number in calendar.Calendar().itermonthdays(first.year, first.month):
        iso = f"{first:%Y-%m}-{number:02d}"
        days.append(Day(number, iso, counts.get(iso)))
    return Month(f"{first:%B %Y}", days)


def months(counts: Mapping[str, DayCounts]) -> list[Month]:
    """Each month that has slots, the latest first. `counts` is by ISO date."""
    firsts = {date.fromisoformat(day).replace(day=1) for day in counts}
    return [_month(first, counts) for first in sorted(firsts, reverse=True)]
