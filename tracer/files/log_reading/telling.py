"""Tell whether a file is a tracking log, for the commands that take curves too."""

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.curve_reading.other_kinds import IDLE_SHARE, Kind, table_kind
from tracer.files.log_reading.devices import Device, devices_in
from tracer.files.log_reading.names import CURRENT_KINDS, POWER_KINDS
from tracer.files.log_reading.recognising import is_swept
from tracer.files.log_reading.series import AT_AN_END
from tracer.files.log_reading.tables import log_tables
from tracer.files.log_reading.timeline import Timeline, timeline_of
from tracer.files.options import ReadOptions
from tracer.files.readers.log_exports import is_log_export
from tracer.files.tables.choices import watching
from tracer.files.tables.names import result_in_column
from tracer.files.tables.table import Table
from tracer.files.tables.workbooks import WORKBOOK_MARKS

LEAST_ROWS = 20
SLOWEST_STEP = 3600.0  # s; dated rows that lie further apart are a module's history of key points
SLOWEST_KEY_POINTS = 60.0  # s; the same, where the columns are named as key points
LEAST_DISTINCT_SHARE = 0.1  # of the rows, that have a time of their own
ONE_WAY_SHARE = 0.8  # of the steps
HELD = 0.6  # of the median voltage, between its first and last decile
HEAD_BYTES = 1_000_000


def _is_history(table: Table, timeline: Timeline, step: float, kind: Kind | None) -> bool:
    """Rows of key points, each a measurement of its own."""
    if any(table.names[column].joined == "year" for column in timeline.columns):
        return True
    return timeline.is_dated and step >= (SLOWEST_KEY_POINTS if kind is Kind.KEY_POINTS else SLOWEST_STEP)


def is_of_key_points(table: Table, device: Device) -> bool:
    """Whether dated rows are of single years, or too few to be judged as one test."""
    if table_kind(table) is not Kind.KEY_POINTS:
        return False
    timeline, _ = timeline_of(table, device, Facts(), ReadOptions(dayfirst=True))
    is_by_year = any(table.names[column].joined == "year" for column in timeline.columns)
    return is_by_year or (timeline.is_dated and len(timeline.seconds) < LEAST_ROWS)


def _is_held(table: Table, device: Device, kind: Kind | None) -> bool:
    options = ReadOptions(dayfirst=True)
    timeline, _ = timeline_of(table, device, Facts(), options)
    times = np.unique(timeline.seconds[np.isfinite(timeline.seconds)])
    if len(times) < max(LEAST_ROWS, LEAST_DISTINCT_SHARE * len(timeline.seconds)):
        return False
    is_electric = bool(device.columns("voltage") and device.columns(*CURRENT_KINDS))
    if kind is Kind.TRACKING and is_electric:
        return True
    if _is_history(table, timeline, float(np.median(np.diff(times))), kind) or is_swept(table, device, options):
        return False
    has_ends = any(own.has(AT_AN_END) for own in device.meanings.values())
    if has_ends or any(result_in_column(name) == "ff" for name in table.names):
        return False  # key points of sweeps
    if is_electric:
        voltage = np.abs(table.numbers(device.columns("voltage")[0])[device.rows])
        current = np.abs(table.numbers(device.columns(*CURRENT_KINDS)[0])[device.rows])
        by_day = np.isfinite(voltage) & (current > IDLE_SHARE * np.nanmax(current, initial=0))
        if not by_day.any():
            return False
        low, middle, high = np.percentile(voltage[by_day], [10, 50, 90])
        return bool(high - low < HELD * middle and not _runs_one_way(voltage))
    return bool(device.columns(*POWER_KINDS))


def _runs_one_way(voltage: Array) -> bool:
    """As a part of a sweep does."""
    steps = np.diff(voltage)
    return bool((steps > 0).mean() > ONE_WAY_SHARE or (steps < 0).mean() > ONE_WAY_SHARE)


def _is_log(table: Table) -> bool:
    kind = table_kind(table)
    if kind is Kind.WEATHER:
        return False
    return any(_is_held(table, device, kind) for device in devices_in(table, ReadOptions()))


def holds_logs(data: bytes) -> bool:
    """Only if all its tables are logs."""
    if is_log_export(data):
        return True
    is_text = not data.startswith((*WORKBOOK_MARKS, b"PAR1", b"[", b"{"))
    with watching():  # what is chosen here is not to be shown
        try:
            if is_text and len(data) > HEAD_BYTES:
                return _is_long_log(data)
            tables = log_tables(data).tables
            return bool(tables) and all(map(_is_log, tables))
        except InputError:
            return False


def _is_long_log(data: bytes) -> bool:
    """The start of a slow sweep looks steady, so the whole must agree with it."""
    return holds_logs(data[:HEAD_BYTES]) and all(map(_is_log, log_tables(data).tables))


def is_meant_as_log(options: ReadOptions) -> bool:
    """Whether an option was given that only logs have."""
    return any((options.power_column, options.efficiency_column, options.power_unit, options.time_unit))
