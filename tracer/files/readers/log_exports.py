"""Read back the tracking logs that `tracer export` wrote."""

import io
import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from tracer._support.encodings import decode
from tracer.analysis.calibration.logs import in_watts
from tracer.curve import Array, ErrorSource, Json
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.parquet import PARQUET_MARK, parquet_table
from tracer.files.tables.arrow import arrow_file, arrow_table
from tracer.files.tables.choices import note_layout
from tracer.files.tables.grid import numbers_in
from tracer.files.tables.table import Table
from tracer.files.tables.workbooks import ZIP_MARK, grids_of
from tracer.files.writers.logs import FACTS, LOG_COLUMNS, SERIES
from tracer.flags import Flag
from tracer.snapshot import Snapshot
from tracer.tracking_log import Readings, TrackingLog

HEAD_BYTES = 4000
HEADER = re.compile(r'"?' + r'"?[,;\t]"?'.join(LOG_COLUMNS))
JSON_HEAD = re.compile(r'\s*\[\s*\{\s*"log":\s*\d+,\s*"module":.*?"facts":', re.S)
Exported = tuple[Json, Mapping[str, Array]]


def is_log_export(data: bytes) -> bool:
    """By its head alone."""
    if data.startswith(PARQUET_MARK):
        import pyarrow as pa
        import pyarrow.parquet as pq

        with suppress(pa.ArrowException, OSError):
            return bool(pq.read_schema(arrow_file(data)).names == list(LOG_COLUMNS))
        return False
    if data.startswith(ZIP_MARK):
        with suppress(zipfile.BadZipFile, KeyError, OSError, RuntimeError), zipfile.ZipFile(io.BytesIO(data)) as book:
            parts = [name for name in ("xl/sharedStrings.xml", "xl/worksheets/sheet1.xml") if name in book.namelist()]
            heads = [re.findall(rb"<t[^>]*>([^<]*)</t>", book.open(name).read(HEAD_BYTES)) for name in parts]
            return any(HEADER.match(b",".join(texts).decode(errors="replace")) for texts in heads)
        return False
    head = decode(data[:HEAD_BYTES])
    return bool(HEADER.match(head) or JSON_HEAD.match(head))


def _by_log(columns: Mapping[str, Array], facts: list[str], numbers: Array) -> Iterator[Exported]:
    """Rows may have been sorted or cut since."""
    stated = {numbers[row]: text for row, text in enumerate(facts) if text}
    for number in dict.fromkeys(numbers[np.isfinite(numbers)].tolist()):
        rows = np.flatnonzero((numbers == number) & np.isfinite(columns["time"]))
        rows = rows[np.argsort(columns["time"][rows], kind="stable")]
        lost = {"label": f"log {number:g}", "notes": ["Its first row is gone, and with it its area and other facts."]}
        yield json.loads(stated[number]) if number in stated else lost, {n: own[rows] for n, own in columns.items()}


def _of_table(table: Table) -> Iterator[Exported]:
    place = list(LOG_COLUMNS).index
    codes, texts = table.codes(place("facts"))
    columns = {name: table.numbers(place(name)) for name in SERIES}
    return _by_log(columns, [texts[code] for code in codes.tolist()], table.numbers(place("log")))


def _found(data: bytes) -> Iterator[Exported]:
    if data.startswith(PARQUET_MARK):
        return _of_table(parquet_table(data))
    if not data.startswith(ZIP_MARK) and JSON_HEAD.match(decode(data[:HEAD_BYTES])):
        logs = json.loads(decode(data))
        return ((log["facts"], {n: np.array(log[n], dtype=float) for n in SERIES if n in log}) for log in logs)
    if data.startswith(",".join(LOG_COLUMNS).encode()):
        import pyarrow as pa
        from pyarrow import csv

        types = dict.fromkeys(("log", *SERIES), pa.float64()) | dict.fromkeys(("module", "facts"), pa.string())
        with suppress(pa.ArrowInvalid):
            return _of_table(
                arrow_table(csv.read_csv(arrow_file(data), convert_options=csv.ConvertOptions(column_types=types)))
            )
    grids = grids_of(data)
    cells = {name: [cell for grid in grids for cell in grid.columns[k][1:]] for k, name in enumerate(LOG_COLUMNS)}
    columns = {name: numbers_in(cells[name], grids[0].decimal) for name in SERIES}
    return _by_log(columns, cells["facts"], numbers_in(cells["log"], "."))


def _log(facts: Json, series: Mapping[str, Array]) -> TrackingLog:
    columns = {name: column for name, column in series.items() if np.isfinite(column).any()}
    power = columns.pop("power", None)
    if "normalised" in columns:
        columns["efficiency"] = columns.pop("normalised")
        facts = facts | {"flags": list(dict.fromkeys([*facts.get("flags", ()), Flag.NORMALISED]))}
    readings = Readings.of(columns)
    if power is not None and np.isnan(readings.power).all():
        readings = replace(readings, stated_power=power)
    known = {name: facts[name] for name in FACTS if facts.get(name) is not None}
    known |= {name: tuple(facts.get(name, ())) for name in ("flags", "notes")}
    known["snapshot"] = Snapshot.of(facts["snapshot"]) if facts.get("snapshot") else None
    known["time"] = datetime.fromisoformat(facts["time"]) if facts.get("time") else None
    return TrackingLog(readings, sources=tuple(ErrorSource(**own) for own in facts.get("sources", ())), **known)


def supplied(log: TrackingLog, options: ReadOptions) -> TrackingLog:
    """Given conditions fill gaps; a given module and area overrule the log's."""
    area = options.area or log.area
    return replace(
        log,
        readings=in_watts(log.readings, area),
        module=options.module or log.module,
        area=area,
        area_u95=options.area_u95 or (None if options.area else log.area_u95),
        irradiance=log.irradiance or options.irradiance,
        temperature=options.temperature if log.temperature is None else log.temperature,
        flags=tuple(flag for flag in log.flags if not (area and flag == Flag.AREA_UNKNOWN)),
    )


def exported_logs(data: bytes, options: ReadOptions) -> list[TrackingLog]:
    """Empty for any other file."""
    if not is_log_export(data):
        return []
    note_layout("export of logs")
    try:
        return [supplied(_log(facts, series), options) for facts, series in _found(data)]
    except (ValueError, TypeError, KeyError, IndexError, AttributeError) as error:
        raise InputError(f"it is an export of logs that was damaged since ({error}). Export them again") from error
