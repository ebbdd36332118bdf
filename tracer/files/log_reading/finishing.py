"""Make one device's columns a log: SI units, generated power positive, in order of time."""

import numpy as np

from tracer.analysis.calibration.logs import in_watts
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.log_reading.devices import Device
from tracer.files.log_reading.names import CURRENT_KINDS, ELECTRIC, POWER_KINDS
from tracer.files.log_reading.recognising import choose_efficiency, drop_lookalikes, hold_of, is_swept, without_relative
from tracer.files.log_reading.series import AT_AN_END, NEARLY_HIGHEST, Peers, Series, series_of, typical_size
from tracer.files.log_reading.timeline import timeline_of
from tracer.files.log_reading.units import FACTORS, SPELLED, settle
from tracer.files.options import ReadOptions
from tracer.files.tables.choices import note_columns
from tracer.files.tables.table import Table
from tracer.files.tables.units import AREAS, DENSITIES, HOTTEST_CELSIUS, IRRADIANCES, POWER_DENSITIES, TEMPERATURES
from tracer.flags import Flag
from tracer.tracking_log import Hold, Readings, TrackingLog

LEAST_READINGS = 3
STEADY_RATIO = 0.01  # scatter of a current over its density, if one was worked out from the other


class SweptError(InputError):
    """The readings are those of I-V curves."""


def _beside_the_columns(series: Series, facts: Facts, options: ReadOptions) -> dict[str, tuple[float, str]]:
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


def _settle_units(series: Series, beside: dict[str, tuple[float, str]], hold: Hold, peers: Peers) -> dict[str, float]:
    """Returns what stands `beside` the columns, in SI units."""
    best = series.best()
    typical = {name: typical_size(values, best) for name, values in series.values.items() if name != "temperature"}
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


def _positive(values: Array) -> Array:
    """No spike decides the sign."""
    most = np.nanpercentile(np.abs(values), NEARLY_HIGHEST) or np.inf
    return -values if np.nansum(np.clip(values, -most, most)) < 0 else values


def _in_si(series: Series) -> dict[str, Array]:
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
    series = series_of(table, device, options)
    if series.values.keys().isdisjoint(ELECTRIC):
        raise InputError("it has no readings")
    if peers.hold is None and is_swept(table, device, options):
        raise SweptError("its voltage is swept")
    timeline, start = timeline_of(table, device, facts, options)
    note_columns(table, dict.fromkeys(timeline.columns, "time"), dict.fromkeys(timeline.columns, timeline.unit))
    hold = hold_of(series, device)
    if peers.hold and not any(own.has(AT_AN_END) for own in device.meanings.values()):
        hold = peers.hold
    choose_efficiency(series, table, device)
    drop_lookalikes(series, table, device)
    series, flags = without_relative(series, device, peers)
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
