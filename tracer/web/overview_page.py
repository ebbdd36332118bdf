"""The first page."""

from fastapi import APIRouter, Request, Response

from tracer.errors import TracerError
from tracer.report.blocks import Block, Charts
from tracer.report.content.day import day_panels, day_sentence
from tracer.report.content.log_charts import log_charts
from tracer.services.browsing import benches_seen
from tracer.store.log_rows import LogRow
from tracer.web.log_verdicts import QUICK_IN_A_LIST
from tracer.web.site import Here, Site
from tracer.workflows.glance import glance
from tracer.workflows.list_curves import list_curves

router = APIRouter(include_in_schema=False)
LATEST_CURVES = 8
HOLD_CHARTS = 2


def _hold_charts(request: Request, site: Site, hold: LogRow | None) -> list[Block]:
    """A long log is judged in the background. A damaged one has no chart here, and its own page says why."""
    if hold is None:
        return []
    try:
        found, _ = request.app.state.verdicts.of(site.db, hold, QUICK_IN_A_LIST)
    except TracerError:
        return []
    return [Charts(log_charts(found)[:HOLD_CHARTS])] if found else []


@router.get("/")
def overview(request: Request, site: Here) -> Response:
    seen = glance(site.db, site.alarm)
    hold = seen.hold_to_draw
    return site.page(
        request,
        "overview",
        seen=seen,
        today=day_sentence(seen.day) if seen.day else "",
        panels=day_panels(seen.day) if seen.day else [],
        hold=hold,
        hold_charts=_hold_charts(request, site, hold),
        latest=list_curves(limit=LATEST_CURVES, db=site.db),
        benches=benches_seen(site.db),
        bench=site.desk,
    )
