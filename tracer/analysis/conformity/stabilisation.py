"""The stabilisation check of IEC 61215 (MQT 19). Its formula and limits are unconfirmed against the standard."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from statistics import fmean

from tracer._support.rounding import rounded
from tracer.analysis.conformity.findings import STABILISATION, Check, Outcome
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value
from tracer.analysis.conformity.verdict import reaches
from tracer.technology import Technology

READINGS = 3
SILICON_SPREAD, THIN_FILM_SPREAD = 1.0, 2.0  # per cent
SILICON_DOSE = 5.0  # kWh/m² between two readings
REPEAT = timedelta(minutes=10)  # curves nearer than this are one reading, such as a forward and a reverse sweep
BRIGHTEST = 1.5  # kW/m²; no light soak gives more
THIN_FILMS = (Technology.CDTE, Technology.CIGS, Technology.A_SI)


def is_thin_film(values: Sequence[Value]) -> bool:
    """Any other technology, or an unknown one, has the stricter limits of crystalline silicon."""
    return any(value.technology in THIN_FILMS for value in values)


def _gap(earlier: Value, later: Value) -> timedelta | None:
    """A table's rows often have only a date, which tells no gap."""
    if earlier.tabulated or later.tabulated or not (earlier.time and later.time):
        return None
    return abs(later.time - earlier.time)


def _readings(values: Sequence[Value]) -> list[Value]:
    """The last ones; of repeated curves, the last counts."""
    kept: list[Value] = []
    for value in reversed(values):
        gap = _gap(value, kept[-1]) if kept else None
        if gap is None or gap >= REPEAT:
            kept.append(value)
    return kept[:READINGS][::-1]


def _dose_problems(dose: float | None, readings: Sequence[Value], thin_film: bool) -> list[str]:
    if not dose:
        return ["No light between the readings is stated. Give --dose."]
    if dose < SILICON_DOSE and not thin_film:
        return [f"The readings need {SILICON_DOSE:g} kWh/m² between them, and had {dose:g}."]
    gaps = [gap for pair in pairwise(readings) if (gap := _gap(*pair)) is not None]
    if gaps and min(gaps) / timedelta(hours=1) * BRIGHTEST < dose:
        return [f"The readings are too close in time to have had {dose:g} kWh/m² between them."]
    return []


def stabilisation(name: str, values: Sequence[Value], terms: Terms) -> Check:
    """The spread of the last three powers. Too little light can hide a change, but cannot cause one."""
    last = _readings(values)
    thin_film = is_thin_film(values)
    limit = THIN_FILM_SPREAD if thin_film else SILICON_SPREAD
    reasons = list(dict.fromkeys(problem for value in last for problem in value.problems))
    if any(value.far for value in last):
        reasons.append("A reading was taken in light too far from STC. Give the three curves by their ids or files.")
    if len(last) < READINGS:
        reasons.append(f"The check needs {READINGS} readings, and has {len(last)}.")
    powers = [value.numbers["pmp"] for value in last if "pmp" in value.numbers]
    spread, outcome = None, Outcome.UNDECIDED
    if not reasons:
        spread = 100 * (max(powers) - min(powers)) / fmean(powers)
        if reaches(spread, limit):
            outcome = Outcome.FAIL
        elif not (reasons := _dose_problems(terms.dose, last, thin_film)):
            outcome = Outcome.PASS
    return Check(
        test=STABILISATION,
        module=name,
        quantity="spread",
        measured=spread,
        limit=limit,
        at_most=True,
        outcome=outcome,
        basis=f"{', '.join(map(rounded, powers))} W" if powers else "",
        reasons=reasons,
        confirmed=False,
    )
