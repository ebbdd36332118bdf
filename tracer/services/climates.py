"""A climate or a test chamber as the stress on one module."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracer.analysis.prediction.modes import HUMID_MODES
from tracer.analysis.prediction.stress import Stress, surface_humidity
from tracer.analysis.prediction.weather import Weather
from tracer.errors import InputError
from tracer.module import Module
from tracer.services.weather_inputs import thermal_model


@dataclass(frozen=True)
class Chamber:
    """A file of hours and Pmp, and the conditions that it was taken under."""

    file: str | Path
    temperature: float = 85.0
    humidity: float = 85.0
    irradiance: float = 0.0
    voltage: float = 0.0


def stress_in(
    climate: Weather, module: Module, voltage: float, constants: Mapping[str, float], modes: Sequence[str]
) -> Stress:
    humid = [mode for mode in modes if mode in HUMID_MODES]
    if humid and len(climate) == 1 and np.isnan(climate["humidity"][0]):
        raise InputError(
            f"{' and '.join(humid)} need the humidity. Give --humidity in per cent, or choose other modes."
        )
    climate.require("irradiance")
    if humid:
        climate.require("humidity")
    temperature = climate["module"]
    if not np.isfinite(temperature).any():
        fallback = "faiman" if np.isfinite(climate["wind"]).any() else "ross"
        temperature = thermal_model(module, None, fallback).predict(climate)
    humidity = surface_humidity(climate["ambient"], temperature, climate["humidity"])
    if not np.isfinite(humidity).any():  # then no chosen mode needs it
        humidity = np.zeros_like(temperature)
    return Stress.of(climate["irradiance"], temperature, humidity, climate.hours, voltage, constants)
