"""A curve, the raw recording it comes from, and what is known of its errors."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Json = dict[str, Any]

STC_IRRADIANCE = 1000.0
STC_TEMPERATURE = 25.0
SECONDS_PER_YEAR = 365.25 * 86400


@dataclass(frozen=True)
class ErrorSource:
    """One type B input, with the standard uncertainty `relative`·x + `absolute` for a reading x.

    Its error is common to all points of a curve, and to all curves with the same `origin`.
    A `yearly` source is a drift: its size is per year, and it acts only between two dates.
    """

    name: str
    channel: str  # voltage, current, irradiance or temperature
    relative: float = 0.0
    absolute: float = 0.0
    origin: str = ""
    yearly: bool = False

    def at(self, reading: float) -> float:
        return self.relative * abs(reading) + self.absolute


@dataclass(frozen=True, eq=False)
class Curve:
    """Calibrated points in V and A, generated current positive; W/m², °C and m² beside them."""

    voltage: Array
    current: Array
    label: str = ""
    module: str | None = None
    time: datetime | None = None
    irradiance: float | None = None
    temperature: float | None = None
    cells: int | None = None
    area: float | None = None
    dark: bool = False
    simulated: bool = False
    sources: tuple[ErrorSource, ...] = ()
    flags: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    id: int | None = None
    campaign: str | None = None
    ambient: float | None = None
    wind: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "voltage", np.asarray(self.voltage, dtype=float))
        object.__setattr__(self, "current", np.asarray(self.current, dtype=float))
        if self.voltage.ndim != 1 or self.voltage.shape != self.current.shape:
            raise ValueError("A curve needs one current for each voltage.")


@dataclass(frozen=True, eq=False)
class Recording:
    """What the instruments or a file said, never altered.

    `current_signal` is in volts across the shunt if the snapshot has one, else in amperes.
    `details` holds sensor signals and settings; `snapshot` describes the bench.
    """

    voltage: Array
    current_signal: Array
    label: str = ""
    module: str | None = None
    time: datetime | None = None
    campaign: str | None = None
    details: Json = field(default_factory=dict)
    snapshot: Json | None = None
    id: int | None = None


@dataclass(frozen=True)
class KeyPointRow:
    """Key points without their curve: a row of a flash-test matrix or of a paper's table."""

    values: dict[str, float]
    irradiance: float | None = None
    temperature: float | None = None
    time: datetime | None = None
    module: str | None = None
    cells: int | None = None
    area: float | None = None
