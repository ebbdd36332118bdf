"""An analogue input, with its noise, quantisation and calibration error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.wiring import Wiring

Signal = Callable[[Array], Array]


class Converter:
    """An analogue input. Its gain and offset error are drawn once, as shares of their limits."""

    def __init__(self, wiring: Wiring, name: str, limits: tuple[float, float] | None = None) -> None:
        self.wiring = wiring
        self.name = name
        self.limits = limits
        self.shares = wiring.chance.calibration(name).uniform(-1, 1, 2)

    def convert(self, true: Array, time: float, limits: tuple[float, float], noise: float, step: float) -> Array:
        gain, offset = self.shares * (self.limits or limits)
        read = true * (1 + gain) + offset + self.wiring.chance.noise(self.name, time).normal(0, noise, len(true))
        return np.asarray(np.round(read / step) * step)


@dataclass
class Input:
    signal: Signal
    converter: Converter
