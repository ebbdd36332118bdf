"""The climate of a test chamber."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracer.analysis.prediction.weather import Weather
from tracer.errors import InputError


@dataclass(frozen=True)
class Chamber:
    """A file of hours and Pmp, and the conditions that it was taken under."""

    file: Path
    temperature: float = 85.0
    humidity: float = 85.0
    irradiance: float = 0.0
    voltage: float = 0.0


def constant_climate(irradiance: float, temperature: float, humidity: float | None) -> Weather:
    """The same in every hour, as in a chamber; `temperature` is the module's."""
    if not (0 <= irradiance <= 2000 and -60 <= temperature <= 150):
        raise InputError("A constant climate has 0 to 2000 W/m², and a temperature from -60 to 150 in °C, not kelvin.")
    if humidity is not None and not (1 < humidity <= 100 or humidity == 0):
        raise InputError(
            f"The humidity is in per cent, up to 100; for a fraction of {humidity:g}, give {100 * humidity:g}."
        )
    values = {"irradiance": irradiance, "module": temperature, "humidity": np.nan if humidity is None else humidity}
    return Weather({name: np.array([value], dtype=float) for name, value in values.items()})
