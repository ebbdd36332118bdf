"""The list of campaigns, and one campaign."""

from fastapi import APIRouter, Request, Response

from tracer.report.blocks import simulation_warning
from tracer.report.content.campaign import campaign_facts, energy_blocks, energy_section, gap_blocks, weather_blocks
from tracer.report.content.day import day_panels, day_sentence, key_point_charts
from tracer.report.content.running import campaign_answer, skipped_sentence
from tracer.web.site import Here
from tracer.web.slot_calendar import months
from tracer.workflows.campaign_status import weather_log
from tracer.workflows.glance import campaign_glance, campaigns_glance

router = APIRouter(include_in_schema=False)
LATEST_MONTHS = 6
WEATHER_ROWS = 900  # the latest ones of a campaign's log


@router.get("/campaigns")
def campaign_list(request: Request, site: Here) -> Response:
    answer, entries = campaigns_glance(site.db, site.alarm)
    cards = [(entry, day_sentence(entry.day) if entry.day else "No curve yet.") for entry in entries]
    return site.page(request, "campaigns", answer=answer, cards=cards)


@router.get("/campaigns/{name}")
def campaign(request: Request, site: Here, name: str, all_months: bool = False) -> Response:
    known = site.statuses.of(name, site.db)
    status = known.status
    calendar = months(status.days)
    seen = campaign_glance(site.db, status)
    return site.page(
        request,
        "campaign",
        status=status,
        known=known,
        answer=campaign_answer(status, known.is_counted),
        today=day_sentence(seen.day) if seen.day else "",
        skipped=skipped_sentence(status),
        simulated=simulation_warning(status.simulated),
        panels=day_panels(seen.day, with_curves=True) if seen.day else [],
        week=seen.week,
        key_points=key_point_charts(seen.week, seen.zone),
        weather=weather_blocks(weather_log(name, WEATHER_ROWS, site.db), seen.zone),
        energy=energy_section(status),
        energy_days=energy_blocks(status)[1:],
        months=calendar if all_months else calendar[:LATEST_MONTHS],
        month_count=len(calendar),
        goal=seen.goal,
        facts=[campaign_facts(status)],
        gaps=gap_blocks(status.replace(empty_cells=None, left_on=None)),  # the grid and the answer show those
    )
