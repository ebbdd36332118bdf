"""Running the bench and uploading files. Every route here needs --control and the token."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict

from tracer.curve import Json
from tracer.files.options import ReadOptions, square_metres
from tracer.files.readers.curves import parse_curves
from tracer.report.blocks import SIMULATED, Block, Text
from tracer.report.content import curves as about
from tracer.services.browsing import modules_by_name
from tracer.services.importer import Importer
from tracer.services.modules import datasheet_names, name_only
from tracer.web.shared_bench import Desk
from tracer.web.site import Blank, Here, Number, Site
from tracer.workflows.analyze import analyze
from tracer.workflows.show import show

LARGEST_UPLOAD = 50 << 20
PREVIEWED = 12
Word = Annotated[str | None, Blank]


def _desk(request: Request, site: Here) -> Desk:
    site.access.require_control(request)
    assert site.desk
    return site.desk


router = APIRouter(dependencies=[Depends(_desk)])
AtDesk = Annotated[Desk, Depends(_desk)]


class SweepRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    module: Word = None
    points: Annotated[int | None, Blank] = None
    direction: Word = None


class Upload(BaseModel):
    """`store` false only previews. The other keys are those of `tracer import`."""

    name: str = "upload"
    store: bool = False
    module: Word = None
    voltage_column: Word = None
    current_column: Word = None
    voltage_unit: Word = None
    current_unit: Word = None
    current_scale: Number = None
    area: Word = None
    irradiance: Number = None
    temperature: Number = None
    timezone: Word = None
    dayfirst: Annotated[bool | None, Blank] = None

    def options(self) -> ReadOptions:
        changed = {"area": square_metres(self.area) if self.area else None, "module": name_only(self.module)}
        given: Json = {**self.model_dump(exclude={"name", "store"}), **changed}
        return ReadOptions(**given)


@router.post("/api/sweeps", status_code=202)
def start_sweep(desk: AtDesk, sweep: SweepRequest | None = None) -> Json:
    """Starts a sweep and returns at once; 409 if one is running. Follow it at /api/sweeps/current."""
    sweep = sweep or SweepRequest()
    return desk.start(sweep.module, sweep.points, sweep.direction)


@router.get("/api/sweeps/current")
def current_sweep(desk: AtDesk) -> Json:
    """`state` is idle, running, done, stopped, failed or unsafe; `curves` are the new ids."""
    return desk.state


@router.post("/api/stop")
def stop(desk: AtDesk) -> Json:
    """Ends any sweep, and answers once open circuit is read back."""
    return desk.stop()


@router.get("/api/sensors")
def sensors(desk: AtDesk) -> Json:
    """A null value is a fault. While the bench is busy there are no items, and `busy` says why.

    `unsafe` is why the bench is marked as unsafe, or null.
    """
    return desk.sensors()


def _take(site: Site, upload: Upload, data: bytes) -> tuple[Json, list[Block]]:
    curves = parse_curves(data, upload.name, upload.options())
    if upload.store:
        importer = Importer(site.db, upload.options())
        importer.add(upload.name, lambda: data)
        importer.flush()
        done = importer.report
        blocks: list[Block] = [
            Text(f"Imported {done.imported}; {done.duplicates} duplicate(s); {len(done.errors)} failed.")
        ]
        return done.to_json() | {"ids": done.ids}, blocks + [
            Text(own["error"], "warning") for own in done.errors[:PREVIEWED]
        ]
    results = analyze(curves[:PREVIEWED])
    notes = dict.fromkeys(note for curve in curves for note in curve.notes)
    blocks = [
        Text(f"{upload.name} holds {len(curves)} curve(s). Nothing is stored yet."),
        *(Text(note, "note") for note in notes),
    ]
    blocks += [Text(f"{r.label}: {r.error}", "warning") for r in results if r.error]
    blocks += [about.results_table(results), about.iv_charts(curves[:PREVIEWED])]
    return {"curves": len(curves), "items": [result.to_json() for result in results]}, blocks


@router.post("/api/uploads", response_model=None)
async def upload_file(request: Request, site: Here, upload: Annotated[Upload, Query()]) -> Json | Response:
    """The body is the file itself, of up to 50 MB."""
    data = bytearray()
    too_large = HTTPException(
        413, f"An upload is at most {LARGEST_UPLOAD >> 20} MB. Use `tracer import` for larger files."
    )
    if int(request.headers.get("content-length") or 0) > LARGEST_UPLOAD:
        raise too_large
    async for chunk in request.stream():
        data += chunk
        if len(data) > LARGEST_UPLOAD:
            raise too_large
    document, blocks = await run_in_threadpool(_take, site, upload, bytes(data))
    if request.headers.get("accept") == "text/html":
        return site.page(
            request, "fragment", blocks=blocks, links=document.get("ids", [])[:PREVIEWED], storable=not upload.store
        )
    return document


@router.get("/bench", include_in_schema=False)
def bench_page(request: Request, site: Here, desk: AtDesk) -> Response:
    names = list(desk.spec.positions) or list(dict.fromkeys([*modules_by_name(site.db), *datasheet_names()]))
    return site.page(request, "bench", spec=desk.spec, names=names, largest=LARGEST_UPLOAD, unsafe=desk.alarm())


@router.get("/bench/result", include_in_schema=False)
def bench_result(request: Request, site: Here, id: Annotated[list[int], Query(max_length=2)]) -> Response:
    details = [show(number, db=site.db) for number in id]
    blocks = [
        *[SIMULATED] * details[0].curve.simulated,
        about.iv_charts([d.curve for d in details]),
        *about.result_blocks(details[-1].result),
    ]
    return site.page(request, "fragment", blocks=blocks, links=id)
