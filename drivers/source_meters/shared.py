"""What does not depend on the dialect: the choice of a channel, holding a level, and running a list."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from drivers.errors import InstrumentError, WrongInstrumentError
from drivers.link import Connection, Link
from drivers.roles import DigitalOutputs, Limits, range_for
from drivers.scpi_source_meter import ScpiSourceMeter
from drivers.source_meters.specifications import SWEEP_CYCLES

CHANNELS = {"1": 1, "A": 1, "2": 2, "B": 2}
OPTIONS = ("channel", "other_channel")
IN_USE, OFF = "in use", "off"  # what a bench file may say of the other channel
VOLTMETER_SOURCE_RANGE = 1e-6  # A; the error of zero amperes grows with the range
LEVEL_DECIMALS = 4


class ChannelSourceMeter(ScpiSourceMeter, DigitalOutputs):
    """Drives one channel. Of the other it only asks whether it is on."""

    channel_names: ClassVar[tuple[str, str]]
    two_channel_pattern: ClassVar[str]  # in the identity
    corners: ClassVar[tuple[tuple[float, float], ...]]  # up to these volts, these amperes; by rising voltage
    over_range: ClassVar[float] = 1.0  # no range is used beyond its name
    integration_cycles = SWEEP_CYCLES
    separate_limits = False
    least_current = 2e-6
    # Volts and amperes are converted together. Autozero may add two conversions, on 50 Hz mains.
    point_seconds = 3 * SWEEP_CYCLES / 50
    least_point_seconds = SWEEP_CYCLES / 60

    def __init__(self, connection: Connection, link: Link | None = None) -> None:
        super().__init__(connection, link)
        self.channel = CHANNELS.get(str(connection.options.get("channel", 1)).upper(), 1)

    @abstractmethod
    def _is_on(self, channel: int) -> bool: ...

    @abstractmethod
    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None: ...

    @abstractmethod
    def _read_briefly(self) -> tuple[float, float, float]:
        """Switch on, read and switch off in one line: whether it was on, the volts, and whether it still is."""

    @abstractmethod
    def _as_voltage_source(self, full_scale: float) -> None: ...

    @abstractmethod
    def _set_level(self, voltage: float) -> None: ...

    @abstractmethod
    def _limit_current(self, limit: float, full_scale: float) -> None: ...

    @abstractmethod
    def _switch_output_on(self) -> None: ...

    @abstractmethod
    def _read_output(self) -> str:
        """Whether the output is on, the volts, and the amperes into the module."""

    @abstractmethod
    def _arm(self, levels: Sequence[float], dwell: float) -> None: ...

    @abstractmethod
    def _start(self) -> None: ...

    def current_rating(self, voltage: float) -> float:
        return next((amperes for volts, amperes in self.corners if voltage <= volts), self.corners[-1][1])

    def terminals_in_use(self) -> str:
        return f"channel {self.channel_names[self.channel - 1]}"

    @property
    def _has_two_channels(self) -> bool:
        return re.search(self.two_channel_pattern, self.identity or self.identify(), re.IGNORECASE) is not None

    def _misfit(self) -> str | None:
        """What is wrong with the source's options in the bench file."""
        options = self.connection.options
        if unknown := sorted(set(options.get("options", ())) - set(OPTIONS)):
            return f"has no option `{unknown[0]}`, only {' and '.join(OPTIONS)}"
        if str(chosen := options.get("channel", 1)).upper() not in CHANNELS:
            return f'has no channel {chosen!r}, only 1 or 2 ("a" or "b")'
        if (other := options.get("other_channel", OFF)) not in (IN_USE, OFF):
            return f'takes other_channel = "{IN_USE}" or "{OFF}", not {other!r}'
        if self.channel == 2 and not self._has_two_channels:
            return f"has one channel, and no {self.terminals_in_use()}"
        return None

    def on_connect(self) -> None:
        if misfit := self._misfit():
            raise WrongInstrumentError(f"The {self} {misfit}. Correct its options in the bench file.")
        super().on_connect()

    def cautions(self) -> list[str]:
        other = 3 - self.channel
        if self.connection.options.get("other_channel") == IN_USE:
            return []
        if not self._has_two_channels or not self._is_on(other):
            return []
        return [
            f"Channel {self.channel_names[other - 1]} of the {self} is on, and tracer drives only "
            f"{self.terminals_in_use()}. Switch it off, or, if it is wired to something else, give the source "
            f'`options = {{ other_channel = "{IN_USE}" }}` in the bench file.'
        ]

    def _require_free_to_drive(self) -> None:
        """The other channel may be wired to the same module, and the two would then work against each other."""
        self.require_sound()
        if cautions := self.cautions():
            raise InstrumentError(cautions[0])

    def _read_at_zero_current(self, ceiling: float, four_wire: bool) -> float:
        self._as_voltmeter(round(ceiling, 3), range_for(self.voltage_accuracy, ceiling), four_wire)
        self._require_free_to_drive()
        was_on, voltage, still_on = self._read_briefly()
        if not was_on or still_on:
            raise InstrumentError(f"The {self} did not take the command to switch {'off' if was_on else 'on'}.")
        return voltage

    def select_range(self, full_scale: float, highest: float | None = None) -> None:
        """These instruments have no over-voltage protection; `highest` only has to fit the range."""
        size = max(full_scale, highest or 0.0)
        self.check([size])
        self._as_voltage_source(range_for(self.voltage_accuracy, size))

    def set_voltage(self, voltage: float) -> None:
        self.check([voltage])
        self._set_level(round(voltage, LEVEL_DECIMALS))

    def set_limit(self, limit: float) -> None:
        self.require("amperes", limit, self.least_current, self.max_current)
        limit = self.kept_limit(limit)
        self._limit_current(limit, range_for(self.current_accuracy, limit))

    def switch_on(self, voltage: float, limits: Limits) -> None:
        self._hold(voltage, limits)
        self._require_free_to_drive()
        self._switch_output_on()

    def read_point(self) -> tuple[float, float]:
        reply = self._read_output()
        if not self.numbers(reply, 3)[0]:
            raise InstrumentError(f"The output of the {self} has gone off. Check its interlock and its front panel.")
        _, voltage, current = self.readings(reply, 3)
        return voltage, -current

    def _load(self, voltages: Sequence[float], rest: float, dwell: float) -> None:
        self.check([*voltages, rest])
        self.require("list points", len(voltages), 1, self.max_points)
        self._listed = len(voltages) + 1
        self._arm([*voltages, rest], dwell)

    def run(self) -> None:
        self._require_free_to_drive()
        self._switch_output_on()
        self._start()

    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        self._load(voltages, rest, dwell)
        self._start()
        # This waits for a list on the other channel too, which `run` and `is_running` do not.
        self.numbers(self.exchange("*OPC?", wait=self._listed * (dwell + 2 * self.point_seconds)), 1)
        return self.fetch()
