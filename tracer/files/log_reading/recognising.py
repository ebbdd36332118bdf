"""What a device's columns are: a sweep or a hold, and which of them give its output."""

import numpy as np

from tracer.errors import InputError
from tracer.files.log_reading.devices import Device
from tracer.files.log_reading.names import CURRENT_KINDS, ELECTRIC, NO_IRRADIANCE, NORMALISED, POWER_KINDS
from tracer.files.log_reading.series import (
    AT_AN_END,
    NEARLY_HIGHEST,
    Peers,
    Series,
    readings_in,
    series_of,
    typical_size,
)
from tracer.files.options import ReadOptions
from tracer.files.tables.table import Table, describe_column
from tracer.flags import Flag
from tracer.tracking_log import Hold

FULL_SHARES = (1.0, 100.0)  # where a normalised output starts
NEARLY_FULL = 0.03  # no cell has 100 %, and one of 1 % would state its unit
FIRST_ROWS = 5
MOST_PERCENT = 70.0  # an efficiency above it is a tracker's, or a share of the start
SWEPT = 0.8  # of the median voltage, between its first and last decile
SWEPT_ONE_WAY = 0.5  # of the largest current, if the voltage only runs one way
SHORTED_VOLTS = 0.005


def is_swept(table: Table, device: Device, options: ReadOptions) -> bool:
    series = series_of(table, device, options)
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


def hold_of(series: Series, device: Device) -> Hold:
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


def choose_efficiency(series: Series, table: Table, device: Device) -> None:
    """Of several, the one that follows from the other columns: the rest were worked out with another area or light."""
    columns = device.columns("efficiency")
    current = next((series.values[name] for name in reversed(CURRENT_KINDS) if name in series.values), None)
    if len(columns) < 2 or "efficiency" not in series.values:
        return
    if current is not None and "voltage" in series.values:
        with np.errstate(all="ignore"):
            made = np.abs(series.values["voltage"] * current / series.values.get("irradiance", 1.0))
            decades = [np.log10(np.nanmedian(np.abs(readings_in(table, device, own)) / made)) for own in columns]
        best = columns[int(np.argmin(np.nan_to_num(np.abs(decades - np.round(decades)), nan=1)))]
        series.values["efficiency"], series.columns["efficiency"] = readings_in(table, device, best), best
        series.units["efficiency"] = device.meanings[best].unit
    named = describe_column(table, series.columns["efficiency"])
    series.notes.append(f"Of its {len(columns)} efficiencies, {named} was taken; --efficiency-column changes that.")


def strength(table: Table, device: Device, options: ReadOptions) -> float:
    series = series_of(table, device, options)
    return 0.0 if series.values.keys().isdisjoint(ELECTRIC) else float(np.nanmedian(series.output()))


def drop_lookalikes(series: Series, table: Table, device: Device) -> None:
    """A light in lux gives no efficiency, and a tracker's own efficiency is not the device's."""
    light, efficiency = series.columns.get("irradiance"), series.columns.get("efficiency")
    if light is not None and not series.units["irradiance"] and device.meanings[light].has(NO_IRRADIANCE):
        series.drop("irradiance")
        series.notes.append(f"{describe_column(table, light)} is no irradiance, and was left out.")
    others = series.values.keys() - {"efficiency"}
    has_power = bool(others & {*POWER_KINDS}) or ("voltage" in others and bool(others & {*CURRENT_KINDS}))
    if efficiency is not None and has_power and typical_size(series.values["efficiency"], series.best()) > MOST_PERCENT:
        series.drop("efficiency")
        series.notes.append(f"{describe_column(table, efficiency)} is too high for a device, and was left out.")


def _starts_at_full(series: Series, name: str) -> bool:
    """Whether a lone output that is not named as normalised has the numbers of one."""
    values, unit = series.values[name], series.units[name]
    values = np.abs(values[np.isfinite(values)])
    if name == "efficiency":
        starts = np.array([values[0], np.median(values[:FIRST_ROWS]), np.percentile(values, NEARLY_HIGHEST)])
        shares = FULL_SHARES[1:] if unit else FULL_SHARES
        return any((np.abs(starts / share - 1) < NEARLY_FULL).any() for share in shares)
    return not unit and (values[0] in FULL_SHARES or values.max() in FULL_SHARES)


def without_relative(series: Series, device: Device, peers: Peers) -> tuple[Series, tuple[str, ...]]:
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
        alone = Series({"efficiency": values}, {"efficiency": "%"}, {"efficiency": column}, series.notes)
        return alone, (Flag.NORMALISED,)
    for name in relative:
        series.drop(name)
    return series, ()
