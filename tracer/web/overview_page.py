"""The first page."""

from fastapi import APIRouter, Request, Response

from tracer.services.browsing import benches_seen
from tracer.web.site import Here
from tracer.workflows.campaign_status import list_alerts, list_campaigns
from tracer.workflows.list_curves import list_curves

router = APIRouter(include_in_schema=False)
LATEST_CURVES = 8


@router.get("/")
def overview(request: Request, site: Here) -> Response:
    return site.page(
        request,
        "overview",
        latest=list_curves(limit=LATEST_CURVES, db=site.db),
        campaigns=list_campaigns(site.db),
        benches=benches_seen(site.db),
        alerts=list_alerts(site.db),
        bench=site.desk,
    )
