"""Slow hysteresis: mobile ions that take seconds to follow the voltage.

The ions have settled for some `bias`, which relaxes towards the voltage V at the terminals. Until it gets there, the
junction works as if at V + strength × (V − bias). A rising sweep so loses power, a falling one gains it, and a
voltage that is held gives the steady curve.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.drive import Drive
from sim_instruments.module import Number, SolarModule

MOST_MARKS = 256
SteadyVoltage = Callable[[Drive, Array], Array]  # where a drive would hold the cell in the end, at each time


@dataclass(frozen=True)
class Screened(SolarModule):
    """A module whose ions are settled for `bias`: one voltage, or one for each point."""

    strength: float = 0.0
    bias: Number = field(default=0.0, compare=False)

    def _steady(self) -> SolarModule:
        return SolarModule(**{name: value for name, value in vars(self).items() if name not in ("strength", "bias")})

    def voltage(self, current: Number, irradiance: Number, temperature: float) -> Array:
        inner = self._steady().voltage(current, irradiance, temperature)
        return np.asarray((inner + self.strength * self.bias) / (1 + self.strength))

    def current(self, voltage: Number, irradiance: Number, temperature: float, leads: float = 0.0) -> Array:
        inner = voltage + self.strength * (voltage - self.bias)
        return self._steady().current(inner, irradiance, temperature, leads * (1 + self.strength))


class Mark(NamedTuple):
    time: float
    bias: float
    drive: Drive  # in force from then on


class Ions:
    """One cell's bias, from a mark at each of the latest changes of its drive or its light."""

    def __init__(self, strength: float, seconds: float, steady: SteadyVoltage, start: float, bias: float) -> None:
        self.strength, self.seconds = strength, seconds
        self._steady = steady
        self.marks = deque([Mark(start, bias, Drive(start))], maxlen=MOST_MARKS)

    def _time_constant(self, drive: Drive) -> float:
        """Where the current is held, the voltage gives way as the ions move, which slows them."""
        holds_voltage = drive.load.holds == "VOLT" if drive.load else drive.clamp is None
        if holds_voltage and (drive.sink or drive.source):
            return self.seconds
        return self.seconds * (1 + self.strength)

    def _under(self, drive: Drive, since: float, bias: float, times: Array) -> Array:
        """The bias at `times`, if it was `bias` at `since` and the drive ran on."""
        constant = self._time_constant(drive)
        times = np.maximum(times, since)
        if len(drive.levels) == 1:
            target = self._steady(drive, times)
            return np.asarray(target + (bias - target) * np.exp((since - times) / constant))
        first = int(drive.step(np.array([since]))[0])
        steps = drive.step(times) - first
        edges = drive.start + drive.dwell * (first + np.arange(steps.max() + 1))
        targets = self._steady(drive, edges + drive.dwell / 2)
        edges[0] = since
        reached = [bias]
        for target, seconds in zip(targets.tolist(), np.diff(edges).tolist()):
            reached.append(target + (reached[-1] - target) * math.exp(-seconds / constant))
        left = np.exp((edges[steps] - times) / constant)
        return np.asarray(targets[steps] + (np.array(reached)[steps] - targets[steps]) * left)

    def _carried(self, mark: Mark, time: float) -> float:
        since, bias, drive = mark
        if time <= since:
            return bias
        if drive.then and time > drive.end:
            end = max(drive.end, since)
            return self._carried(Mark(end, self._carried(mark, end), drive.then), time)
        return float(self._under(drive, since, bias, np.array([time]))[0])

    def mark(self, time: float, drive: Drive) -> None:
        """From `time` on the cell is under this drive."""
        last = self.marks[-1]
        self.marks.append(Mark(max(time, last.time), self._carried(last, time), drive))

    def screened(self, module: SolarModule, drive: Drive, times: Array) -> Screened:
        """The module at these times under a drive: a recent one, the present one, or one that might follow."""
        earliest = float(times.min())
        mark = next((mark for mark in reversed(self.marks) if mark.time <= earliest), self.marks[0])
        since = max(mark.time, min(drive.start, earliest))
        bias = self._under(drive, since, self._carried(mark, since), times)
        # A load looks its operating point up on a whole curve, which has one bias.
        return Screened(**vars(module), strength=self.strength, bias=float(bias.mean()) if drive.load else bias)
