"""What an imperfect tracer makes of a true curve."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.random import Generator

from proving_ground.circuits import Array, TrueCurve
from proving_ground.devices import Device

# The light as a share of the nominal irradiance, against time as a share of the sweep.
Light = Callable[[Array], Array]


@dataclass(frozen=True)
class Meter:
    """A tracer. `start`, `stop` and the noises are shares of Voc or Isc; `headroom` is full scale over either.

    `spacing` is voltage, random, arc (even along the curve), capacitor (even in time) or resistor (a load ladder).
    """

    points: int = 150
    spacing: str = "voltage"
    start: float = -0.01
    stop: float = 1.005
    voltage_noise: float = 2e-4
    current_noise: float = 5e-4
    bits: int | None = None
    headroom: float = 1.3
    reverse: bool = False
    duration: float = 0.2


@dataclass(frozen=True)
class Sensors:
    """Standard deviations of one reading: a share of the irradiance, and kelvins."""

    irradiance: float = 0.0
    temperature: float = 0.0


@dataclass(frozen=True, eq=False)
class Sweep:
    """Readings in the order taken, with each point's `seconds`. `truth` is the curve at the true conditions."""

    voltage: Array
    current: Array
    seconds: Array
    irradiance: float
    temperature: float
    irradiance_before: float
    irradiance_after: float
    device: Device
    truth: TrueCurve
    true_irradiance: float
    true_temperature: float
    time: datetime | None = None


def drift(change: float, bend: float = 0.0) -> Light:
    """Light that rises by the share `change`, and halfway lies `bend` above the line between its ends."""
    return lambda time: 1 + change * (time - 0.5) + 4 * bend * time * (1 - time)


def cloud_edge(change: float, at: float = 0.4, width: float = 0.1) -> Light:
    """A swift change. A rise of 0.2 or more before the knee makes Imp exceed Isc."""
    return lambda time: 1 + change / 2 * np.tanh((time - at) / width)


def flicker(depth: float, cycles: float = 3.0) -> Light:
    """A ripple, which after whole or half cycles the readings before and after cannot show."""
    return lambda time: 1 + depth * np.sin(2 * np.pi * cycles * time)


def measure(
    device: Device,
    rng: Generator,
    irradiance: float = 1000.0,
    temperature: float = 25.0,
    meter: Meter | None = None,
    sensors: Sensors | None = None,
    light: Light | None = None,
) -> Sweep:
    """One sweep. Under changing `light` the true irradiance is the mean of those before and after."""
    meter, sensors = meter or Meter(), sensors or Sensors()
    progress = np.linspace(0, 1, meter.points)
    lights = irradiance * (light(progress) if light else np.ones(meter.points))
    true_irradiance = float(lights[0] + lights[-1]) / 2
    truth = device.curve(true_irradiance, temperature)
    voltage = _voltages(truth, meter, rng)[:: -1 if meter.reverse else 1]
    current = _under(lights, device, temperature, voltage) if np.ptp(lights) else truth.current_at(voltage)
    before, after = (lights[[0, -1]] * (1 + sensors.irradiance * rng.standard_normal(2))).tolist()
    return Sweep(
        voltage=_read(voltage, truth.voc, meter.voltage_noise, meter, rng),
        current=_read(current, truth.isc, meter.current_noise, meter, rng),
        seconds=progress * meter.duration,
        irradiance=(before + after) / 2,
        temperature=temperature + sensors.temperature * rng.standard_normal(),
        irradiance_before=before,
        irradiance_after=after,
        device=device,
        truth=truth,
        true_irradiance=true_irradiance,
        true_temperature=temperature,
    )


def _voltages(truth: TrueCurve, meter: Meter, rng: Generator) -> Array:
    first, last = meter.start * truth.voc, meter.stop * truth.voc
    # A string's bypass diodes and the table's own end limit how far a sweep can go.
    first, last = max(first, truth.voltage[0]), min(last, truth.voltage[-1])
    if meter.spacing == "voltage":
        return np.linspace(first, last, meter.points)
    if meter.spacing == "random":
        return np.concatenate([[first], np.sort(rng.uniform(first, last, meter.points - 2)), [last]])
    voltage = np.linspace(first, last, 2000)
    across, up = voltage / truth.voc, truth.current_at(voltage) / truth.isc
    if meter.spacing == "arc":
        progress = np.cumsum(np.hypot(np.gradient(across), np.gradient(up)))
    elif meter.spacing == "capacitor":
        progress = np.cumsum(1 / np.maximum(up, 0.01))
    elif meter.spacing == "resistor":
        progress = np.arctan2(across, up)
    else:
        raise ValueError(f'There is no spacing "{meter.spacing}": use voltage, random, arc, capacitor or resistor.')
    return np.interp(np.linspace(progress[0], progress[-1], meter.points), progress, voltage)


def _under(lights: Array, device: Device, temperature: float, voltage: Array) -> Array:
    """Each point's current under its own light, from the parabola through the curves at three levels."""
    middle, half = (lights.max() + lights.min()) / 2, np.ptp(lights) / 2
    dim, mean, bright = (device.curve(middle + side * half, temperature).current_at(voltage) for side in (-1, 0, 1))
    place = (lights - middle) / half
    return mean + place * (bright - dim) / 2 + place**2 * (bright + dim - 2 * mean) / 2


def _read(values: Array, size: float, noise: float, meter: Meter, rng: Generator) -> Array:
    values = values + noise * size * rng.standard_normal(len(values))
    if meter.bits is None:
        return values
    # A converter's range knows nothing of the device, so Isc and Voc fall anywhere between two codes.
    step = meter.headroom * size * rng.uniform(1, 1.1) / 2**meter.bits
    return step * np.round(values / step)
