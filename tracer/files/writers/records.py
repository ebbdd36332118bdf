"""Write curves or results as CSV, xlsx, JSON or Parquet, a batch at a time."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from tracer.analysis.diode_fit.fitting import PARAMETERS
from tracer.analysis.key_points.extraction import KEY_POINTS
from tracer.analysis.standard import CONDITIONS
from tracer.analysis.translation.translating import TRANSLATED
from tracer.analysis.uncertainty.estimates import plain
from tracer.curve import Array, Curve, Json
from tracer.errors import InputError, TracerError
from tracer.result import Result

FORMATS = (".csv", ".xlsx", ".json", ".parquet")
SHEET_ROWS = 1_048_576
CURVE_COLUMNS = {
    "curve": int, "module": str, "time": datetime, "irradiance": float, "temperature": float, "label": str,
    "cells": int, "area": float, "ambient": float, "wind": float, "dark": bool, "simulated": bool,
}  # fmt: skip
_NUMBERS = [*CONDITIONS, *KEY_POINTS, *(f"fit_{n}" for n in PARAMETERS), *(f"stc_{n}" for n in TRANSLATED)]
RESULT_COLUMNS = {
    "id": int, "label": str, "module": str, "campaign": str, "time": datetime, "simulated": bool, "points": int,
    **{name + end: float for name in _NUMBERS for end in ("", "_u95")}, "fit_rmse": float, "fit_model": str,
    "stc_procedure": str, "steps": int, "flags": str, "error": str,
}  # fmt: skip
# One row's values, and the points that repeat it if it is a curve.
Record = tuple[list[Any], Array | None]


def inert(text: str) -> str:
    """A spreadsheet takes a leading apostrophe to mean text; `tracer import` removes it again."""
    return f"'{text}" if re.match(r"'*[=+\-@\t\r]", text) else text


def curve_records(curves: Iterable[Curve]) -> Iterator[Record]:
    for number, curve in enumerate(curves, 1):
        values = [curve.id or number, *(getattr(curve, name) for name in list(CURVE_COLUMNS)[1:])]
        yield values, np.stack([curve.voltage, curve.current])


def flat_result(result: Result) -> Json:
    nested = {
        f"{part}_{name}": value for part in ("fit", "stc") for name, value in (getattr(result, part) or {}).items()
    }
    row = vars(result) | nested | {"flags": " ".join(result.flags)}
    return {name: row.get(name) for name in RESULT_COLUMNS}


def _header(columns: dict[str, Any]) -> list[str]:
    return [*columns, "voltage", "current"] if columns is CURVE_COLUMNS else list(columns)


def write_csv(file: TextIO, columns: dict[str, Any], records: Iterable[Record]) -> None:
    file.write(",".join(_header(columns)) + "\n")
    for values, points in records:
        line = io.StringIO()
        cells = [inert(v) if isinstance(v, str) else v.isoformat() if isinstance(v, datetime) else v for v in values]
        csv.writer(line).writerow(cells)
        lead = line.getvalue().removesuffix("\r\n")
        file.write(
            f"{lead}\n" if points is None else "".join(f"{lead},{v!r},{i!r}\n" for v, i in zip(*points.tolist()))
        )


def _write_json(file: TextIO, columns: dict[str, Any], records: Iterable[Record]) -> None:
    file.write("[")
    for number, (values, points) in enumerate(records):
        row = dict(zip(_header(columns), [*values, *([] if points is None else map(plain, points))]))
        file.write(",\n" * bool(number) + json.dumps(row, default=datetime.isoformat, allow_nan=False))
    file.write("]\n")


def _write_xlsx(path: Path, columns: dict[str, Any], records: Iterable[Record]) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:

        def new_sheet() -> Any:
            sheet = book.add_worksheet()
            sheet.add_write_handler(str, type(sheet).write_string)  # or {=…} would become an array formula
            sheet.write_row(0, 0, _header(columns))
            sheet.freeze_panes(1, 0)
            return sheet

        sheet, used = new_sheet(), 1
        for values, points in records:
            cells = [value.isoformat() if isinstance(value, datetime) else value for value in values]
            tails = [()] if points is None else list(zip(*map(plain, points)))
            if used + len(tails) > SHEET_ROWS:
                sheet, used = new_sheet(), 1
            for tail in tails:
                sheet.write_row(used, 0, [*cells, *tail])
                used += 1


def _write_parquet(path: Path, columns: dict[str, Any], records: Iterable[Record]) -> None:
    from itertools import islice

    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {
        int: pa.int64(),
        str: pa.string(),
        datetime: pa.timestamp("us", "UTC"),
        float: pa.float64(),
        bool: pa.bool_(),
    }
    schema = pa.schema([(name, types[columns.get(name, float)]) for name in _header(columns)])
    remaining = iter(records)
    with pq.ParquetWriter(path, schema) as writer:
        while batch := list(islice(remaining, 1000)):
            arrays = [
                pa.array(column, field.type) for column, field in zip(zip(*(values for values, _ in batch)), schema)
            ]
            if points := [own for _, own in batch if own is not None]:
                repeat = np.repeat(np.arange(len(points)), [own.shape[1] for own in points])
                arrays = [*(array.take(repeat) for array in arrays), *np.concatenate(points, axis=1)]
            writer.write_table(pa.table(arrays, schema=schema))


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Write beside the target and rename, so that a failure leaves any old file as it was."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written: its folder does not exist, or it is a folder itself.")
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise TracerError(f"{path} cannot be written: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def require_format(path: Path, formats: Sequence[str]) -> str:
    if path.suffix.lower() not in formats:
        raise InputError(f"The format follows the extension of {path.name}; choose from {', '.join(formats)}.")
    return path.suffix.lower()


def write_records(path: Path, columns: dict[str, Any], records: Iterable[Record]) -> None:
    suffix = require_format(path, FORMATS)
    with whole_file(path) as partial:
        if suffix in (".csv", ".json"):
            with partial.open("w", encoding="utf-8", newline="") as file:
                (write_csv if suffix == ".csv" else _write_json)(file, columns, records)
        else:
            (_write_xlsx if suffix == ".xlsx" else _write_parquet)(partial, columns, records)
