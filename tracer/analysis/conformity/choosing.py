"""Which of a module's values is judged. The choice never prefers a higher power."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from tracer.analysis.conformity.values import Value

RECENT = timedelta(days=7)  # how far back from the last measurement a day with good light is sought
LASTING_DAYS = 3  # steps in every curve of so many days are the module's own, and no passing shade
LASTING = "Every recent curve has steps, so they count as damage. Make sure that no fixed shade or dirt causes them."


class Choice(NamedTuple):
    value: Value
    why: str = ""
    notes: tuple[str, ...] = ()


def _day(value: Value) -> date:
    return value.time.date() if value.time else date.min


def _relative_width(value: Value) -> float:
    return value.numbers.get("pmp_u95", 0) / value.numbers["pmp"]


def _most_precise(values: Sequence[Value]) -> Value:
    """The last of equals."""
    return min(reversed(values), key=lambda value: (not value.complete, value.far, _relative_width(value)))


def _is_wholly_below(value: Value, other: Value) -> bool:
    widths = value.numbers.get("pmp_u95", 0) + other.numbers.get("pmp_u95", 0)
    return value.numbers["pmp"] + widths < other.numbers["pmp"]


def _with_lasting_steps_fit(values: Sequence[Value]) -> list[Value]:
    sound = [index for index, value in enumerate(values) if value.is_fit]
    start = sound[-1] + 1 if sound else 0
    days = {_day(value) for value in values[start:] if value.only_stepped and value.time}
    if len(days) < LASTING_DAYS:
        return list(values)
    return [*values[:start], *(replace(own, problems=()) if own.only_stepped else own for own in values[start:])]


def choose(values: Sequence[Value]) -> Choice:
    """From values in their order. A fault that shows in later curves is never hidden behind an earlier good one."""
    choice = _choice(_with_lasting_steps_fit(values))
    if choice.value.only_stepped and choice.value.is_fit:
        return choice._replace(notes=(*choice.notes, LASTING))
    return choice


def _choice(values: Sequence[Value]) -> Choice:
    if len(values) == 1:
        return Choice(values[0])
    if not all(value.time for value in values):
        same_kind = [value for value in values if "pmp" in value.numbers] or values
        return Choice(same_kind[-1], f"the last one at STC of {len(values)} given, since not all have a date")
    recent = [value for value in values if _day(values[-1]) - _day(value) <= RECENT]
    known = [value for value in recent if value.numbers.get("pmp", 0) > 0]
    if not known:
        return Choice(values[-1], "the latest measurement")
    bright = [value for value in known if not value.far]
    of_day = [value for value in known if _day(value) == _day((bright or known)[-1])]
    fit = [value for value in of_day if value.is_fit and not (bright and value.far)]
    if not fit:
        return Choice((bright or known)[-1], "the latest value at STC")
    best = _most_precise(fit)
    later = recent[next(index for index, value in enumerate(recent) if value is best) + 1 :]
    lower = [value for value in later if value.is_fit and _is_wholly_below(value, best)]
    if lower:
        return Choice(_most_precise(lower), f"a later value that is clearly lower than {best.label}")
    unfit = sum(not value.is_fit for value in later)
    notes = (f"{unfit} later measurement(s) are unfit for a verdict. Look at their flags.",) if unfit else ()
    day = "the latest day with light near STC" if bright else "the latest day"
    return Choice(best, f"the most precise value of {day}", notes)
