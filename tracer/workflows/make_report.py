"""Reports on curves, logs, a module, a campaign or a group, as files."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tracer.report.blocks import Document
from tracer.services import issuing
from tracer.services.finding_curves import Curves
from tracer.services.given_logs import Logs
from tracer.services.issuing import REPORT_FORMATS as REPORT_FORMATS
from tracer.store.database import Location
from tracer.workflows.issue_report import issue_report
from tracer.workflows.report_subjects import MOST_CURVES as MOST_CURVES
from tracer.workflows.report_subjects import MOST_EXCLUDED as MOST_EXCLUDED
from tracer.workflows.report_subjects import WEATHER_ROWS as WEATHER_ROWS
from tracer.workflows.report_subjects import campaign_report as campaign_report
from tracer.workflows.report_subjects import curve_blocks as curve_blocks
from tracer.workflows.report_subjects import curve_report as curve_report
from tracer.workflows.report_subjects import exclusions_among as exclusions_among
from tracer.workflows.report_subjects import group_report as group_report
from tracer.workflows.report_subjects import log_report as log_report
from tracer.workflows.report_subjects import module_report as module_report
from tracer.workflows.report_subjects import record_blocks as record_blocks


def make_report(
    output: str | Path,
    curves: Curves | Logs = (),
    *,
    modules: str | Sequence[str] = (),
    type: str | None = None,
    campaign: str | None = None,
    baseline: str | None = None,
    db: Location = None,
    **reading: Any,
) -> Path:
    """Write a report as one self-contained HTML or PDF file.

    Its subject is the first that is given of `curves`, `campaign`, and `modules` or `type`.
    `issue_report` does the same, and also gives the report's number.

    Parameters
    ----------
    output : str or Path
        The file to write. Its extension, .html or .pdf, chooses the format.
    curves : path, id, Curve, or a list of them, optional
        Each is reported with its key points, diode fit, uncertainty budget and bench.
        Or tracking logs, or the results of `track` and `stability`: each with its verdict, plots and budget.
    modules : str or list of str, optional
        One module is reported with its degradation, latest curve and inspections; several as a group.
    type : str, optional
        A datasheet's name: all the modules of that type, as a group.
    campaign : str, optional
        The name of a campaign that has run.
    baseline : str, optional
        What degradation is measured from, as in `degradation`.
    db : str or Path, optional
        The database's file or URL, if not the default one.
    **reading
        `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `cells=72`.
        Also any argument of `issue_report`, such as `customer`, `warranty` or `replaces`.

    Returns
    -------
    Path
        The file that was written.
    """
    report = issue_report(
        output, curves, modules=modules, type=type, campaign=campaign, baseline=baseline, db=db, **reading
    )
    for warning in report.warnings:
        warnings.warn(warning, stacklevel=2)
    return Path(output)


def rendered(document: Document, suffix: str) -> bytes:
    """With the laboratory's details and a number of its own. Nothing is written."""
    return issuing.render(document, suffix).content


def write_report(document: Document, output: Path) -> Path:
    issuing.write(document, output)
    return output
