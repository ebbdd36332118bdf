"""The reports, put together from the topics: on curves, logs, a module, a group, a campaign and a paper."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Protocol

from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.group import Study
from tracer.analysis.degradation.inspection import GradesAgainstRates
from tracer.analysis.stability.result import Stability
from tracer.curve import Curve, Json
from tracer.flags import Flag
from tracer.module import Module
from tracer.report.blocks import Block, Charts, Document, Heading, Table, Text, notes, without_empty_sections
from tracer.report.content.bench import bench_blocks, benches_blocks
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
from tracer.report.content.stability import MOST_IN_FULL, log_blocks, log_title, stability_blocks
from tracer.report.words import distinct, when
from tracer.result import Result
from tracer.snapshot import Snapshot
from tracer.status import CampaignStatus, LoggedWeather
from tracer.version import __version__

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
    return [Heading("Methods"), *(Text(METHODS[name]) for name in distinct([*key_points, "curve", *of_rates]))]


def _key_point_methods(results: Sequence[Result]) -> list[str]:
    """A table's key points were found by no method of ours."""
    return [result.method for result in results if Flag.TABULATED not in result.flags]


def _document(title: str, subtitle: str, blocks: Sequence[Block], simulated: bool) -> Document:
    footer = f"Made by tracer {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC."
    return Document(title, subtitle, without_empty_sections(blocks), simulated, footer)


def detail_blocks(detail: CurveDetail) -> list[Block]:
    """Everything about one curve, for its report and its page."""
    curve, result = detail.curve, detail.result
    facts = module_facts(detail.module) if detail.module else []
    blocks = [*remark_blocks(result), Table([], facts + sweep_facts(result)), sweep_charts([detail])]
    blocks += [Heading("Results"), *finding_blocks(result), *notes(curve.notes)]
    if result.fit and Flag.TABULATED not in result.flags:
        blocks += [Heading("Diode model"), *fit_blocks(result.fit, cell_area(curve))]
        if not result.fit.error:
            blocks.append(fit_charts([(curve, fitted_circuit(result.fit, result.temperature))]))
    blocks += budget_blocks(result.extra)
    if detail.snapshot:
        blocks += bench_blocks(detail.snapshot)
    return blocks


def curve_document(details: Sequence[CurveDetail]) -> Document:
    blocks: list[Block] = []
    if excluded := sum(1 for detail in details if detail.result.excluded):
        blocks.append(Text(excluded_count(excluded)))
    for detail in details:
        if len(details) > 1:
            blocks.append(Heading(f"Curve {name_of(detail.result)}"))
        blocks += detail_blocks(detail)
    blocks += _methods(_key_point_methods([detail.result for detail in details]))
    names = ", ".join(name_of(detail.result) for detail in details)
    simulated = any(detail.curve.simulated for detail in details)
    return _document("I-V measurement report", f"Curve {names}", blocks, simulated)


def log_document(results: Sequence[Stability]) -> Document:
    blocks = stability_blocks(results) if len(results) > MOST_IN_FULL else []
    for result in results:
        blocks += log_blocks(result, budget=True)
    blocks += benches_blocks(result.snapshot for result in results if result.snapshot)
    blocks += [Heading("Methods"), Text(METHODS["held"])]
    simulated = any(result.simulated for result in results)
    return _document("Stability report", f"Log {', '.join(map(log_title, results))}", blocks, simulated)


def _latest_curve_blocks(latest: CurveDetail) -> list[Block]:
    result = latest.result
    kind = "measurement" if Flag.TABULATED in result.flags else "curve"
    return [
        Heading(f"Latest {kind}, #{result.id} of {when(result.time)}"),
        sweep_charts([latest]),
        *result_blocks(result),
        *budget_blocks(result.extra),
    ]


def module_document(
    module: Module,
    found: Degradation | str,
    latest: CurveDetail | None,
    saved: Sequence[Block],
    benches: Sequence[Snapshot],
    exclusions: Exclusions | None = None,
) -> Document:
    """`found` may be the reason why there is no rate."""
    blocks: list[Block] = [Table([], module_facts(module)), Heading("Degradation")]
    members, key_points = [], []
    simulated = False
    if isinstance(found, str):
        blocks.append(Text(f"No rate can be given. {found}", "note"))
    else:
        blocks += [*degradation_blocks(found), rate_budget_table(found)]
        members.append(found)
        simulated = found.simulated
    if exclusions:
        blocks += exclusion_section(exclusions)
    if latest:
        blocks += _latest_curve_blocks(latest)
        key_points = _key_point_methods([latest.result])
        simulated = simulated or latest.result.simulated
    blocks += [*saved, *benches_blocks(benches), *_methods(key_points, members)]
    return _document("Module report", module.name, blocks, simulated)


def group_document(
    study: Study,
    title: str,
    extra: Sequence[Block],
    grades: GradesAgainstRates | None,
    benches: Sequence[Snapshot],
    exclusions: Exclusions | None = None,
) -> Document:
    members, summary = study.modules, study.summary
    blocks = [group_verdict(members, summary), *group_blocks(members, summary), *extra]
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
    blocks += benches_blocks(benches) + _methods(["emery"] if has_curves else [], members)
    return _document("Degradation report", title, blocks, study.simulated)


def paper_document(reproduction: Reproduction) -> Document:
    blocks = reproduction_blocks(reproduction)
    document = _document("Our results beside the print", reproduction.citation, blocks, reproduction.simulated)
    return replace(document, signed=False)


def campaign_document(
    status: CampaignStatus,
    weather: Sequence[LoggedWeather],
    brightest: Sequence[CurveDetail],
    members: Sequence[Degradation],
    benches: Sequence[Snapshot],
    exclusions: Exclusions | None = None,
) -> Document:
    blocks = campaign_blocks(status) + weather_blocks(weather)
    if exclusions:
        blocks += exclusion_section(exclusions)
    if brightest:
        blocks += [Heading("Each module's brightest curve"), iv_charts([detail.curve for detail in brightest])]
        blocks += results_with_flags([detail.result for detail in brightest])
        blocks += budget_blocks(brightest[0].result.extra)
    for member in members:
        blocks += [Heading(f"Degradation of {member.module}"), *degradation_blocks(member)]
    blocks += benches_blocks(benches) + _methods(["emery"], members)
    return _document("Campaign report", status.name, blocks, status.simulated)
