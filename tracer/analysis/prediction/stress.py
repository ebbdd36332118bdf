"""A climate as the ageing laws feel it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tracer.curve import STC_IRRADIANCE, Array
from tracer.errors import InputError
from tracer.models import ageing

HOURS_PER_YEAR = 8766.0
DAYLIGHT = 20.0  # W/m²; below it the system is at no voltage, and nothing counts as lit
# In °C and per cent.
DAMP_HEAT_REFERENCE = (30.0, 80.0)
CHAMBER = (85.0, 85.0)
DAMP_HEAT_TEST_HOURS = 1000
# Magnus's formula for the saturation pressure of water.
MAGNUS_FACTOR = 17.62
MAGNUS_TEMPERATURE = 243.12  # °C


def surface_humidity(air: Array, module: Array, humidity: Array) -> Array:
    """The air's water at the module's temperature: a warm module is drier than the air."""
    ratio = np.exp(MAGNUS_FACTOR * (air / (MAGNUS_TEMPERATURE + air) - module / (MAGNUS_TEMPERATURE + module)))
    return np.asarray(np.minimum(humidity * np.where(np.isfinite(ratio), ratio, 1), 100))


@dataclass(frozen=True)
class Stress:
    """A climate as the equivalent hours that each law sees in one hour."""

    pid: float
    lid: float
    amorphous: float
    uv: float
    lit: float
    damp: float
    chamber: float

    @classmethod
    def of(
        cls, g: Array, t: Array, humidity: Array, hours: Array, voltage: float, constants: Mapping[str, float]
    ) -> "Stress":
        known = np.isfinite(g + t + humidity)
        if not known.any():
            raise InputError("The climate has no complete row of irradiance, temperature and humidity.")
        g = g[known]
        t = t[known]
        humidity = humidity[known]
        weight = hours[known] / hours[known].sum()
        lit = g > DAYLIGHT
        lit_share = weight @ lit
        # A chamber holds its voltage in the dark; a system has none at night.
        biased = lit if lit.any() else ~lit

        def damp_heat(reference: tuple[float, float]) -> float:
            return float(weight @ ageing.peck_pace(t, humidity, constants["energy"], constants["exponent"], reference))

        return cls(
            pid=weight @ np.where(biased, ageing.pid_pace(voltage, humidity, t), 0.0),
            lid=weight @ ageing.lid_pace(g, t),
            amorphous=weight @ (g / STC_IRRADIANCE) ** 2,
            uv=weight @ np.where(lit, ageing.uv_stress(g, t), 0.0) / lit_share if lit_share else 0.0,
            lit=lit_share,
            damp=damp_heat(DAMP_HEAT_REFERENCE),
            chamber=damp_heat(CHAMBER),
        )

    @property
    def years_per_damp_heat_test(self) -> float | None:
        """Years in this climate that equal 1000 h at 85 °C and 85 %."""
        return float(DAMP_HEAT_TEST_HOURS / self.chamber / HOURS_PER_YEAR) if self.chamber > 0 else None
