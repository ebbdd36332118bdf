"""From a sensor's signal to its quantity. NaN is a fault."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from tracer.curve import Array

RTD_A, RTD_B, RTD_C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751
# NIST ITS-90, mV against °C in ascending powers: below zero, then from zero up.
THERMOCOUPLES = {
    "k": (
        (0, 0.039450128025, 2.3622373598e-05, -3.2858906784e-07, -4.9904828777e-09, -6.7509059173e-11,
         -5.7410327428e-13, -3.1088872894e-15, -1.0451609365e-17, -1.9889266878e-20, -1.6322697486e-23),
        (-0.017600413686, 0.038921204975, 1.8558770032e-05, -9.9457592874e-08, 3.1840945719e-10,
         -5.6072844889e-13, 5.6075059059e-16, -3.2020720003e-19, 9.7151147152e-23, -1.2104721275e-26),
    ),
    "t": (
        (0, 0.038748106364, 4.4194434347e-05, 1.1844323105e-07, 2.0032973554e-08, 9.0138019559e-10,
         2.2651156593e-11, 3.6071154205e-13, 3.8493939883e-15, 2.8213521925e-17, 1.4251594779e-19,
         4.8768662286e-22, 1.079553927e-24, 1.3945027062e-27, 7.9795153927e-31),
        (0, 0.038748106364, 3.329222788e-05, 2.0618243404e-07, -2.1882256846e-09, 1.0996880928e-11,
         -3.0815758772e-14, 4.547913529e-17, -2.7512901673e-20),
    ),
}  # fmt: skip
CELSIUS = np.arange(-100.0, 300.0, 0.25)
LIVE_LOOP = (3.6, 21.0)  # mA; outside, a transmitter signals a fault or the loop is broken
PLAUSIBLE = {"irradiance": (-50, 3000), "wind": (-1, 100), "humidity": (-2, 108)}
PLAUSIBLE_CELSIUS = (-90, 150)


def rtd_resistance(celsius: Array, r0: float) -> Array:
    cold = RTD_C * (celsius - 100) * np.minimum(celsius, 0) ** 3
    return np.asarray(r0 * (1 + RTD_A * celsius + RTD_B * celsius**2 + cold))


def thermocouple_millivolts(kind: str, celsius: Array) -> Array:
    cold, warm = (polyval(celsius, coefficients) for coefficients in THERMOCOUPLES[kind])
    if kind == "k":
        warm = warm + 0.1185976 * np.exp(-0.0001183432 * (celsius - 126.9686) ** 2)
    return np.where(celsius < 0, cold, warm)


@cache
def _table(kind: str) -> Array:
    return rtd_resistance(CELSIUS, float(kind[2:])) if kind[:2] == "pt" else thermocouple_millivolts(kind[-1], CELSIUS)


def _convert(sensor: Mapping[str, Any], signal: float, others: Mapping[str, float]) -> float:
    kind = sensor["kind"]
    if kind == "4-20ma":
        milliamperes = 1000 * signal / sensor["loop_resistor"] if sensor["loop_resistor"] else signal
        low, high = sensor["span"]
        live = LIVE_LOOP[0] <= milliamperes <= LIVE_LOOP[1]
        return float(low + (milliamperes - 4) / 16 * (high - low)) if live else math.nan
    if sensor["signal"] not in ("volts", "ohms"):
        return signal
    if kind == "thermopile":
        return float(signal / sensor["sensitivity"] * 1e6)
    if kind == "reference-cell":
        warmth = 1 + sensor["alpha"] * (others.get(sensor["cell_temperature"], math.nan) - 25)
        return float(signal / sensor["sensitivity"] * 1e6 / warmth)
    if kind.startswith("thermocouple"):
        signal = 1000 * signal + float(np.interp(others.get(sensor["cold_junction"], math.nan), CELSIUS, _table(kind)))
    return float(np.interp(signal, _table(kind), CELSIUS, math.nan, math.nan))


def convert_all(sensors: list[dict[str, Any]], signals: Mapping[str, float | None]) -> dict[str, float]:
    """The value of each sensor that was read. Those that correct others are converted first."""
    values: dict[str, float] = {}
    for sensor in sorted(sensors, key=lambda s: bool(s["cold_junction"] or s["cell_temperature"])):
        if sensor["name"] in signals:
            signal = signals[sensor["name"]]
            value = math.nan if signal is None else _convert(sensor, signal, values)
            value = value * sensor["gain"] + sensor["offset"]
            low, high = PLAUSIBLE.get(sensor["quantity"], PLAUSIBLE_CELSIUS)
            values[sensor["name"]] = value if low <= value <= high else math.nan
    return values


def by_quantity(sensors: list[dict[str, Any]], values: Mapping[str, float]) -> dict[str, list[float]]:
    """The sound readings of each quantity that was read; an empty list if all its sensors failed."""
    found: dict[str, list[float]] = {}
    for sensor in sensors:
        if sensor["name"] in values:
            value = values[sensor["name"]]
            found.setdefault(sensor["quantity"], []).extend([value] if math.isfinite(value) else [])
    return found
