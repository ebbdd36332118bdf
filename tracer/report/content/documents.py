"""The reports, put together from the topics: on curves, logs, a module, a group, a campaign and a paper."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Protocol

from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.group import Study
from tracer.analysis.degradation.inspection import GradesAgainstRates
from tracer.analysis.module_summary import ModuleSummary
from tracer.analysis.stability.result import Stability
from tracer.curve import Curve, Json
from tracer.flags import Flag
from tracer.module import Module
from tracer.report.blocks import (
    Answer,
    Block,
    Charts,
    Document,
    Findings,
    Heading,
    Table,
    Text,
    notes,
    without_empty_sections,
)
from tracer.report.content.basis import (
    Measurements,
    calibration_departures,
    dates_of_test,
    departure_text,
    flag_departures,
    instrument_blocks,
    is_departure,
    outside_results,
)
from tracer.report.content.bench import bench_blocks
from tracer.report.content.beside_print import Reproduction, reproduction_blocks
from tracer.report.content.budget import budget_blocks
from tracer.report.content.campaign import campaign_blocks, weather_blocks
from tracer.report.content.cells import cell_area
from tracer.report.content.curve import (
    finding_blocks,
    iv_charts,
    name_of,
    result_blocks,
    results_with_flags,
    sweep_facts,
)
from tracer.report.content.degradation import degradation_blocks, overlay_chart, rate_budget_table
from tracer.report.content.exclusions import Exclusions, excluded_count, exclusion_section, remark_blocks
from tracer.report.content.expected import sweep_charts
from tracer.report.content.fit import fit_blocks, fit_charts, fitted_circuit
from tracer.report.content.group import group_blocks, group_hint_blocks, group_loss_blocks, group_verdict
from tracer.report.content.inspections import grade_blocks
from tracer.report.content.module import module_facts
from tracer.report.content.module_charts import measurement_blocks, trend_chart
from tracer.report.content.report_answers import campaign_answer, curve_answer, log_answer, module_answer, sample_answer
from tracer.report.content.stability import MOST_IN_FULL, log_blocks, log_title, stability_blocks
from tracer.report.words import distinct, when
from tracer.result import Result
from tracer.snapshot import Snapshot
from tracer.status import CampaignStatus, LoggedWeather
from tracer.version import __version__

MOST_NAMED = 8  # in a title or a cell
OF_TRANSLATED_POINTS = (Flag.ISC_EXTRAPOLATED, Flag.SPARSE_ISC, Flag.SPARSE_PMP, Flag.SPARSE_VOC)
METHODS = {
    "emery": (
        "Key points come from Emery's regressions, as in Piliougine et al., “Analysis of the degradation of "
        "single-crystalline silicon modules after 21 years of operation”, with the bias of the fitted lines in the "
        "budget."
    ),
    "astm": "Key points follow ASTM E1036.",
    "curve": (
        "Intervals follow the GUM, with k = 2 for 95 %. Translation follows IEC 60891; no certification is implied. "
        "The diode model is fitted to the solved current."
    ),
    "table": "Key points from a table are given as the table states them. How they were measured is not recorded.",
    "held": (
        "A held output is the mean of the last window, and its drift is a line's slope over that mean. It is stable if "
        "the drift and its interval are each within the limit. Intervals follow the GUM, with k = 2 for 95 %, and "
        "allow for correlated scatter. The tracker's loss and what has not settled widen them, and correct nothing."
    ),
    "pairwise": (
        "Curves of like conditions are paired, and the earlier is translated to the later one's. Errors from one "
        "calibration cancel; those of different benches, and sensor drift, do not. A rate is significant when its "
        "interval excludes zero."
    ),
    "trend": (
        "Rates come from daily medians at STC. Their intervals allow for the seasons, for autocorrelation and for "
        "sensor drift."
    ),
}


class CurveDetail(Protocol):
    """One curve with all that is known of it, as `tracer.show` gives it."""

    @property
    def curve(self) -> Curve: ...
    @property
    def result(self) -> Result: ...
    @property
    def snapshot(self) -> Snapshot | Json | None: ...
    @property
    def module(self) -> Module | None: ...


def _methods(key_points: Sequence[str], members: Sequence[Degradation] = ()) -> list[Block]:
    of_rates = ["pairwise" if member.method == "pairwise" else "trend" for member in members]
    of_curves = ["curve"] if members or set(key_points) - {"table"} else []
    return [Heading("Methods"), *(Text(METHODS[name]) for name in distinct([*key_points, *of_curves, *of_rates]))]


def _key_point_methods(results: Sequence[Result]) -> list[str]:
    """A table's key points were found by no method of ours."""
    return ["table" if Flag.TABULATED in result.flags else result.method for result in results]


def _document(
    title: str, subtitle: str, blocks: Sequence[Block], simulated: bool, findings: Findings | None = None
) -> Document:
    footer = f"Made by tracer {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC."
    return Document(title, subtitle, without_empty_sections(blocks), simulated, footer, findings=findings)


def _findings(
    answer: Answer,
    item: Sequence[Sequence[str]],
    basis: Sequence[Measurements],
    departures: Sequence[Sequence[str]] = (),
    noun: str = "curve",
) -> Findings:
    return Findings(
        answer,
        item,
        tested=dates_of_test(basis),
        departures=[*flag_departures(basis, noun), *calibration_departures(basis, noun), *departures],
        outside_results=outside_results(basis, noun),
        is_from_outside=not any(own.snapshot for own in basis),
    )


def _measurement(detail: CurveDetail) -> Measurements:
    result = detail.result
    snapshot = Snapshot.of(detail.snapshot) if detail.snapshot else None
    return Measurements(1, result.time, result.time, result.flags, snapshot)


def _model_assumptions(result: Result) -> list[str]:
    """Those of its fit and its translation. That a translated curve stops short of an axis is no departure."""
    texts = []
    for place, own in (("Diode fit", result.fit), ("At STC", result.stc)):
        flags = [flag for flag in (own.flags if own else ()) if is_departure(flag) and flag not in result.flags]
        texts += [f"{place}: {departure_text(flag)}" for flag in flags if flag not in OF_TRANSLATED_POINTS]
    return texts


def _assumptions(noted: Iterable[tuple[str, Sequence[str]]]) -> list[list[str]]:
    """Each note once, with the names of its owners."""
    owners: dict[str, list[str]] = {}
    for owner, texts in noted:
        for text in texts:
            owners.setdefault(text, []).append(owner)
    return [[text, _some(names)] for text, names in owners.items()]


def _further_departures(
    shown: Sequence[CurveDetail], members: Sequence[Degradation], exclusions: Exclusions | None
) -> list[list[str]]:
    """What the flags of stored curves do not tell: the assumptions of translations and rates, and exclusions."""
    noted = [(f"Curve #{detail.result.id}", _model_assumptions(detail.result)) for detail in shown]
    rows = _assumptions([*noted, *((f"Rates of {member.module}", member.notes) for member in members)])
    if exclusions and exclusions.count:
        rows.append(["Curves were excluded by hand. Their reasons are listed above.", f"{exclusions.count} curve(s)"])
    return rows


def _some(names: Sequence[str]) -> str:
    names = distinct(names)
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _item(modules: Iterable[Module | None], labels: Sequence[str] = ()) -> list[list[str]]:
    """`labels` stand for what has no module."""
    known = list({module.name: module for module in modules if module}.values())
    if len(known) == 1 and not labels:
        return module_facts(known[0])
    names = [f"{own.name} (serial {own.serial})" if own.serial else own.name for own in known]
    types = distinct(own.datasheet.description or own.datasheet.name for own in known if own.datasheet)
    rows = [["Modules", ", ".join(names)], ["Type", "; ".join(types)], ["Measurements", _some(labels)]]
    return [row for row in rows if row[1]]


def _result_blocks(detail: CurveDetail, facts: Sequence[list[str]]) -> list[Block]:
    curve, result = detail.curve, detail.result
    blocks = [*remark_blocks(result), Table([], [*facts, *sweep_facts(result)]), sweep_charts([detail])]
    blocks += [Heading("Results"), *finding_blocks(result), *notes(curve.notes)]
    if result.fit and Flag.TABULATED not in result.flags:
        blocks += [Heading("Diode model"), *fit_blocks(result.fit, cell_area(curve))]
        if not result.fit.error:
            blocks.append(fit_charts([(curve, fitted_circuit(result.fit, result.temperature))]))
    return blocks + budget_blocks(result.extra)


def detail_blocks(detail: CurveDetail) -> list[Block]:
    """Everything about one curve."""
    blocks = _result_blocks(detail, module_facts(detail.module) if detail.module else [])
    return blocks + (bench_blocks(detail.snapshot) if detail.snapshot else [])


def curve_document(details: Sequence[CurveDetail]) -> Document:
    blocks: list[Block] = []
    results = [detail.result for detail in details]
    if excluded := sum(1 for result in results if result.excluded):
        blocks.append(Text(excluded_count(excluded)))
    several_modules = len({result.module for result in results}) > 1
    rows = [result for result in results if Flag.TABULATED in result.flags and len(results) > 1]
    if rows:
        blocks += [Heading("Key points from tables"), *results_with_flags(rows)]
    for detail in details:
        if rows and Flag.TABULATED in detail.result.flags:
            continue
        facts = module_facts(detail.module) if detail.module and several_modules else []
        blocks += [Heading(f"Curve {name_of(detail.result)}"), *_result_blocks(detail, facts)]
    basis = [_measurement(detail) for detail in details]
    blocks += instrument_blocks(basis) + _methods(_key_point_methods(results))
    labels = [detail.result.module or name_of(detail.result) for detail in details if not detail.module]
    item = _item((detail.module for detail in details), labels)
    assumptions = _assumptions(
        (f"Curve {name_of(own.result)}", [*_model_assumptions(own.result), *own.curve.notes]) for own in details
    )
    findings = _findings(curve_answer(results), item, basis, assumptions, "measurement" if rows else "curve")
    simulated = any(detail.curve.simulated for detail in details)
    subtitle = f"{'Measurement' if rows else 'Curve'} {_some(list(map(name_of, results)))}"
    return _document("I-V measurement report", subtitle, blocks, simulated, findings)


def _held(result: Stability) -> Measurements:
    end = result.time and result.time + timedelta(seconds=result.duration or 0)
    return Measurements(1, result.time, end, result.flags, result.snapshot)


def _log_name(result: Stability) -> str:
    """A stored log's number alone tells a customer nothing."""
    return " ".join(distinct(filter(None, (log_title(result), result.label))))


def log_document(results: Sequence[Stability], modules: Mapping[str, Module] | None = None) -> Document:
    """`modules` are those that are known, by name."""
    known = modules or {}
    blocks = stability_blocks(results) if len(results) > MOST_IN_FULL else []
    for result in results:
        blocks += log_blocks(result, budget=True)
    basis = [_held(result) for result in results]
    blocks += [*instrument_blocks(basis), Heading("Methods"), Text(METHODS["held"])]
    owners = [known.get(own.module) or Module(own.module) for own in results if own.module]
    item = _item(owners, [_log_name(own) for own in results if not own.module])
    assumptions = _assumptions((f"Log {log_title(own)}", own.notes) for own in results)
    findings = _findings(log_answer(results), item, basis, assumptions, "log")
    simulated = any(result.simulated for result in results)
    return _document("Stability report", f"Log {_some(list(map(log_title, results)))}", blocks, simulated, findings)


def _dated(result: Result) -> str:
    return f" of {when(result.time)}" if result.time else ""


def _latest_curve_blocks(latest: CurveDetail, which: str = "Latest") -> list[Block]:
    result = latest.result
    kind = "measurement" if Flag.TABULATED in result.flags else "curve"
    return [
        Heading(f"{which} {kind}, #{result.id}{_dated(result)}"),
        sweep_charts([latest]),
        *result_blocks(result),
        *budget_blocks(result.extra),
    ]


def module_document(
    module: Module,
    found: Degradation | str,
    latest: CurveDetail | None,
    saved: Sequence[Block],
    basis: Sequence[Measurements],
    exclusions: Exclusions | None = None,
    best: CurveDetail | None = None,
    summary: ModuleSummary | None = None,
) -> Document:
    """`found` may be the reason why there is no rate. `best` is a recent curve that says more than the latest."""
    trend = trend_chart(summary, found) if summary else []
    blocks: list[Block] = [Heading("Degradation"), Charts(trend)]
    members, key_points = [], []
    simulated = False
    if isinstance(found, str):
        blocks.append(Text(f"No rate can be given. {found}", "note"))
    else:
        blocks += [*degradation_blocks(found, history=not trend), rate_budget_table(found)]
        members.append(found)
        simulated = found.simulated
    if summary and summary.count > 1:
        blocks += measurement_blocks(summary)
    if exclusions:
        blocks += exclusion_section(exclusions)
    shown = [detail for detail in (best, latest) if detail]
    if best:
        blocks += _latest_curve_blocks(best, "Most precise recent")
    if latest:
        blocks += _latest_curve_blocks(latest)
        key_points = _key_point_methods([detail.result for detail in shown])
        simulated = simulated or latest.result.simulated
    simulated = simulated or any(own.simulated for own in basis)
    blocks += [*saved, *instrument_blocks(basis), *_methods(key_points, members)]
    departures = _further_departures(shown, members, exclusions)
    findings = _findings(module_answer(found, shown[0].result if shown else None), _item([module]), basis, departures)
    return _document("Module report", module.name, blocks, simulated, findings)


def group_document(
    study: Study,
    title: str,
    extra: Sequence[Block],
    grades: GradesAgainstRates | None,
    basis: Sequence[Measurements],
    exclusions: Exclusions | None = None,
    modules: Sequence[Module] = (),
) -> Document:
    members, summary = study.modules, study.summary
    blocks = [*group_blocks(members, summary), *extra]
    blocks += group_loss_blocks(members) + group_hint_blocks(members)
    if overlays := [chart for member in members for chart in overlay_chart(member)]:
        blocks += [Heading("Then and now"), Charts(overlays)]
    blocks += notes(f"{module}: {error}" for module, error in study.errors.items())
    blocks += notes(distinct(note for member in members for note in member.notes))
    if exclusions:
        blocks += exclusion_section(exclusions)
    if grades:
        blocks += grade_blocks(grades)
    has_curves = any(not member.total or not all(member.total.tabulated) for member in members)
    blocks += instrument_blocks(basis) + _methods(["emery" if has_curves else "table"], members)
    answer = Answer(group_verdict(members, summary).text)
    findings = _findings(answer, _item(modules), basis, _further_departures([], members, exclusions))
    return _document("Degradation report", title, blocks, study.simulated, findings)


def sample_document(
    title: str,
    modules: Sequence[Module],
    details: Sequence[CurveDetail],
    basis: Sequence[Measurements],
    exclusions: Exclusions,
) -> Document:
    """On modules that have no rate yet, with one curve of each."""
    results = [detail.result for detail in details]
    blocks = [Heading("Each module's most precise recent curve"), sweep_charts(details), *results_with_flags(results)]
    for result in results:
        if Flag.TABULATED not in result.flags:  # the list above holds all that a row states
            blocks += [Heading(f"Curve {name_of(result)}{_dated(result)}"), *result_blocks(result)]
    measured = {result.module for result in results}
    blocks += notes(f"{module.name}: no curve counts." for module in modules if module.name not in measured)
    blocks += exclusion_section(exclusions) + instrument_blocks(basis) + _methods(_key_point_methods(results))
    findings = _findings(sample_answer(results), _item(modules), basis, _further_departures(details, [], exclusions))
    return _document("Module group report", title, blocks, any(own.simulated for own in basis), findings)


def paper_document(reproduction: Reproduction) -> Document:
    blocks = reproduction_blocks(reproduction)
    document = _document("Our results beside the print", reproduction.citation, blocks, reproduction.simulated)
    return replace(document, signed=False)


def campaign_document(
    status: CampaignStatus,
    weather: Sequence[LoggedWeather],
    brightest: Sequence[CurveDetail],
    members: Sequence[Degradation],
    basis: Sequence[Measurements],
    exclusions: Exclusions | None = None,
    modules: Sequence[Module] = (),
    judged: Collection[str] = (),
) -> Document:
    """For the `judged` modules, `brightest` holds the curve that the verdict rests on."""
    blocks = [Heading("The campaign"), *campaign_blocks(status), *weather_blocks(weather)]
    if exclusions:
        blocks += exclusion_section(exclusions)
    if brightest:
        which = "judged" if len(judged) == len(brightest) else "judged or brightest" if judged else "brightest"
        blocks += [Heading(f"Each module's {which} curve"), iv_charts([detail.curve for detail in brightest])]
        blocks += results_with_flags([detail.result for detail in brightest])
        if budget := budget_blocks(brightest[0].result.extra):
            blocks += [Heading(f"Uncertainty budget of curve {name_of(brightest[0].result)}"), *budget[1:]]
    for member in members:
        blocks += [Heading(f"Degradation of {member.module}"), *degradation_blocks(member)]
    blocks += instrument_blocks(basis) + _methods(["emery"], members)
    departures = _further_departures(brightest, members, exclusions)
    if status.failed:
        departures.append(["Planned sweeps failed, so the series has gaps.", f"{status.failed} of {status.slots}"])
    answer = campaign_answer(status, [detail.result for detail in brightest], members, judged)
    findings = _findings(answer, _item(modules), basis, departures)
    return _document("Campaign report", status.name, blocks, status.simulated, findings)
