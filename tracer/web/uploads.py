"""Previewing and importing a file of curves, key points or tracking logs. It needs --control and the token."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from tracer.analysis.point_corrections import corrected
from tracer.analysis.stability.judging import judge
from tracer.analysis.standard import Settings
from tracer.curve import Curve, Json
from tracer.errors import InputError
from tracer.files.log_reading.telling import is_meant_as_log
from tracer.files.options import ReadOptions
from tracer.files.readers.logs import parse_logs
from tracer.files.saved_formats import format_named
from tracer.report.blocks import Block, Text, notes
from tracer.report.content.curve import iv_charts, results_table
from tracer.report.content.stability import stability_blocks
from tracer.report.words import distinct
from tracer.services.finding_logs import with_area
from tracer.services.importer import Importer
from tracer.services.log_judging import criteria_for
from tracer.services.modules import look_up_module, name_only
from tracer.services.stored_analysis import Knowledge, analyse_recordings
from tracer.services.table_import import TableImport, curves_or_table, is_tracking
from tracer.tracking_log import TrackingLog
from tracer.web.forms import Blank, Number, Word
from tracer.web.site import Here, Site, controlled_bench, wants_fragment
from tracer.workflows.analyze import analyze

UPLOADS = "/api/uploads"
MEGABYTE = 2**20
LARGEST_UPLOAD = 50 * MEGABYTE
PREVIEWED = 12  # curves, errors or links that the page shows

router = APIRouter(dependencies=[Depends(controlled_bench)])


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
    cells: Annotated[int | None, Blank] = None
    technology: Word = None
    area: Word = None
    irradiance: Number = None
    temperature: Number = None
    timezone: Word = None
    dayfirst: Annotated[bool | None, Blank] = None
    rear_irradiance: Number = None
    bifaciality: Number = None
    lead_resistance: Number = None
    spectral_factor: Number = None
    spectral_factor_u95: Number = None
    area_u95: Word = None
    irradiance_column: Word = None
    temperature_column: Word = None
    time_column: Word = None
    curve_column: Word = None
    module_column: Word = None
    format: Word = None
    power_column: Word = None
    power_unit: Word = None
    efficiency_column: Word = None
    time_unit: Word = None

    def options(self) -> ReadOptions:
        given = self.model_dump(exclude={"name", "store"})
        # By name only: a request must not make the server open a path.
        given["format"] = format_named(self.format) if self.format else None
        given["module"] = name_only(self.module)
        return ReadOptions().with_changes(given)


@dataclass(frozen=True)
class _Answer:
    """For a program, and for the page."""

    document: Json
    blocks: list[Block]
    ids: Sequence[int] = ()
    logs: Sequence[int] = ()


def _preview(name: str, curves: Sequence[Curve]) -> _Answer:
    shown = corrected(curves[:PREVIEWED])
    results = analyze(shown)
    blocks: list[Block] = [Text(f"{name} holds {len(curves)} curve(s). Nothing is stored yet.")]
    blocks += notes(distinct(note for curve in curves for note in curve.notes))
    blocks += [Text(f"{result.label}: {result.error}", "warning") for result in results if result.error]
    blocks += [results_table(results), iv_charts(shown)]
    return _Answer({"curves": len(curves), "items": [result.to_json() for result in results]}, blocks)


def _preview_table(name: str, table: TableImport) -> _Answer:
    _, results = analyse_recordings(table.recordings[:PREVIEWED], Knowledge({}), Settings())
    count = len(table.recordings)
    blocks = [Text(f"{name} holds no curve. Nothing is stored yet."), *notes(table.notes), results_table(results)]
    return _Answer({"curves": 0, "rows": count, "items": [result.to_json() for result in results]}, blocks)


def _preview_logs(name: str, logs: Sequence[TrackingLog]) -> _Answer:
    results = [judge(log, criteria_for(log, {})) for log in logs[:PREVIEWED]]
    blocks = [Text(f"{name} holds {len(logs)} tracking log(s). Nothing is stored yet."), *stability_blocks(results)]
    items = [result.to_json() for result in results]
    return _Answer({"curves": 0, "tracking_logs": len(logs), "items": items}, blocks)


def _import(site: Site, upload: Upload, data: bytes) -> _Answer:
    site.find_database(create=True)
    importer = Importer(site.db, upload.options())
    importer.add(upload.name, lambda: data)
    importer.flush()
    done = importer.report
    blocks: list[Block] = [
        Text(f"Imported {done.imported}; {done.duplicates} duplicate(s); {len(done.errors)} failed.")
    ]
    blocks += [Text(failure.error, "warning") for failure in done.errors[:PREVIEWED]]
    return _Answer(done.to_json() | {"ids": done.ids}, blocks, done.ids, done.logs)


def _unless_logs(name: str, data: bytes, options: ReadOptions) -> list[Curve] | TableImport | None:
    """None for a file of tracking logs, which is told as an import tells it."""
    try:
        return None if is_meant_as_log(options) else curves_or_table(data, name, options)
    except InputError as error:
        if is_tracking(error):
            return None
        raise


def _take(site: Site, upload: Upload, data: bytes) -> _Answer:
    """An unreadable file is refused, whether or not it was to be stored."""
    options = upload.options()
    found = _unless_logs(upload.name, data, options)
    if found is None:
        module = look_up_module(options.module, site.db) if options.module else None
        logs = parse_logs(data, upload.name, with_area(options, module))
        return _import(site, upload, data) if upload.store else _preview_logs(upload.name, logs)
    if upload.store:
        return _import(site, upload, data)
    return _preview_table(upload.name, found) if isinstance(found, TableImport) else _preview(upload.name, found)


def _refuse_if_too_large(size: int) -> None:
    if size > LARGEST_UPLOAD:
        limit = LARGEST_UPLOAD // MEGABYTE
        raise HTTPException(413, f"An upload is at most {limit} MB. Use `tracer import` for larger files.")


async def _body(request: Request) -> bytes:
    _refuse_if_too_large(int(request.headers.get("content-length") or 0))
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        _refuse_if_too_large(len(data))
    return bytes(data)


@router.post(UPLOADS, response_model=None)
async def upload_file(request: Request, site: Here, upload: Annotated[Upload, Query()]) -> Json | Response:
    """The body is the file itself, of up to 50 MB."""
    answer = await run_in_threadpool(_take, site, upload, await _body(request))
    if not wants_fragment(request):
        return answer.document
    links, logs = answer.ids[:PREVIEWED], answer.logs[:PREVIEWED]
    return site.page(request, "uploaded", blocks=answer.blocks, links=links, logs=logs, storable=not upload.store)
