"""A log's readings in blocks, each with every column that its area and its light let us derive."""

from collections.abc import Iterable, Iterator

import numpy as np

from tracer.curve import Array
from tracer.flags import Flag
from tracer.tracking_log import Columns, Hold, Readings, TrackingLog

BLOCK_ROWS = 8192
OUTPUTS = ("power", "power_density", "efficiency", "relative")  # the last is normalised to some first value
LIGHT_FREE = ("voltage", "efficiency", "relative")  # these hardly follow the light, or have been divided by it
WATCHED: dict[str, tuple[str, ...]] = {Hold.VOC: ("voltage",), Hold.ISC: ("current", "current_density")}
UNITS = {
    "power": "W",
    "power_density": "W/m²",
    "efficiency": "%",
    "relative": "",
    "voltage": "V",
    "current": "A",
    "current_density": "A/m²",
}


def _blocks(chunks: Iterable[Readings]) -> Iterator[Readings]:
    """A bench stores a few readings at a time, and a file gives all at once."""
    waiting: list[Readings] = []
    count = 0
    for chunk in chunks:
        for start in range(0, len(chunk), BLOCK_ROWS):
            waiting.append(chunk[start : start + BLOCK_ROWS])
            count += len(waiting[-1])
            if count >= BLOCK_ROWS:
                yield Readings.joined(waiting)
                waiting, count = [], 0
    if waiting:
        yield Readings.joined(waiting)


def _either(first: Array, second: Array | float) -> Array:
    return first if np.isfinite(first).any() else np.broadcast_to(second, first.shape)


def _derived(readings: Readings, log: TrackingLog) -> dict[str, Array]:
    def column(values: Array | None) -> Array:
        if values is None:
            return np.full(len(readings), np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    area = log.area or np.nan
    measured_light = column(readings.irradiance)
    light = measured_light if readings.irradiance is not None else column(np.full(len(readings), log.irradiance, float))
    light = np.where(light > 0, light, np.nan)
    is_normalised = Flag.NORMALISED in log.flags
    stated_efficiency = column(None if is_normalised else readings.efficiency)
    power = column(readings.power)
    density = _either(power / area, column(readings.power_density))
    density = _either(density, column(readings.current_density) * readings.voltage)
    density = _either(density, stated_efficiency / 100 * light)
    current = _either(column(readings.current), column(readings.current_density) * area)
    return {
        "time": readings.time,
        "voltage": column(readings.voltage),
        "current": current,
        "current_density": _either(current / area, column(readings.current_density)),
        "power": _either(power, density * area),
        "power_density": density,
        "efficiency": _either(stated_efficiency, 100 * density / light),
        "relative": column(readings.efficiency if is_normalised else None),
        "irradiance": measured_light,
        "temperature": column(readings.temperature),
        "level": column(readings.level),
    }


def blocks_of(log: TrackingLog, chunks: Iterable[Readings]) -> Iterator[Columns]:
    """NaN is unknown. The irradiance is the measured one only."""
    for readings in _blocks(chunks):
        if len(timed := readings[np.isfinite(readings.time)]):
            yield _derived(timed, log)


def held_name(hold: str, block: Columns) -> str | None:
    """The column whose drift is judged; None if this block has none."""
    return next((name for name in (*WATCHED.get(hold, OUTPUTS), "relative") if np.isfinite(block[name]).any()), None)
