"""Courses that no line with steps describes: wear-out, PID that recovers, a dip that heals.

Such a course gets knots at which its slope changes, so that each end is read from the days near it. Only the circuit's
quantities can call for knots, since dirt winds Isc and Pmp too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tracer.analysis.degradation.course_shapes import EARLY_MEMORIES
from tracer.analysis.degradation.events import DAYS_FOR_A_CURVED_COURSE, DIRT_REACH, LIGHT, SMALLEST
from tracer.analysis.degradation.series_model import Daily, Fit, Role, Term, terms_of

MOST_KNOTS = 7
DAYS_PER_KNOT = 5
PLACES_TRIED = 80
CLEAR_KNOT = 3.5  # standard errors, taking the days to be independent
BETTER_FIT = 2.0  # the knots must divide the squares that the best simple shape leaves by this
VISIBLE = 0.2  # of the smallest event; a misfit with a smaller root mean square does no harm


def _squares(fit: Fit) -> float:
    return float(fit.residuals @ fit.residuals)


def _simple_fit(daily: Daily, steps: Sequence[int]) -> Fit:
    """With the best of a bend and an early loss."""
    terms = terms_of(daily, steps)
    shapes = [Term(Role.AGEING, daily.age**2)]
    shapes += [Term(Role.EARLY, np.exp(-daily.age / memory)) for memory in EARLY_MEMORIES]
    return min((Fit(daily, [*terms, shape]) for shape in shapes), key=_squares)


def _heals(name: str, fit: Fit) -> bool:
    """Whether an early loss is followed by a rise, which is then no steady rate."""
    early, later = (fit.across(0, -1, role) @ fit.coefficients for role in (Role.EARLY, Role.AGEING))
    return name in ("voc", "ff") and min(-early, later) > SMALLEST[name]


def _next_knot(daily: Daily, steps: Sequence[int]) -> float | None:
    """The year of the one that lowers the squares most, if it does so clearly."""
    fit = Fit(daily, terms_of(daily, steps))
    rows = np.unique(np.linspace(2, len(daily.days) - 3, PLACES_TRIED).round().astype(int))
    hinges = np.maximum(daily.years[:, None] - daily.years[rows], 0)
    unexplained = np.sum(hinges * (hinges - fit.design @ (fit.solver @ hinges)), axis=0)
    gains = (fit.residuals @ hinges) ** 2 / np.maximum(unexplained, 1e-9)
    freedom = max(len(daily.days) - len(fit.terms), 1)
    is_clear = gains.max() > CLEAR_KNOT**2 * (_squares(fit) - gains.max()) / freedom
    return float(daily.years[rows[np.argmax(gains)]]) if is_clear else None


def _with_knots(daily: Daily, steps: Sequence[int]) -> Daily:
    """Each new knot lets the earlier ones move, or go."""
    for _ in range(min(MOST_KNOTS, len(daily.days) // DAYS_PER_KNOT)):
        knot = _next_knot(daily, steps)
        if knot is None:
            break
        earlier = daily.knots
        daily = replace(daily, knots=(*earlier, knot))
        for _ in earlier:
            others = replace(daily, knots=daily.knots[1:])
            moved = _next_knot(others, steps)
            daily = others if moved is None else replace(daily, knots=(*others.knots, moved))
    return daily


def _knots(name: str, daily: Daily, steps: Sequence[int], light: float) -> tuple[float, ...]:
    """`light` is how much the light that reaches the cells winds."""
    count = len(daily.days)
    if count < DAYS_FOR_A_CURVED_COURSE:
        return ()
    harmless = count * max(VISIBLE * SMALLEST[name], DIRT_REACH * daily.usual.light * light) ** 2
    fit = _simple_fit(daily, steps)
    if _heals(name, fit):
        return _with_knots(daily, steps).knots
    simple = _squares(fit)
    if simple < harmless:
        return ()
    wound = _with_knots(daily, steps)
    left = _squares(Fit(wound, terms_of(wound, steps)))
    # Each knot has a place and a slope, which fit some noise too.
    is_better = simple > BETTER_FIT * left * count / (count - 2 * len(wound.knots))
    return wound.knots if is_better and simple - left > harmless else ()


def with_winding(series: Mapping[str, Daily], steps: Sequence[int]) -> dict[str, Daily]:
    """With `knots` where a quantity needs them. Pmp has those of Voc and FF."""
    plain = {name: replace(daily, knots=()) for name, daily in series.items()}
    isc = plain.get("isc", plain["pmp"])
    light = float(np.std(Fit(isc, terms_of(isc, steps)).residuals))
    knots = {name: _knots(name, daily, steps, light) for name, daily in plain.items() if name not in LIGHT}
    knots["pmp"] = tuple(sorted({*knots.get("voc", ()), *knots.get("ff", ())}))
    return {name: replace(daily, knots=knots.get(name, ())) for name, daily in plain.items()}
