"""Verdicts on warranties, and the checks of IEC 61215."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from tracer.analysis.conformity.findings import (
    GATE_1,
    GATE_1_MEAN,
    GATE_2,
    UNCONFIRMED,
    Check,
    Conformity,
    Outcome,
    Verdict,
    worst,
)
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.verdict import DAYS_A_YEAR, reference_power
from tracer.module import Module
from tracer.report.blocks import RED, Block, Heading, Series, Table, Text, notes
from tracer.report.words import UNKNOWN, distinct, rounded
from tracer.selection import day_of
from tracer.warranty import Warranty

MARK = "IEC 61215, unconfirmed"
SMALL = 0.1  # below this, as for a cell, two decimals say nothing
MOST_NAMED = 5  # modules that share a reason
QUANTITIES = {
    "pmp": ("Pmp", "W"),
    "pmp_bnpi": ("Pmp at BNPI", "W"),
    "voc": ("Voc", "V"),
    "isc": ("Isc", "A"),
    "spread": ("Spread", "%"),
}
STABILISATION_RULE = (
    "Rule: (largest - smallest) / mean of the last three Pmp at STC is below 1 %, with 5 kWh/m² between them. "
    "Thin films may spread by 2 %."
)
GATE_1_RULE = (
    "Rule: Pmp (1 + m) is at least label (1 - t), and the sample's mean Pmp (1 + m) at least the label. "
    "Voc (1 + m) and Isc (1 + m) are at most label (1 + t). "
    "m is the laboratory's uncertainty and t the maker's tolerance."
)
GATE_2_RULE = "Rule: Pmp is at least 0.95 (1 - r) times its value at gate 1. r is the laboratory's reproducibility."


def _capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def _age(verdict: Verdict) -> str:
    return UNKNOWN if verdict.age is None else f"{verdict.age:.1f} years"


def _answer(sentence: str, outcome: Outcome) -> Text:
    return Text(sentence, "warning" if outcome is Outcome.FAIL else "plain")


def verdict_blocks(verdict: Verdict) -> list[Block]:
    """The answer, then the result, the specification and the decision rule."""
    judged = _capitalised(", ".join(filter(None, (verdict.judged, verdict.chosen))))
    rows = []
    if verdict.pmp is not None:
        rows.append(["Result", f"Pmp at STC {rounded(verdict.pmp, verdict.pmp_u95, 'W')}"])
        rows.append(["Uncertainty (95 %)", _capitalised(verdict.uncertainty)])
    rows += [["Value judged", judged], ["Specification", verdict.specification]]
    if verdict.limit is not None:
        at_age = "" if verdict.age is None else f" at an age of {_age(verdict)}"
        rows.append(["Limit", rounded(verdict.limit, unit="W") + at_age])
    rows.append(["Decision rule", verdict.rule])
    return [_answer(verdict.sentence, verdict.outcome), Table([], rows), *notes(verdict.notes)]


def _by_module(said: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Each sentence once, after the modules that it holds for."""
    owners: dict[str, list[str]] = {}
    for name, sentences in said:
        for sentence in sentences:
            owners.setdefault(sentence, []).append(name)
    lines = []
    for sentence, repeated in owners.items():
        names = distinct(repeated)
        more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
        lines.append(f"{', '.join(names[:MOST_NAMED])}{more}: {sentence}")
    return lines


def _counts(outcomes: Sequence[Outcome]) -> str:
    return ", ".join(f"{outcomes.count(own)} {own}" for own in Outcome if own in outcomes)


def _group_blocks(verdicts: Sequence[Verdict]) -> list[Block]:
    outcomes = [own.outcome for own in verdicts]
    header = ["Module", "Pmp at STC (W)", "Limit (W)", "Age", "Value judged", "Verdict"]
    rows = [
        [own.module, rounded(own.pmp, own.pmp_u95), rounded(own.limit), _age(own), own.judged, str(own.outcome)]
        for own in verdicts
    ]
    specifications = _by_module([(own.module, [own.specification]) for own in verdicts])
    if len(specifications) == 1:
        specifications = [verdicts[0].specification]
    facts = [["Specification", text] for text in specifications]
    origins = distinct(own.uncertainty for own in verdicts if own.pmp is not None)
    facts += [["Uncertainty (95 %)", _capitalised(origin)] for origin in origins]
    facts.append(["Decision rule", verdicts[0].rule])
    said = [(own.module, [*own.reasons, *own.notes]) for own in verdicts]
    said += [(own.module, [f"The value judged is {own.chosen}."]) for own in verdicts if own.chosen]
    return [
        _answer(f"Of {len(verdicts)} modules against their warranty: {_counts(outcomes)}.", worst(outcomes)),
        Table(header, rows),
        Table([], facts),
        *notes(_by_module(said)),
    ]


def _sections(found: Conformity) -> list[tuple[str, list[Check], str]]:
    """The title, the checks and the rule of each test that was made."""
    sections = [
        ("Stabilisation", found.stabilisation, STABILISATION_RULE),
        ("Gate 1", [own for own in found.gates if own.test in (GATE_1, GATE_1_MEAN)], GATE_1_RULE),
        ("Gate 2", [own for own in found.gates if own.test == GATE_2], GATE_2_RULE),
    ]
    return [(f"{title} ({MARK})", checks, rule) for title, checks, rule in sections if checks]


def answer_blocks(found: Conformity) -> list[Block]:
    """For a first page."""
    if not found:
        return []
    blocks: list[Block] = [Heading("Verdict")]
    rows = []
    for title, checks, _ in _sections(found):
        outcomes = [own.outcome for own in checks]
        counts = f" (of {len(checks)} checks: {_counts(outcomes)})" if len(set(outcomes)) > 1 else ""
        rows.append([title, worst(outcomes).capitalize() + counts])
    checked: list[Block] = [Table([], rows)] if rows else []
    warranted: list[Block] = []
    if found.verdicts:
        warranted = verdict_blocks(found.verdicts[0]) if len(found.verdicts) == 1 else _group_blocks(found.verdicts)
    blocks += [*warranted[:1], *checked, *warranted[1:]]  # all the answers come before the details
    return blocks + notes([*found.notes, UNCONFIRMED] if rows else found.notes)


def _amount(value: float, unit: str) -> str:
    return f"{value:.2f} {unit}" if value >= SMALL else f"{value:.3g} {unit}"


def _check_row(check: Check) -> list[str]:
    label, unit = QUANTITIES[check.quantity]
    relation = "max." if check.at_most else "min."
    if check.quantity == "spread":
        relation = "below"
    value = UNKNOWN if check.measured is None else _amount(check.measured, unit)
    limit = UNKNOWN if check.limit is None else f"{relation} {_amount(check.limit, unit)}"
    return [check.module or "Mean", label, value, limit, check.basis, str(check.outcome)]


def check_blocks(found: Conformity) -> list[Block]:
    """The figures behind the stabilisation check and the gates."""
    blocks: list[Block] = []
    for title, checks, rule in _sections(found):
        said = [(check.module or "Mean", check.reasons) for check in checks]
        header = ["Module", "Quantity", "Measured", "Limit", "From", "Outcome"]
        table = Table(header, [_check_row(own) for own in checks])
        blocks += [Heading(title), table, *notes([*_by_module(said), rule])]
    return blocks


def conformity_blocks(found: Conformity) -> list[Block]:
    return answer_blocks(found) + check_blocks(found)


def warranty_series(module: Module, first: datetime, last: datetime) -> Series | None:
    """The limit in W between two times. None where it is unknown, or has run out."""
    terms = Terms().for_module(module)
    if terms.warranty is None:
        return None
    warranty = Warranty.parse(terms.warranty)
    reference = reference_power(warranty, terms)
    if not warranty.stages:
        limit = warranty.watts or (reference and reference * (warranty.share or 0) / 100)
        return Series([first, last], [limit, limit], "Warranty", "dashed", RED) if limit else None
    start = day_of(terms.installed)
    if reference is None or start is None:
        return None
    began = datetime(start.year, start.month, start.day, tzinfo=UTC if first.tzinfo else None)
    youngest, oldest = ((time - began) / timedelta(days=DAYS_A_YEAR) for time in (first, last))
    times, limits = [], []
    share_before, age_before = 100.0, 0.0
    for stage in warranty.stages:
        low, high = max(age_before, youngest), min(stage.years, oldest)
        slope = (share_before - stage.share) / (stage.years - age_before) if stage.linear else 0
        for age in (low, high) if low <= high else ():
            times.append(began + timedelta(days=age * DAYS_A_YEAR))
            limits.append(reference * (stage.share + slope * (stage.years - age)) / 100)
        share_before, age_before = stage.share, stage.years
    return Series(times, limits, "Warranty", "dashed", RED) if times else None
