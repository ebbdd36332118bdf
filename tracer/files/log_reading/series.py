"""One device's columns as they are written, before their units are settled."""

import re
from dataclasses import dataclass, field

import numpy as np

from tracer.curve import Array
from tracer.files.log_reading.devices import Device
from tracer.files.log_reading.names import CURRENT_KINDS, ELECTRIC, POWER_KINDS
from tracer.files.log_reading.units import FACTORS
from tracer.files.options import ReadOptions
from tracer.files.tables.table import Table
from tracer.files.tables.units import unit_key
from tracer.tracking_log import Hold

OVERFLOW = 1e30  # meters write 9.9e37
NO_VALUE = (-999.0, -999.9, -9999.0, -99999.0, 9999.0, 99999.0)  # what loggers write for a missed reading
FAR_BEYOND = 3.0  # times nearly the highest reading
WORKING_SHARE = 0.3  # of nearly the highest output; less is night, a start or a dead device
NEARLY_HIGHEST = 95  # percentile
BEST_FROM = 90  # percentile
AT_AN_END = re.compile(r"[vu]oc|[ij]sc")


@dataclass
class Peers:
    """What the strongest device of a table showed. It holds for the others, since a dead one shows nothing."""

    hold: Hold | None = None
    is_normalised: bool = False
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass
class Series:
    """A device's columns as written, by quantity. `units` has only those that are known."""

    values: dict[str, Array] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    columns: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def output(self) -> Array:
        """What tells the rows in which the device works."""
        order = (*CURRENT_KINDS, *POWER_KINDS, "voltage")
        return next(np.abs(self.values[name]) for name in order if name in self.values)

    def working(self) -> Array:
        output = self.output()
        return np.asarray(output >= WORKING_SHARE * np.nanpercentile(output, NEARLY_HIGHEST))

    def best(self) -> Array:
        """The rows of its highest power. An aged device says less about its units."""
        output = self.output()
        if "voltage" in self.values and not self.values.keys().isdisjoint(CURRENT_KINDS):
            output = np.nan_to_num(output * np.abs(self.values["voltage"]))
        return np.asarray(output >= np.nanpercentile(output, BEST_FROM))

    def drop(self, name: str) -> None:
        for held in (self.values, self.units, self.columns):
            held.pop(name, None)


def readings_in(table: Table, device: Device, column: int) -> Array:
    values = table.numbers(column)[device.rows]
    values = np.where(np.abs(values) < OVERFLOW, values, np.nan)
    marked = np.isin(values, NO_VALUE)
    if not marked.any():
        return values
    others = values[~marked & np.isfinite(values)]
    if len(others):  # -999 may be a reading, among others of about -1000 mV
        is_far = np.abs(values) > FAR_BEYOND * np.percentile(np.abs(others), NEARLY_HIGHEST)
        marked &= is_far | (values * others.sum() < 0)
    return np.where(marked, np.nan, values)


def series_of(table: Table, device: Device, options: ReadOptions) -> Series:
    series = Series()
    has_power = bool(device.columns(*POWER_KINDS))
    for name in (*ELECTRIC, "irradiance", "temperature"):
        columns = [own for own in device.columns(name) if np.isfinite(readings_in(table, device, own)).any()]
        # Beside a power, a Voc or an Isc is from a sweep and is not where the device was held.
        columns = [own for own in columns if not (has_power and device.meanings[own].has(AT_AN_END))]
        if columns:
            column = max(columns, key=lambda own: bool(device.meanings[own].unit))
            series.values[name], series.columns[name] = readings_in(table, device, column), column
            series.units[name] = device.meanings[column].unit
    _give_units(series, options)
    return series


def _give_units(series: Series, options: ReadOptions) -> None:
    """An option for the current or the power is for its density where there is no other column for it."""
    for names, unit, scale, base in (
        (("voltage",), options.voltage_unit, options.voltage_scale, "v"),
        (CURRENT_KINDS, options.current_unit, options.current_scale, "a"),
        (("power", "power_density"), options.power_unit, None, "w"),
    ):
        present = [name for name in names if name in series.values]
        if not present or not (unit or scale):
            continue
        key = base if scale else unit_key(unit or "")
        name = present[-1] if "/" in key else present[0]
        values, column = series.values[name], series.columns[name]
        series.drop(name)
        name = name if key in FACTORS[name] else names[0]
        series.values[name], series.units[name], series.columns[name] = values * (scale or 1), key, column


def typical_size(values: Array, rows: Array) -> float:
    """From all rows, if these have none of its values."""
    return float(np.nanmedian(np.abs(values[rows] if np.isfinite(values[rows]).any() else values)))
