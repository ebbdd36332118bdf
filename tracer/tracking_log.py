"""A tracking log: what a device gave while it was held, reading by reading."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np

from tracer._support.summary import Rows, Summarised
from tracer.curve import Array, ErrorSource
from tracer.recording import Signals
from tracer.snapshot import Snapshot

# Raw readings by column, as they are stored. A bench's are those of `raw_columns`; a file's are those of `Readings`.
Columns = Mapping[str, Array]
CURRENT_SIGNAL = "current_signal"
SENSORS_READ = "sensors_read"  # 1 in the rows that have the sensors' signals
SIGNAL_PREFIX = "signal:"


class Hold(StrEnum):
    """What the device was held at."""

    MPP = "mpp"
    VOLTAGE = "voltage"
    VOC = "voc"
    ISC = "isc"
    ASYMPTOTIC = "asymptotic"


class Ending(StrEnum):
    """How a log ended."""

    COMPLETE = "complete"  # its time was up, or its file ends here
    STABLE = "stable"  # it was to stop once stable
    STOPPED = "stopped"  # by the user
    FAULT = "fault"
    CUT_SHORT = "cut_short"  # its program was killed, or its computer lost power
    RUNNING = "running"


class Reading(NamedTuple):
    """What a bench's instruments said at one moment.

    `current_signal` is in volts across the shunt if the snapshot has one, else in amperes; positive when generating.
    """

    time: float  # s from the start
    voltage: float
    current_signal: float
    level: float | None = None  # what was set: V, or A while the hold is at Voc
    signals: Signals | None = None  # of the sensors, if they were read just now


def raw_columns(readings: Sequence[Reading]) -> dict[str, Array]:
    columns = {
        name: np.array([getattr(reading, name) for reading in readings], dtype=float)
        for name in ("time", "voltage", CURRENT_SIGNAL, "level")
    }
    signals = [reading.signals or {} for reading in readings]
    for name in dict.fromkeys(name for own in signals for name in own):
        columns[SIGNAL_PREFIX + name] = np.array([own.get(name) for own in signals], dtype=float)
    if any(signals):
        columns[SENSORS_READ] = np.array([bool(own) for own in signals], dtype=float)
    return columns


def joined_columns(parts: Sequence[Columns]) -> dict[str, Array]:
    """A column is NaN in the parts that lack it."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate([part[name] if name in part else np.full(len(part["time"]), np.nan) for part in parts])
        for name in names
    }


def column_rows(columns: Columns, rows: slice | Array) -> dict[str, Array]:
    return {name: column[rows] for name, column in columns.items()}


@dataclass(frozen=True, eq=False)
class Readings:
    """Calibrated readings in order of time, generated current and power positive. NaN is unknown.

    Another program's log may lack voltage or current, which are then all NaN. Its output is then in the first that it
    has of `stated_power`, `power_density` and `efficiency`. Densities are there only while the area is unknown.
    """

    time: Array  # s from the start
    voltage: Array  # V
    current: Array  # A
    irradiance: Array | None = None  # W/m²
    temperature: Array | None = None  # °C
    level: Array | None = None  # what was set
    stated_power: Array | None = None  # W
    current_density: Array | None = None  # A/m²
    power_density: Array | None = None  # W/m²
    efficiency: Array | None = None  # %, as a file states it

    def __post_init__(self) -> None:
        for name, column in self.columns().items():
            object.__setattr__(self, name, np.asarray(column, dtype=float))
            if np.ndim(column) != 1 or np.shape(column) != np.shape(self.time):
                raise ValueError(f"A log needs one {name} for each time.")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Array) -> Self:
        return self.of(column_rows(self.columns(), rows))

    @property
    def power(self) -> Array:
        """W; NaN where only a density or an efficiency is known."""
        return self.voltage * self.current if self.stated_power is None else self.stated_power

    def columns(self) -> dict[str, Array]:
        """Those that are there, by name."""
        return {own.name: getattr(self, own.name) for own in fields(self) if getattr(self, own.name) is not None}

    @classmethod
    def of(cls, columns: Columns) -> Self:
        unknown = np.full(len(columns.get("time", ())), np.nan)
        return cls(**{"time": unknown, "voltage": unknown, "current": unknown, **columns})

    @classmethod
    def joined(cls, parts: Iterable["Readings"]) -> Self:
        return cls.of(joined_columns([part.columns() for part in parts]))


def no_readings() -> Readings:
    return Readings.of({})


@dataclass(frozen=True, eq=False, repr=False)
class TrackingLog(Summarised):
    """One device's readings, and what is known of them; m², W/m² and °C.

    A log that was opened in chunks has a `reader` and no `readings`. `chunks` and `whole` serve both kinds.
    """

    readings: Readings = field(default_factory=no_readings)
    module: str | None = None
    time: datetime | None = None  # of the start
    hold: str = Hold.MPP
    area: float | None = None
    area_u95: float | None = None
    irradiance: float | None = None  # stated; what was measured is in the readings
    temperature: float | None = None  # stated, too
    simulated: bool = False
    truth: Mapping[str, float] | None = None  # what a simulated device really was
    flags: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    source: str | None = None  # the file's name
    label: str = ""
    ended: str = Ending.COMPLETE
    id: int | None = None  # logs and curves share their numbers
    snapshot: Snapshot | None = None
    curve_id: int | None = None  # of the sweep that it began with
    campaign: str | None = None
    settings: Mapping[str, float | str | bool] = field(default_factory=dict)  # of the run, such as its window
    sources: tuple[ErrorSource, ...] = ()  # the bench's type B errors, which calibration fills in
    reader: Callable[[], Iterator[Readings]] | None = None

    @property
    def bench(self) -> str | None:
        return self.snapshot.bench if self.snapshot else None

    def chunks(self) -> Iterator[Readings]:
        """All readings in order, in parts that are never empty. It can be called again."""
        return filter(len, self.reader() if self.reader else [self.readings])

    def whole(self) -> Self:
        """With all its readings in memory."""
        return replace(self, readings=Readings.joined(self.chunks()), reader=None) if self.reader else self

    def _summary(self) -> tuple[str, Rows]:
        subject = [f"{self.id}" if self.id else self.label]
        if self.module:
            subject.append(f"of {self.module}")
        if self.simulated:
            subject.append("(simulated)")
        rows = [("Hold", str(self.hold))]
        if len(self.readings):
            rows += [("Readings", str(len(self.readings))), ("Duration", f"{np.ptp(self.readings.time):.6g} s")]
        if self.time:
            rows.append(("Time", self.time.isoformat(" ", "seconds")))
        if self.flags:
            rows.append(("Flags", " ".join(self.flags)))
        return " ".join(filter(None, subject)), rows
