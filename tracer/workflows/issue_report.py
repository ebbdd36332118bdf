"""A numbered report for a customer."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from tracer._support.overwriting import writes
from tracer.analysis.conformity.terms import Terms
from tracer.errors import InputError
from tracer.files.laboratory import read_laboratory
from tracer.files.writers.whole_file import require_format
from tracer.report.content.signing import Particulars
from tracer.report.numbers import checked_number
from tracer.selection import When, day_of
from tracer.services import issuing
from tracer.services.finding_curves import Curves
from tracer.services.given_logs import Logs
from tracer.services.issuing import REPORT_FORMATS, IssuedReport
from tracer.store.database import Location
from tracer.workflows.report_subjects import report_on
from tracer.workflows.verdict import NO_WARRANTY

TERMS = tuple(Terms.__dataclass_fields__)


def _texts(given: str | Sequence[str]) -> list[str]:
    return [text.strip() for text in ([given] if isinstance(given, str) else given) if text.strip()]


def _past_day(given: When, option: str) -> date | None:
    day = day_of(given)
    if day and day > issuing.today():
        raise InputError(f"{option} is {day}, which is still to come. Write the date as year-month-day.")
    return day


@writes("output")
def issue_report(
    output: str | Path,
    curves: Curves | Logs = (),
    *,
    modules: str | Sequence[str] = (),
    type: str | None = None,
    campaign: str | None = None,
    baseline: str | None = None,
    db: Location = None,
    customer: str | None = None,
    reference: str | None = None,
    item: str | None = None,
    state: str | None = None,
    received: When = None,
    tested: When = None,
    place: str | None = None,
    departures: str | Sequence[str] = (),
    outside_results: str | Sequence[str] = (),
    replaces: str | None = None,
    reason: str | None = None,
    terms: Terms | None = None,
    **reading: Any,
) -> IssuedReport:
    """Write a report that a laboratory can sign, and give its number and its verdict.

    The laboratory, its logo and its signatory come from `laboratory.toml` in the configuration folder.

    Parameters
    ----------
    output, curves, modules, type, campaign, baseline, db
        As in `make_report`.
    customer : str, optional
        Name and contact, on one line or several.
    reference : str, optional
        Your own job number, or the customer's order number.
    item, state : str, optional
        A description of what was tested, and its state on receipt.
    received : str or date, optional
        When the item came.
    tested : str or date, optional
        The date of the test, for measurements that have none.
    place : str, optional
        Where the test was made. Default: the laboratory, unless the data came from outside.
    departures : str or list of str, optional
        Your own departures from the methods. Those that the flags show are listed in any case.
    outside_results : str or list of str, optional
        Which results came from other laboratories or from the customer.
    replaces, reason : str, optional
        The number of the report that this one replaces, and why.
    terms : Terms, optional
        The warranty and the checks to judge by. Each can also be given by name, as in `warranty="90% at 10"`.
    **reading
        `bench`, or any argument of `ReadOptions`, as in `make_report`.

    Returns
    -------
    IssuedReport
    """
    require_format(Path(output), REPORT_FORMATS)
    if reason and replaces is None:
        raise InputError("--reason says why a report is replaced. Give that report's number with --replaces.")
    replaced = None if replaces is None else checked_number(str(replaces))
    if replaced and Path(output).exists():
        raise InputError(f"{output} exists, and a replaced report must be kept. Give the new one another --output.")
    given = Particulars(
        customer=(customer or "").strip(),
        reference=(reference or "").strip(),
        item=(item or "").strip(),
        state=(state or "").strip(),
        received=_past_day(received, "--received"),
        tested=str(_past_day(tested, "--tested") or ""),
        place=(place or "").strip(),
        departures=_texts(departures),
        outside_results=_texts(outside_results),
        reason=(reason or "").strip(),
    )
    named = {name: reading.pop(name) for name in TERMS if name in reading}
    terms = Terms(**(vars(terms or Terms()) | named))
    read_laboratory()  # a fault in it is told before the long work
    document = report_on(Path(output), curves, _texts(modules), type, campaign, baseline, db, terms, reading)
    if terms != Terms() and not (document.findings and document.findings.conformity):
        unused = ", ".join(
            f"--{name.replace('_', '-')}" for name in TERMS if getattr(terms, name) != getattr(Terms, name)
        )
        raise InputError(f"Without a verdict, the report would not use {unused}. {NO_WARRANTY}")
    return issuing.write(document, Path(output), given, replaced, db or getattr(curves, "db", None))
