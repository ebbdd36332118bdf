"""A module's rates and events from a long series of curves, by way of one value a day at STC."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from tracer.analysis.degradation.choosing import Series, leaving_out, series_of
from tracer.analysis.degradation.course_shapes import END_DAYS, LEAST_DAYS
from tracer.analysis.degradation.damaged import (
    conditions_of,
    misshapen,
    rough_pmp,
    standard_resistances,
    standard_values,
)
from tracer.analysis.degradation.ends import FIRST, holding, is_an_early_loss, is_an_event, shifted
from tracer.analysis.degradation.events import LONGEST_PASSING, NEAR_DAYS, possible_days
from tracer.analysis.degradation.findings import Degradation, DryEnd, EarlyLoss, Event, Stretch, event_of
from tracer.analysis.degradation.left_out import LeftOut, Reason
from tracer.analysis.degradation.measurements import RESISTANCES, Measurements, history_of
from tracer.analysis.degradation.rates import RATED, Rate, verdict
from tracer.analysis.degradation.series_model import USUAL, Daily
from tracer.analysis.degradation.settling import Settled, settled
from tracer.analysis.degradation.shared_errors import is_common, relative_parts
from tracer.analysis.degradation.times import split_days
from tracer.analysis.degradation.trend import SLOPE_ERROR_POWER, Course, changes_at
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.analysis.uncertainty.lines import Kind
from tracer.curve import Array
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.module import Module
from tracer.module_records import HistoryPoint
from tracer.quantities import QUANTITIES

END_REACH = 0.1  # of the history; a quantity that is unknown for longer at an end has no change between the ends
COURSE_POINTS = 60  # enough to draw an early loss
MONTHS_PER_YEAR = 12
WINDING = (
    "No straight line describes this history. The change is read from the days near its two ends, and the rate is "
    "only the mean of all gradual change, which tells nothing of the years to come."
)
SHORT_SERIES = "Under a year, the season cannot be told from the rate, so the intervals allow for a usual season."


@dataclass(frozen=True)
class _Days:
    """The days of a series: each one's rows, time, and whether its curves have steps."""

    rows: Sequence[Array]
    times: Sequence[datetime]
    stepped: Array

    @classmethod
    def of(cls, measured: Measurements) -> "_Days":
        rows = split_days(measured.years)
        times = [time for own in rows if (time := measured.curves[own[0]].time)]
        return cls(rows, times, measured.keys.flagged(Flag.STEPPED)[[own[0] for own in rows]])

    def of_rows(self) -> Array:
        """The day of each measurement."""
        return np.repeat(np.arange(len(self.rows)), [len(rows) for rows in self.rows])

    def date(self, day: int) -> str:
        return f"{self.times[day]:%Y-%m-%d}"

    def steps_begin(self, day: int) -> bool:
        before = self.stepped[max(day - NEAR_DAYS, 0) : day]
        return bool(before.mean() < 0.5 <= self.stepped[day : day + NEAR_DAYS].mean())


def as_series(measured: Measurements, module: Module, method: str) -> Degradation:
    """Year on year where the series is long enough, unless `method` is "linear"."""
    given = measured
    chosen = series_of(given)
    measured = chosen.measured
    _need_days(len(split_days(measured.years)) >= LEAST_DAYS)
    days = _Days.of(measured)
    resistances = standard_resistances(measured, module)
    mismatched = misshapen(measured, resistances["rs"])
    resistances.values["rsh"][mismatched] = np.nan
    stc = standard_values(measured, module, mismatched)
    series = _daily_series(measured, days, stc, resistances)
    _need_days("pmp" in series)
    every_pmp = series["pmp"]
    found = settled(series)
    series, steps = found.series, found.steps
    pmp = Course(series["pmp"], steps)
    courses = {name: pmp if name == "pmp" else Course(daily, steps, pmp) for name, daily in series.items()}

    partial = {name: daily for name, daily in series.items() if not _reaches_the_ends(daily, pmp.daily, steps)}
    linear = _rates({name: course.linear() for name, course in courses.items()}, partial)
    linear = _holding(linear, found)
    if method != "linear" and pmp.year_on_year():
        method = "yoy"
        rates = _rates({name: course.year_on_year() or course.linear() for name, course in courses.items()}, partial)
        rates = _holding(rates, found)
    elif method == "yoy":
        raise InputError(
            "Year-on-year rates need two years of curves, with dates a year apart. Use --method linear for now."
        )
    else:
        method = "linear"
        rates = linear

    course = _course(pmp, days, steps)
    dry_end = _dry_end(pmp, days)
    events = _events(courses, days, found, module)
    outlying = _outlying_curves(measured, days, pmp.daily, every_pmp, rates["pmp"])
    return Degradation(
        module.name,
        method,
        rates,
        pmp.daily.span,
        linear=linear,
        level=course[0].pmp,
        history=history_of(measured, stc, [days.rows[day] for day in pmp.daily.days]),
        notes=_notes(chosen.least_irradiance, pmp.daily, partial, days) + ([dry_end.sentence()] if dry_end else []),
        events=events,
        stretches=_stretches(pmp, days) if events else [],
        early_loss=_first_loss(courses, found) or _early_loss(pmp),
        left_out=_unchosen_curves(given, chosen, rates["pmp"]) + outlying,
        course=course,
        dry_end=dry_end,
    )


def _need_days(enough: bool) -> None:
    if not enough:
        raise InputError(
            "A trend needs bright curves from at least six days. Use --method pairwise, or measure for longer."
        )


def _daily_series(measured: Measurements, days: _Days, stc: Estimates, resistances: Estimates) -> dict[str, Daily]:
    """A day has the mean of its one or two middle curves: their value, their conditions and their lasting errors."""
    years = measured.years
    light, heat = conditions_of(measured)
    day_of = days.of_rows()
    series = {}
    for name in RATED:
        table = resistances if name in RESISTANCES else stc
        values = table[name]
        known = np.flatnonzero(np.isfinite(values) & (values > 0))
        ranked = known[np.lexsort((values[known], day_of[known]))]
        own_days, starts, counts = np.unique(day_of[ranked], return_index=True, return_counts=True)
        if len(own_days) < LEAST_DAYS:
            continue
        middle = ranked[np.array([starts + (counts - 1) // 2, starts + counts // 2])]
        shares = {line: share[middle].mean(axis=0) for line, share in _lasting_shares(table, name, known).items()}
        columns = (years[middle], np.log(values[middle]), light[middle], heat[middle])
        when, logarithm, own_light, own_heat = (column.mean(axis=0) for column in columns)
        series[name] = Daily(own_days, when, logarithm, own_light, own_heat, USUAL[name], shares)
    return series


def _lasting_shares(table: Estimates, name: str, known: Array) -> dict[str, Array]:
    """The errors that like curves share. They cancel while the curves stay alike, and scale with a change."""
    shares: dict[str, Array] = {}
    for line, share in relative_parts(table, name).items():
        if name == "rs" and line.kind in (Kind.METHOD, Kind.ASSUMPTION):
            # The model takes the same ohms from every curve, and each curve gives a noisy size of them.
            shares[line] = np.mean((share * table[name])[known]) / np.where(table[name] > 0, table[name], np.nan)
        elif is_common(line) or line.kind is Kind.METHOD:
            shares[line] = share
    return shares


def _outlying_curves(measured: Measurements, days: _Days, kept: Daily, every: Daily, change: Rate) -> list[LeftOut]:
    """Those at an end may tell of a fault, and are named apart, with what they would make of the change."""
    day_of = days.of_rows()
    is_outlying = np.isin(day_of, np.setdiff1d(every.days, kept.days))
    is_first, is_last = day_of < kept.days[0], day_of > kept.days[-1]
    entries = leaving_out(measured, Reason.OUTLYING, is_outlying & ~is_first & ~is_last)
    for entry in leaving_out(measured, Reason.ODD_START, is_outlying & is_first):
        before = every.logarithm[every.days < kept.days[0]]
        entries.append(_with_size(entry, _jump(before, kept.logarithm[:END_DAYS]), change))
    for entry in leaving_out(measured, Reason.RECENT_CHANGE, is_outlying & is_last):
        after = every.logarithm[every.days > kept.days[-1]]
        entries.append(_with_size(entry, _jump(kept.logarithm[-END_DAYS:], after), change))
    return entries


def _unchosen_curves(given: Measurements, chosen: Series, change: Rate) -> list[LeftOut]:
    """Recent steps get their size too."""
    if not chosen.recent.any():
        return chosen.left_out
    before = rough_pmp(chosen.measured)[-END_DAYS:]
    jump = _jump(np.log(before), np.log(rough_pmp(given)[chosen.recent]))
    return [_with_size(own, jump, change) if own.reason == Reason.RECENT_STEPS else own for own in chosen.left_out]


def _jump(before: Array, after: Array) -> float:
    return float(np.median(after) - np.median(before))


def _with_size(entry: LeftOut, jump: float, change: Rate) -> LeftOut:
    size = f"Pmp changed by {100 * np.expm1(jump):+.1f} %"
    if change.change is not None:
        size += f", which would make the whole change {shifted(change.change, jump):+.1f} %"
    return entry.replace(why=f"{size}: {entry.why}")


def _reaches_the_ends(daily: Daily, whole: Daily, steps: Sequence[int]) -> bool:
    missing = max(daily.years[0] - whole.years[0], whole.years[-1] - daily.years[-1])
    return missing <= END_REACH * whole.span and all(daily.days[0] < step <= daily.days[-1] for step in steps)


def _rates(found: Mapping[str, Rate], partial: Mapping[str, Daily]) -> dict[str, Rate]:
    """A quantity that is unknown at an end has no change, so its rate alone gives the verdict."""
    rates = {name: found.get(name, Rate()) for name in RATED}
    for name, daily in partial.items():
        own = rates[name]
        alone = Rate() if own.rate is None else verdict(own.rate, own.budget, daily.span, SLOPE_ERROR_POWER)
        rates[name] = replace(alone, change=None, change_u95=None)
    return rates


def _holding(rates: Mapping[str, Rate], found: Settled) -> dict[str, Rate]:
    held = {name: holding(rates[name], name, found.ends, daily.scatter) for name, daily in found.series.items()}
    return {**rates, **held}


def _events(courses: Mapping[str, Course], days: _Days, found: Settled, module: Module) -> list[Event]:
    """The step to an end's own level is one only if it is clear, and no early loss."""
    events = []
    measured = found.series["pmp"].days
    for step in found.steps:
        changes = changes_at(courses, step)
        if step in found.inner_steps:
            earliest, latest = possible_days(found.series, found.steps, step)
        elif _is_an_end_event(found, step, changes):
            earliest, latest = int(measured[measured < step][-1]), step
        else:
            continue
        date, first, last = (days.date(day) for day in (step, earliest, latest))
        events.append(event_of(date, first, last, changes, days.steps_begin(step), module))
    return events


def _is_an_end_event(found: Settled, step: int, changes: Mapping[str, Rate]) -> bool:
    """A gain that the days do not show comes from carrying the later rate across a gap."""
    pmp = found.series["pmp"]
    jump = _jump(pmp.logarithm[pmp.days < step][-END_DAYS:], pmp.logarithm[pmp.days >= step][:END_DAYS])
    is_false_gain = (changes["pmp"].change or 0.0) > (changes["pmp"].change_u95 or 0.0) and jump < 0
    return is_an_event(changes) and not is_false_gain and not _is_first_loss(found, step, changes)


def _is_first_loss(found: Settled, step: int, changes: Mapping[str, Rate]) -> bool:
    pmp = found.series["pmp"]
    is_first_visit = step == found.end_steps.get(FIRST) and pmp.age[pmp.days < step][-1] <= LONGEST_PASSING
    return bool(is_first_visit and is_an_early_loss(changes))


def _first_loss(courses: Mapping[str, Course], found: Settled) -> EarlyLoss | None:
    """An early loss that only the first visit tells of. It was over by the next, however long it took."""
    step = found.end_steps.get(FIRST)
    if step is None:
        return None
    pmp = found.series["pmp"]
    row = int(np.searchsorted(pmp.days, step))
    changes = changes_at(courses, step)
    loss = changes["pmp"]
    if not loss.significant or loss.change is None or loss.change_u95 is None:
        return None
    if not _is_first_loss(found, step, changes):
        return None
    return EarlyLoss(change=loss.change, change_u95=loss.change_u95, months=MONTHS_PER_YEAR * float(pmp.age[row]))


def _stretches(pmp: Course, days: _Days) -> list[Stretch]:
    return [
        Stretch(first=days.date(first), last=days.date(last), rate=own.rate, rate_u95=own.rate_u95)
        for first, last, own in pmp.stretches()
    ]


def _early_loss(pmp: Course) -> EarlyLoss | None:
    early, years = pmp.early() or (Rate(), 0.0)
    if early.change is None or early.change_u95 is None or not early.significant:
        return None
    return EarlyLoss(change=early.change, change_u95=early.change_u95, months=MONTHS_PER_YEAR * years)


def _dry_end(pmp: Course, days: _Days) -> DryEnd | None:
    if pmp.daily.dirt is None:
        return None
    dirt = pmp.dirt()
    last_clean = pmp.daily.days[np.count_nonzero(pmp.daily.dirt == 0) - 1]
    return DryEnd(since=days.date(last_clean), change=dirt.change, change_u95=dirt.change_u95)


def _course(pmp: Course, days: _Days, steps: Sequence[int]) -> list[HistoryPoint]:
    """Dense at the start, where an early loss bends it, and with both sides of each event."""
    daily = pmp.daily
    line = pmp.line()
    rows = set(np.round(np.linspace(0, 1, COURSE_POINTS) ** 2 * (len(line) - 1)).astype(int).tolist())
    rows.update(row - side for row in daily.rows_of(steps) for side in (0, 1))
    if daily.dirt is not None:
        rows.add(np.count_nonzero(daily.dirt == 0) - 1)
    return [HistoryPoint(time=days.times[daily.days[row]].isoformat(), pmp=float(line[row])) for row in sorted(rows)]


def _notes(least_irradiance: int, pmp: Daily, partial: Mapping[str, Daily], days: _Days) -> list[str]:
    notes = [f"The trend uses unshaded curves from {least_irradiance} W/m² up, translated to STC, one median a day."]
    if stepped := np.flatnonzero(days.stepped).tolist():
        notes.append(
            f"The steps in the curves from {days.date(stepped[0])} to {days.date(stepped[-1])} last, so they count "
            "as damage. Stepped curves have no Rs or Rsh."
        )
    for name, daily in partial.items():
        notes.append(
            f"{QUANTITIES[name].label} is known only from {days.date(daily.days[0])} to {days.date(daily.days[-1])}, "
            "so it has a rate for that time, and no change between the ends."
        )
    if pmp.knots:
        notes.append(WINDING)
    if pmp.span < 1:
        notes.append(SHORT_SERIES)
    return notes
