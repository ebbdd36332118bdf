"""The list of modules, one module, and its photographs."""

from datetime import UTC, datetime
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from tracer.analysis.degradation.findings import Degradation
from tracer.report.blocks import Block, Heading, Table, Text, simulation_warning
from tracer.report.content.degradation import degradation_blocks
from tracer.report.content.exclusions import excluded_count
from tracer.report.content.module import type_facts
from tracer.report.words import when
from tracer.selection import Selection
from tracer.services.modules import stored_module
from tracer.store.former_names import former_names
from tracer.web.site import Here
from tracer.workflows.list_curves import list_curves
from tracer.workflows.list_modules import list_modules
from tracer.workflows.make_report import exclusions_among, record_blocks
from tracer.workflows.photograph import photograph

router = APIRouter(include_in_schema=False)
LATEST_CURVES = 8


@router.get("/modules")
def module_list(request: Request, site: Here) -> Response:
    return site.page(request, "modules", modules=list_modules(site.db))


def _history_blocks(found: Degradation | str | None, made: float) -> list[Block]:
    if found is None:
        return [Text("This long history is being analysed. The page reloads by itself.", "note")]
    if isinstance(found, str):
        return [Text(f"No rate yet. {found}", "note")]
    return [*degradation_blocks(found), Text(f"Computed at {when(datetime.fromtimestamp(made, UTC))}.")]


@router.get("/modules/{name:path}")
def module(request: Request, site: Here, name: str) -> Response:
    if current := former_names(site.db).get(name):
        return RedirectResponse(f"/modules/{quote(current, safe='')}")
    own = stored_module(site.db, name)
    found, made = site.histories.of(name, wait=False)
    latest = list_curves(Selection(modules=[name]), limit=LATEST_CURVES, db=site.db)
    blocks = simulation_warning(any(result.simulated for result in latest))
    blocks += [Table([], type_facts(own)), Heading("Degradation"), *_history_blocks(found, made)]
    blocks += record_blocks(site.db, own, "/photographs")
    exclusions = exclusions_among(site.db, Selection(modules=[name]), LATEST_CURVES)
    return site.page(
        request,
        "module",
        module=own,
        pending=found is None,
        latest=latest,
        blocks=blocks,
        excluded=exclusions.latest,
        excluded_count=excluded_count(exclusions.count),
        others=site.names_to_offer(name),
    )


@router.get("/photographs/{number}")
def picture(site: Here, number: int) -> Response:
    found = photograph(number, site.db)
    return Response(found.content, media_type=found.media_type)
