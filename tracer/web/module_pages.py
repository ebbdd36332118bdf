"""The list of modules, one module, and its photographs."""

from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from tracer.analysis.conformity.findings import Verdict
from tracer.analysis.conformity.verdict import NO_UNCERTAINTY
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.module_summary import ModuleSummary
from tracer.report.blocks import Block, Chart, Charts, Heading, Table, Text, simulation_warning
from tracer.report.content.conformity import verdict_blocks
from tracer.report.content.degradation import degradation_blocks
from tracer.report.content.exclusions import excluded_count
from tracer.report.content.log_units import duration_text
from tracer.report.content.module import type_facts
from tracer.report.content.module_answer import Found, answer_of, outlook_blocks
from tracer.report.content.module_charts import measurement_blocks, trend_chart
from tracer.report.content.module_list import list_answer, list_charts
from tracer.report.words import when
from tracer.selection import Selection
from tracer.services.browsing import modules_by_name
from tracer.services.module_summaries import latest_logs
from tracer.services.modules import stored_module
from tracer.store.former_names import former_names
from tracer.store.module_activity import latest_batch_ids
from tracer.web.site import Here
from tracer.workflows.list_curves import list_curves
from tracer.workflows.make_report import exclusions_among, record_blocks
from tracer.workflows.photograph import photograph

router = APIRouter(include_in_schema=False)
LATEST_CURVES = 8
LATEST_LOGS = 5  # and batches
MODULES_PER_PAGE = 100


@router.get("/modules")
def module_list(request: Request, site: Here, start: Annotated[int, Query(ge=0)] = 0) -> Response:
    every = list(modules_by_name(site.db).values())
    modules = every[start : start + MODULES_PER_PAGE]
    known = site.histories.listed(modules)
    listed = list(known.values())
    pending = len(listed) < len(modules) or any(own.found is None for own in listed)
    return site.page(
        request,
        "modules",
        modules=modules,
        known=known,
        pending=pending,
        answer=list_answer(listed),
        warning=simulation_warning(any(own.summary.simulated for own in listed)),
        pictures=_abreast(list_charts(listed)),
        start=start,
        total=len(every),
        per_page=MODULES_PER_PAGE,
    )


def _abreast(charts: list[Chart]) -> list[Block]:
    return [Charts(charts)]


def _history_blocks(found: Found, made: float) -> list[Block]:
    if not isinstance(found, Degradation):
        return []
    computed = Text(f"The rates were computed at {when(datetime.fromtimestamp(made, UTC))}.")
    return [Heading("Degradation"), *degradation_blocks(found, history=False), computed]


def _warranty_blocks(verdict: Verdict | None) -> list[Block]:
    """Without its sentence, which opens the page."""
    return [Heading("Warranty"), *verdict_blocks(verdict)[1:]] if verdict else []


def _outlook(summary: ModuleSummary, found: Found) -> list[Block]:
    if found is None:
        return [Text("This long history is being analysed for its rate. The page reloads by itself.")]
    return outlook_blocks(summary, found) if isinstance(found, str) else []


@router.get("/modules/{name:path}")
def module(request: Request, site: Here, name: str) -> Response:
    if current := former_names(site.db).get(name):
        return RedirectResponse(f"/modules/{quote(current, safe='')}")
    own = stored_module(site.db, name)
    standing = site.histories.standings.of(own)
    summary, verdict = standing.summary, standing.verdict
    found, made = site.histories.of(name, wait=False)
    latest = list_curves(Selection(modules=[name]), limit=LATEST_CURVES, db=site.db)
    exclusions = exclusions_among(site.db, Selection(modules=[name]), LATEST_CURVES)
    return site.page(
        request,
        "module",
        module=own,
        pending=found is None,
        warning=simulation_warning(summary.simulated or any(result.simulated for result in latest)),
        answer=answer_of(summary, found, verdict),
        lacks_uncertainty=bool(verdict and NO_UNCERTAINTY in verdict.reasons),
        warranty=_warranty_blocks(verdict),
        outlook=_outlook(summary, found),
        trend=_abreast(trend_chart(summary, found, verdict=verdict)),
        history=_history_blocks(found, made),
        measurements=measurement_blocks(summary),
        about=[Table([], type_facts(own)), *record_blocks(site.db, own, "/photographs")],
        latest=latest,
        logs=latest_logs(site.db, name, LATEST_LOGS),
        batches=latest_batch_ids(site.db, name, LATEST_LOGS),
        length_of=duration_text,
        excluded=exclusions.latest,
        excluded_count=excluded_count(exclusions.count),
        others=site.names_to_offer(name),
    )


@router.get("/photographs/{number}")
def picture(site: Here, number: int) -> Response:
    found = photograph(number, site.db)
    return Response(found.content, media_type=found.media_type)
