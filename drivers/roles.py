"""What the sweep engine asks of an instrument. Currents are positive when the module generates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from drivers.errors import SetPointError
from drivers.link import Connection
from drivers.settings import DECIMALS

# Full scale -> the limit of error as (share of the reading, offset in the reading's unit).
Accuracy = Mapping[float, tuple[float, float]]
AT_CEILING = 0.98  # of a voltage limit, from where a reading is the limit's and not the module's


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
    integration_cycles: float | None = None  # of the mains, for a reading of a sweep

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.identity = ""
        # Called between the lines of a long upload. It may raise, to stop the sweep.
        self.checkpoint: Callable[[], None] = lambda: None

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
    least_current: ClassVar[float] = 0.0  # the lowest limit that it can keep
    # If False, one limit holds for both directions: `switch_on` takes the smaller, and `set_limit` changes it.
    separate_limits: ClassVar[bool] = True
    # If True, `set_voltage` is harmless at open circuit, which lets the ammeter prove that the output is off.
    off_ignores_voltage: ClassVar[bool] = False

    def current_rating(self, voltage: float) -> float:
        return self.max_current

    def cautions(self) -> list[str]:
        """What else of this instrument is live, changing nothing."""
        return []

    def kept_limit(self, limit: float) -> float:
        """The highest current limit that it can be set to without exceeding `limit`."""
        return float(math.floor(round(limit * 10**DECIMALS, 3)) / 10**DECIMALS)

    def set_limit(self, limit: float) -> None:
        raise SetPointError(f"The {self} cannot change its current limit during a sweep.")

    @staticmethod
    def at_ceiling(voltage: float, ceiling: float) -> bool:
        """Open terminals at zero current drift to the voltage limit, of either sign."""
        return abs(voltage) >= AT_CEILING * ceiling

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
            self.require("amperes", current, self.least_current, self.current_rating(max(map(abs, voltages))))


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
    point_seconds: ClassVar[float] = 0.0  # that a point takes on top of its dwell

    @abstractmethod
    def open_circuit_voltage(self) -> float: ...

    @abstractmethod
    def select_range(self, full_scale: float) -> None:
        """Fix the voltage range for the next `switch_on`."""

    @abstractmethod
    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        """Run a list once, ending at `rest`, and return the measured volts and amperes."""


class ListSourceMeter(SourceMeter):
    """A source meter whose list runs while the host stays free to stop it."""

    least_point_seconds: ClassVar[float] = 0.0  # so that the list is certain to be running until then
    waits_when_asked: ClassVar[bool] = False  # `is_running` itself waits a moment for the end

    @abstractmethod
    def open_circuit_voltage(self, ceiling: float | None = None) -> float:
        """Read at zero current. The terminals never pass `ceiling`; a module above it is loaded down to it."""

    @abstractmethod
    def select_range(self, full_scale: float, highest: float | None = None) -> None:
        """Also sets the over-voltage protection as close above `highest` as it goes."""

    @abstractmethod
    def read_point(self) -> tuple[float, float]:
        """The volts and amperes now, after `switch_on`."""

    @abstractmethod
    def terminals_in_use(self) -> str: ...

    @abstractmethod
    def prepare(self, voltages: Sequence[float], rest: float, dwell: float, limits: Limits, full_scale: float) -> None:
        """With the output off, set all up for a list that runs once and ends at `rest`."""

    @abstractmethod
    def run(self) -> None:
        """Switch on at the rest voltage, and start the list."""

    @abstractmethod
    def is_running(self) -> bool: ...

    @abstractmethod
    def fetch(self) -> tuple[list[float], list[float]]:
        """The measured volts and amperes; the output may be off again."""


class Load(Source):
    """An electronic load at constant voltage. It only sinks, so it reaches neither 0 V nor beyond Voc.

    It reads on its one voltage range, and on the smallest current range that holds the limit of `switch_on`.
    """

    max_power: ClassVar[float]
    voltage_accuracy: ClassVar[Accuracy]
    current_accuracy: ClassVar[Accuracy]
    least_voltage: ClassVar[float] = 0.1  # the lowest level that it can be set to
    full_current_voltage: ClassVar[float]  # that it needs to sink `max_current`
    has_timer: ClassVar[bool] = False
    point_seconds: ClassVar[float] = 0.0  # that `set_voltage` and `read_point` take together, at most
    off_ignores_voltage = True

    @classmethod
    def lowest_voltage(cls, current: float) -> float:
        """The lowest voltage at its terminals that it can hold while it sinks `current`."""
        return max(cls.least_voltage, cls.full_current_voltage * current / cls.max_current)

    def check(self, voltages: Sequence[float], limits: Limits | None = None) -> None:
        for voltage in voltages:
            self.require("volts", voltage, self.least_voltage, self.max_voltage)
        if limits:
            self.require("amperes", limits.sink, self.least_current, self.max_current)

    @abstractmethod
    def open_circuit_voltage(self) -> float:
        """Read with the input off. A reversed module reads about zero, or below."""

    @abstractmethod
    def is_reversed(self) -> bool:
        """Whether it sees its input or its sense leads reversed, changing nothing."""

    @abstractmethod
    def set_trips(self, power: float, seconds: float) -> None:
        """For the next `switch_on`: switch off above `power` watts and after `seconds`, as far as it can."""

    @abstractmethod
    def switch_on(self, voltage: float, limits: Limits) -> None:
        """Switch on at its highest level, so that nothing flows until `set_voltage`, to trip above `limits.sink`."""

    @abstractmethod
    def read_point(self) -> tuple[float, float]:
        """The volts and amperes now. Raises TrippedError if the input has gone off."""

    @abstractmethod
    def read_current(self) -> float:
        """The amperes now, with the input on or off, changing nothing."""

    @abstractmethod
    def why_tripped(self) -> str | None:
        """After `switch_on`: None while the input is on, or else the cause in a few words. Changes nothing."""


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


class DigitalOutputs(ABC):
    """The digital lines of a source, numbered from 1. They work whether its output is on or off."""

    digital_lines: ClassVar[int]  # how many; 0 on a model without the port

    @abstractmethod
    def set_line(self, line: int, high: bool) -> None:
        """Drive one line, and leave the others as they are."""

    @abstractmethod
    def line_is_high(self, line: int) -> bool:
        """Read back the line's level, changing nothing."""


class Shutter(Instrument):
    """A shutter or a lamp: open means light. As on every instrument, `close` closes only the link."""

    @abstractmethod
    def set_open(self, wanted: bool) -> bool:
        """Harmless to repeat. Returns whether it had to move, and so needs time to settle."""

    @abstractmethod
    def is_open(self) -> bool:
        """Read back whether light passes, changing nothing."""
