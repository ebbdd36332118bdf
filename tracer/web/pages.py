"""The pages for reading."""

import calendar
from datetime import UTC, date, datetime
from itertools import groupby
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from tracer.curve import Json
from tracer.errors import InputError
from tracer.report.blocks import SIMULATED, Block, Heading, Table, Text
from tracer.report.content import curves as about
from tracer.report.content import degradation as about_ageing
from tracer.report.words import FLAGS, when
from tracer.selection import Selection
from tracer.services import modules
from tracer.services.browsing import benches_seen, modules_by_name
from tracer.services.finding_curves import Sources
from tracer.web.site import Filtered, Here, Number, Site
from tracer.workflows import make_report as report
from tracer.workflows.campaign_status import campaign_status, list_alerts, list_campaigns, weather_log
from tracer.workflows.inspect import photograph
from tracer.workflows.list_curves import list_curves
from tracer.workflows.list_modules import list_modules
from tracer.workflows.load_curves import load_curves
from tracer.workflows.show import show
from tracer.workflows.translate import Translated, translate

router = APIRouter(include_in_schema=False)
MOST_OVERLAID = 50
WEATHER_ROWS = 900


@router.get("/")
def overview(request: Request, site: Here) -> Response:
    return site.page(
        request, "overview", latest=list_curves(limit=8, db=site.db), campaigns=list_campaigns(site.db),
        benches=benches_seen(site.db), alerts=list_alerts(site.db), desk=site.desk,
    )  # fmt: skip


@router.get("/curves")
def curves(request: Request, site: Here, filters: Filtered) -> Response:
    items, following = filters.page(site, request)
    return site.page(
        request, "curves", items=items, following=following, filters=filters, modules=modules_by_name(site.db),
        campaigns=[own["name"] for own in list_campaigns(site.db)], flags=FLAGS,
    )  # fmt: skip


def _translated(
    site: Site, ids: list[int], irradiance: float | None, temperature: float | None, procedure: str
) -> list[Translated]:
    target = {
        "irradiance": 1000.0 if irradiance is None else irradiance,
        "temperature": 25.0 if temperature is None else temperature,
    }
    return translate(Sources(ids, db=site.db), procedure=procedure or None, **target)  # type: ignore[arg-type]


@router.get("/overlay")
def overlay(
    request: Request, site: Here, id: Annotated[list[int] | None, Query()] = None, translated: bool = False,
    irradiance: Number = None, temperature: Number = None, procedure: str = "",
) -> Response:  # fmt: skip
    if not id or len(id) > MOST_OVERLAID:
        raise InputError(f"Tick 1 to {MOST_OVERLAID} curves in the list to overlay them.")
    curves, results = (
        load_curves(Sources(id, db=site.db)),
        list_curves(Selection(id), limit=len(id), sort="id", db=site.db),
    )
    blocks: list[Block] = [SIMULATED] * any(curve.simulated for curve in curves)
    try:
        if translated:
            done = _translated(site, id, irradiance, temperature, procedure)
            curves, results = [own.curve for own in done if own.curve], [own.result for own in done]
    except InputError as error:
        blocks.append(Text(f"{error} The curves are shown as measured.", "warning"))
    blocks += [Text(f"Curve {result.id}: {result.error}", "warning") for result in results if result.error]
    blocks += [
        about.iv_charts(curves),
        about.results_table(results),
        *about.flag_texts(flag for r in results for flag in r.flags),
    ]
    return site.page(request, "overlay", blocks=blocks, ids=id, translated=translated)


@router.get("/curves/{curve_id}")
def curve(
    request: Request, site: Here, curve_id: int, translated: bool = False, irradiance: Number = None,
    temperature: Number = None, procedure: str = "",
) -> Response:  # fmt: skip
    detail, moved = show(curve_id, db=site.db), list[Block]()
    try:
        for own in _translated(site, [curve_id], irradiance, temperature, procedure) if translated else ():
            moved = about.result_blocks(own.result)
            if own.curve:
                moved += [
                    *about.translation_blocks(own.result.extra),
                    about.iv_charts([detail.curve, own.curve], ["Measured", "Translated"], dashed=1),
                ]
    except InputError as error:
        moved = [Text(str(error), "warning")]
    return site.page(
        request,
        "curve",
        result=detail.result,
        blocks=[*[SIMULATED] * detail.curve.simulated, *report.curve_blocks(detail)],
        moved=moved,
    )


@router.get("/modules")
def module_list(request: Request, site: Here) -> Response:
    return site.page(request, "modules", modules=list_modules(site.db))


@router.get("/modules/{name:path}")
def module(request: Request, site: Here, name: str) -> Response:
    own, (found, made) = modules.stored_module(site.db, name), site.histories.of(name, wait=False)
    latest = list_curves(Selection(modules=[name]), limit=8, db=site.db)
    blocks: list[Block] = [
        *[SIMULATED] * any(r.simulated for r in latest),
        Table([], report.module_facts(own)[1:]),
        Heading("Degradation"),
    ]
    if found is None:
        blocks.append(Text("This long history is being analysed. The page reloads by itself.", "note"))
    elif isinstance(found, str):
        blocks.append(Text(f"No rate yet. {found}", "note"))
    else:
        blocks += [
            *about_ageing.degradation_blocks(found),
            Text(f"Computed at {when(datetime.fromtimestamp(made, UTC))}."),
        ]
    return site.page(
        request,
        "module",
        module=own,
        pending=found is None,
        latest=latest,
        blocks=blocks + report.record_blocks(site.db, own, "/photographs"),
    )


@router.get("/photographs/{number}")
def picture(site: Here, number: int) -> Response:
    found = photograph(number, site.db)
    return Response(found["content"], media_type=found["media_type"])


@router.get("/campaigns")
def campaign_list(request: Request, site: Here) -> Response:
    return site.page(request, "campaigns", campaigns=list_campaigns(site.db))


def _months(days: dict[str, Json]) -> list[Json]:
    """Calendar weeks for each month with slots, the latest first."""
    months = []
    for month, _ in groupby(sorted(days, reverse=True), key=lambda day: day[:7]):
        first = date.fromisoformat(f"{month}-01")
        cells = [
            (day, days.get(f"{month}-{day:02d}")) for day in calendar.Calendar().itermonthdays(first.year, first.month)
        ]
        months.append({"title": f"{first:%B %Y}", "key": month, "cells": cells})
    return months


@router.get("/campaigns/{name}")
def campaign(request: Request, site: Here, name: str) -> Response:
    status, weather = campaign_status(name, site.db), weather_log(name, WEATHER_ROWS, site.db)
    facts, *rest = about_ageing.campaign_blocks(status)
    charts = [Heading("Latest weather"), about_ageing.weather_charts(weather)] if weather else []
    return site.page(
        request,
        "campaign",
        status=status,
        months=_months(status["days"]),
        facts=[*[SIMULATED] * status["simulated"], facts],
        blocks=charts + rest,
    )


@router.get("/report.{form}")
def report_file(
    site: Here, form: Literal["html", "pdf"], curve: int | None = None, module: str = "", campaign: str = ""
) -> Response:
    if curve is not None:
        document = report.curve_report(Sources([curve], db=site.db))
    else:
        document = report.campaign_report(campaign, site.db) if campaign else report.module_report(module, site.db)
    media_type = "application/pdf" if form == "pdf" else "text/html"
    return Response(
        report.rendered(document, f".{form}"),
        media_type=media_type,
        headers={"Content-Disposition": f'attachment; filename="report.{form}"'},
    )
