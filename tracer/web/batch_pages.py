"""Batches: their list and each one, as pages and in the API."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from tracer.analysis.batch_summary import Batch
from tracer.curve import Json
from tracer.errors import NotFoundError
from tracer.report.blocks import Charts, simulation_warning
from tracer.report.content.batch import batch_charts, summary_tables
from tracer.report.content.batch_answers import (
    batch_opening,
    direction_figures,
    history_charts,
    positions,
    shading_text,
)
from tracer.services.finding_curves import Sources
from tracer.store.paging import batch_ids_before
from tracer.web.filters import LARGEST_PAGE as MOST_IDS
from tracer.web.site import Here, Site
from tracer.workflows.list_batches import list_batches

router = APIRouter()
USUAL_PAGE = 10  # a batch's summary is made from all its curves
LARGEST_PAGE = 50
CURVE_CHARTS = 2  # I-V and P-V; the others show each figure by position


class BatchFilters(BaseModel):
    """`before` is a batch's id."""

    limit: int = Field(USUAL_PAGE, ge=1, le=LARGEST_PAGE)
    before: str | None = Field(None, pattern=r"^\d")

    def page(self, site: Site, request: Request) -> tuple[list[Batch], str | None]:
        """The batches, newest first, and the address of the next page."""
        ids = batch_ids_before(site.db, self.before, self.limit + 1)
        shown = [_batch(site, own) for own in ids[: self.limit]]
        if len(ids) <= self.limit:
            return shown, None
        following = request.url.include_query_params(before=shown[-1].id)
        return shown, f"{following.path}?{following.query}"


def _batch(site: Site, batch_id: str) -> Batch:
    try:
        return list_batches(batch_id, db=site.db)[0]
    except NotFoundError:
        raise NotFoundError(
            f'There is no batch "{batch_id}" in {site.db.name}; the page Batches lists those there are.'
        ) from None


def _at_a_glance(batch: Batch) -> Json:
    return {"opening": batch_opening(batch), "positions": positions(batch), "shading": shading_text(batch)}


@router.get("/api/batches")
def batches(request: Request, site: Here, filters: Annotated[BatchFilters, Query()]) -> Json:
    """A page of batches, newest first; `next` is the address of the following page, or null."""
    items, following = filters.page(site, request)
    return {"items": [own.to_json() for own in items], "next": following}


@router.get("/api/batches/{batch_id}")
def batch(site: Here, batch_id: str) -> Json:
    """Its results, its dead positions, and best, median, mean and spread for each direction."""
    return _batch(site, batch_id).to_json()


@router.get("/batches", include_in_schema=False)
def batches_page(request: Request, site: Here, filters: Annotated[BatchFilters, Query()]) -> Response:
    items, following = filters.page(site, request)
    return site.page(
        request,
        "batches",
        items=items,
        following=following,
        filters=filters,
        figures=direction_figures,
        charts=[history_charts(items)],
        **(_at_a_glance(items[0]) if items else {}),
    )


@router.get("/batches/{batch_id}", include_in_schema=False)
def batch_page(request: Request, site: Here, batch_id: str) -> Response:
    found = _batch(site, batch_id)
    stored = [result for result in found.results if result.id]
    ids = [result.id for result in stored if result.id]
    drawn = [result.id for result in stored if result.id and not result.excluded]
    charts = batch_charts(found, Sources(drawn, db=site.db).curves() if drawn else []).charts
    return site.page(
        request,
        "batch",
        batch=found,
        warning=simulation_warning(found.simulated),
        curves=[Charts(charts[:CURVE_CHARTS])],
        summary=[*summary_tables(found), Charts(charts[CURVE_CHARTS:])],
        stored=stored,
        selection="&".join(f"id={number}" for number in ids) if len(ids) <= MOST_IDS else "",
        **_at_a_glance(found),
    )
