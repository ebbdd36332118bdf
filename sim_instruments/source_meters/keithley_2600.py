"""The Series 2600B: its channels, their trigger models and buffers, and its digital lines."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sim_instruments.keithley.shared import AUTO_DELAY, MAINS
from sim_instruments.scpi import Parser, ScpiError
from sim_instruments.source_meters.channel import OVERFLOW, Metering, Output, Reading
from sim_instruments.source_meters.shared import ENDLESS_PASSES, OTHER, ChannelMeter, wrapped
from sim_instruments.source_meters.specifications import SLACK, Model
from sim_instruments.source_meters.tsp import (
    OVERLAPPED,
    RUNTIME_ERROR,
    TOO_BIG_FOR_RANGE,
    TOO_MUCH_POWER,
    Function,
    TspDevice,
    as_list,
    number,
    whole,
)
from sim_instruments.wiring import Wiring

SMUS = {1: "smua", 2: "smub"}
LETTERS = {"VOLT": "v", "CURR": "i"}
HIGH_Z, ZERO = 2, 1  # off modes
CONSTANTS = {
    0: "OUTPUT_OFF OUTPUT_NORMAL OUTPUT_DCAMPS SENSE_LOCAL DISABLE SOURCE_IDLE AUTOZERO_OFF AUTORANGE_OFF LIMIT_AUTO "
    "FILL_ONCE DELAY_OFF FILTER_OFF REL_OFF",
    1: "OUTPUT_ON OUTPUT_ZERO OUTPUT_DCVOLTS SENSE_REMOTE ENABLE SOURCE_HOLD AUTOZERO_ONCE AUTORANGE_ON FILL_WINDOW "
    "FILTER_ON REL_ON",
    2: "OUTPUT_HIGH_Z AUTOZERO_AUTO",
    -1: "DELAY_AUTO",
}
BUFFERS = ("nvbuffer1", "nvbuffer2")
EVENTS = ("arm", "source", "measure", "endpulse")
OFF_LIMIT = 1e-3  # A, at 0 V, in the normal off mode
MOST_TRIGGERS, LAST_EVENT = 60_000, 57
VOLTAGE_LIMIT_BIT, CURRENT_LIMIT_BIT = 1, 2
SWITCH = whole(0, 1)


@dataclass
class Memory:
    """What a channel holds besides its attributes."""

    buffers: dict[str, list[float]] = field(default_factory=lambda: {name: [] for name in BUFFERS})
    levels: list[float] = field(default_factory=list)  # of the sweep, in volts
    filled: tuple[list[float], list[float]] | None = None  # the buffers of a sweep's amperes and volts


class Keithley2600(ChannelMeter, TspDevice):
    def __init__(self, wiring: Wiring, name: str, serial: str, model: Model, wired: int) -> None:
        super().__init__(wiring, name, f"Keithley Instruments Inc., Model {model.name}, {serial}, 3.2.2", model, wired)
        self.output = f"{SMUS[wired]}.source.output"
        self.sticking = (self.output,)
        self.high_impedance_line = f"{SMUS[wired]}.source.offmode = {HIGH_Z}".encode()
        self.memories: dict[int, Memory] = {}
        self._written: dict[int, bool] = {}  # levels of the digital lines
        self._relay_opened: set[int] = set()  # by switching off to high impedance, whatever the off mode
        self.constants |= {"localnode.model": model.name, "localnode.linefreq": MAINS}
        self.readable["status.operation.sweeping.condition"] = self._sweeping
        self.functions["waitcomplete"] = self.wait
        for channel in self.channels:
            self._add_attributes(channel)
            self._add_functions(channel)
        if self.digital_port.lines:
            self._add_lines()

    def _add_attributes(self, channel: int) -> None:
        own: dict[str, tuple[Parser, Any]] = {
            "sense": (SWITCH, 0),
            "source.output": (whole(0, HIGH_Z), 0),
            "source.offmode": (whole(0, HIGH_Z), 0),
            "source.func": (SWITCH, 1),
            "source.limitp": (number(0, 1e4), 0.0),
            "source.sink": (SWITCH, 0),
            "source.delay": (number(-1, 1e4), 0.0),
            "measure.delay": (number(-1, 1e4), 0.0),
            "measure.count": (whole(1, MOST_TRIGGERS), 1),
            "measure.nplc": (number(0.001, 25), 1.0),
            "measure.autozero": (whole(0, 2), 2),
            "measure.filter.enable": (SWITCH, 0),
            "trigger.count": (whole(0, MOST_TRIGGERS), 1),
            "trigger.arm.count": (whole(0, MOST_TRIGGERS), 1),
            "trigger.source.limiti": (number(0, self.model.most("CURR")), 0.0),
            "trigger.source.action": (SWITCH, 0),
            "trigger.measure.action": (SWITCH, 0),
            "trigger.endpulse.action": (SWITCH, 1),
            "trigger.endsweep.action": (SWITCH, 0),
        }
        own |= {f"trigger.{event}.stimulus": (whole(0, LAST_EVENT), 0) for event in EVENTS}
        own |= {f"{buffer}.{name}": (SWITCH, 0) for buffer in BUFFERS for name in ("fillmode", "appendmode")}
        for quantity, letter in LETTERS.items():
            most, lowest = self.model.most(quantity), min(self.model.accuracy[quantity])
            usual_limit = 20.0 if quantity == "VOLT" else 0.1
            own |= {
                f"source.level{letter}": (number(-most, most), 0.0),
                f"source.limit{letter}": (number(lowest / 10, most), usual_limit),
                f"measure.rel.enable{letter}": (SWITCH, 0),
                f"measure.rel.level{letter}": (number(-most, most), 0.0),
            }
            for side in ("source", "measure"):
                own[f"{side}.range{letter}"] = (partial(self._parse_range, quantity), lowest)
                own[f"{side}.autorange{letter}"] = (SWITCH, 1)
        smu = SMUS[channel]
        self.settings |= {f"{smu}.{name}": setting for name, setting in own.items()}
        self.constants |= {f"{smu}.{name}": value for value, names in CONSTANTS.items() for name in names.split()}

    def _add_functions(self, channel: int) -> None:
        smu = SMUS[channel]
        own: dict[str, Function] = {
            "reset": partial(self._reset_channel, channel),
            "abort": self.channels[channel].abort,
            "trigger.initiate": partial(self._initiate, channel),
            "trigger.source.listv": partial(self._set_list, channel),
            "trigger.measure.iv": partial(self._choose_buffers, channel),
        }
        own |= {f"measure.{what}": partial(self._measure, channel, what) for what in ("v", "i", "iv", "r", "p")}
        for name in BUFFERS:
            buffer = partial(self._buffer, channel, name)
            own[f"{name}.clear"] = partial(self._clear_buffer, channel, name)
            own[f"{name}.clearcache"] = lambda: None  # no reading is cached
            self.readable |= {f"{smu}.{name}": buffer, f"{smu}.{name}.readings": buffer}
            self.readable[f"{smu}.{name}.n"] = partial(self._count, channel, name)
        self.functions |= {f"{smu}.{name}": function for name, function in own.items()}
        self.readable[f"{smu}.source.compliance"] = self.channels[channel].is_limited
        self.readable[f"status.measurement.instrument.{smu}.condition"] = partial(self._limit_bits, channel)

    def _add_lines(self) -> None:
        lines = self.digital_port.lines
        line = whole(min(lines), max(lines))
        self.constants["digio.TRIG_BYPASS"] = 0
        self.settings["digio.writeprotect"] = (whole(0, 2 ** len(lines) - 1), 0)
        self.settings |= {f"digio.trigger[{own}].mode": (whole(0, 8), 0) for own in lines}
        self.functions |= {
            "digio.readbit": lambda own: [int(self.digital_port.is_high(line(own)))],
            "digio.writebit": lambda own, level: self._write_bit(line(own), number(-1e9, 1e9)(level) != 0),
        }

    # Digital lines.

    def _write_bit(self, line: int, high: bool) -> None:
        if not self.state["digio.writeprotect"] >> (line - 1) & 1:
            self._written[line] = high
            self._drive_lines()

    def _drive_lines(self) -> None:
        """In a trigger mode a line rests high."""
        for line, high in self._written.items():
            self.digital_port.drive(line, high or bool(self.state[f"digio.trigger[{line}].mode"]))

    def power_on(self) -> None:
        self._written = {}
        super().power_on()

    # Settings.

    def _get(self, channel: int, name: str) -> Any:
        return self.state[f"{SMUS[channel]}.{name}"]

    def _sourced(self, channel: int) -> str:
        return "VOLT" if self._get(channel, "source.func") else "CURR"

    def _parse_range(self, quantity: str, value: Any) -> float:
        most = self.model.most(quantity)
        return self.model.range_for(quantity, number(-most, most)(value))

    def _require_idle(self, channel: int) -> None:
        if self.channels[channel].run:
            raise ScpiError(OVERLAPPED)

    def _require_within_ratings(self, channel: int, state: dict[str, Any], level: float | None = None) -> None:
        """It is the source range that counts against the limit, and not the level."""
        source = f"{SMUS[channel]}.source"
        sourced = "VOLT" if state[f"{source}.func"] else "CURR"
        letter = LETTERS[sourced]
        level = state[f"{source}.level{letter}"] if level is None else level
        scale = state[f"{source}.range{letter}"]
        if state[f"{source}.autorange{letter}"]:
            scale = self.model.range_for(sourced, level)
        if abs(level) > self.model.reach * scale * SLACK:
            raise ScpiError(TOO_BIG_FOR_RANGE)
        limit = state[f"{source}.limit{LETTERS[OTHER[sourced]]}"]
        if not self.model.allows(*((scale, limit) if sourced == "VOLT" else (limit, scale))):
            raise ScpiError(TOO_MUCH_POWER)

    def write(self, header: str, value: Any) -> None:
        smu, _, name = header.partition(".")
        if smu not in SMUS.values():
            super().write(header, value)
            self._drive_lines()
            return
        channel = 1 if smu == SMUS[1] else 2
        is_output = name == "source.output"
        if not is_output or value == 1:
            self._require_idle(channel)
        if is_output:
            (self._relay_opened.add if value == HIGH_Z else self._relay_opened.discard)(channel)
            value = int(value == 1)
        elif name == "source.offmode":
            self._relay_opened.discard(channel)
        fixed = {header.replace(".range", ".autorange"): 0} if ".range" in header else {}
        wanted = self.state | fixed | {header: value}
        if wanted[f"{smu}.source.output"]:  # while it is off, anything can be set
            self._require_within_ratings(channel, wanted)
        self.state |= fixed
        super().write(header, value)
        self.follow_settings(channel, even_if_unchanged=name.startswith("source.level"))

    def _reset_channel(self, channel: int) -> None:
        self.channels[channel].abort()
        self.write(f"{SMUS[channel]}.source.output", 0)
        for name, (_, default) in self.settings.items():
            if name.startswith(f"{SMUS[channel]}.") and not name.endswith(".output"):
                self.state[name] = default
        self.follow_settings(channel)

    def reset(self) -> None:
        self._relay_opened.clear()
        super().reset()

    def forget_data(self, number: int) -> None:
        self.memories[number] = Memory()

    # The output and its readings.

    def output_of(self, number: int) -> Output:
        get = partial(self._get, number)
        if not get("source.output"):
            if get("source.offmode") == HIGH_Z or number in self._relay_opened:
                return Output()
            return Output("VOLT", 0.0, get("source.limiti") if get("source.offmode") == ZERO else OFF_LIMIT)
        sourced = self._sourced(number)
        level, limit = get(f"source.level{LETTERS[sourced]}"), get(f"source.limit{LETTERS[OTHER[sourced]]}")
        if get("source.limitp") and level:
            limit = min(limit, get("source.limitp") / abs(level))
        return Output(sourced, level, limit, bool(get("sense")))

    def _metering(self, channel: int) -> Metering:
        """What is sourced is measured on the source's range."""
        ranges = []
        for quantity, letter in LETTERS.items():
            side = "source" if quantity == self._sourced(channel) else "measure"
            is_fixed = not self._get(channel, f"{side}.autorange{letter}")
            ranges.append(self._get(channel, f"{side}.range{letter}") if is_fixed else None)
        return Metering(ranges[0], ranges[1], self._get(channel, "measure.nplc"))

    def _delay(self, channel: int, name: str) -> float:
        seconds: float = self._get(channel, name)
        return AUTO_DELAY if seconds < 0 else seconds

    def _offset(self, channel: int, letter: str) -> float:
        is_on = self._get(channel, f"measure.rel.enable{letter}")
        return float(self._get(channel, f"measure.rel.level{letter}")) if is_on else 0.0

    def _measure(self, channel: int, what: str) -> list[float]:
        self._require_idle(channel)
        volts, amperes = self.channels[channel].measure(self._delay(channel, "measure.delay"), self._metering(channel))
        volts, amperes = volts - self._offset(channel, "v"), amperes - self._offset(channel, "i")
        found = {"v": volts, "i": amperes, "r": volts / amperes if amperes else OVERFLOW, "p": volts * amperes}
        return [found[letter] for letter in what]

    def _limit_bits(self, channel: int) -> int:
        if not self.channels[channel].is_limited():
            return 0
        return CURRENT_LIMIT_BIT if self._sourced(channel) == "VOLT" else VOLTAGE_LIMIT_BIT

    # The trigger model.

    def _buffer(self, channel: int, name: str) -> list[float]:
        return self.memories[channel].buffers[name]

    def _count(self, channel: int, name: str) -> int:
        return len(self._buffer(channel, name))

    def _clear_buffer(self, channel: int, name: str) -> None:
        self._require_idle(channel)
        self._buffer(channel, name).clear()

    def _set_list(self, channel: int, levels: Any) -> None:
        self._require_idle(channel)
        if not as_list(levels):
            raise ScpiError(RUNTIME_ERROR)
        self.memories[channel].levels = [*map(self.settings["smua.source.levelv"][0], levels)]

    def _choose_buffers(self, channel: int, amperes: Any, volts: Any) -> None:
        self._require_idle(channel)
        self.memories[channel].filled = as_list(amperes), as_list(volts)

    def _store(self, channel: int, readings: list[Reading]) -> None:
        filled = self.memories[channel].filled
        if filled and self._get(channel, "trigger.measure.action"):
            for volts, amperes in readings:
                filled[0].append(amperes - self._offset(channel, "i"))
                filled[1].append(volts - self._offset(channel, "v"))

    def _initiate(self, channel: int) -> None:
        """Pulses, limits of the sweep's own, and waiting for events are not simulated."""
        self._require_idle(channel)
        get, memory, own = partial(self._get, channel), self.memories[channel], self.channels[channel]
        waits = any(get(f"trigger.{event}.stimulus") for event in EVENTS)
        if waits or get("trigger.source.limiti") or not get("trigger.endpulse.action"):
            raise ScpiError(RUNTIME_ERROR)
        if get("trigger.measure.action") and not memory.filled:
            raise ScpiError(RUNTIME_ERROR)
        levels = [own.output.level]
        if get("trigger.source.action"):
            if not memory.levels or self._sourced(channel) != "VOLT":
                raise ScpiError(RUNTIME_ERROR)
            self._require_within_ratings(channel, self.state, max(map(abs, memory.levels)))
            levels = memory.levels if get("source.output") else levels
        count, passes = get("trigger.count"), get("trigger.arm.count")
        levels = wrapped(levels, count or ENDLESS_PASSES) * (passes or ENDLESS_PASSES)
        for name, buffer in memory.buffers.items():
            if not get(f"{name}.appendmode") and any(buffer is filled for filled in memory.filled or ()):
                buffer.clear()
        own.start(
            [level for level in levels for _ in range(get("measure.count"))],
            self._delay(channel, "source.delay") + self._delay(channel, "measure.delay"),
            self._metering(channel),
            partial(self._store, channel),
            then=None if get("trigger.endsweep.action") else own.output,
            endless=not count or not passes,
        )

    def _sweeping(self) -> int:
        return sum(1 << number for number, channel in self.channels.items() if channel.run)

    def busy_for(self, message: bytes) -> float:
        return self.remaining() if message.startswith((b"*OPC?", b"waitcomplete")) else 0.0

    def handle(self, message: bytes) -> bytes:
        self.catch_up()
        return super().handle(message)
