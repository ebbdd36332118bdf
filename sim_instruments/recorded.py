"""A measured curve standing in for the module."""

from dataclasses import dataclass, field

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.module import Number, SolarModule


@dataclass(frozen=True)
class RecordedModule(SolarModule):
    """It ignores the sky. Beyond its last points it continues straight."""

    volts: Array = field(default_factory=lambda: np.empty(0))
    amperes: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, voltage: Array, current: Array) -> "RecordedModule":
        known = np.isfinite(voltage + current)
        volts, index = np.unique(voltage[known], return_inverse=True)
        mean = np.bincount(index, current[known]) / np.bincount(index)
        # Noise would make the curve two-valued; the mean of its two monotonic envelopes is not.
        amperes = (np.minimum.accumulate(mean) + np.maximum.accumulate(mean[::-1])[::-1]) / 2
        amperes -= 1e-12 * np.arange(len(volts))
        knee = min(int(np.searchsorted(-amperes, -(amperes[-1] + 0.15 * np.ptp(amperes)))), len(volts) - 2)
        slope = (amperes[-1] - amperes[knee]) / (volts[-1] - volts[knee])
        reach = np.ptp(volts)
        volts = np.concatenate([[volts[0] - reach], volts, [volts[-1] + reach]])
        amperes = np.concatenate([[amperes[0] + 1e-9], amperes, [amperes[-1] + slope * reach]])
        return cls(1, float(amperes[0]), 0, 0, 0, 1, capacitance=0, volts=volts, amperes=amperes)

    def voltage(self, current: Number, irradiance: Number, temperature: float) -> Array:
        return np.asarray(np.interp(current, self.amperes[::-1], self.volts[::-1]))

    def current(self, voltage: Number, irradiance: Number, temperature: float, leads: float = 0.0) -> Array:
        return np.asarray(np.interp(voltage, self.volts - leads * self.amperes, self.amperes))
