"""The list of curves, one curve, and several overlaid."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from tracer.analysis.translation.translated import Translated
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Curve
from tracer.errors import InputError
from tracer.flags import SEARCHABLE
from tracer.report.blocks import Block, Text, simulation_warning, without_empty_sections
from tracer.report.content.bench import bench_blocks
from tracer.report.content.budget import budget_blocks
from tracer.report.content.curve import finding_blocks, iv_charts
from tracer.report.content.curve_answers import curve_opening, list_charts, list_opening, overlay_opening
from tracer.report.content.curve_page import curve_charts, curve_sections
from tracer.report.content.exclusions import remark_blocks
from tracer.report.content.translation import translation_blocks
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.browsing import modules_by_name
from tracer.services.detail import Detail
from tracer.services.finding_curves import Sources
from tracer.services.full_analysis import with_fit
from tracer.services.partners import partner_ids
from tracer.services.stored_logs import is_log
from tracer.store.changes import load_changes
from tracer.web.filters import Filtered
from tracer.web.forms import Number
from tracer.web.site import Here, Site
from tracer.workflows.campaign_status import list_campaigns
from tracer.workflows.list_curves import list_curves
from tracer.workflows.show import show
from tracer.workflows.translate import translate

router = APIRouter(include_in_schema=False)
LATEST_CHANGES = 20  # on a curve's page
MOST_OVERLAID = 50


@router.get("/curves")
def curves(request: Request, site: Here, filters: Filtered) -> Response:
    items, following = filters.page(site, request)
    return site.page(
        request,
        "curves",
        items=items,
        following=following,
        filters=filters,
        opening=list_opening(items, more=bool(following) or filters.after is not None),
        charts=[list_charts(items)],
        modules=modules_by_name(site.db),
        campaigns=[own.name for own in list_campaigns(site.db)],
        flags=SEARCHABLE,
    )


def _translate(
    site: Site, ids: list[int], irradiance: float | None, temperature: float | None, procedure: str
) -> list[Translated]:
    """Fields that were left empty mean STC, and the best procedure available."""
    return translate(
        Sources(ids, db=site.db),
        procedure=procedure or None,
        irradiance=STC_IRRADIANCE if irradiance is None else irradiance,
        temperature=STC_TEMPERATURE if temperature is None else temperature,
    )


def _failure(result: Result) -> str:
    return f"Curve {result.id}: {result.error}" if result.id else result.error or ""


@router.get("/overlay")
def overlay(
    request: Request,
    site: Here,
    id: Annotated[list[int] | None, Query()] = None,
    translated: bool = False,
    irradiance: Number = None,
    temperature: Number = None,
    procedure: str = "",
) -> Response:
    if not id or len(id) > MOST_OVERLAID:
        raise InputError(f"Tick 1 to {MOST_OVERLAID} curves in the list to overlay them.")
    shown = Sources(id, db=site.db).curves()
    results = list_curves(Selection(id), limit=len(id), sort="id", db=site.db)
    blocks = simulation_warning(any(own.simulated for own in shown))
    if translated:
        try:
            done = _translate(site, id, irradiance, temperature, procedure)
        except InputError as error:
            blocks.append(Text(f"{error} The curves are shown as measured.", "warning"))
            translated = False
        else:
            shown = [own.curve for own in done if own.curve]
            results = [own.result for own in done]
    blocks += [Text(_failure(result), "warning") for result in results if result.error]
    return site.page(
        request,
        "overlay",
        warnings=blocks,
        opening=overlay_opening(results, translated),
        charts=[iv_charts(shown)],
        results=results,
        ids=id,
        translated=translated,
    )


def _translated_blocks(measured: Curve, translated: Translated) -> list[Block]:
    blocks = finding_blocks(translated.result)
    if translated.curve:
        blocks += translation_blocks(translated.result.extra)
        blocks.append(iv_charts([measured, translated.curve], ["Measured", "Translated"], dashed=1))
    return blocks


def _other_direction(site: Site, result: Result) -> Detail | None:
    if result.id is None or result.hysteresis_index is None:
        return None
    other = partner_ids(site.db, [result.id]).get(result.id)
    return show(other, db=site.db) if other else None


@router.get("/curves/{curve_id}")
def curve(
    request: Request,
    site: Here,
    curve_id: int,
    translated: bool = False,
    irradiance: Number = None,
    temperature: Number = None,
    procedure: str = "",
) -> Response:
    if is_log(site.db, curve_id):
        return RedirectResponse(f"/logs/{curve_id}")
    detail = with_fit(show(curve_id, db=site.db))
    other = _other_direction(site, detail.result)
    moved: list[Block] = []
    if translated:
        try:
            for done in _translate(site, [curve_id], irradiance, temperature, procedure):
                moved += _translated_blocks(detail.curve, done)
        except InputError as error:
            moved = [Text(str(error), "warning")]
    changes = load_changes(site.db, f"curve {curve_id}", limit=LATEST_CHANGES + 1)
    return site.page(
        request,
        "curve",
        result=detail.result,
        other=other and other.result,
        warnings=simulation_warning(detail.curve.simulated) + remark_blocks(detail.result),
        opening=curve_opening(detail.result),
        charts=[curve_charts(detail, other)],
        blocks=without_empty_sections(curve_sections(detail, other)),
        budget=budget_blocks(detail.result.extra),
        bench=bench_blocks(detail.snapshot) if detail.snapshot else [],
        moved=moved,
        changes=changes[:LATEST_CHANGES],
        more_changes=len(changes) > LATEST_CHANGES,
        modules=site.names_to_offer(detail.result.module),
    )
