"""The two gates of IEC 61215-1. Their formulae and limits are unconfirmed against the standard.

m is the laboratory's expanded uncertainty, t the maker's tolerance and r the reproducibility.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from tracer._support.rounding import rounded
from tracer.analysis.conformity.findings import GATE_1, GATE_1_MEAN, GATE_2, Check, Outcome
from tracer.analysis.conformity.stabilisation import is_thin_film
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value
from tracer.analysis.conformity.verdict import NO_MEASUREMENT, reaches

RETAINED = 0.95  # of the power at gate 1, after the stress
SILICON_UNCERTAINTY, SILICON_REPRODUCIBILITY = 3.0, 1.0  # per cent, at most


class Rating(NamedTuple):
    """A quantity of the label, with the names of the terms that it needs."""

    quantity: str
    label: str
    rated: str
    tolerance: str
    uncertainty: str
    at_most: bool = False


POWER = Rating("pmp", "Pmp", "rated", "tolerance", "uncertainty")
BNPI = Rating("pmp_bnpi", "Pmp at BNPI", "rated_bnpi", "tolerance", "uncertainty")
VOLTAGE = Rating("voc", "Voc", "rated_voc", "voc_tolerance", "voc_uncertainty", at_most=True)
CURRENT = Rating("isc", "Isc", "rated_isc", "isc_tolerance", "isc_uncertainty", at_most=True)


@dataclass(frozen=True)
class Specimen:
    """One module of the sample, with its values before and after the stress."""

    name: str
    terms: Terms
    before: Value | None
    after: Value | None = None
    bifacial: bool = False

    @property
    def powers(self) -> list[Rating]:
        has_rear = self.bifacial or self.terms.rated_bnpi or (self.before and BNPI.quantity in self.before.numbers)
        return [POWER, BNPI] if has_rear else [POWER]

    def beyond_silicon(self, symbol: str, share: float, most: float) -> list[str]:
        """A larger m or r makes a gate easier to pass, so it is capped."""
        if reaches(most, share) or (self.before and is_thin_film([self.before])):
            return []
        return [f"{symbol} is {share:.3g} %, and may be at most {most:g} % except for thin films."]


def _measured(value: Value | None, rating: Rating, absent: str = NO_MEASUREMENT) -> tuple[float | None, list[str]]:
    if value is None:
        return None, [absent]
    number = value.numbers.get(rating.quantity)
    if number is None and not value.problems:
        return None, [f"The measurement gives no {rating.label}."]
    return number, list(value.problems)


def _uncertainty(specimen: Specimen, rating: Rating) -> float | None:
    """m in per cent: the laboratory's if it is stated, else the measurement's full one."""
    stated: float | None = getattr(specimen.terms, rating.uncertainty)
    value = specimen.before
    if stated is not None or value is None or not value.numbers.get(rating.quantity):
        return stated
    interval = value.interval(rating.quantity, None)
    return 100 * interval.u95 / value.numbers[rating.quantity] if interval else None


def _lacking(**terms: float | None) -> list[str]:
    options = [f"--{name.replace('_', '-')}" for name, value in terms.items() if value is None]
    return [f"Not stated: {', '.join(options)}."] if options else []


def _check(
    test: str,
    module: str | None,
    rating: Rating,
    value: float | None,
    limit: float | None,
    basis: str,
    reasons: Sequence[str],
    too_lenient: Sequence[str] = (),
) -> Check:
    """A limit that is `too_lenient` can still fail a module, but not pass it."""
    outcome = Outcome.UNDECIDED
    if not reasons and value is not None and limit is not None:
        if not (reaches(limit, value) if rating.at_most else reaches(value, limit)):
            outcome = Outcome.FAIL
        elif not (reasons := too_lenient):
            outcome = Outcome.PASS
    return Check(
        test=test,
        module=module,
        quantity=rating.quantity,
        measured=value,
        limit=limit,
        at_most=rating.at_most,
        outcome=outcome,
        basis=basis,
        reasons=list(dict.fromkeys(reasons)),
        confirmed=False,
    )


def _gate_1(specimen: Specimen, rating: Rating) -> Check:
    value, reasons = _measured(specimen.before, rating)
    rated, t = getattr(specimen.terms, rating.rated), getattr(specimen.terms, rating.tolerance)
    m = _uncertainty(specimen, rating)
    if rated is None or t is None or m is None:
        reasons += _lacking(**{rating.rated: rated, rating.tolerance: t, rating.uncertainty: m})
        return _check(GATE_1, specimen.name, rating, value, None, "", reasons)
    limit = rated * (100 + t if rating.at_most else 100 - t) / (100 + m)
    too_lenient = [] if rating.at_most else specimen.beyond_silicon("m", m, SILICON_UNCERTAINTY)
    basis = f"label {rated:g}, t {t:g} %, m {m:.3g} %"
    return _check(GATE_1, specimen.name, rating, value, limit, basis, reasons, too_lenient)


def _gate_1_mean(sample: Sequence[Specimen], rating: Rating) -> Check:
    """Of modules with one label."""
    rated = getattr(sample[0].terms, rating.rated)
    measured = [_measured(specimen.before, rating) for specimen in sample]
    if any(problems for _, problems in measured):
        return _check(GATE_1_MEAN, None, rating, None, None, "", ["Not every module has a value that is fit."])
    powers = [power or 0.0 for power, _ in measured]
    known = [m for specimen in sample if (m := _uncertainty(specimen, rating)) is not None]
    if rated is None or len(known) < len(sample):
        reasons = _lacking(**{rating.rated: rated, rating.uncertainty: known[0] if len(known) == len(sample) else None})
        return _check(GATE_1_MEAN, None, rating, fmean(powers), None, "", reasons)
    mean_m = fmean(known, powers)
    too_lenient = [why for own, m in zip(sample, known) for why in own.beyond_silicon("m", m, SILICON_UNCERTAINTY)]
    basis = f"label {rated:g}, n {len(sample)}, m {mean_m:.3g} %"
    return _check(GATE_1_MEAN, None, rating, fmean(powers), rated / (1 + mean_m / 100), basis, [], too_lenient)


def _gate_2(specimen: Specimen, rating: Rating) -> Check:
    first, reasons = _measured(specimen.before, rating, "The module has no measurement before the stress.")
    value, problems = _measured(specimen.after, rating, "The module has no measurement after the stress.")
    r = specimen.terms.reproducibility
    reasons += problems + _lacking(reproducibility=r)
    if first is None or r is None:
        return _check(GATE_2, specimen.name, rating, value, None, "", reasons)
    too_lenient = specimen.beyond_silicon("r", r, SILICON_REPRODUCIBILITY)
    basis = f"before {rounded(first)}, r {r:g} %"
    return _check(GATE_2, specimen.name, rating, value, RETAINED * first * (1 - r / 100), basis, reasons, too_lenient)


def gates(sample: Sequence[Specimen], stressed: bool) -> list[Check]:
    """Gate 1 for each module and for the mean of each label; if the sample was `stressed`, gate 2 as well."""
    checks = [_gate_1(specimen, rating) for specimen in sample for rating in (*specimen.powers, VOLTAGE, CURRENT)]
    by_label: dict[tuple[Rating, float | None], list[Specimen]] = {}
    for specimen in sample:
        for rating in specimen.powers:
            by_label.setdefault((rating, getattr(specimen.terms, rating.rated)), []).append(specimen)
    checks += [_gate_1_mean(members, rating) for (rating, _), members in by_label.items()]
    if stressed:
        checks += [_gate_2(specimen, rating) for specimen in sample for rating in specimen.powers]
    return checks
