"""Reports on curves, logs, a module, a campaign or a group. This fetches; tracer.report says and renders."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tracer._support.overwriting import writes
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.group import Study
from tracer.analysis.standard import analyse, identity
from tracer.curve import Curve, Json
from tracer.errors import InputError, TracerError
from tracer.files.writers.whole_file import require_format, whole_file
from tracer.module import Module
from tracer.report.blocks import Block, Document
from tracer.report.content import documents
from tracer.report.content.exclusions import Exclusions
from tracer.report.content.module import saved_blocks
from tracer.report.render.html import as_html
from tracer.report.render.pdf import as_pdf
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.browsing import count_curves
from tracer.services.detail import Detail, budget_for
from tracer.services.file_pairs import batches_by_source, paired_details
from tracer.services.finding_curves import Curves, Sources, sources_of
from tracer.services.given_logs import Logs, judged_if_logs
from tracer.services.given_results import flattened, is_collection
from tracer.services.modules import stored_module
from tracer.services.reading import opened_to_read
from tracer.services.source_files import check_against
from tracer.services.stored_analysis import FULL
from tracer.snapshot import Snapshot
from tracer.store.database import Database, Location
from tracer.store.former_names import former_names
from tracer.store.packed import load_packed
from tracer.workflows.campaign_status import campaign_status, weather_log
from tracer.workflows.degradation import degradation
from tracer.workflows.grades_against_rates import grades_against_rates
from tracer.workflows.list_curves import list_curves
from tracer.workflows.list_inspections import list_inspections
from tracer.workflows.photograph import photograph
from tracer.workflows.show import show

REPORT_FORMATS = (".html", ".htm", ".pdf")
MOST_CURVES = 20  # each takes about two pages
MOST_EXCLUDED = 50  # that a report lists with their reasons
WEATHER_ROWS = 2000  # the latest ones of a campaign's log


@writes("output")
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

    Returns
    -------
    Path
        The file that was written.
    """
    require_format(Path(output), REPORT_FORMATS)
    given: Any = flattened(curves) if is_collection(curves) else curves
    if logs := judged_if_logs(given, db, reading):
        return write_report(documents.log_document(logs), Path(output))
    sources = sources_of(given, db, **reading)
    check_against(sources, Path(output))
    names = [modules] if isinstance(modules, str) else list(modules)
    for_baseline = vars(sources.options) if baseline else {}
    if sources.items:
        document = curve_report(sources)
    elif campaign:
        document = campaign_report(campaign, db)
    elif len(names) == 1:
        document = module_report(names[0], db, baseline, **for_baseline)
    elif names or type:
        study = degradation(names, type=type, baseline=baseline, db=db, **for_baseline)
        document = group_report(study, type or ", ".join(names), db)
    else:
        raise InputError("Say what to report on: a curve, --module, --type or --campaign.")
    return write_report(document, Path(output))


def rendered(document: Document, suffix: str) -> bytes:
    return as_pdf(document) if suffix == ".pdf" else as_html(document)


def write_report(document: Document, output: Path) -> Path:
    content = rendered(document, require_format(output, REPORT_FORMATS))
    with whole_file(output) as partial:
        partial.write_bytes(content)
    return output


def _full_analysis(curve: Curve, module: Module | None, method: str) -> Json:
    rows, _ = analyse([curve], {module.name: module} if module else {}, replace(FULL, method=method))
    return rows[0]


def _with_fit(detail: Detail) -> Detail:
    """Imports store key points only."""
    result = detail.result
    if result.fit is not None or result.error:
        return detail
    full = Result.of(_full_analysis(detail.curve, detail.module, result.method))
    return replace(detail, result=replace(result, fit=full.fit, stc=full.stc))


def _unstored_detail(curve: Curve, module: Module | None) -> Detail:
    row = identity(curve) | _full_analysis(curve, module, FULL.method)
    return Detail(curve, Result.of(row, extra=budget_for(curve, FULL.method)), None, module)


def _first_curve(db: Database, selection: Selection, sort: str) -> Detail | None:
    """Of those that count."""
    found = list_curves(replace(selection, excluded=False), limit=1, sort=sort, db=db)
    return show(found[0].id or 0, db=db) if found else None


def exclusions_among(db: Database, selection: Selection, most: int = MOST_EXCLUDED) -> Exclusions:
    excluded = replace(selection, excluded=True)
    count = count_curves(db, excluded)
    return Exclusions(count, list_curves(excluded, limit=min(count, most), db=db) if count else [])


def _benches(db: Database, members: Sequence[Degradation], shown: Detail | None = None) -> list[Snapshot]:
    """Those that measured the compared curves, and the one that is shown."""
    curves = []
    for member in members:
        for comparison in filter(None, (*member.periods, member.total)):
            curves += [comparison.then, comparison.now]
    if shown:
        curves.append(shown.curve)
    recordings = load_packed(db, [curve.id for curve in curves if curve.id]).unpack()
    return [Snapshot.of(recording.snapshot) for recording in recordings if recording.snapshot]


def curve_blocks(detail: Detail) -> list[Block]:
    """Everything about one curve, for its page."""
    return documents.detail_blocks(_with_fit(detail))


def record_blocks(db: Database, module: Module, link: str = "") -> list[Block]:
    """Saved coefficients and models, and inspections. With `link`, photographs are linked instead of held."""
    inspections = list_inspections([module.name], db)
    contents = {}
    if not link:
        ids = [own.id for inspection in inspections for own in inspection.photographs]
        contents = {number: photograph(number, db).content for number in ids}
    return saved_blocks(module, inspections, contents, link)


def curve_report(sources: Sources) -> Document:
    given, ids = sources.split()
    details = [_with_fit(show(number, db=sources.db)) for number in ids]
    files: list[Hashable] = [None] * len(details)
    for file, curves in batches_by_source(replace(sources, items=given)) if given else ():
        for curve in curves:
            details.append(_unstored_detail(curve, sources.module(curve.module)))
            files.append(file)
            if len(details) > MOST_CURVES:
                raise InputError(f"A report holds up to {MOST_CURVES} curves. Import them, and report on their module.")
    if sources.failures:
        _, reason = sources.failures[0]
        raise InputError(reason)
    return documents.curve_document(paired_details(details, files, FULL.method))


def module_report(name: str, db: Location | Database = None, baseline: str | None = None, **reading: Any) -> Document:
    with opened_to_read(db) as database:
        name = former_names(database).get(name, name)
        module = stored_module(database, name)
        found: Degradation | str
        try:
            members = degradation(name, baseline=baseline, db=database, **reading).modules
            found = members[0]
        except InputError as error:
            members = []
            found = str(error)
        latest = _first_curve(database, Selection(modules=[name]), "-time")
        saved = record_blocks(database, module)
        exclusions = exclusions_among(database, Selection(modules=[name]))
        return documents.module_document(module, found, latest, saved, _benches(database, members, latest), exclusions)


def group_report(study: Study, title: str, db: Location | Database = None, extra: Sequence[Block] = ()) -> Document:
    with opened_to_read(db) as database:
        try:
            grades = grades_against_rates([member.module for member in study.modules], db=database)
        except InputError:  # none of them was graded
            grades = None
        names = [*(member.module for member in study.modules), *study.errors]
        exclusions = exclusions_among(database, Selection(modules=names))
        return documents.group_document(study, title, extra, grades, _benches(database, study.modules), exclusions)


def campaign_report(name: str, db: Location | Database = None) -> Document:
    with opened_to_read(db) as database:
        status = campaign_status(name, database)
        weather = weather_log(status.name, WEATHER_ROWS, database)
        brightest = []
        for module in status.modules:
            if detail := _first_curve(database, Selection(modules=[module], campaign=status.name), "-irradiance"):
                brightest.append(detail)
        try:
            members = degradation(sources=Sources(selection=Selection(campaign=status.name), db=database)).modules
        except TracerError:  # too short for a rate
            members = []
        benches = _benches(database, members, brightest[0] if brightest else None)
        exclusions = exclusions_among(database, Selection(campaign=status.name))
    return documents.campaign_document(status, weather, brightest, members, benches, exclusions)
