"""Ask a logger for its sensors' raw signals."""

import math
from collections.abc import Sequence

from drivers import roles
from drivers.errors import InstrumentError
from tracer.bench.sensor_spec import SensorSpec
from tracer.bench.spec import BenchSpec


def sensors_on(spec: BenchSpec, logger: str, module: str | None) -> list[SensorSpec]:
    """With a `module`, those on other modules are left out."""
    wired = [sensor for sensor in spec.sensors if sensor.logger == logger]
    return [sensor for sensor in wired if module is None or sensor.module in (None, module)]


def _channel(sensor: SensorSpec) -> roles.Channel:
    ohms_at_freezing = 1000 if sensor.kind == "pt1000" else 100
    thermocouple_type = sensor.kind[-1].upper()
    return roles.Channel(str(sensor.channel), sensor.signal, ohms_at_freezing, thermocouple_type)


def read_logger(logger: roles.Logger, sensors: Sequence[SensorSpec]) -> list[float]:
    return list(logger.read([_channel(sensor) for sensor in sensors])) if sensors else []


def signals_of(logger: roles.Logger, sensors: Sequence[SensorSpec], strict: bool) -> dict[str, float | None]:
    try:
        values = read_logger(logger, sensors)
    except InstrumentError:
        if strict:
            raise
        values = [math.nan] * len(sensors)
    return {sensor.name: value if math.isfinite(value) else None for sensor, value in zip(sensors, values)}
