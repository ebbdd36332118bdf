"""The pages for reading, gathered from one file for each group."""

from fastapi import APIRouter

from tracer.web import campaign_pages, curve_pages, module_pages, overview_page, report_files
from tracer.web.campaign_pages import WEATHER_ROWS, campaign, campaign_list
from tracer.web.curve_pages import LATEST_CHANGES, MOST_OVERLAID, curve, curves, overlay
from tracer.web.module_pages import module, module_list, picture
from tracer.web.overview_page import LATEST_CURVES, overview
from tracer.web.report_files import MEDIA_TYPES, report_file

__all__ = [
    "LATEST_CHANGES",
    "LATEST_CURVES",
    "MEDIA_TYPES",
    "MOST_OVERLAID",
    "WEATHER_ROWS",
    "campaign",
    "campaign_list",
    "curve",
    "curves",
    "module",
    "module_list",
    "overlay",
    "overview",
    "picture",
    "report_file",
    "router",
]

router = APIRouter(include_in_schema=False)
for group in (overview_page, curve_pages, module_pages, campaign_pages, report_files):
    router.include_router(group.router)
