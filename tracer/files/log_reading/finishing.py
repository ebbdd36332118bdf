"""Make one device's columns a log: SI units, generated power positive, in order of time."""

import re
from dataclasses import dataclass, field

import numpy as np

from tracer.analysis.calibration.logs import in_watts
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.log_reading.devices import Device
from tracer.files.log_reading.names import CURRENT_KINDS, ELECTRIC, NO_IRRADIANCE, NORMALISED, POWER_KINDS
from tracer.files.log_reading.timeline import timeline_of
from tracer.files.log_reading.units import FACTORS, SPELLED, settle
from tracer.files.options import ReadOptions
from tracer.files.tables.choices import note_columns
from tracer.files.tables.table import Table, describe_column
from tracer.files.tables.units import (
    AREAS,
    DENSITIES,
    HOTTEST_CELSIUS,
    IRRADIANCES,
    POWER_DENSITIES,
    TEMPERATURES,
    unit_key,
)
from tracer.flags import Flag
from tracer.tracking_log import Hold, Readings, TrackingLog

OVERFLOW = 1e30  # meters write 9.9e37
NO_VALUE = (-999.0, -999.9, -9999.0, -99999.0, 9999.0, 99999.0)  # what loggers write for a missed reading
FAR_BEYOND = 3.0  # times nearly the highest reading
FULL_SHARES = (1.0, 100.0)  # where a normalised output starts
NEARLY_FULL = 0.03  # no cell has 100 %, and one of 1 % would state its unit
FIRST_ROWS = 5
MOST_PERCENT = 70.0  # an efficiency above it is a tracker's, or a share of the start
LEAST_READINGS = 3
WORKING_SHARE = 0.3  # of nearly the highest output; less is night, a start or a dead device
NEARLY_HIGHEST = 95  # percentile
BEST_FROM = 90  # percentile
SWEPT = 0.8  # of the median voltage, between its first and last decile
SWEPT_ONE_WAY = 0.5  # of the largest current, if the voltage only runs one way
SHORTED_VOLTS = 0.005
STEADY_RATIO = 0.01  # scatter of a current over its density, if one was worked out from the other
AT_AN_END = re.compile(r"[vu]oc|[ij]sc")


class SweptError(InputError):
    """The readings are those of I-V curves."""


@dataclass
class Peers:
    """What the strongest device of a table showed. It holds for the others, since a dead one shows nothing."""

    hold: Hold | None = None
    is_normalised: bool = False
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass
class _Series:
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


def _numbers(table: Table, device: Device, column: int) -> Array:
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


def _series(table: Table, device: Device, options: ReadOptions) -> _Series:
    series = _Series()
    has_power = bool(device.columns(*POWER_KINDS))
    for name in (*ELECTRIC, "irradiance", "temperature"):
        columns = [own for own in device.columns(name) if np.isfinite(_numbers(table, device, own)).any()]
        # Beside a power, a Voc or an Isc is from a sweep and is not where the device was held.
        columns = [own for own in columns if not (has_power and device.meanings[own].has(AT_AN_END))]
        if columns:
            column = max(columns, key=lambda own: bool(device.meanings[own].unit))
            series.values[name], series.columns[name] = _numbers(table, device, column), column
            series.units[name] = device.meanings[column].unit
    _give_units(series, options)
    return series


def _give_units(series: _Series, options: ReadOptions) -> None:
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


def is_swept(table: Table, device: Device, options: ReadOptions) -> bool:
    series = _series(table, device, options)
    current = next((series.values[name] for name in CURRENT_KINDS if name in series.values), None)
    if current is None or "voltage" not in series.values:
        return False
    known = np.isfinite(series.values["voltage"] + current)
    voltage, working = series.values["voltage"][known], series.working()[known]
    if not working.any():
        return False
    low, middle, high = np.percentile(np.abs(voltage[working]), [10, 50, 90])
    steps = np.diff(voltage)
    one_way = (steps > 0).all() or (steps < 0).all()
    is_wide = high - low > SWEPT * middle and high > SHORTED_VOLTS and np.median(np.abs(steps)) < (high - low) / 2
    return bool(is_wide or (one_way and np.ptp(current[known]) > SWEPT_ONE_WAY * np.abs(current[known]).max()))


def _hold(series: _Series, device: Device) -> Hold:
    """By what is logged. A held Voc or Isc has no power, so no unit can be settled by that."""
    names = series.values.keys()
    at_ends = {name for name, column in series.columns.items() if device.meanings[column].has(AT_AN_END)}
    sizes = {name: np.nanpercentile(np.abs(series.values[name]), NEARLY_HIGHEST) for name in names}
    if "voltage" in at_ends:
        return Hold.VOC
    if names.isdisjoint((*CURRENT_KINDS, *POWER_KINDS)):
        raise InputError(
            "it has a voltage but neither a current nor a power. Give --current-column, --power-column or "
            "--efficiency-column; a column named Voc is read as held at open circuit"
        )
    if at_ends or (sizes.get("voltage", np.inf) < SHORTED_VOLTS and any(sizes.get(name) for name in CURRENT_KINDS)):
        return Hold.ISC
    if "voltage" in names and not any(sizes[name] for name in names & {*CURRENT_KINDS, *POWER_KINDS}):
        return Hold.VOC
    if "voltage" not in names and names.isdisjoint(POWER_KINDS):
        raise InputError(
            "it has a current but neither a voltage nor a power. Give --voltage-column, --power-column or "
            "--efficiency-column; a column named Isc or Jsc is read as held at short circuit"
        )
    return Hold.MPP


def _choose_efficiency(series: _Series, table: Table, device: Device) -> None:
    """Of several, the one that follows from the other columns: the rest were worked out with another area or light."""
    columns = device.columns("efficiency")
    current = next((series.values[name] for name in reversed(CURRENT_KINDS) if name in series.values), None)
    if len(columns) < 2 or "efficiency" not in series.values:
        return
    if current is not None and "voltage" in series.values:
        with np.errstate(all="ignore"):
            made = np.abs(series.values["voltage"] * current / series.values.get("irradiance", 1.0))
            decades = [np.log10(np.nanmedian(np.abs(_numbers(table, device, own)) / made)) for own in columns]
        best = columns[int(np.argmin(np.nan_to_num(np.abs(decades - np.round(decades)), nan=1)))]
        series.values["efficiency"], series.columns["efficiency"] = _numbers(table, device, best), best
        series.units["efficiency"] = device.meanings[best].unit
    named = describe_column(table, series.columns["efficiency"])
    series.notes.append(f"Of its {len(columns)} efficiencies, {named} was taken; --efficiency-column changes that.")


def strength(table: Table, device: Device, options: ReadOptions) -> float:
    series = _series(table, device, options)
    return 0.0 if series.values.keys().isdisjoint(ELECTRIC) else float(np.nanmedian(series.output()))


def _size(values: Array, rows: Array) -> float:
    """From all rows, if these have none of its values."""
    return float(np.nanmedian(np.abs(values[rows] if np.isfinite(values[rows]).any() else values)))


def _beside_the_columns(series: _Series, facts: Facts, options: ReadOptions) -> dict[str, tuple[float, str]]:
    """The area and the light as they are written in the header or given, with their units."""
    stated = {}
    for name, units in (("area", AREAS), ("irradiance", IRRADIANCES)):
        if facts.as_written(name) > 0:
            stated[name] = facts.as_written(name), facts.unit(name) if facts.unit(name) in units else ""
    if options.irradiance and not stated.get("irradiance", (0, ""))[1]:
        stated["irradiance"] = options.irradiance, "w/m2"
    if options.area:
        stated["area"] = options.area, "m2"
    return {name: own for name, own in stated.items() if name not in series.values}


def _settle_units(series: _Series, beside: dict[str, tuple[float, str]], hold: Hold, peers: Peers) -> dict[str, float]:
    """Returns what stands `beside` the columns, in SI units."""
    best = series.best()
    typical = {name: _size(values, best) for name, values in series.values.items() if name != "temperature"}
    idle = {Hold.VOC: (*CURRENT_KINDS, *POWER_KINDS), Hold.ISC: ("voltage", *POWER_KINDS)}.get(hold, ())
    for name in [name for name, size in typical.items() if name in idle or not size > 0]:
        del typical[name]
        series.units[name] = series.units[name] or peers.units.get(name) or next(iter(FACTORS[name]))
    typical |= {name: size for name, (size, _) in beside.items()}
    stated = series.units | {name: unit for name, (_, unit) in beside.items()}
    settled = settle(typical, {name: unit or peers.units.get(name, "") for name, unit in stated.items()})
    peers.units = {name: unit for name, unit in settled.units.items() if not stated[name]} | peers.units
    peers.notes += [note for note in settled.notes if note not in peers.notes]
    series.units |= settled.units
    series.notes += peers.notes
    for name in settled.unsettled:
        series.drop(name)
    return {name: typical[name] * FACTORS[name][settled.units[name]] for name in beside if name in settled.units}


def _drop_lookalikes(series: _Series, table: Table, device: Device) -> None:
    """A light in lux gives no efficiency, and a tracker's own efficiency is not the device's."""
    light, efficiency = series.columns.get("irradiance"), series.columns.get("efficiency")
    if light is not None and not series.units["irradiance"] and device.meanings[light].has(NO_IRRADIANCE):
        series.drop("irradiance")
        series.notes.append(f"{describe_column(table, light)} is no irradiance, and was left out.")
    others = series.values.keys() - {"efficiency"}
    has_power = bool(others & {*POWER_KINDS}) or ("voltage" in others and bool(others & {*CURRENT_KINDS}))
    if efficiency is not None and has_power and _size(series.values["efficiency"], series.best()) > MOST_PERCENT:
        series.drop("efficiency")
        series.notes.append(f"{describe_column(table, efficiency)} is too high for a device, and was left out.")


def _starts_at_full(series: _Series, name: str) -> bool:
    """Whether a lone output that is not named as normalised has the numbers of one."""
    values, unit = series.values[name], series.units[name]
    values = np.abs(values[np.isfinite(values)])
    if name == "efficiency":
        starts = np.array([values[0], np.median(values[:FIRST_ROWS]), np.percentile(values, NEARLY_HIGHEST)])
        shares = FULL_SHARES[1:] if unit else FULL_SHARES
        return any((np.abs(starts / share - 1) < NEARLY_FULL).any() for share in shares)
    return not unit and (values[0] in FULL_SHARES or values.max() in FULL_SHARES)


def _without_relative(series: _Series, device: Device, peers: Peers) -> tuple[_Series, tuple[str, ...]]:
    """An output that is normalised counts only if there is no other. It then stands as the efficiency, with a flag."""
    outputs = [name for name in (*POWER_KINDS, *CURRENT_KINDS) if name in series.values] or ["voltage"]
    relative = [name for name in outputs if device.meanings[series.columns[name]].has(NORMALISED)]
    relative = [name for name in relative if series.units[name] in ("", "%")]  # one in mW/cm² is per area or light
    is_lone = len(outputs) == 1 and outputs[0] in POWER_KINDS
    if is_lone and not relative and (peers.is_normalised or _starts_at_full(series, outputs[0])):
        relative, peers.is_normalised = outputs, True
        remedy = "(%) in its name" if outputs == ["efficiency"] else "--power-unit"
        remedy = "" if series.units[outputs[0]] else f"; {remedy} changes that"
        series.notes.append(f"The output starts or peaks at 1 or 100, so it was taken as normalised{remedy}.")
    if relative and relative == outputs:
        values, column = series.values[relative[0]], series.columns[relative[0]]
        alone = _Series({"efficiency": values}, {"efficiency": "%"}, {"efficiency": column}, series.notes)
        return alone, (Flag.NORMALISED,)
    for name in relative:
        series.drop(name)
    return series, ()


def _positive(values: Array) -> Array:
    """No spike decides the sign."""
    most = np.nanpercentile(np.abs(values), NEARLY_HIGHEST) or np.inf
    return -values if np.nansum(np.clip(values, -most, most)) < 0 else values


def _in_si(series: _Series) -> dict[str, Array]:
    """By the names of `Readings`."""
    columns = {}
    for name, values in series.values.items():
        unit = series.units[name]
        if name == "temperature":
            factor, offset = TEMPERATURES[unit or ("k" if np.nanmedian(values) > HOTTEST_CELSIUS else "c")]
            columns[name] = values * factor + offset
            continue
        target = name
        if name in CURRENT_KINDS:
            target = "current_density" if unit in DENSITIES else "current"
        elif name in ("power", "power_density"):
            target = "power_density" if unit in POWER_DENSITIES else "stated_power"
        columns.setdefault(target, _positive(values * FACTORS[name][unit]))
    return columns


def _implied_area(columns: dict[str, Array], working: Array) -> float | None:
    for whole, density in (("current", "current_density"), ("stated_power", "power_density")):
        if whole in columns and density in columns:
            with np.errstate(all="ignore"):
                low, area, high = np.nanpercentile((columns[whole] / columns[density])[working], [25, 50, 75])
            if high - low < STEADY_RATIO * area:
                return float(f"{area:.4g}")
    return None


def _without_repeats(columns: dict[str, Array], area: float | None) -> dict[str, Array]:
    """Voltage times current goes before a power, which is often rounded."""
    if "current" in columns and "voltage" in columns:
        repeats: tuple[str, ...] = ("current_density", "stated_power", "power_density")
    elif "current_density" in columns and "voltage" in columns:
        columns = columns | {"power_density": columns["voltage"] * columns["current_density"]}
        repeats = ("stated_power",) if area else ()
    else:
        repeats = ("current_density",) if "current" in columns else ()
    return {name: column for name, column in columns.items() if name not in repeats}


def _usable_rows(columns: dict[str, Array], hold: Hold, notes: list[str]) -> Array:
    """Those with a time and an output, in order of time."""
    names = {Hold.VOC: ("voltage",), Hold.ISC: ("current", "current_density")}.get(hold)
    outputs = [columns[name] for name in names or ("stated_power", "power_density") if name in columns]
    if hold == Hold.MPP and "voltage" in columns and "current" in columns:
        outputs = [columns["voltage"] * columns["current"]]
    has_output = np.isfinite((outputs or [columns["efficiency"]])[0])
    rows = np.flatnonzero(np.isfinite(columns["time"]) & has_output)
    if left_out := int((np.isfinite(columns["time"]) | has_output).sum()) - len(rows):
        notes.append(f"{left_out} row(s) lack a time or a reading, and were left out.")
    if len(rows) < LEAST_READINGS or not np.ptp(columns["time"][rows]):
        raise InputError(f"it has fewer than {LEAST_READINGS} readings at different times")
    if (np.diff(columns["time"][rows]) < 0).any():
        notes.append("The rows were not in order of time, and were sorted.")
    return np.asarray(rows[np.argsort(columns["time"][rows], kind="stable")])


def finished_log(table: Table, device: Device, facts: Facts, options: ReadOptions, peers: Peers) -> TrackingLog:
    series = _series(table, device, options)
    if series.values.keys().isdisjoint(ELECTRIC):
        raise InputError("it has no readings")
    if peers.hold is None and is_swept(table, device, options):
        raise SweptError("its voltage is swept")
    timeline, start = timeline_of(table, device, facts, options)
    note_columns(table, dict.fromkeys(timeline.columns, "time"), dict.fromkeys(timeline.columns, timeline.unit))
    hold = _hold(series, device)
    if peers.hold and not any(own.has(AT_AN_END) for own in device.meanings.values()):
        hold = peers.hold
    _choose_efficiency(series, table, device)
    _drop_lookalikes(series, table, device)
    series, flags = _without_relative(series, device, peers)
    note_columns(table, {column: name.replace("_", " ") for name, column in series.columns.items()})
    beside = _settle_units(series, _beside_the_columns(series, facts, options), hold, peers)
    peers.hold, area = peers.hold or hold, beside.get("area")
    shown = {column: SPELLED.get(series.units[name], series.units[name]) for name, column in series.columns.items()}
    note_columns(table, {}, shown)
    if Flag.NORMALISED in flags:
        note_columns(table, dict.fromkeys(shown, "normalised output"), dict.fromkeys(shown, ""))
    if not timeline.is_sure:
        flags += (Flag.TIME_UNIT_ASSUMED,)
    columns, notes = _in_si(series), [*timeline.notes, *series.notes]
    if not area and (area := _implied_area(columns, series.working())):
        notes.append(f"The area of {area / AREAS['cm2']:.4g} cm² follows from its densities; --area changes that.")
    columns = _without_repeats(columns, area) | {"time": timeline.seconds}
    readings = Readings.of(columns)[_usable_rows(columns, hold, notes)]
    readings = in_watts(Readings.of(readings.columns() | {"time": readings.time - readings.time[0]}), area)
    if readings.current_density is not None or (readings.power_density is not None and np.isnan(readings.power).all()):
        flags += (Flag.AREA_UNKNOWN,)
    return TrackingLog(
        readings,
        module=options.module or device.module or facts.texts.get("module"),
        time=start,
        hold=hold,
        area=area,
        area_u95=options.area_u95,
        irradiance=beside.get("irradiance"),
        temperature=options.temperature if facts.temperature is None else facts.temperature,
        flags=flags,
        notes=tuple(notes),
    )
