"""Write tracking logs, a chunk at a time. What is known of a log is JSON in its first row, so that it reads back."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from tracer.analysis.uncertainty.estimates import plain
from tracer.curve import Array, Json
from tracer.files.writers.columns import Columns, Record
from tracer.files.writers.records import FORMATS, write_records
from tracer.files.writers.whole_file import require_format, whole_file
from tracer.flags import Flag
from tracer.tracking_log import Readings, TrackingLog

SERIES: tuple[str, ...] = ("time", "voltage", "current", "power", "irradiance", "temperature", "level")
SERIES += ("current_density", "power_density", "efficiency", "normalised")
LOG_COLUMNS: Columns = {"log": int, "module": str, **dict.fromkeys(SERIES, float), "facts": str}
FACTS: tuple[str, ...] = ("label", "module", "hold", "area", "area_u95", "irradiance", "temperature", "simulated")
FACTS += ("truth", "flags", "notes", "source", "ended", "campaign", "settings", "snapshot")
ROWS_AT_ONCE = 8192


def facts_of(log: TrackingLog) -> Json:
    facts = {name: getattr(log, name) for name in FACTS}
    return facts | {"time": log.time and log.time.isoformat(), "sources": list(map(asdict, log.sources))}


def _facts_text(log: TrackingLog) -> str:
    return json.dumps(facts_of(log), separators=(",", ":"), default=dict)


def _series(log: TrackingLog, readings: Readings, name: str) -> Array:
    if name in ("efficiency", "normalised"):  # a log keeps either in the same place
        column = readings.efficiency if (name == "normalised") == (Flag.NORMALISED in log.flags) else None
    else:
        column = getattr(readings, name)
    return np.full(len(readings), np.nan) if column is None else column


def _parts(log: TrackingLog) -> Iterator[Readings]:
    for chunk in log.chunks():
        yield from (chunk[start : start + ROWS_AT_ONCE] for start in range(0, len(chunk), ROWS_AT_ONCE))


def _records(logs: Iterable[TrackingLog]) -> Iterator[Record]:
    for number, log in enumerate(logs, 1):
        facts: str | None = _facts_text(log)
        for part in _parts(log):
            for values in zip(*(plain(_series(log, part, name)) for name in SERIES)):
                yield [log.id or number, log.module, *values, facts], None
                facts = None


def _write_parquet(path: Path, logs: Iterable[TrackingLog]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {int: pa.int64(), str: pa.string(), float: pa.float64()}
    schema = pa.schema([(name, types[kind]) for name, kind in LOG_COLUMNS.items()])
    with pq.ParquetWriter(path, schema) as writer:
        for number, log in enumerate(logs, 1):
            facts: str | None = _facts_text(log)
            for part in _parts(log):
                count = len(part)
                series = [pa.array(_series(log, part, name), from_pandas=True) for name in SERIES]
                columns: list[Any] = [[log.id or number] * count, [log.module] * count, *series]
                writer.write_table(pa.table([*columns, [facts] + [None] * (count - 1)], schema=schema))
                facts = None


def _write_json(file: TextIO, logs: Iterable[TrackingLog]) -> None:
    """One object for each log, with a list for each series that it has."""
    file.write("[")
    for number, log in enumerate(logs, 1):
        file.write("" if number == 1 else ",\n")
        file.write(f'{{"log": {log.id or number}, "module": {json.dumps(log.module)}, "facts": {_facts_text(log)}')
        known = {name for part in log.chunks() for name in SERIES if np.isfinite(_series(log, part, name)).any()}
        for name in filter(known.__contains__, SERIES):
            file.write(f', "{name}": [')
            for place, part in enumerate(_parts(log)):
                file.write((", " if place else "") + json.dumps(plain(_series(log, part, name)))[1:-1])
            file.write("]")
        file.write("}")
    file.write("]\n")


def write_logs(path: Path, logs: Iterable[TrackingLog]) -> None:
    kind = require_format(path, FORMATS)
    if kind == ".parquet":
        with whole_file(path) as partial:
            _write_parquet(partial, logs)
    elif kind == ".json":
        with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
            _write_json(file, logs)
    else:
        write_records(path, LOG_COLUMNS, _records(logs))
