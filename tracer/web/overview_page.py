"""The first page."""

from fastapi import APIRouter, Request, Response

from tracer.report.content.day import day_panels, day_sentence
from tracer.services.browsing import benches_seen
from tracer.web.site import Here
from tracer.workflows.glance import glance
from tracer.workflows.list_curves import list_curves

router = APIRouter(include_in_schema=False)
LATEST_CURVES = 8


@router.get("/")
def overview(request: Request, site: Here) -> Response:
    seen = glance(site.db)
    return site.page(
        request,
        "overview",
        seen=seen,
        today=day_sentence(seen.day) if seen.day else "",
        panels=day_panels(seen.day) if seen.day else [],
        latest=list_curves(limit=LATEST_CURVES, db=site.db),
        benches=benches_seen(site.db),
        bench=site.desk,
    )
