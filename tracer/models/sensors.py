"""From a sensor's signal to its quantity. NaN is a fault."""

import math
import sys
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from tracer.curve import STC_TEMPERATURE, Array, Json
from tracer.quantities import QUANTITIES
from tracer.snapshot import SensorSnapshot

# IEC 60751
RTD_A = 3.9083e-3
RTD_B = -5.775e-7
RTD_C = -4.183e-12
# NIST ITS-90, mV against °C in ascending powers: below zero, then from zero up.
THERMOCOUPLES = {
    "k": (
        (
            0,
            0.039450128025,
            2.3622373598e-05,
            -3.2858906784e-07,
            -4.9904828777e-09,
            -6.7509059173e-11,
            -5.7410327428e-13,
            -3.1088872894e-15,
            -1.0451609365e-17,
            -1.9889266878e-20,
            -1.6322697486e-23,
        ),
        (
            -0.017600413686,
            0.038921204975,
            1.8558770032e-05,
            -9.9457592874e-08,
            3.1840945719e-10,
            -5.6072844889e-13,
            5.6075059059e-16,
            -3.2020720003e-19,
            9.7151147152e-23,
            -1.2104721275e-26,
        ),
    ),
    "t": (
        (
            0,
            0.038748106364,
            4.4194434347e-05,
            1.1844323105e-07,
            2.0032973554e-08,
            9.0138019559e-10,
            2.2651156593e-11,
            3.6071154205e-13,
            3.8493939883e-15,
            2.8213521925e-17,
            1.4251594779e-19,
            4.8768662286e-22,
            1.079553927e-24,
            1.3945027062e-27,
            7.9795153927e-31,
        ),
        (
            0,
            0.038748106364,
            3.329222788e-05,
            2.0618243404e-07,
            -2.1882256846e-09,
            1.0996880928e-11,
            -3.0815758772e-14,
            4.547913529e-17,
            -2.7512901673e-20,
        ),
    ),
}
TYPE_K_BUMP = (0.1185976, -0.0001183432, 126.9686)  # ITS-90's further term a0·exp(a1·(t − a2)²), from zero up
CELSIUS = np.arange(-100.0, 300.0, 0.25)  # where signals are tabulated, to be read backward
LOOP_ZERO = 4  # mA
LOOP_SPAN = 16  # mA
LIVE_LOOP = (3.6, 21.0)  # mA; outside, a transmitter signals a fault or the loop is broken
PLAUSIBLE = {"irradiance": (-50, 3000), "wind": (-1, 100), "humidity": (-2, 108)}
PLAUSIBLE_CELSIUS = (-90, 150)


def rtd_resistance(celsius: Array, r0: float) -> Array:
    cold = RTD_C * (celsius - 100) * np.minimum(celsius, 0) ** 3
    return np.asarray(r0 * (1 + RTD_A * celsius + RTD_B * celsius**2 + cold))


def thermocouple_millivolts(kind: str, celsius: Array) -> Array:
    cold, warm = (np.polyval(coefficients[::-1], celsius) for coefficients in THERMOCOUPLES[kind])
    if kind == "k":
        height, sharpness, centre = TYPE_K_BUMP
        warm = warm + height * np.exp(sharpness * (celsius - centre) ** 2)
    return np.where(celsius < 0, cold, warm)


@cache
def _table(kind: str) -> Array:
    if kind.startswith("pt"):
        return rtd_resistance(CELSIUS, float(kind.removeprefix("pt")))
    return thermocouple_millivolts(kind[-1], CELSIUS)


@cache
def _plausible(quantity: str) -> tuple[float, float]:
    """A quantity with no range of its own takes that of another in its unit."""
    by_unit = {QUANTITIES[name].unit: limits for name, limits in PLAUSIBLE.items()}
    by_unit[QUANTITIES["temperature"].unit] = PLAUSIBLE_CELSIUS
    if quantity not in QUANTITIES:  # such as a cold junction's temperature
        return PLAUSIBLE_CELSIUS
    return by_unit.get(QUANTITIES[quantity].unit, (-sys.float_info.max, sys.float_info.max))


def _from_loop(sensor: SensorSnapshot, signal: Array) -> Array:
    milliamperes = 1000 * signal / sensor.loop_resistor if sensor.loop_resistor else signal
    low, high = sensor.span
    live = (LIVE_LOOP[0] <= milliamperes) & (milliamperes <= LIVE_LOOP[1])
    return np.where(live, low + (milliamperes - LOOP_ZERO) / LOOP_SPAN * (high - low), np.nan)


def _convert(sensor: SensorSnapshot, signal: Array, others: Mapping[str, Array]) -> Array:
    if sensor.kind == "4-20ma":
        return _from_loop(sensor, signal)
    if sensor.signal not in ("volts", "ohms"):
        return signal
    if sensor.kind in ("thermopile", "reference-cell"):
        irradiance = signal / (sensor.sensitivity or np.nan) * 1e6  # the sensitivity is in µV per W/m²
        if sensor.kind == "thermopile":
            return irradiance
        warmth = others.get(sensor.cell_temperature or "", np.nan) - STC_TEMPERATURE
        return irradiance / (1 + sensor.alpha * warmth)
    if sensor.kind.startswith("thermocouple"):
        cold_junction = others.get(sensor.cold_junction or "", np.nan)
        signal = 1000 * signal + np.interp(cold_junction, CELSIUS, _table(sensor.kind))
    return np.asarray(np.interp(signal, _table(sensor.kind), CELSIUS, np.nan, np.nan))


def convert_columns(sensors: Sequence[SensorSnapshot], signals: Mapping[str, Array]) -> dict[str, Array]:
    """The values of each sensor that was read. Those that correct others are converted first."""
    values: dict[str, Array] = {}
    for sensor in sorted(sensors, key=lambda own: bool(own.cold_junction or own.cell_temperature)):
        if sensor.name in signals:
            value = _convert(sensor, signals[sensor.name], values) * sensor.gain + sensor.offset
            low, high = _plausible(sensor.quantity)
            values[sensor.name] = np.where((low <= value) & (value <= high), value, np.nan)
    return values


def convert_all(sensors: Sequence[SensorSnapshot | Json], signals: Mapping[str, float | None]) -> dict[str, float]:
    """One reading of each sensor; a signal of None is an open sensor."""
    columns = {name: np.array(signal, dtype=float) for name, signal in signals.items()}
    values = convert_columns([SensorSnapshot.of(sensor) for sensor in sensors], columns)
    return {name: float(value) for name, value in values.items()}


def by_quantity(sensors: Sequence[SensorSnapshot | Json], values: Mapping[str, float]) -> dict[str, list[float]]:
    """The sound readings of each quantity that was read; an empty list if all its sensors failed."""
    found: dict[str, list[float]] = {}
    for sensor in map(SensorSnapshot.of, sensors):
        if sensor.name in values:
            sound = found.setdefault(sensor.quantity, [])
            if math.isfinite(values[sensor.name]):
                sound.append(values[sensor.name])
    return found
