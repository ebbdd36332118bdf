"""Running the bench. Every route here needs --control and the token."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, ConfigDict

from tracer.curve import Json
from tracer.report.blocks import simulation_warning
from tracer.report.content.curve import result_blocks
from tracer.report.content.curve_answers import curve_opening
from tracer.report.content.expected import sweep_charts
from tracer.services.browsing import modules_by_name
from tracer.services.modules import datasheet_names
from tracer.web.forms import Blank, Word
from tracer.web.shared_bench import SharedBench
from tracer.web.site import WITH_DATABASE, Here, controlled_bench
from tracer.web.uploads import LARGEST_UPLOAD
from tracer.workflows.show import show

CURVES_IN_A_SWEEP = 2  # at most: forward and reverse

router = APIRouter(dependencies=[Depends(controlled_bench)])
Controlled = Annotated[SharedBench, Depends(controlled_bench)]


class SweepRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    module: Word = None
    points: Annotated[int | None, Blank] = None
    direction: Word = None


@router.post("/api/sweeps", status_code=202)
def start_sweep(desk: Controlled, sweep: SweepRequest | None = None) -> Json:
    """Starts a sweep and returns at once; 409 if one is running. Follow it at /api/sweeps/current."""
    sweep = sweep or SweepRequest()
    return desk.start(sweep.module, sweep.points, sweep.direction).to_json()


@router.get("/api/sweeps/current")
def current_sweep(desk: Controlled) -> Json:
    """`state` is idle, running, done, stopped, failed or unsafe; `curves` are the new ids."""
    return desk.state.to_json()


@router.post("/api/stop")
def stop(desk: Controlled) -> Json:
    """Ends any sweep, and answers once open circuit is read back."""
    return desk.stop()


@router.get("/api/sensors")
def sensors(desk: Controlled) -> Json:
    """A null value is a fault. While the bench is busy there are no items, and `busy` says why.

    `unsafe` is why the bench is marked as unsafe, or null.
    """
    return desk.sensors()


@router.get("/bench", include_in_schema=False, dependencies=WITH_DATABASE)
def bench_page(request: Request, site: Here, desk: Controlled) -> Response:
    names = list(desk.spec.positions)
    if not names:
        names = list(dict.fromkeys([*modules_by_name(site.db), *datasheet_names()]))
    return site.page(request, "bench", spec=desk.spec, names=names, largest=LARGEST_UPLOAD, unsafe=desk.alarm())


@router.get("/bench/result", include_in_schema=False, dependencies=WITH_DATABASE)
def bench_result(
    request: Request, site: Here, id: Annotated[list[int], Query(max_length=CURVES_IN_A_SWEEP)]
) -> Response:
    details = [show(number, db=site.db) for number in id]
    blocks = [
        *simulation_warning(details[0].curve.simulated),
        sweep_charts(details),
        *result_blocks(details[-1].result),
    ]
    return site.page(request, "fragment", opening=curve_opening(details[-1].result), blocks=blocks, links=id)
