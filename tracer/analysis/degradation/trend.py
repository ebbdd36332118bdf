"""One quantity's steady rate, and its change between the two ends of a daily series."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tracer.analysis.degradation.course_shapes import (
    END_DAYS,
    LEAST_DAYS,
    MEMORIES_TO_SETTLE,
    OWN,
    Shape,
    answers,
    bows,
    other_shapes,
    strengths_of,
)
from tracer.analysis.degradation.events import LONGEST_PASSING, curved_fit, outliers
from tracer.analysis.degradation.noise import spread
from tracer.analysis.degradation.rates import Rate, verdict
from tracer.analysis.degradation.series_model import USUAL, Daily, Estimate, Fit, Role, Term, ageing_term, terms_of
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array

PAIR_TOLERANCE = 10 / 365  # years
LEAST_PAIRS = 6
LEAST_YEAR_ON_YEAR_SPAN = 1.9  # years, so that nearly every season is paired
SLOPE_ERROR_POWER = 1.5  # a slope's error falls as the span to this power
MEDIAN_EXCESS = np.pi / 2 - 1  # of a median's variance over a mean's
CLEAR_SHAPE = 3.0  # standard errors from which a course is no longer taken as straight
BLURRED = 0.7  # of the error of Pmp's own step; from there down its factors give it better
PLAIN_ENDS_CHANCE = 0.5  # that a winding course runs straight to its ends
CURVED_LINE = 0.02  # from this change on, a straight line is visibly bent in the logarithm

# Released names that nothing here reads: `noise` chooses its own blocks, and `USUAL` has each quantity's season.
BLOCK = 1 / 12
UNSEEN_SEASON = 1.0

PAIRS_SCATTER = Line("scatter of the pairs")
SHAPE = Line("shape of the history", Kind.METHOD, in_paper=False)
MISFIT = Line("misfit at the ends", Kind.METHOD, in_paper=False)
UNSEEN_CURRENT = Line("change of Isc under the dirt", Kind.ASSUMPTION, in_paper=False)
POWER_AND_FACTORS = ("pmp", "isc", "voc", "ff")


class Trends(NamedTuple):
    year_on_year: Rate | None  # None under two years
    linear: Rate
    level: float  # at the start


def as_change(estimate: Estimate) -> Rate:
    """In per cent, without a rate."""
    change = 100 * math.expm1(estimate.value)
    u95 = 100 * math.exp(estimate.value) * math.expm1(min(COVERAGE_FACTOR * estimate.error, 1.0))
    u95 *= max(COVERAGE_FACTOR * estimate.error, 1.0)
    return Rate(significant=abs(change) > u95, change=change, change_u95=u95)


def _as_rate(estimate: Estimate, span: float) -> Rate:
    """From what ageing changes over the span."""
    scale = 100 * math.exp(estimate.value) / span
    parts = {line: scale * part for line, part in estimate.parts.items()}
    return verdict(100 * math.expm1(estimate.value) / span, parts, span, SLOPE_ERROR_POWER)


def _a_year_apart(years: Array) -> tuple[Array, Array]:
    """Each day that has a partner about a year later, and that partner."""
    above = np.clip(np.searchsorted(years, years + 1), 1, len(years) - 1)
    below_is_nearer = np.abs(years[above - 1] - years - 1) < np.abs(years[above] - years - 1)
    after = np.where(below_is_nearer, above - 1, above)
    before = np.flatnonzero(np.abs(years[after] - years - 1) <= PAIR_TOLERANCE)
    return before, after[before]


class Course:
    """The shape that a quantity follows between the given steps. The shapes that also fit widen its intervals."""

    def __init__(self, daily: Daily, steps: Sequence[int], power: "Course | None" = None) -> None:
        """`power` is the course of Pmp. Where that has an early loss, this has its share, however small."""
        self.daily = daily
        self._rows = daily.rows_of(steps)
        self._plain_terms = self._straight_terms(steps)
        self._terms = list(self._plain_terms)
        if daily.knots:
            self._terms += bows(daily, self._rows) + answers(Fit(daily, self._terms))
        self._noise = (Fit(daily, self._terms) if daily.knots else curved_fit(daily, steps)).noise()
        straight = Shape(Fit(daily, self._terms), self._noise, self._rows)
        others = other_shapes(daily, self._terms, self._noise, self._rows)
        strengths = strengths_of(straight, others)
        self._shapes = [straight, *others]
        odds = np.array([shape.odds for shape in self._shapes]) * np.exp((strengths**2 - strengths.max() ** 2) / 2)
        self._chances = odds / odds.sum()
        strengths[[shape.is_a_late_start() for shape in self._shapes]] = 0
        self._best = self._shapes[int(np.argmax(strengths))] if strengths.max() >= CLEAR_SHAPE else straight
        if power and power.has_early_loss:
            self._follow(power)
        elif power and self.has_early_loss:
            # An early change that Pmp does not share may be the trace of dirt, so it only widens the intervals.
            self._best = straight

    @property
    def has_early_loss(self) -> bool:
        return self._best.memory > 0

    def _follow(self, power: "Course") -> None:
        by_memory = {shape.memory: chance for shape, chance in zip(power._shapes, power._chances) if shape.memory}
        chances = np.array([by_memory.get(shape.memory, 0.0) for shape in self._shapes])
        if chances.any() and (self.has_early_loss or self._best is self._shapes[0]):
            self._chances = chances / chances.sum()
            self._best = self._shapes[int(np.argmax(chances))]

    def _straight_terms(self, steps: Sequence[int]) -> list[Term]:
        terms = terms_of(self.daily, steps)
        for _ in range(2):
            fit = Fit(self.daily, terms)
            ageing = float(fit.steady() @ fit.coefficients)
            is_rise = fit.having(Role.STEP) & (fit.coefficients > 0) & self.daily.usual.adds
            if abs(ageing) < CURVED_LINE and not is_rise.any():
                break
            rises = fit.design[:, is_rise] @ fit.coefficients[is_rise]
            terms = terms_of(self.daily, steps, ageing_term(self.daily, math.expm1(ageing) / self.daily.span, rises))
        return terms

    def _weighed(self, estimates: Sequence[Estimate]) -> Estimate:
        """The best shape's estimate among those of all shapes, with a line for how far the others are from it."""
        best = estimates[self._shapes.index(self._best)]
        distances = np.array([estimate.value - best.value for estimate in estimates])
        return Estimate(best.value, best.parts | {SHAPE: float(np.sqrt(self._chances @ distances**2))})

    @cached_property
    def change(self) -> Rate:
        """It includes a dry spell at the end, and its interval reaches over all of that, which may wash off."""
        clean = self._clean_change()
        if self.daily.dirt is None:
            return as_change(clean)
        fit = self._best.fit
        dirt = float(fit.across(0, -1, Role.DIRT) @ fit.coefficients)
        washed = as_change(clean)
        change = 100 * math.expm1(clean.value + dirt)
        u95 = abs(change - (washed.change or 0.0)) + (washed.change_u95 or 0.0)
        return Rate(significant=abs(change) > u95, change=change, change_u95=u95)

    def _clean_change(self) -> Estimate:
        change = self._weighed([shape.change for shape in self._shapes])
        if self.daily.knots:
            # As far as the curved ends move the change, they are themselves in doubt.
            plain = Fit(self.daily, self._plain_terms)
            moved = float(plain.across(0, -1, *OWN) @ plain.coefficients) - change.value
            change = Estimate(change.value, change.parts | {SHAPE: moved * math.sqrt(PLAIN_ENDS_CHANCE)})
        misfit = self._misfit()
        return Estimate(change.value + misfit, change.parts | {MISFIT: misfit}) if misfit else change

    def _misfit(self) -> float:
        """What the days at the ends add to the fitted change."""
        daily = self.daily
        residuals = self._best.fit.residuals
        if not (self._best is self._shapes[0] or self.has_early_loss or daily.knots):
            # No formula is known for a course that bends, so the days at its ends have the last word.
            return float(residuals[-END_DAYS:].mean() - residuals[:END_DAYS].mean())
        # The outermost day of a winding course, or one with no days near it, counts as far as it is beyond the noise.
        noise = COVERAGE_FACTOR * np.sqrt(self._noise.daily[[0, -1]])
        beyond = residuals[[0, -1]] - np.clip(residuals[[0, -1]], -noise, noise)
        counts = (np.diff(daily.years)[[0, -1]] >= LONGEST_PASSING) | bool(daily.knots)
        first, last = np.where(counts, beyond, 0.0)
        return float(last - first)

    def dirt(self) -> Rate:
        """What a dry spell at the end has changed by the last day."""
        fit = self._best.fit
        return as_change(*fit.estimates([fit.across(0, -1, Role.DIRT)], self._noise))

    @cached_property
    def _ageing(self) -> Estimate:
        return self._weighed([shape.ageing for shape in self._shapes])

    def _with_change(self, rate: Rate) -> Rate:
        change = self.change
        significant = bool(rate.significant or change.significant)
        return replace(
            rate,
            significant=significant,
            change=change.change,
            change_u95=change.change_u95,
            years_to_settle=None if significant else rate.years_to_settle,
        )

    def linear(self) -> Rate:
        return self._with_change(_as_rate(self._ageing, self.daily.span))

    def year_on_year(self) -> Rate | None:
        """The median of the changes over a year, once the events and an early loss are taken out."""
        years = self.daily.years
        span = self.daily.span
        before, after = _a_year_apart(years)
        count = len(before)
        if span < LEAST_YEAR_ON_YEAR_SPAN or count < LEAST_PAIRS:
            return None
        fit = self._best.fit
        beyond_the_line = span * (fit.residuals[after] - fit.residuals[before]) / (years[after] - years[before])
        weights = np.bincount(after, minlength=len(years)) - np.bincount(before, minlength=len(years))
        (mean,) = fit.estimates([fit.steady()], self._noise, span * weights / count)
        # A median scatters more than a mean, and unlike the mean's, its errors do not cancel from year to year.
        excess = spread(beyond_the_line) * math.sqrt(MEDIAN_EXCESS / count)
        parts = mean.parts | {PAIRS_SCATTER: excess, SHAPE: self._ageing.parts[SHAPE]}
        return self._with_change(_as_rate(Estimate(mean.value + float(np.median(beyond_the_line)), parts), span))

    def step(self, day: int) -> Rate:
        """Its change; unknown if this quantity has no days on one side of it."""
        estimate = self.step_estimate(day)
        return as_change(estimate) if estimate else Rate()

    def step_estimate(self, day: int) -> Estimate | None:
        row = int(np.searchsorted(self.daily.days, day))
        if row not in self._rows:
            return None
        return self._weighed([shape.steps[self._rows.index(row)] for shape in self._shapes])

    def early(self) -> tuple[Rate, float] | None:
        """The change that came first, and the years that it took."""
        if not self._best.memory:
            return None
        return as_change(self._weighed([shape.early for shape in self._shapes])), MEMORIES_TO_SETTLE * self._best.memory

    def stretches(self) -> list[tuple[int, int, Rate]]:
        """The first and last day between two steps, and their own rate if they are a year apart."""
        daily = self.daily
        ends = [(first, stop - 1) for first, stop in pairwise([0, *self._rows, len(daily.days)])]
        terms = [term for term in self._best.fit.terms if term.role is not Role.AGEING]
        terms += [Term(Role.AGEING, np.clip(daily.age, daily.age[first], daily.age[last])) for first, last in ends]
        fit = Fit(daily, terms)
        estimates = fit.estimates([fit.across(first, last, Role.AGEING) for first, last in ends], self._noise)
        found = []
        for (first, last), estimate in zip(ends, estimates):
            span = float(daily.age[last] - daily.age[first])
            rate = _as_rate(estimate, span) if span >= 1 else Rate()
            found.append((int(daily.days[first]), int(daily.days[last]), rate))
        return found

    def line(self) -> Array:
        """The module's own course on each day, without the seasons, and at the days' mean conditions."""
        fit = self._best.fit
        own = fit.having(Role.LEVEL, Role.DIRT, *OWN)
        # What the first stretch's days leave of light and heat may be the seasons' doing, so it stays in the level.
        first = np.flatnonzero(fit.having(Role.CONDITIONS))[:2]
        offset = fit.design[:, first].mean(axis=0) @ fit.coefficients[first]
        return np.asarray(np.exp(fit.start + offset + fit.design[:, own] @ fit.coefficients[own]))


def changes_at(courses: Mapping[str, Course], day: int) -> dict[str, Rate]:
    """What a step changes in each quantity. Where dirt blurs Pmp's and Isc shows none, Voc and FF give it."""
    changes = {name: course.step(day) for name, course in courses.items()}
    pmp, isc, voc, ff = (courses[name].step_estimate(day) if name in courses else None for name in POWER_AND_FACTORS)
    if not (pmp and isc and voc and ff) or changes["isc"].significant:
        return changes
    current = courses["isc"].daily
    row = int(np.searchsorted(current.days, day))
    if min(row, len(current.days) - row) < LEAST_DAYS:
        return changes
    # A rise would be rain. A fall from one day to the next may be the event's.
    fall = max(float(current.logarithm[row - 1] - current.logarithm[row]), 0.0)
    parts = {line: abs(voc.parts.get(line, 0.0)) + abs(ff.parts.get(line, 0.0)) for line in voc.parts | ff.parts}
    by_factors = Estimate(voc.value + ff.value, parts | {UNSEEN_CURRENT: math.hypot(fall, current.scatter)})
    if by_factors.error < BLURRED * pmp.error:
        changes["pmp"] = as_change(by_factors)
    return changes


def trends(years: Array, values: Array, shares: Mapping[str, Array]) -> Trends:
    """Of a series of powers without events. `years` is sorted; `shares` are its lasting errors, as signed shares."""
    days = np.flatnonzero(values > 0)
    if len(days) < LEAST_DAYS:
        return Trends(None, Rate(), np.nan)
    at_stc = np.zeros(len(days))
    lasting = {line: share[days] for line, share in shares.items()}
    daily = Daily(days, years[days], np.log(values[days]), at_stc, at_stc, USUAL["pmp"], lasting)
    course = Course(daily.take(~outliers(daily)), [])
    return Trends(course.year_on_year(), course.linear(), float(course.line()[0]))
