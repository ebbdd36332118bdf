"""From a log's raw readings to calibrated ones, a chunk at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tracer.analysis.calibration.recordings import Calibration, sensor_sources
from tracer.correction import Adjustment, Correction
from tracer.curve import Array, ErrorSource
from tracer.flags import Flag
from tracer.models.sensors import convert_columns
from tracer.snapshot import Snapshot
from tracer.tracking_log import CURRENT_SIGNAL, SENSORS_READ, SIGNAL_PREFIX, Columns, Readings, TrackingLog

LOGGED_CONDITIONS = ("irradiance", "temperature")
OUTPUTS = ("stated_power", "power_density", "efficiency")


class LogCalibration:
    """For the chunks of one log, in their order: a sensor's value holds until the sensors are read again."""

    def __init__(self, snapshot: Snapshot | None, corrections: Sequence[Correction] = ()) -> None:
        self._bench = Calibration(snapshot, corrections)
        self._last: dict[str, float] = {}

    def _adjustment(self, channel: str) -> Adjustment:
        return self._bench.adjustments.get(channel, Adjustment())

    def adjusted(self, quantity: str, value: float | None) -> float | None:
        """A stated condition, under the corrections."""
        adjustment = self._adjustment(quantity)
        return None if value is None else value * adjustment.gain + adjustment.offset

    def sources(self, module: str | None = None) -> tuple[ErrorSource, ...]:
        """Sensors of one quantity share a logger and a kind, so the first stands for all."""
        sources = list(self._bench.meters)
        for quantity in LOGGED_CONDITIONS:
            fitting = (own for own in self._bench.sensors if own.quantity == quantity and own.module in (None, module))
            if sensor := next(fitting, None):
                sources += sensor_sources(sensor, sensor.origin)
        return tuple(sources)

    def readings(self, raw: Columns) -> Readings:
        columns = self._of_a_bench(raw) if CURRENT_SIGNAL in raw else dict(raw)
        voltage, current, light = (self._adjustment(name).gain for name in ("voltage", "current", "irradiance"))
        gains = dict.fromkeys(OUTPUTS, voltage * current) | {"efficiency": voltage * current / light}
        gains |= {"voltage": voltage, "current": current, "current_density": current}
        for name in columns.keys() & gains.keys():
            columns[name] = columns[name] * gains[name]
        for name in columns.keys() & LOGGED_CONDITIONS:
            columns[name] = columns[name] * self._adjustment(name).gain + self._adjustment(name).offset
        return Readings.of(columns)

    def _of_a_bench(self, raw: Columns) -> dict[str, Array]:
        columns = {name: raw[name] for name in ("time", "voltage", "level")}
        columns["current"] = raw[CURRENT_SIGNAL] / self._bench.shunt
        is_read = raw.get(SENSORS_READ, np.zeros(len(raw["time"]))) > 0
        signals = {name.removeprefix(SIGNAL_PREFIX): own[is_read] for name, own in raw.items() if SIGNAL_PREFIX in name}
        values = convert_columns(self._bench.sensors, signals)
        for quantity in LOGGED_CONDITIONS:
            own = [values[one.name] for one in self._bench.sensors if one.quantity == quantity and one.name in values]
            if own or quantity in self._last:
                held = np.append(self._last.get(quantity, np.nan), _sound_mean(own, int(is_read.sum())))
                columns[quantity] = held[np.cumsum(is_read)]
                self._last[quantity] = held[-1]
        return columns


def _sound_mean(sensors: Sequence[Array], count: int) -> Array:
    """Over the sensors, without the faults; NaN where all are faults."""
    values = np.reshape(sensors, (len(sensors), count))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def in_watts(readings: Readings, area: float | None) -> Readings:
    """Densities are kept only while the area is unknown."""
    if not area:
        return readings
    if readings.current_density is not None:
        readings = replace(readings, current=readings.current_density * area, current_density=None)
    if readings.power_density is not None:
        stated = readings.power_density * area if np.isnan(readings.power).all() else readings.stated_power
        readings = replace(readings, stated_power=stated, power_density=None)
    return readings


def calibrated_log(
    head: TrackingLog, raw: Callable[[], Iterable[Columns]], corrections: Sequence[Correction] = ()
) -> TrackingLog:
    """A log in chunks. The corrections that cover its start hold for all of it."""
    applying = [correction for correction in corrections if correction.covers(head.time, head.bench)]

    def reader() -> Iterator[Readings]:
        calibration = LogCalibration(head.snapshot, applying)
        return (in_watts(calibration.readings(columns), head.area) for columns in raw())

    calibration = LogCalibration(head.snapshot, applying)
    flags = [flag for flag in head.flags if not (head.area and flag == Flag.AREA_UNKNOWN)]
    return replace(
        head,
        reader=reader,
        sources=tuple(dict.fromkeys([*head.sources, *calibration.sources(head.module)])),
        flags=tuple(dict.fromkeys([*flags, Flag.RECALIBRATED] if applying else flags)),
        irradiance=calibration.adjusted("irradiance", head.irradiance),
        temperature=calibration.adjusted("temperature", head.temperature),
    )
