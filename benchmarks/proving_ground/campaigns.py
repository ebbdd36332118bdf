"""Sets of curves for temperature coefficients: a lamp's matrix, a warm-up, and days in the weather."""

from dataclasses import dataclass, replace

import numpy as np
from pvlib.pvsystem import calcparams_desoto, i_from_v, v_from_i

from proving_ground.circuits import Array
from proving_ground.devices import DiodeModule

DAY = 86400.0  # s
POINTS = 60
NOISE = 3e-4  # of Isc
CELLS_ABOVE_BACK = 2.0  # K in full sun


@dataclass(frozen=True)
class Campaign:
    """What the cells saw, and what the sensors said; in s, W/m² and °C."""

    seconds: Array
    irradiance: Array
    temperature: Array
    sensed_irradiance: Array
    sensed_temperature: Array

    def without_errors(self) -> "Campaign":
        return replace(self, sensed_irradiance=self.irradiance, sensed_temperature=self.temperature)

    def curves(self, module: DiodeModule, rng: np.random.Generator) -> tuple[Array, Array]:
        """Voltages and currents of a module with one diode, a row for each curve."""
        stc = module.reference
        conditions = (self.irradiance[:, None], self.temperature[:, None])
        circuit = calcparams_desoto(*conditions, module.photocurrent_slope, stc.slope, stc.iph, stc.i0, stc.rsh, stc.rs)
        voltage = v_from_i(0.0, *circuit) * 1.002 * np.linspace(0, 1, POINTS) ** 0.6
        current = i_from_v(voltage, *circuit)
        return voltage, current + NOISE * current[:, :1] * rng.standard_normal(current.shape)


def _steady(seconds: Array, irradiance: Array, temperature: Array, rng: np.random.Generator) -> Campaign:
    light = irradiance * (1 + rng.normal(0, 0.002, len(seconds)))
    return Campaign(seconds, light, temperature + rng.normal(0, 0.3, len(seconds)), irradiance, temperature)


def lamp_matrix(rng: np.random.Generator) -> Campaign:
    """As IEC 61853-1 has it, one temperature a day."""
    irradiance, temperature = np.meshgrid([200.0, 400, 600, 800, 1000, 1100], [15.0, 25, 50, 75])
    seconds = DAY * np.arange(4)[:, None] + 60 * np.arange(6)
    return _steady(seconds.ravel(), irradiance.ravel(), temperature.ravel(), rng)


def warm_up(rng: np.random.Generator) -> Campaign:
    """A cool module uncovered in steady sun."""
    return _steady(60.0 * np.arange(20), rng.normal(980, 5, 20), np.linspace(25, 60, 20), rng)


def outdoors(rng: np.random.Generator, days: int, a_day: int = 16, matched: bool = False) -> Campaign:
    """Days that differ in air, cloud, spectrum, dirt and wind. A `matched` sensor is a clean cell like the module's."""
    shape = (days, a_day)
    hour = np.linspace(-4.5, 4.5, a_day) + rng.uniform(-0.2, 0.2, shape)
    height = np.cos(np.pi * hour / 12.5)

    def daily(spread: float) -> Array:
        return rng.normal(0, spread, (days, 1))

    cloudiness = rng.beta(0.6, 1.2, (days, 1))
    cloud = cloudiness * rng.uniform(0, 0.8, shape)
    sky = 1050 * height * (1 - cloud)
    air = rng.uniform(5, 25) + daily(5) - 4 * cloudiness + 3 * np.sin(np.pi * (hour - 1) / 12)
    back = air + np.exp(daily(0.2)) * 0.028 * 1050 * height * (1 - (cloud + 0.4 * cloudiness) / 2)
    # The thermometer lags: it reads low while the module warms, and misses part of each cloud.
    lag = rng.uniform(0, 0.8) * np.sin(np.pi * hour / 12.5) + cloudiness * rng.normal(0, 1.0, shape)
    thermometer = back + lag + daily(0.4) + rng.normal(0, 0.2, shape)

    spectrum = daily(0.01) + rng.normal(0, 0.03) * cloud + rng.normal(0, 0.01) * (1 / height - 1)
    angle = -0.03 * (1 / height - 1) + rng.normal(0, 0.01) * hour / 4.5
    dirt = -rng.uniform(0, 0.001) * ((np.arange(days)[:, None] + rng.integers(15)) % 15)
    mismatch = (spectrum + angle + dirt) * (0.15 if matched else 1) + rng.normal(0, 0.002, shape)
    passing_cloud = np.where(rng.random(shape) < 0.1 * cloudiness, rng.normal(0, 0.2, shape), 0)
    snow = np.where((rng.random((days, 1)) < 0.5) & (air.mean(axis=1, keepdims=True) < 2), 0.7, 1)
    light = sky * np.exp(mismatch + passing_cloud) * snow

    seconds = DAY * np.arange(days)[:, None] + 3600 * hour
    cells = back + CELLS_ABOVE_BACK * (sky / 1000 - 1)  # the thermometer is set right for full sun
    return Campaign(*(column.ravel() for column in (seconds, light, cells, sky, thermometer)))
