"""The shapes that a daily series may follow, besides a straight line."""

from collections.abc import Sequence

import numpy as np

from tracer.analysis.degradation.ends import FAULT_BY_HEAT, LONG_GAP
from tracer.analysis.degradation.events import DAYS_FOR_A_CURVED_COURSE
from tracer.analysis.degradation.noise import Noise
from tracer.analysis.degradation.series_model import Daily, Fit, Role, Term
from tracer.curve import Array

EARLY_MEMORIES = (0.02, 0.05, 0.1, 0.17, 0.3, 0.5)  # years: from light-induced degradation to a-Si's settling
MEMORIES_TO_SETTLE = 3  # 95 % of an early loss is over by then
SHAPE_ODDS = 0.1  # of an early loss, and of a bend, against a straight course that fits as well
ONSETS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)  # of the history: when an ageing that starts late may set in
OWN_MOVE = 0.5  # of an early change; if the course moves by less meanwhile, that change only holds back the ageing
END_DAYS = 5  # whose mean is the level of an end
LOSS_BY_LIGHT = 1.0  # of itself, for a factor e: what Rs takes goes with the light, and what a leak takes against it
LEAST_DAYS = 6
OWN = (Role.AGEING, Role.EARLY, Role.STEP)  # what happens to the module itself


def _bend(daily: Daily, rows: Sequence[int]) -> Array:
    """A parabola that goes on along its chord across a gap at an end, where nothing tells of its bend."""
    share = daily.age / daily.span
    gaps = [row for row in rows if share[row] - share[row - 1] > LONG_GAP]
    first = max((share[row] for row in gaps if share[row - 1] < LONG_GAP), default=0.0)
    last = min((share[row - 1] for row in gaps if share[row] > 1 - LONG_GAP and share[row] > first), default=1.0)
    return np.asarray(np.minimum(share**2, (first + last) * share - first * last))


def bows(daily: Daily, rows: Sequence[int]) -> list[Term]:
    """A winding course may curve before its first knot and after its last, where a line would miss the end.

    A dip is steepest at its very start, so that end gets a second term. None is followed past a step.
    """
    years = daily.years
    first, last = min(daily.knots), max(daily.knots)
    start = max((years[row] for row in rows if years[row] <= first), default=years[0])
    stop = min((years[row - 1] for row in rows if years[row] > last), default=years[-1])
    terms = []
    for time, reach, powers in ((first - years, first - start, (2, 3)), (years - last, stop - last, (2,))):
        if np.count_nonzero((time > 0) & (time <= reach)) >= END_DAYS:
            terms += [Term(Role.AGEING, np.clip(time / reach, 0, 1) ** power) for power in powers]
    return terms


def answers(fit: Fit) -> list[Term]:
    """What a growing resistance or leak takes depends on the light and the heat, and translation knows of neither."""
    daily = fit.daily
    own = fit.having(*OWN)
    course = (fit.design[:, own] - fit.design[0, own]) @ fit.coefficients[own]
    return [
        Term(Role.CONDITIONS, course * daily.light, LOSS_BY_LIGHT),
        Term(Role.CONDITIONS, course * daily.heat, FAULT_BY_HEAT),
    ]


class Shape:
    """The straight course, or it with one more term, and what each estimate would be if that were the truth."""

    def __init__(
        self, fit: Fit, noise: Noise, rows: Sequence[int], odds: float = 1.0, memory: float = 0.0, onset: float = 0.0
    ) -> None:
        self.onset = onset
        self.squares = float(fit.residuals @ fit.residuals)
        self.fit = fit
        self.odds = odds
        self.memory = memory
        contrasts = [np.eye(len(fit.terms))[-1], fit.across(0, -1, *OWN), fit.steady()]
        contrasts += [fit.across(0, -1, Role.EARLY), *(fit.across(row - 1, row, Role.STEP) for row in rows)]
        self.last_term, self.change, self.ageing, self.early, *self.steps = fit.estimates(contrasts, noise)

    def is_a_late_start(self) -> bool:
        """Whether its early term only cancels the ageing, so that the course is flat at first."""
        meanwhile = self.ageing.value * MEMORIES_TO_SETTLE * self.memory / self.fit.daily.span
        return (self.early.value + meanwhile) * self.early.value < OWN_MOVE * self.early.value**2


def strengths_of(straight: Shape, others: Sequence[Shape]) -> Array:
    """How far each shape stands out of the noise, in standard errors. Kinds of start are ranked by their fit."""
    strengths = np.array([0.0, *(abs(shape.last_term.value) / shape.last_term.error for shape in others)])
    squares = np.array([shape.squares for shape in (straight, *others)])
    is_early = np.array([shape.memory > 0 or shape.onset > 0 for shape in (straight, *others)])
    gains = np.where(is_early, np.maximum(squares[0] - squares, 0), 0)
    if gains.any():
        strengths[is_early] = strengths[np.argmax(gains)] * np.sqrt(gains[is_early] / gains.max())
    return strengths


def other_shapes(daily: Daily, terms: Sequence[Term], noise: Noise, rows: Sequence[int]) -> list[Shape]:
    """The straight course of `terms` with an early loss, a late start or a bend."""
    if len(daily.days) < DAYS_FOR_A_CURVED_COURSE or daily.knots:
        return []

    def shape(term: Term, odds: float, memory: float = 0.0, onset: float = 0.0) -> Shape:
        return Shape(Fit(daily, [*terms, term]), noise, rows, odds, memory, onset)

    # An early loss must be seen by several days, and be over in time to leave a steady rate.
    memories = [memory for memory in EARLY_MEMORIES if daily.age[2] < MEMORIES_TO_SETTLE * memory < daily.span * 2 / 3]
    bends = [_bend(daily, rows)]
    turns = [row for row in rows if row >= LEAST_DAYS and daily.span - daily.age[row] > 0.5]
    bends += [np.maximum(daily.age - daily.age[row], 0) for row in turns]
    early = [shape(Term(Role.EARLY, np.exp(-daily.age / m)), SHAPE_ODDS / len(memories), m) for m in memories]
    if early and min(early, key=lambda own: own.squares).is_a_late_start():
        onsets = [share * daily.span for share in ONSETS]
        early += [
            shape(Term(Role.AGEING, np.maximum(daily.age - onset, 0)), SHAPE_ODDS / len(onsets), onset=onset)
            for onset in onsets
        ]
    return early + [shape(Term(Role.AGEING, bend), SHAPE_ODDS / len(bends)) for bend in bends]
