"""Values that a slip of the pen explains better than the module does. They must not pass it."""

from collections.abc import Sequence
from dataclasses import replace

from tracer.analysis.conformity.stabilisation import is_thin_film
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value

# Per cent above the label. Amorphous silicon starts up to 30 % above the power at which it settles.
SILICON_EXCESS, THIN_FILM_EXCESS = 20, 40
OUT_OF_ORDER = "The measurement after the stress is dated earlier than one before it. Check the files and their dates."


def _with_problem(value: Value, problem: str) -> Value:
    return replace(value, problems=(*value.problems, problem), only_stepped=False)


def against_label(value: Value, terms: Terms) -> Value:
    """A wrong unit, rating or irradiance would pass any module."""
    excess = THIN_FILM_EXCESS if is_thin_film([value]) else SILICON_EXCESS
    for quantity, rated in (("pmp", terms.rated), ("pmp_bnpi", terms.rated_bnpi)):
        if rated and value.numbers.get(quantity, 0) > rated * (1 + excess / 100):
            return _with_problem(
                value,
                f"The power is more than {excess} % above the rated {rated:g} W. "
                "Check the rating, the units and the irradiance.",
            )
    return value


def _precedes(value: Value, other: Value) -> bool:
    if not (value.time and other.time):
        return False
    if value.tabulated or other.tabulated:  # a row often has only its day
        return value.time.date() < other.time.date()
    return value.time.timestamp() < other.time.timestamp()


def following(value: Value, before: Sequence[Value]) -> Value:
    """With the two sides of a stress swapped, a loss would look like a gain."""
    return _with_problem(value, OUT_OF_ORDER) if any(_precedes(value, other) for other in before) else value
