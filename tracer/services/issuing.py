"""Give a document its laboratory and its number, and write it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from tracer._support.record import Record
from tracer._support.summary import Rows, Summarised
from tracer.curve import Json
from tracer.files.laboratory import Laboratory, laboratory_file, read_laboratory
from tracer.files.writers.whole_file import require_format, whole_file
from tracer.report.blocks import Document, Issue, Text
from tracer.report.content.signing import Particulars, missing_from, signable
from tracer.report.numbers import new_number
from tracer.report.render.fonts import unprintable_warning
from tracer.report.render.html import as_html
from tracer.report.render.pdf import as_pdf
from tracer.selection import DATE_LENGTH
from tracer.services.reissuing import replacing
from tracer.store.database import Location

REPORT_FORMATS = (".html", ".htm", ".pdf")
NO_LABORATORY = "There is no laboratory.toml: run `tracer laboratory init` and fill it in."
NOT_NOTED = "The replacement could not be noted, as neither the database nor the data folder can be written."


class IssuedReport(Summarised, Record):
    """A report that was written to `file`.

    `verdict` is the sentence that it opens with. `conformity` is as in `tracer verdict --json`, or None if there was
    nothing to judge against. `missing` names what the report should state before it is signed.
    """

    file: str
    number: str | None
    replaces: str | None
    verdict: str | None
    conformity: Json | None
    simulated: bool
    missing: Sequence[str]
    warnings: Sequence[str]

    def _summary(self) -> tuple[str, Rows]:
        rows = [("File", self.file), ("Verdict", self.verdict or ""), ("Missing", ", ".join(self.missing) or "nothing")]
        return f"{self.number}{' (simulated)' if self.simulated else ''}", rows


class Rendering(NamedTuple):
    content: bytes
    number: str | None
    missing: list[str]
    warnings: list[str]


def today() -> date:
    """The laboratory's own."""
    return datetime.now().astimezone().date()


def _issue(laboratory: Laboratory, number: str, replaces: str | None) -> Issue:
    contact = " · ".join(filter(None, (laboratory.phone, laboratory.email, laboratory.website)))
    return Issue(
        number,
        replaces,
        laboratory.name,
        laboratory.address.splitlines(),
        laboratory.picture,
        ", ".join(filter(None, (laboratory.signatory, laboratory.title))) if laboratory.signatory else "",
        list(filter(None, (contact, laboratory.accreditation))),
    )


def laboratory_pointer(laboratory: Laboratory) -> str:
    if not laboratory.file:
        return NO_LABORATORY
    is_complete = laboratory.name and laboratory.address and laboratory.signatory
    return "" if is_complete else f"The laboratory's details go in {laboratory_file().name}."


def render(document: Document, suffix: str, given: Particulars | None = None, replaces: str | None = None) -> Rendering:
    """Writes nothing. A document without findings is not a laboratory's report, and gets no number."""
    number, missing, warnings = None, [], []
    if findings := document.findings:
        laboratory, day = read_laboratory(), today()
        number = new_number(day)
        issue = _issue(laboratory, number, replaces)
        given = given or Particulars()
        if not given.place and not findings.is_from_outside:
            given = replace(given, place=laboratory.place or ", ".join(issue.address))
        first_day = (findings.tested or given.tested)[:DATE_LENGTH]
        if given.received and first_day and first_day < str(given.received):
            warnings.append(
                f"The tests began on {first_day}, before the receipt on {given.received}. Check --received."
            )
        missing = missing_from(findings, issue, given)
        document = signable(document, issue, given, day, laboratory_pointer(laboratory))
    if warning := unprintable_warning(document, suffix == ".pdf"):
        warnings.append(warning)
        note = Text("Letters that could not be printed are shown by their Unicode numbers, in brackets.", "note")
        document = replace(document, blocks=[note, *document.blocks])
    return Rendering(as_pdf(document) if suffix == ".pdf" else as_html(document), number, missing, warnings)


def write(
    document: Document, output: Path, given: Particulars | None = None, replaces: str | None = None, db: Location = None
) -> IssuedReport:
    made = render(document, require_format(output, REPORT_FORMATS), given, replaces)
    reason = given.reason if given and given.reason else None
    noting = replacing(replaces, made.number, reason, db) if replaces and made.number else nullcontext(True)
    with noting as is_noted, whole_file(output) as partial:
        partial.write_bytes(made.content)
    return IssuedReport(
        file=str(output),
        number=made.number,
        replaces=replaces,
        verdict=document.findings.answer.headline if document.findings else None,
        conformity=document.findings.conformity if document.findings else None,
        simulated=document.simulated,
        missing=made.missing,
        warnings=made.warnings if is_noted else [*made.warnings, NOT_NOTED],
    )
