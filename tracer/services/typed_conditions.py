"""Conditions that the operator types in."""

from collections.abc import Mapping

from tracer.bench.spec import BenchSpec
from tracer.errors import InputError

MOST_IRRADIANCE = 2000  # W/m²
COLDEST, HOTTEST = -60, 120  # °C
ADDED_LOGGER = "typed"


def _with_typed_values(spec: BenchSpec, typed: Mapping[str, float]) -> BenchSpec:
    """Values for quantities go to the bench's manual logger, which is added if no sensor measures them."""
    data = spec.model_dump(exclude_unset=True)
    for quantity, value in typed.items():
        sensor = next((sensor for sensor in spec.sensors if sensor.quantity == quantity), None)
        if sensor is None:
            logger, channel = ADDED_LOGGER, quantity
            data.setdefault("loggers", {}).setdefault(logger, {"model": "manual"})
            entry = {"name": quantity, "quantity": quantity, "kind": "value", "logger": logger, "channel": channel}
            data.setdefault("sensors", []).append(entry)
        elif spec.loggers[sensor.logger].is_manual:
            logger, channel = sensor.logger, str(sensor.channel)
        else:
            raise InputError(
                f'Bench "{spec.name}" measures the {quantity} with "{sensor.name}", so leave --{quantity} out.'
            )
        data["loggers"][logger].setdefault("values", {})[channel] = value
    return BenchSpec.model_validate(data)


def with_conditions(spec: BenchSpec, irradiance: float | None, temperature: float | None) -> BenchSpec:
    """On a simulated bench they set the sky; on a real one they stand for sensors."""
    if not (0 <= (irradiance or 0) <= MOST_IRRADIANCE and COLDEST <= (temperature or 0) <= HOTTEST):
        raise InputError(f"--irradiance is 0 to {MOST_IRRADIANCE} W/m², and --temperature {COLDEST} to {HOTTEST} °C.")
    given = {"irradiance": irradiance, "temperature": temperature}
    typed = {name: value for name, value in given.items() if value is not None}
    if typed and spec.simulation:
        simulation = spec.simulation.model_copy(update=typed | {"sky": "steady"})
        spec = spec.model_copy(update={"simulation": simulation})
        sensed = {sensor.quantity for sensor in spec.sensors if not spec.loggers[sensor.logger].is_manual}
        typed = {name: value for name, value in typed.items() if name not in sensed}
    return _with_typed_values(spec, typed) if typed else spec
