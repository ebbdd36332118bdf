"""Tracking logs: their list and each one, as pages, in the API and as files."""

import math
import tempfile
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import FileResponse, RedirectResponse
from pydantic import BaseModel, Field
from starlette.background import BackgroundTask

from tracer.analysis.stability.result import Stability
from tracer.curve import Json
from tracer.errors import InputError, NotFoundError, TracerError
from tracer.report.blocks import Block, Charts, notes, simulation_warning
from tracer.report.content.bench import bench_blocks
from tracer.report.content.log_answers import log_opening, log_summary, logs_opening
from tracer.report.content.log_charts import log_charts
from tracer.report.content.log_units import duration_text
from tracer.report.content.stability import log_budget_blocks, log_finding_blocks
from tracer.selection import Selection
from tracer.services import issuing
from tracer.services.browsing import count_curves, modules_by_name
from tracer.services.stored_curves import check_selection, under_current_names
from tracer.services.stored_logs import find_logs
from tracer.store.log_rows import LogRow
from tracer.store.paging import log_ids_before
from tracer.store.schema import LARGEST_ID
from tracer.tracking_log import Ending
from tracer.web.api import Format
from tracer.web.log_verdicts import QUICK_IN_A_LIST, QUICK_READINGS, LogVerdicts, Verdicts
from tracer.web.report_files import MEDIA_TYPES
from tracer.web.site import Here, Site
from tracer.workflows.campaign_status import list_campaigns
from tracer.workflows.export import export
from tracer.workflows.report_subjects import log_report

router = APIRouter()
USUAL_PAGE = 20
LARGEST_PAGE = 100  # no more than the verdicts that are kept
OPENING_CHARTS = 2
LIVE_SECONDS = 3  # between two looks of a page at a hold that runs, or at a verdict that is being made
IDLE_SECONDS = 30
# The most readings in each kind of download; text is slow to write. Parquet takes any number.
LARGEST_DOWNLOADS = {"csv": 1_000_000, "xlsx": 100_000, "json": 1_000_000, "parquet": math.inf}


class TrackingFilters(BaseModel):
    """`standalone` leaves out the logs that campaigns keep between their sweeps. `before` is a log's id."""

    module: str = ""
    campaign: str = ""
    standalone: bool = False
    limit: int = Field(USUAL_PAGE, ge=1, le=LARGEST_PAGE)
    before: int | None = Field(None, ge=1, le=LARGEST_ID)

    def page(self, site: Site, request: Request) -> tuple[list[LogRow], str | None]:
        """The logs, latest first, and the address of the next page."""
        named = Selection(modules=[self.module] if self.module else [], campaign=self.campaign)
        named = under_current_names(site.db, named)
        check_selection(site.db, named)
        module = next(iter(named.modules), "")
        ids = log_ids_before(site.db, self.before, self.limit + 1, module, self.campaign, not self.standalone)
        rows = find_logs(site.db, Selection(ids[: self.limit]))[::-1] if ids else []
        if len(ids) <= self.limit:
            return rows, None
        following = request.url.include_query_params(before=rows[-1].id)
        return rows, f"{following.path}?{following.query}"


def _row(site: Site, log_id: int) -> LogRow:
    if rows := find_logs(site.db, Selection([log_id])):
        return rows[0]
    raise NotFoundError(f"There is no log {log_id} in {site.db.name}; the page Tracking lists those there are.")


def _whole_verdict(site: Site, verdicts: LogVerdicts, log_id: int) -> Stability:
    found, _ = verdicts.of(site.db, _row(site, log_id), math.inf)
    assert found
    return found


@router.get("/api/logs")
def logs(request: Request, site: Here, filters: Annotated[TrackingFilters, Query()]) -> Json:
    """A page of tracking logs, latest first, without verdicts; `next` is the following page's address, or null."""
    rows, following = filters.page(site, request)
    items = [row.to_json() | {"time": row.time.isoformat() if row.time else None} for row in rows]
    return {"items": items, "next": following}


@router.get("/api/logs/{log_id}.{form}")
def log_file(site: Here, log_id: int, form: Format) -> Response:
    """A log's readings as a file, such as /api/logs/1.csv."""
    if _row(site, log_id).points > LARGEST_DOWNLOADS[form]:
        raise InputError(
            f"A download as {form} holds up to {LARGEST_DOWNLOADS[form]:,} readings. "
            "Download it as parquet, or use `tracer export`."
        )
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name) / f"log-{log_id}.{form}"
    export([log_id], path, db=site.db, logs=True)
    media_type = "text/csv" if form == "csv" else None
    return FileResponse(path, filename=path.name, media_type=media_type, background=BackgroundTask(folder.cleanup))


@router.get("/api/logs/{log_id}")
def log(site: Here, verdicts: Verdicts, log_id: int) -> Json:
    """An entry of `tracer stability --json`. It waits until a long log is judged."""
    return _whole_verdict(site, verdicts, log_id).to_json()


def _listed_verdict(site: Site, verdicts: LogVerdicts, row: LogRow) -> Stability | None:
    """A damaged log must not take the list away."""
    try:
        return verdicts.of(site.db, row, QUICK_IN_A_LIST)[0]
    except TracerError as error:
        return Stability(id=row.id, error=str(error))


@router.get("/logs", include_in_schema=False)
def logs_page(
    request: Request, site: Here, verdicts: Verdicts, filters: Annotated[TrackingFilters, Query()]
) -> Response:
    rows, following = filters.page(site, request)
    found = {row.id: _listed_verdict(site, verdicts, row) for row in rows}
    running = [row for row in rows if row.ended == Ending.RUNNING]
    opening, charts = None, []
    if rows:
        first = (running or rows)[0].id
        opening = logs_opening([row.ended for row in rows], first, found[first])
        charts = log_charts(result)[:OPENING_CHARTS] if (result := found[first]) else []
    return site.page(
        request,
        "logs",
        opening=opening,
        charts=[Charts(charts)],
        rows=rows,
        verdicts=found,
        summary=log_summary,
        duration=duration_text,
        following=following,
        filters=filters,
        modules=modules_by_name(site.db),
        campaigns=[own.name for own in list_campaigns(site.db)],
        refresh=LIVE_SECONDS if running or None in found.values() else IDLE_SECONDS,
    )


def _shown(result: Stability) -> Json:
    charts = log_charts(result)
    details: list[Block] = [*log_finding_blocks(result), Charts(charts[OPENING_CHARTS:]), *notes(result.notes)]
    details += log_budget_blocks(result)
    return {
        "opening": log_opening(result),
        "charts": [Charts(charts[:OPENING_CHARTS])],
        "blocks": details,
        "bench": bench_blocks(result.snapshot) if result.snapshot else [],
    }


@router.get("/logs/{log_id}", include_in_schema=False)
def log_page(request: Request, site: Here, verdicts: Verdicts, log_id: int) -> Response:
    if 0 < log_id <= LARGEST_ID and count_curves(site.db, Selection([log_id])):
        return RedirectResponse(f"/curves/{log_id}")
    row = _row(site, log_id)
    result, is_whole = verdicts.of(site.db, row, QUICK_READINGS)
    return site.page(
        request,
        "log",
        row=row,
        result=result,
        is_whole=is_whole,
        warning=simulation_warning(row.simulated),
        downloads=[form for form, most in LARGEST_DOWNLOADS.items() if row.points <= most],
        refresh=LIVE_SECONDS if row.ended == Ending.RUNNING or not is_whole else IDLE_SECONDS,
        **(_shown(result) if result else {}),
    )


@router.get("/logs/{log_id}/report.{form}", include_in_schema=False)
def log_report_file(site: Here, verdicts: Verdicts, log_id: int, form: Literal["html", "pdf"]) -> Response:
    document = log_report([_whole_verdict(site, verdicts, log_id)], site.db)
    made = issuing.render(document, f".{form}")
    name = f"report-{made.number}.{form}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(made.content, media_type=MEDIA_TYPES[form], headers=headers)
