"""Read every tracking log in a file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracer._support.encodings import read_bytes
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.curve_reading.header_lines import read_facts
from tracer.files.curve_reading.other_kinds import Kind, WrongKindError
from tracer.files.log_reading.devices import Device, UnnamedError, devices_in
from tracer.files.log_reading.finishing import SweptError, finished_log
from tracer.files.log_reading.recognising import strength
from tracer.files.log_reading.series import Peers
from tracer.files.log_reading.tables import log_tables
from tracer.files.log_reading.telling import is_of_key_points
from tracer.files.options import ReadOptions
from tracer.files.readers.curves import parse_curves
from tracer.files.readers.log_exports import exported_logs
from tracer.files.tables.choices import watching
from tracer.files.tables.table import Table
from tracer.tracking_log import TrackingLog

SWEPT_SHARE = 0.5  # of its highest voltage, which a curve spans
DEVICE_FACTS = ("area", "irradiance", "temperature", "time")  # stated once, they hold for the tables that follow


class CurveError(InputError):
    """A curve was given where a log is wanted."""


def read_logs(path: str | Path, options: ReadOptions | None = None, **reading: Any) -> list[TrackingLog]:
    """Read every tracking log in a file: one for each device.

    The content decides the format: delimited text, a workbook, JSON or Parquet. Columns, units, signs and the
    facts in a header are found by general rules.

    Parameters
    ----------
    path : str or Path
        The file.
    options : ReadOptions, optional
        What the file does not say, such as its columns, units or area.
    **reading
        Any argument of `ReadOptions`, such as `area="0.16cm2"` or `time_unit="h"`.

    Returns
    -------
    list of TrackingLog
        Readings in s, V, A and W, generated power positive. Each log's `notes` say what was assumed.

    Raises
    ------
    InputError
        If the file holds no log or leaves a doubt. The message names the option that settles it.
    """
    path = Path(path)
    return parse_logs(read_bytes(path), path.name, (options or ReadOptions()).with_changes(reading))


def parse_logs(data: bytes, name: str, options: ReadOptions) -> list[TrackingLog]:
    """As `read_logs`, for the content of a file with this name."""
    try:
        logs = exported_logs(data, options) or _foreign_logs(data, Path(name).stem or name, options)
    except InputError as error:
        _refuse_other_kinds(data, name, error)
        raise InputError(f"{name} cannot be read as a tracking log: {str(error).removesuffix('.')}.") from error
    return [replace(log, source=log.source or name) for log in logs]


def _is_swept(voltage: Array) -> bool:
    steps = np.diff(voltage)
    return bool(np.ptp(voltage) > SWEPT_SHARE * np.abs(voltage).max() or (steps > 0).all() or (steps < 0).all())


def _refuse_other_kinds(data: bytes, name: str, error: InputError) -> None:
    is_swept, is_named = isinstance(error, SweptError), not isinstance(error, UnnamedError)
    with watching():  # what the reader of curves chooses is not to be shown
        try:
            curves = parse_curves(data, name, ReadOptions())
            is_swept = is_swept or (not is_named and any(_is_swept(curve.voltage) for curve in curves))
        except WrongKindError as other:
            if other.kind is not Kind.TRACKING and not is_named:
                raise InputError(f"{name} is {other.kind.noun}, not a tracking log. {other.kind.advice}.") from None
        except InputError:
            pass
    if is_swept:
        raise CurveError(f"{name} holds an I-V curve, not a tracking log. `tracer analyze` takes curves.")


def _foreign_logs(data: bytes, stem: str, options: ReadOptions) -> list[TrackingLog]:
    tables, shared, delimiter, notes = log_tables(data)
    if not tables:
        raise UnnamedError("it holds no table of readings against time" if data.strip() else "it is empty")
    on_several_sheets = len({table.sheet for table in tables}) > 1
    outcomes: dict[str, TrackingLog | InputError] = {}  # by label
    for number, table in enumerate(tables, 1):
        facts = shared | read_facts([*table.above, *table.beside, *table.below], table.decimal, delimiter)
        shared |= facts.only(DEVICE_FACTS)
        part = _name_in(facts) or (table.sheet if on_several_sheets else str(number))
        for device, outcome in _logs_of(table, facts, options):
            label = " ".join(filter(None, [stem, part if len(tables) > 1 else "", device.name]))
            outcomes[f"{label} {len(outcomes) + 1}" if label in outcomes else label] = outcome
    failures = {label: own for label, own in outcomes.items() if isinstance(own, InputError)}
    if len(failures) == len(outcomes):
        raise min(failures.values(), key=lambda error: isinstance(error, SweptError))
    notes += [f"{label} was left out: {error}." for label, error in failures.items()]
    logs = {label: own for label, own in outcomes.items() if isinstance(own, TrackingLog)}
    return [replace(log, label=label, notes=(*log.notes, *notes)) for label, log in logs.items()]


def _logs_of(table: Table, facts: Facts, options: ReadOptions) -> list[tuple[Device, TrackingLog | InputError]]:
    devices = devices_in(table, options)
    if is_of_key_points(table, devices[0]):
        raise UnnamedError("it is a table of key points")
    peers = Peers()
    outcomes: dict[int, TrackingLog | InputError] = {}
    for place in sorted(range(len(devices)), key=lambda own: -strength(table, devices[own], options)):
        try:
            outcomes[place] = finished_log(table, devices[place], facts, options, peers)
        except InputError as error:
            outcomes[place] = error
    return [(device, outcomes[place]) for place, device in enumerate(devices)]


def _name_in(facts: Facts) -> str:
    return next((facts.texts[role] for role in ("device", "module", "label") if role in facts.texts), "")
