"""Reports to download."""

from typing import Literal

from fastapi import APIRouter, Response

from tracer.services import issuing
from tracer.services.finding_curves import Sources
from tracer.web.site import Here
from tracer.workflows.make_report import campaign_report, curve_report, module_report

router = APIRouter(include_in_schema=False)
MEDIA_TYPES = {"html": "text/html", "pdf": "application/pdf"}


@router.get("/report.{form}")
def report_file(
    site: Here, form: Literal["html", "pdf"], curve: int | None = None, module: str = "", campaign: str = ""
) -> Response:
    if curve is not None:
        document = curve_report(Sources([curve], db=site.db))
    elif campaign:
        document = campaign_report(campaign, site.db)
    else:
        document = module_report(module, site.db)
    made = issuing.render(document, f".{form}")
    headers = {
        "Content-Disposition": f'attachment; filename="report-{made.number}.{form}"',
        "Cache-Control": "no-store",
    }
    return Response(made.content, media_type=MEDIA_TYPES[form], headers=headers)
