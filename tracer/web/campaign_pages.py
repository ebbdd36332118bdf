"""The list of campaigns, and one campaign."""

from fastapi import APIRouter, Request, Response

from tracer.report.blocks import simulation_warning
from tracer.report.content.campaign import campaign_facts, gap_blocks, weather_blocks
from tracer.web.site import Here
from tracer.web.slot_calendar import months
from tracer.workflows.campaign_status import campaign_status, list_campaigns, weather_log

router = APIRouter(include_in_schema=False)
WEATHER_ROWS = 900  # the latest ones of a campaign's log


@router.get("/campaigns")
def campaign_list(request: Request, site: Here) -> Response:
    return site.page(request, "campaigns", campaigns=list_campaigns(site.db))


@router.get("/campaigns/{name}")
def campaign(request: Request, site: Here, name: str) -> Response:
    status = campaign_status(name, site.db)
    return site.page(
        request,
        "campaign",
        status=status,
        months=months(status.days),
        facts=[*simulation_warning(status.simulated), campaign_facts(status)],
        blocks=weather_blocks(weather_log(name, WEATHER_ROWS, site.db)) + gap_blocks(status),
    )
