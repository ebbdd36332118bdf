"""Two diodes and a shunt in parallel, at one temperature."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim_instruments.chance import Array

# Newton's method, in volts a cell.
FIRST_GUESS = 0.5
LONGEST_STEP = 0.08  # upwards, where the exponential would overshoot
TOLERANCE = 1e-7
MOST_STEPS = 200
LARGEST_EXPONENT = 100  # keeps the square of the exponential finite


@dataclass(frozen=True)
class Junction:
    first: float  # A, the saturation current of the diode with ideality 1
    second: float  # A, and of that with ideality 2
    shunt: float  # ohm
    thermal_voltage: float  # V, of all cells in series
    cells: int

    def _current_and_slope(self, voltage: Any, half: Any) -> tuple[Any, Any]:
        """For numbers or arrays. `half` is the second diode's exponential."""
        current = self.first * (half * half - 1) + self.second * (half - 1) + voltage / self.shunt
        slope = (self.first * half + self.second / 2) * half / self.thermal_voltage + 1 / self.shunt
        return current, slope

    def _half(self, voltage: Array) -> Array:
        return np.asarray(np.exp(np.minimum(voltage / (2 * self.thermal_voltage), LARGEST_EXPONENT)))

    def current(self, voltage: Array) -> Array:
        return np.asarray(self._current_and_slope(voltage, self._half(voltage))[0])

    def voltage(self, available: Array, leak: float = 0.0) -> Array:
        """At which the junction and a conductance `leak` together take the `available` current."""
        if np.size(available) == 1:
            return np.full(np.shape(available), self._one_voltage(available.item(), leak))
        voltage = np.full(np.shape(available), FIRST_GUESS * self.cells)
        for _ in range(MOST_STEPS):
            current, slope = self._current_and_slope(voltage, self._half(voltage))
            step = (available - current - leak * voltage) / (slope + leak)
            step = np.minimum(step, np.maximum(-voltage, LONGEST_STEP * self.cells))
            voltage = voltage + step
            if np.abs(step).max() < TOLERANCE * self.cells:
                break
        return voltage

    def _one_voltage(self, available: float, leak: float) -> float:
        """The same steps without NumPy, whose overhead is most of the cost of a single reading."""
        voltage = FIRST_GUESS * self.cells
        for _ in range(MOST_STEPS):
            half = math.exp(min(voltage / (2 * self.thermal_voltage), LARGEST_EXPONENT))
            current, slope = self._current_and_slope(voltage, half)
            step = (available - current - leak * voltage) / (slope + leak)
            step = min(step, max(-voltage, LONGEST_STEP * self.cells))
            voltage += step
            if abs(step) < TOLERANCE * self.cells:
                break
        return voltage
