"""Random draws that depend only on the seed, their purpose and the time, so a restart repeats them."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Chance:
    seed: int
    noise_seed: int
    epoch: float

    def calibration(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def noise(self, purpose: str, time: float) -> np.random.Generator:
        moment = round(abs(time - self.epoch) * 997)
        return np.random.default_rng([self.noise_seed, zlib.crc32(purpose.encode()), moment])


def smooth_noise(seed: int, position: Array) -> Array:
    """Between 0 and 1, changing once per unit of position."""
    cell = np.floor(position)
    corners = np.sin(np.stack([cell, cell + 1]) % 99991 * 12.9898 + seed % 9973 * 78.233) * 43758.5453 % 1
    blend = (position - cell) ** 2 * (3 - 2 * (position - cell))
    return np.asarray(corners[0] + (corners[1] - corners[0]) * blend)
