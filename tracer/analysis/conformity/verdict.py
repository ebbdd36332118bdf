"""Pmp at STC against a warranty, with a guard band of the full 95 % uncertainty on each side of the limit."""

from collections.abc import Sequence
from datetime import datetime

from tracer._support.rounding import rounded
from tracer.analysis.conformity.choosing import Choice, choose
from tracer.analysis.conformity.findings import Outcome, Verdict
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value
from tracer.selection import day_of
from tracer.warranty import Warranty

DAYS_A_YEAR = 365.25
ROUNDING = 1e-9  # of a limit; a value that meets it on paper must meet it in floating point
RULE = (
    "With the power P, its 95 % uncertainty U and the limit L: pass if P - U is at least L, "
    "fail if P + U is below L, otherwise undecided."
)
NO_MEASUREMENT = "The module has no measurement that counts."
NO_UNCERTAINTY = "The uncertainty of the instruments or sensors is unknown. State the laboratory's with --uncertainty."
NO_RATING = "The rated power is unknown. Give --rated, or a datasheet with --type."
NO_TOLERANCE = "The maker's tolerance is unknown. Give --tolerance."
TOO_CLOSE = "The limit lies within the uncertainty of the result."


def reaches(value: float, limit: float) -> bool:
    return value >= limit - ROUNDING * abs(limit)


def decide(power: float, u95: float, limit: float) -> Outcome:
    if reaches(power - u95, limit):
        return Outcome.PASS
    return Outcome.UNDECIDED if reaches(power + u95, limit) else Outcome.FAIL


def age_at(time: datetime | None, terms: Terms) -> float | None:
    """In years; negative before the warranty began."""
    if terms.age is not None:
        return terms.age
    start = day_of(terms.installed)
    return (time.date() - start).days / DAYS_A_YEAR if time and start else None


def reference_power(warranty: Warranty, terms: Terms) -> float | None:
    """What its shares are of, in W."""
    if terms.rated is None or not warranty.of_minimum:
        return terms.rated
    return None if terms.tolerance is None else terms.rated * (1 - terms.tolerance / 100)


def _limit(warranty: Warranty, terms: Terms, age: float | None) -> tuple[float | None, list[str]]:
    """In W, or the reasons why there is none."""
    if warranty.watts is not None:
        return warranty.watts, []
    reasons = []
    reference = reference_power(warranty, terms)
    if reference is None:
        reasons.append(NO_RATING if terms.rated is None else NO_TOLERANCE)
    share = warranty.share_at(max(age or 0, 0))
    if warranty.stages and age is None:
        remedy = "The measurement has no date. Give --age." if terms.installed else "Give --installed or --age."
        reasons.append(f"The module's age is unknown. {remedy}")
    elif share is None:
        reasons.append(f"The warranty ran out after {warranty.years:g} years, and the module was {age:.1f} years old.")
    if reasons or reference is None or share is None:
        return None, reasons
    return reference * share / 100, []


def _specification(warranty: Warranty, terms: Terms) -> str:
    if warranty.watts is not None:
        return f"Pmp at STC of {warranty}"
    base = "the rated power" if terms.rated is None else f"the rated {terms.rated:g} W"
    if warranty.of_minimum:
        base += " less its tolerance" + ("" if terms.tolerance is None else f" of {terms.tolerance:g} %")
    return f"Of {base}: {warranty}"


def _judged(choice: Choice | None) -> str:
    if choice is None:
        return "no measurement"
    value = choice.value
    return f"{value.label} of {value.time:%Y-%m-%d}" if value.time else value.label


def _sentence(name: str, outcome: Outcome, result: str | None, limit: float | None, reasons: Sequence[str]) -> str:
    if result is None:
        return f"Undecided for {name}. {' '.join(reasons)}"
    gives = f"{outcome.capitalize()}: {name} gives {result} at STC"
    if outcome is Outcome.UNDECIDED:
        against = "" if limit is None else f", against a limit of {rounded(limit, unit='W')}"
        return f"{gives}{against}. {' '.join(reasons)}"
    return f"{gives}, {'above' if outcome is Outcome.PASS else 'below'} the limit of {rounded(limit, unit='W')}."


def judge(name: str, values: Sequence[Value], terms: Terms) -> Verdict | None:
    """From one module's values in their order, and its own terms. None without a warranty."""
    if terms.warranty is None:
        return None
    warranty = Warranty.parse(terms.warranty)
    choice = choose(values) if values else None
    value = choice.value if choice else Value(name, "", problems=(NO_MEASUREMENT,))
    notes = list(choice.notes) if choice else []
    age = age_at(value.time, terms)
    limit, missing = _limit(warranty, terms, age)
    reasons = [*value.problems, *(missing if choice else ())]
    if warranty.stages and age is not None and age < 0:
        notes.append("The measurement is from before the warranty began, so the limit for a new module is used.")
    power = value.numbers.get("pmp")
    interval = None if power is None else value.interval("pmp", terms.uncertainty)
    if power is not None and interval is None:
        reasons.append(NO_UNCERTAINTY)
    outcome = Outcome.UNDECIDED
    if not reasons and power is not None and interval and limit is not None:
        outcome = decide(power, interval.u95, limit)
        if outcome is Outcome.UNDECIDED:
            reasons.append(TOO_CLOSE)
    u95 = interval.u95 if interval else None
    return Verdict(
        module=name,
        outcome=outcome,
        sentence=_sentence(name, outcome, None if power is None else rounded(power, u95, "W"), limit, reasons),
        pmp=power,
        pmp_u95=u95,
        limit=limit,
        rated=terms.rated,
        age=None if age is None else max(age, 0.0),
        curve=value.curve,
        time=value.time.isoformat() if value.time else None,
        judged=_judged(choice),
        chosen=choice.why if choice else "",
        uncertainty=interval.origin if interval else "unknown",
        specification=_specification(warranty, terms),
        rule=RULE,
        reasons=reasons,
        notes=notes,
        simulated=value.simulated,
    )
