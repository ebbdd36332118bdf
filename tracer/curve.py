"""A curve, the raw recording it comes from, and what is known of its errors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracer._support.summary import Rows, Summarised
from tracer.flags import Flag
from tracer.quantities import CONDITIONS, QUANTITIES
from tracer.recording import RecordingDetails
from tracer.snapshot import Snapshot
from tracer.technology import technology_named

Array = NDArray[Any]
Json = dict[str, Any]

STC_IRRADIANCE = 1000.0
STC_TEMPERATURE = 25.0
SECONDS_PER_YEAR = 365.25 * 86400
UNEQUAL_LENGTHS = "A curve needs one current for each voltage."
# Fields that a curve and its recording's details share, beside the conditions.
POINT_COLUMNS = ("point_time", "point_irradiance")
STATED_NUMBERS = (
    "bifaciality",
    "lead_resistance",
    "spectral_factor",
    "spectral_factor_u95",
    "angle_factor",
    "angle_factor_u95",
    "area_u95",
)


@dataclass(frozen=True)
class ErrorSource:
    """One type B input, with the standard uncertainty `relative`·x + `absolute` for a reading x.

    Its error is common to all points of a curve, and to all curves with the same `origin`.
    A `yearly` source is a drift: its size is per year, and it acts only between two dates.
    A `daily` source holds for one day, whose date is part of its origin.
    """

    name: str
    channel: str  # voltage, current, irradiance or temperature
    relative: float = 0.0
    absolute: float = 0.0
    origin: str = ""
    yearly: bool = False
    daily: bool = False

    def at(self, reading: float) -> float:
        return self.relative * abs(reading) + self.absolute


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Summarised):
    """Calibrated points in V and A, generated current positive; W/m², °C and m² beside them.

    `conditions` holds those that have no field of their own, by their names in `tracer.quantities`.
    While `point_irradiance` or `lead_resistance` is set, the points are as read: not yet corrected for it.
    A density with no area has the flag `area_unknown`, its points in `current_density`, and NaN for each current.
    Giving it an area makes it an ordinary curve.
    """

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
    conditions: Mapping[str, float | None] = field(default_factory=dict)
    technology: str | None = None
    rear_irradiance: float | None = None
    point_time: Array | None = None  # s, one for each point
    point_irradiance: Array | None = None  # W/m², one for each point
    lead_resistance: float | None = None  # Ω, of both leads together
    bifaciality: float | None = None
    spectral_factor: float | None = None
    spectral_factor_u95: float | None = None
    angle_factor: float | None = None
    angle_factor_u95: float | None = None
    area_u95: float | None = None
    excluded: str | None = None  # why it is out of every verdict
    current_density: Array | None = None  # A/m², only while the area is unknown

    def __post_init__(self) -> None:
        for name in self.conditions:
            if name in CONDITION_FIELDS and getattr(self, name) is None:
                object.__setattr__(self, name, self.conditions[name])
        if self.technology is not None:
            object.__setattr__(self, "technology", technology_named(self.technology))
        object.__setattr__(self, "voltage", np.asarray(self.voltage, dtype=float))
        object.__setattr__(self, "current", np.asarray(self.current, dtype=float))
        if self.voltage.ndim != 1 or self.voltage.shape != self.current.shape:
            raise ValueError(UNEQUAL_LENGTHS)
        for name in POINT_COLUMNS:
            if (column := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.asarray(column, dtype=float))
                if np.shape(column) != self.voltage.shape:
                    raise ValueError(f"A curve needs one {name} for each voltage.")
        if self.current_density is not None or Flag.AREA_UNKNOWN in self.flags:
            self._settle_density()

    def _settle_density(self) -> None:
        """Readers and the store give a density as the flagged curve's current. It must never pass for amperes."""
        density = np.asarray(self.current if self.current_density is None else self.current_density, dtype=float)
        if density.shape != self.voltage.shape:
            raise ValueError("A curve needs one current_density for each voltage.")
        if self.area:
            flags = tuple(flag for flag in self.flags if flag != Flag.AREA_UNKNOWN)
        else:
            flags = tuple(dict.fromkeys([*self.flags, Flag.AREA_UNKNOWN]))
        object.__setattr__(self, "flags", flags)
        object.__setattr__(self, "current", density * (self.area or np.nan))
        object.__setattr__(self, "current_density", None if self.area else density)

    def condition(self, name: str) -> float | None:
        """Any condition, whether or not it has a field; None if it is unknown."""
        return getattr(self, name) if name in CONDITION_FIELDS else self.conditions.get(name)

    def _summary(self) -> tuple[str, Rows]:
        subject = [f"{self.id}" if self.id else self.label]
        if self.module:
            subject.append(f"of {self.module}")
        if self.simulated:
            subject.append("(simulated)")
        rows = [("Points", str(len(self.voltage)))]
        for name in CONDITIONS:
            if (value := self.condition(name)) is not None:
                rows.append((QUANTITIES[name].label, QUANTITIES[name].text(value)))
        if self.time:
            rows.append(("Time", self.time.isoformat(" ", "seconds")))
        if self.flags:
            rows.append(("Flags", " ".join(self.flags)))
        return " ".join(filter(None, subject)), rows


CONDITION_FIELDS = tuple(item.name for item in fields(Curve) if item.name in QUANTITIES)


def condition_arguments(values: Mapping[str, float | None]) -> dict[str, Any]:
    """Conditions by name as arguments of `Curve`: each in its own field, or else in `conditions`."""
    own = {name: value for name, value in values.items() if name in CONDITION_FIELDS}
    further = {name: value for name, value in values.items() if name not in own and value is not None}
    return {**own, "conditions": further}


@dataclass(frozen=True, eq=False)
class Recording:
    """What the instruments or a file said, never altered.

    `current_signal` is in volts across the shunt if the snapshot has one, else in amperes;
    with the flag `area_unknown` it is in A/m².
    `details` holds sensor signals and settings; `snapshot` describes the bench. Both may be given as dictionaries.
    """

    voltage: Array
    current_signal: Array
    label: str = ""
    module: str | None = None
    time: datetime | None = None
    campaign: str | None = None
    details: RecordingDetails = field(default_factory=RecordingDetails)
    snapshot: Snapshot | None = None
    id: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "details", RecordingDetails.of(self.details))
        if self.snapshot is not None:
            object.__setattr__(self, "snapshot", Snapshot.of(self.snapshot))

    @property
    def bench(self) -> str | None:
        return self.snapshot.bench if self.snapshot else None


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
    technology: str | None = None
    rear_irradiance: float | None = None
    bifaciality: float | None = None
    excluded: bool = False  # by its flags in an export of results
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    nameplate: bool = False  # the maker's rating, and no measurement
