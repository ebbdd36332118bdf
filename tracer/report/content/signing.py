"""What a laboratory adds to a document so that it can sign it: the particulars, the departures and the statements."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from tracer.report.blocks import Block, Document, Findings, Heading, Issue, Table, Text
from tracer.report.words import distinct

NOT_STATED = "not stated"
DEPARTURES = "Departures from the methods"
STATEMENTS = (
    "The results relate only to the items tested, as they were received. A value after ± is an expanded uncertainty "
    "for about 95 % coverage. This report may be reproduced only in full, and is valid only when signed."
)


@dataclass(frozen=True)
class Particulars:
    """What only the laboratory can say of one report. An empty text was not stated."""

    customer: str = ""
    item: str = ""
    state: str = ""
    received: date | None = None
    tested: str = ""
    place: str = ""
    reference: str = ""
    departures: Sequence[str] = ()
    outside_results: Sequence[str] = ()
    reason: str = ""  # for replacing a report


def missing_from(findings: Findings, issue: Issue, given: Particulars) -> list[str]:
    wanted = {
        "laboratory": issue.laboratory,
        "address": issue.address,
        "signatory": issue.signatory,
        "customer": given.customer,
        "state of the item": given.state,
        "date of receipt": given.received,
        "place of test": given.place,
        "date of test": findings.tested or given.tested,
    }
    return [name for name, value in wanted.items() if not value]


def _dates_of_test(findings: Findings, given: Particulars) -> str:
    if findings.tested and given.tested and findings.tested != given.tested:
        return f"{given.tested} as stated; the data is dated {findings.tested}"
    return findings.tested or given.tested or NOT_STATED


def _particulars(findings: Findings, issue: Issue, given: Particulars, today: date, departures: int) -> Table:
    rows = [["Customer", given.customer or NOT_STATED]]
    optional = {"Reference": given.reference, "Item": given.item}
    rows += [[name, value] for name, value in optional.items() if value]
    rows += [list(row) for row in findings.item]
    rows += [
        ["State of the item", given.state or NOT_STATED],
        ["Date of receipt", str(given.received or NOT_STATED)],
        ["Date of test", _dates_of_test(findings, given)],
        ["Date of issue", str(today)],
        ["Place of test", given.place or NOT_STATED],
        ["Departures", f"{departures}, listed under “{DEPARTURES}”" if departures else "none"],
        ["Outside results", " ".join([*findings.outside_results, *given.outside_results]) or "none"],
    ]
    if issue.replaces:
        rows.append(["Replaces report", f"{issue.replaces}. Reason: {given.reason or NOT_STATED}"])
    return Table([], rows)


def signable(document: Document, issue: Issue, given: Particulars, today: date, pointer: str = "") -> Document:
    """`pointer` says where the laboratory's own details go, in case they are missing."""
    findings = document.findings
    assert findings
    departures = [*findings.departures, *([text, "Stated by the laboratory"] for text in distinct(given.departures))]
    front: list[Block] = [Heading("Particulars"), _particulars(findings, issue, given, today, len(departures))]
    if missing := missing_from(findings, issue, given):
        front.append(Text(f"Missing before this report is signed: {', '.join(missing)}. {pointer}".strip(), "note"))
    listed = Table(["Departure or assumption", "Applies to"], departures) if departures else Text("None is known.")
    blocks = [*front, Text(STATEMENTS), *document.blocks, Heading(DEPARTURES), listed]
    return replace(document, blocks=blocks, issue=issue)
