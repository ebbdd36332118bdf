"""Read every curve in a file, by the reader that its content calls for."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from tracer._support.encodings import decode, read_bytes
from tracer.curve import Curve
from tracer.errors import InputError
from tracer.files.curve_reading.finishing import finished_curve
from tracer.files.curve_reading.found import Found
from tracer.files.curve_reading.point_columns import in_time_order
from tracer.files.options import ReadOptions
from tracer.files.readers.along_rows import along_rows
from tracer.files.readers.general_tables import large_text_curves, named_table_curves, unnamed_table_curves
from tracer.files.readers.hdf5 import hdf5_curves, is_hdf5
from tracer.files.readers.ht_workbook import ht_workbook
from tracer.files.readers.json import is_json, json_curves
from tracer.files.readers.kinds import Kind, WrongKindError, refuse_by_mark, refuse_large_text, refuse_other_tables
from tracer.files.readers.list_tables import list_sheet_curves, list_text_curves
from tracer.files.readers.log_exports import is_log_export
from tracer.files.readers.matlab import is_matlab, matlab_curves
from tracer.files.readers.parquet import PARQUET_MARK, parquet_curves
from tracer.files.readers.parquet_lists import parquet_list_curves
from tracer.files.readers.sandia import sandia
from tracer.files.tables.choices import note_layout
from tracer.files.tables.grid import Grid
from tracer.files.tables.workbooks import WORKBOOK_MARKS, workbook_grids

LARGE_TEXT = 2_000_000  # bytes; below this, importing pyarrow costs more than it saves
NEARLY_WHOLE = 0.7  # of its highest voltage; points that span less may be a log's
SLOW_TIME = re.compile(rb"[(\[/_](h|hrs?|hours?|min)\b", re.I)  # an outdoor log spans all voltages, as a curve does
BYTES_TO_TELL_FORMAT = 1000


def read_curves(path: str | Path, options: ReadOptions | None = None, **reading: Any) -> list[Curve]:
    """Read every I-V curve in a file.

    The content decides the format: delimited text, a workbook, JSON, Parquet, MATLAB or HDF5. Columns, units,
    signs and the conditions in a header are found by general rules.

    Parameters
    ----------
    path : str or Path
        The file.
    options : ReadOptions, optional
        What the file does not say, such as its columns, units or time zone.
    **reading
        Any argument of `ReadOptions`, such as `current_unit="mA"`.

    Returns
    -------
    list of Curve
        Points in V and A, generated current positive; irradiance in W/m², temperatures in °C and area in m².
        Each curve's `notes` say what was assumed.

    Raises
    ------
    InputError
        If the file holds no curve or leaves a doubt. The message names the option that settles it.
    """
    path = Path(path)
    return parse_curves(read_bytes(path), path.name, (options or ReadOptions()).with_changes(reading))


def parse_curves(data: bytes, name: str, options: ReadOptions) -> list[Curve]:
    """As `read_curves`, for the content of a file with this name."""
    try:
        curves = _parse(data, name, options)
    except InputError as error:
        if not isinstance(error, WrongKindError) or error.kind is Kind.KEY_POINTS:
            _refuse_logs(data, name, options)
        raise
    is_swept = any(own.dark or np.ptp(own.voltage) > NEARLY_WHOLE * np.abs(own.voltage).max() for own in curves)
    if not is_swept or SLOW_TIME.search(data[:BYTES_TO_TELL_FORMAT]):
        _refuse_logs(data, name, options)
    return curves


def _refuse_logs(data: bytes, name: str, options: ReadOptions) -> None:
    """Those that only the reader of logs can tell, such as one of several pixels or of efficiencies alone."""
    from tracer.files.log_reading.telling import holds_logs

    if not (options.voltage_column and options.current_column) and holds_logs(data):
        raise WrongKindError(Kind.TRACKING, name) from None


def _parse(data: bytes, name: str, options: ReadOptions) -> list[Curve]:
    try:
        found = _find(data, options)
        if not found:
            raise InputError("it holds no table of voltages and currents" if data.strip() else "it is empty")
        stem = Path(name).stem or name
        curves = []
        for number, one in enumerate(found, 1):
            by_file = stem if len(found) == 1 else f"{stem} {number}"
            curves.append(finished_curve(one, one.label or by_file, options))
        return curves if found[0].exact else in_time_order(curves)
    except WrongKindError as error:
        raise WrongKindError(error.kind, name) from None
    except InputError as error:
        raise InputError(f"{name} cannot be read: {str(error).removesuffix('.')}.") from error


def _find(data: bytes, options: ReadOptions) -> list[Found]:
    if is_log_export(data):
        raise WrongKindError(Kind.TRACKING)
    if data.startswith(PARQUET_MARK):
        note_layout("Parquet")
        return parquet_list_curves(data, options) or parquet_curves(data, options)
    if is_hdf5(data):
        note_layout("MATLAB 7.3" if data.startswith(b"MATLAB") else "HDF5")
        return hdf5_curves(data, options)
    if is_matlab(data):
        note_layout("MATLAB")
        return matlab_curves(data, options)
    if data.startswith(WORKBOOK_MARKS):
        note_layout("workbook")
        grids = workbook_grids(data)
        if found := ht_workbook(grids):
            note_layout("HT workbook")
            return found
        return list_sheet_curves(grids, options) or _in_grids(grids, options)
    head = decode(data[:BYTES_TO_TELL_FORMAT])
    if is_json(head):
        note_layout("JSON")
        return json_curves(decode(data), options)
    note_layout("delimited text")
    refuse_by_mark(head)
    if found := list_text_curves(data, options):
        return found
    if len(data) > LARGE_TEXT:
        refuse_large_text(data, options)
        if found := large_text_curves(data, options):
            return found
    grid = Grid.of_text(decode(data))
    if found := sandia(grid):
        note_layout("Sandia's three lines a curve")
        return found
    return _in_grids([grid], options)


def _in_grids(grids: list[Grid], options: ReadOptions) -> list[Found]:
    refuse_other_tables(grids, options)
    return (
        named_table_curves(grids, options)
        or [curve for grid in grids for curve in along_rows(grid)]
        or unnamed_table_curves(grids, options)
    )
