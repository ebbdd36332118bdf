"""What the sweep engine asks of an instrument. Currents are positive when the module generates."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from drivers.errors import SetPointError
from drivers.link import Connection

# Full scale -> the limit of error as (share of the reading, offset in the reading's unit).
Accuracy = Mapping[float, tuple[float, float]]


def range_for(accuracy: Accuracy, size: float) -> float:
    """The smallest range that holds `size`, or the largest there is."""
    return min((scale for scale in accuracy if scale >= size * (1 - 1e-9)), default=max(accuracy))


@dataclass(frozen=True)
class Limits:
    """Most current the source may take from the module, and most it may push into it, in A."""

    sink: float
    source: float


@dataclass(frozen=True)
class Channel:
    """One input of a logger: `volts`, `ohms`, `rtd` or `thermocouple` (both in °C), or a ready `value`."""

    address: str
    signal: str
    r0: float = 100.0
    thermocouple: str = "K"


class Instrument(ABC):
    title: ClassVar[str]

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.identity = ""

    @abstractmethod
    def identify(self) -> str:
        """Connect and check the model, changing nothing."""

    @abstractmethod
    def close(self) -> None: ...

    def __str__(self) -> str:
        return f"{self.connection.name} {self.title}"

    def require(self, what: str, value: float, low: float, high: float) -> None:
        if not low <= value <= high:
            raise SetPointError(f"The {self} takes {what} from {low:g} to {high:g}, not {value:g}.")


class Source(Instrument):
    max_voltage: ClassVar[float]
    max_current: ClassVar[float]

    def current_rating(self, voltage: float) -> float:
        return self.max_current

    @abstractmethod
    def open_circuit(self) -> None:
        """Stop driving, from whatever state, without shorting the module."""

    @abstractmethod
    def is_open(self) -> bool:
        """Read back whether the module sees an open circuit, changing nothing."""

    @abstractmethod
    def switch_on(self, voltage: float, limits: Limits) -> None:
        """Begin to hold `voltage`, which is the module's Voc so that no current jumps."""

    @abstractmethod
    def set_voltage(self, voltage: float) -> None: ...

    def check(self, voltages: Sequence[float], limits: Limits | None = None) -> None:
        for voltage in voltages:
            self.require("volts", voltage, -self.max_voltage, self.max_voltage)
        for current in (limits.sink, limits.source) if limits else ():
            self.require("amperes", current, 0, self.current_rating(max(map(abs, voltages))))


class ListSource(Source):
    """Steps through voltages by its own clock and pulses a trigger output."""

    dwell_range: ClassVar[tuple[float, float]]
    max_points: ClassVar[int]

    @abstractmethod
    def load(self, voltages: Sequence[float], rest: float, dwell: float) -> float:
        """Load a list that runs once and ends at `rest`; returns its duration.

        The trigger pulse comes one dwell before the first of `voltages`.
        """

    @abstractmethod
    def run(self) -> None: ...

    @abstractmethod
    def is_running(self) -> bool: ...


class SourceMeter(Source):
    """A source that is also both meters."""

    voltage_accuracy: ClassVar[Accuracy]
    current_accuracy: ClassVar[Accuracy]
    max_points: ClassVar[int] = 2499

    @abstractmethod
    def open_circuit_voltage(self) -> float: ...

    @abstractmethod
    def select_range(self, full_scale: float) -> None:
        """Fix the voltage range for the next `switch_on`."""

    @abstractmethod
    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        """Run a list once, ending at `rest`, and return the measured volts and amperes."""


class Meter(Instrument):
    accuracy: ClassVar[Accuracy]

    @abstractmethod
    def configure(self, full_scale: float) -> None:
        """DC volts on a fixed range, one reading for each `read`."""

    @abstractmethod
    def read(self) -> float: ...


class TimedMeter(Meter):
    """Takes evenly spaced readings into its memory after one external trigger."""

    shortest_interval: ClassVar[float]

    @abstractmethod
    def arm(self, full_scale: float, count: int, interval: float, skip: float) -> float:
        """Take reading k late in step k, the steps starting `skip` seconds after the trigger.

        Returns the interval that the meter will really use.
        """

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def fetch(self, count: int) -> list[float]: ...


class Logger(Instrument):
    @abstractmethod
    def read(self, channels: Sequence[Channel]) -> list[float]:
        """One reading per channel; NaN for an open or overloaded one."""


class Selector(Instrument):
    @abstractmethod
    def closed(self, channels: Sequence[int]) -> list[int]: ...

    @abstractmethod
    def open_all(self, channels: Sequence[int]) -> None: ...

    @abstractmethod
    def connect(self, channel: int) -> None: ...
