"""What a report holds on curves, logs, a module, a campaign or a group. This fetches; tracer.report says it."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tracer.analysis.conformity.findings import Conformity
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.group import Study
from tracer.analysis.stability.result import Stability
from tracer.curve import STC_IRRADIANCE, Json
from tracer.errors import InputError, NotFoundError, TracerError
from tracer.flags import Flag
from tracer.module import WARRANTY_RECORD, Module
from tracer.report.blocks import Block, Document
from tracer.report.content import documents
from tracer.report.content.basis import Measurements
from tracer.report.content.exclusions import Exclusions
from tracer.report.content.judged import judged
from tracer.report.content.module import saved_blocks
from tracer.result import Result
from tracer.selection import Selection, day_of
from tracer.services.browsing import count_curves
from tracer.services.datasheets import type_name
from tracer.services.detail import Detail
from tracer.services.file_pairs import paired_details
from tracer.services.finding_curves import Curves, Sources, sources_of
from tracer.services.full_analysis import with_fit
from tracer.services.given_logs import Logs, judged_if_logs
from tracer.services.given_results import flattened, is_collection
from tracer.services.judged_values import with_those_after
from tracer.services.module_summaries import module_summary
from tracer.services.modules import stored_module
from tracer.services.reading import opened_to_read
from tracer.services.reported_files import file_details
from tracer.services.source_files import check_against
from tracer.services.stored_analysis import FULL
from tracer.store.coverage import curve_groups
from tracer.store.database import Database, Location
from tracer.store.former_names import former_names
from tracer.store.modules import load_modules
from tracer.workflows.campaign_status import campaign_status, weather_log
from tracer.workflows.degradation import degradation
from tracer.workflows.grades_against_rates import grades_against_rates
from tracer.workflows.list_curves import list_curves
from tracer.workflows.list_inspections import list_inspections
from tracer.workflows.photograph import photograph
from tracer.workflows.show import show
from tracer.workflows.verdict import conformity_of, datasheet_of

MOST_CURVES = 20  # each takes about two pages
MOST_ROWS = 300  # of tables of key points; each takes a line
MOST_EXCLUDED = 50  # that a report lists with their reasons
RECENT_CURVES = 300  # among which the most precise of the last day is sought
WEATHER_ROWS = 2000  # the latest ones of a campaign's log


def report_on(
    output: Path,
    curves: Curves | Logs,
    names: Sequence[str],
    type: str | None,
    campaign: str | None,
    baseline: str | None,
    db: Location,
    terms: Terms,
    reading: Json,
) -> Document:
    """Its subject is the first that is given of `curves`, `campaign`, and `names` or `type`."""
    given: Any = flattened(curves) if is_collection(curves) else curves
    if logs := judged_if_logs(given, db, reading):
        if terms != Terms():
            raise InputError("A warranty and the checks of IEC 61215 judge curves, not a log. Report on its module.")
        return log_report(logs, db or getattr(given, "db", None))
    sources = sources_of(given, db, **reading)
    check_against(sources, output)
    if sources.items:
        return curve_report(sources, terms, type)
    return _with_files_after(_stored_report(names, type, campaign, baseline, db, terms, sources), terms)


def _stored_report(
    names: Sequence[str],
    type: str | None,
    campaign: str | None,
    baseline: str | None,
    db: Location,
    terms: Terms,
    files: Sources,
) -> Document:
    """`files` says how to read the baseline and the measurements after a stress."""
    for_baseline = vars(files.options) if baseline else {}
    if campaign:
        return campaign_report(campaign, db, terms, files)
    if len(names) == 1:
        return module_report(names[0], db, baseline, terms, files, type, **for_baseline)
    if not (names or type):
        raise InputError("Say what to report on: a curve, --module, --type or --campaign.")
    try:
        study = degradation(names, type=type, baseline=baseline, db=db, **for_baseline)
    except InputError as error:
        if baseline or isinstance(error, NotFoundError):
            raise
        if not (document := _sample_report(names, type, db, terms, files)):
            raise
        return document
    return _with_baseline(
        group_report(study, type or ", ".join(names), db, terms=terms, files=files, type=type), baseline
    )


def _with_files_after(document: Document, terms: Terms) -> Document:
    """The dates and the instruments of a report on stored modules are those of their stored curves alone."""
    given, _ = sources_of(terms.after or (), None).split()
    if not (given and document.findings):
        return document
    names = ", ".join(item.name if isinstance(item, Path) else item.label or "a curve" for item in given)
    said = f"The values after the stress are from {names}. The dates and instruments in this report do not cover them."
    findings = replace(document.findings, outside_results=[*document.findings.outside_results, said])
    return replace(document, findings=findings)


def _with_baseline(document: Document, baseline: str | None) -> Document:
    if not (baseline and document.findings):
        return document
    row = [f"Changes are measured from the baseline “{baseline}”, which the laboratory chose.", "The rates"]
    return replace(document, findings=replace(document.findings, departures=[*document.findings.departures, row]))


def _first_curve(db: Database, selection: Selection, sort: str) -> Detail | None:
    """Of those that count."""
    found = list_curves(replace(selection, excluded=False), limit=1, sort=sort, db=db)
    return show(found[0].id or 0, db=db) if found else None


def _under(module: Module, terms: Terms) -> Module:
    """So that a chart draws the warranty which the verdict uses."""
    records = module.records | {WARRANTY_RECORD: terms.record(module)}
    return replace(module, records=records, installed=day_of(terms.installed) or module.installed)


def _imprecision(result: Result) -> tuple[float, float]:
    """An import has no value at STC yet, and is ranked by its light."""
    u95 = result.stc.pmp_u95 if result.stc else None
    return u95 or math.inf, abs((result.irradiance or 0) - STC_IRRADIANCE)


def _best_curve(db: Database, name: str, found: Conformity) -> Detail | None:
    """The one that the verdict rests on, or else the last day's most precise at STC: the latest may be of dusk."""
    if judged_curves := [own.curve for own in found.verdicts if own.module == name and own.curve]:
        return with_fit(show(judged_curves[0], db=db))
    recent = list_curves(Selection(modules=[name], excluded=False), limit=RECENT_CURVES, sort="-time", db=db)
    if not recent:
        return None
    days = [own.time and own.time.date() for own in recent]
    best = min((own for own, day in zip(recent, days) if day == days[0]), key=_imprecision)
    return with_fit(show(best.id or 0, db=db))


def exclusions_among(db: Database, selection: Selection, most: int = MOST_EXCLUDED) -> Exclusions:
    excluded = replace(selection, excluded=True)
    count = count_curves(db, excluded)
    return Exclusions(count, list_curves(excluded, limit=min(count, most), db=db) if count else [])


def _basis(db: Database, selection: Selection) -> list[Measurements]:
    """Of the curves that count."""
    return [Measurements(*group) for group in curve_groups(db, replace(selection, excluded=False))]


def _known_modules(db: Database, names: Iterable[str]) -> list[Module]:
    modules = []
    renamed = former_names(db)
    for name in dict.fromkeys(names):
        try:
            modules.append(stored_module(db, renamed.get(name, name)))
        except InputError:  # it is only named in a file, or was never measured
            modules.append(Module(name))
    return modules


def log_report(logs: Sequence[Stability], db: Location | Database = None) -> Document:
    stored = [log.module for log in logs if log.id and log.module]
    if not stored:
        return documents.log_document(logs)
    with opened_to_read(db) as database:
        return documents.log_document(logs, {own.name: own for own in _known_modules(database, stored)})


def curve_blocks(detail: Detail) -> list[Block]:
    """Everything about one curve, for its page."""
    return documents.detail_blocks(with_fit(detail))


def record_blocks(db: Database, module: Module, link: str = "") -> list[Block]:
    """Saved coefficients and models, and inspections. With `link`, photographs are linked instead of held."""
    inspections = list_inspections([module.name], db)
    contents = {}
    if not link:
        ids = [own.id for inspection in inspections for own in inspection.photographs]
        contents = {number: photograph(number, db).content for number in ids}
    return saved_blocks(module, inspections, contents, link)


def curve_report(sources: Sources, terms: Terms | None = None, type: str | None = None) -> Document:
    shown = with_those_after(replace(sources, failures=[]), terms or Terms())
    given, ids = shown.split()
    details = [with_fit(show(number, db=sources.db)) for number in ids]
    files: list[Hashable] = [None] * len(details)
    sheet = datasheet_of(type, sources.db) if type else None
    for file, detail in file_details(replace(shown, items=given), sheet) if given else ():
        details.append(detail)
        files.append(file)
        rows = sum(Flag.TABULATED in own.result.flags for own in details)
        if len(details) - rows > MOST_CURVES or rows > MOST_ROWS:
            raise InputError(
                f"A report holds up to {MOST_CURVES} curves, and {MOST_ROWS} rows of tables. "
                "Import them, and report on their module."
            )
    found = conformity_of(sources, terms, type=type)  # it refuses a file that is not there
    document = documents.curve_document(paired_details(details, files, FULL.method))
    return judged(document, found)


def module_report(
    name: str,
    db: Location | Database = None,
    baseline: str | None = None,
    terms: Terms | None = None,
    files: Sources | None = None,
    type: str | None = None,
    **reading: Any,
) -> Document:
    with opened_to_read(db) as database:
        name = former_names(database).get(name, name)
        module = stored_module(database, name)
        found: Degradation | str
        try:
            found = degradation(name, baseline=baseline, db=database, **reading).modules[0]
        except InputError as error:
            found = str(error)
        latest = _first_curve(database, Selection(modules=[name]), "-time")
        saved = record_blocks(database, module)
        exclusions = exclusions_among(database, Selection(modules=[name]))
        basis = _basis(database, Selection(modules=[name]))
        conformity = conformity_of(Sources(db=database), terms, [name], type, files)
        best = _best_curve(database, name, conformity)
        if best and latest and best.result.id == latest.result.id:
            latest, best = best, None
        summary = module_summary(database, _under(module, terms or Terms()))
        document = documents.module_document(module, found, latest, saved, basis, exclusions, best, summary)
        return judged(_with_baseline(document, baseline), conformity)


def _sample_report(
    names: Sequence[str], type: str | None, db: Location, terms: Terms, files: Sources
) -> Document | None:
    """None if none of the modules has a curve."""
    with opened_to_read(db) as database:
        modules = _known_modules(database, names) if names else list(load_modules(database).values())
        if type:
            modules = [own for own in modules if own.datasheet and own.datasheet.name == type_name(type)]
        chosen = Selection(modules=[module.name for module in modules])
        if not modules or not (basis := _basis(database, chosen)):
            return None
        conformity = conformity_of(Sources(db=database), terms, chosen.modules, type, files)
        details = [detail for name in chosen.modules if (detail := _best_curve(database, name, conformity))]
        title, exclusions = type or ", ".join(names), exclusions_among(database, chosen)
        return judged(documents.sample_document(title, modules, details, basis, exclusions), conformity)


def group_report(
    study: Study,
    title: str,
    db: Location | Database = None,
    extra: Sequence[Block] = (),
    terms: Terms | None = None,
    files: Sources | None = None,
    type: str | None = None,
) -> Document:
    with opened_to_read(db) as database:
        try:
            grades = grades_against_rates([member.module for member in study.modules], db=database)
        except InputError:  # none of them was graded
            grades = None
        names = [*(member.module for member in study.modules), *study.errors]
        exclusions = exclusions_among(database, Selection(modules=names))
        basis, modules = _basis(database, Selection(modules=names)), _known_modules(database, names)
        document = documents.group_document(study, title, extra, grades, basis, exclusions, modules)
        return judged(document, conformity_of(Sources(db=database), terms, names, type, files))


def campaign_report(
    name: str, db: Location | Database = None, terms: Terms | None = None, files: Sources | None = None
) -> Document:
    with opened_to_read(db) as database:
        status = campaign_status(name, database)
        weather = weather_log(status.name, WEATHER_ROWS, database)
        conformity = conformity_of(
            Sources(selection=Selection(campaign=status.name), db=database), terms, reading=files
        )
        judged_curves = {own.module: own.curve for own in conformity.verdicts if own.curve}
        shown = []
        for module in status.modules:
            if module in judged_curves:
                shown.append(show(judged_curves[module], db=database))
            elif detail := _first_curve(database, Selection(modules=[module], campaign=status.name), "-irradiance"):
                shown.append(detail)
        try:
            members = degradation(sources=Sources(selection=Selection(campaign=status.name), db=database)).modules
        except TracerError:  # too short for a rate
            members = []
        basis = _basis(database, Selection(campaign=status.name))
        modules = _known_modules(database, status.modules)
        exclusions = exclusions_among(database, Selection(campaign=status.name))
        document = documents.campaign_document(
            status, weather, shown, members, basis, exclusions, modules, judged_curves
        )
        return judged(document, conformity)
