"""The Fluke Hydra on its serial port."""

import math
import re
from collections.abc import Mapping

from sim_instruments.loggers.channels import PT100_SLOPE, measure
from sim_instruments.sensors import Sensor
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

HYDRA_FUNCTIONS = re.compile(r"OFF|VDC,(AUTO|[1-4])|OHMS,(AUTO|[1-6]),[24]|TEMP,PT,[24]|TEMP,[JKT]")
HYDRA_VOLTS = {"VDC,1": 0.3, "VDC,2": 3.0, "VDC,3": 30.0}
LONGEST_LINE = 350  # bytes
FAST_SECONDS, SLOW_SECONDS = 0.06, 0.25  # a channel
HYDRA_LEADS = 1.0  # ohm, which a two-wire measurement includes


class FlukeHydra(Device):
    def __init__(self, wiring: Wiring, name: str, sensors: Mapping[str, Sensor], echo: bool = False) -> None:
        super().__init__(wiring, name)
        self.sensors, self.echo = sensors, echo

    def power_on(self) -> None:
        self.functions: dict[str, str] = {}  # as FUNC? gives them
        self.scaling: dict[str, tuple[float, float]] = {}
        self.r0: dict[str, float] = {}
        self.last: dict[str, float] = {}
        self.options = {"TEMP_CONFIG": 0, "FORMAT": 1, "RATE": 0, "SCAN": 0}

    def _value(self, channel: str) -> float:
        definition = self.functions[channel]
        name, kind = definition.split(",")[:2]
        function = {"VDC": "VOLT", "OHMS": "OHMS"}.get(name, "RTD" if kind == "PT" else kind)
        sensor = None if self.strikes("overload") else self.sensors.get(channel)
        value = measure(sensor, function, self.r0.get(channel, 100), self.options["TEMP_CONFIG"] >= 2)
        if name != "VDC" and definition.endswith(",2"):
            value += HYDRA_LEADS / PT100_SLOPE if name == "TEMP" else HYDRA_LEADS
        if abs(value) > HYDRA_VOLTS.get(definition, math.inf):
            return math.inf
        if name == "TEMP" and self.options["TEMP_CONFIG"] % 2:
            value = value * 1.8 + 32
        gain, offset = self.scaling.get(channel, (1, 0))
        return value if math.isinf(value) else gain * value + offset

    def _scan(self) -> None:
        for channel in self.functions:
            self.wiring.work(FAST_SECONDS if self.options["RATE"] else SLOW_SECONDS)
            self.last[channel] = self._value(channel)

    def _last(self, channel: str) -> str:
        value = self.last[channel]
        definition = self.functions[channel]
        if math.isinf(value):
            return "+009.00E+9" if re.fullmatch("TEMP,.", definition) else "+001.00E+9"
        digits = 1 if self.options["RATE"] else 3
        text = f"{value * 1000:+08.{digits}f}E-3" if abs(value) < 0.3 else f"{value:+08.{digits}f}E+0"
        unit = definition.split(",")[0].replace("TEMP", "F" if self.options["TEMP_CONFIG"] % 2 else "C")
        return f"{text} {unit}" if self.options["FORMAT"] == 2 else text

    def _define(self, channel: str, definition: str) -> None:
        if not HYDRA_FUNCTIONS.fullmatch(definition):
            raise SyntaxError(definition)
        if definition.endswith(",4") and not definition.startswith("VDC"):
            if not 1 <= int(channel) <= 10:
                raise KeyError(channel)
            self.functions.pop(str(int(channel) + 10), None)
        if definition != self.functions.get(channel, "OFF"):
            self.scaling.pop(channel, None)
        self.functions[channel] = definition
        if definition == "OFF":
            del self.functions[channel]
        self.last.clear()

    def _on_channel(self, header: str, channel: str, rest: str) -> str:
        if int(channel) > 20:
            raise KeyError(channel)
        if header == "FUNC":
            self._define(channel, rest)
        elif header == "RTD_R0":
            self.r0[channel] = float(rest)
        elif header == "SCALE_MB":
            gain, offset, _ = map(float, rest.split(","))
            self.scaling[channel] = (gain, offset)
        elif header == "FUNC?":
            return self.functions.get(channel, "OFF")
        elif header == "RTD_R0?":
            return f"{self.r0.get(channel, 100):+07.2f}E+0"
        elif header == "SCALE_MB?":
            gain, offset = self.scaling.get(channel, (1, 0))
            return f"{gain:+.4E},{offset:+.4E},5"
        elif header == "LAST?":
            return self._last(channel)
        else:
            raise SyntaxError(header)
        return ""

    def _execute(self, command: str) -> str:
        """Raises SyntaxError or ValueError for `?>`, and KeyError for `!>`."""
        if command == "*IDN?":
            return "FLUKE,2620A,0,M6.3 A4.7 D1.3"
        if command.endswith("?") and command[:-1] in self.options:
            return str(self.options[command[:-1]])
        if command == "*TRG":
            self._scan()
        elif command == "REVIEW_CLR":
            self.last.clear()
        elif (match := re.fullmatch(r"(\w+) ([0-3])", command)) and match[1] in self.options:
            self.options[match[1]] = int(match[2])
        elif match := re.fullmatch(r"(\w+\??) (\d+),?(.*)", command):
            return self._on_channel(*match.groups())
        else:
            raise SyntaxError(command)
        return ""

    def _heard(self, line: str) -> list[str]:
        ignored = self.ignored_command if self.strikes("ignored") else None
        commands = []
        for number, command in enumerate(part.strip() for part in line.upper().split(";")):
            header = command.partition(" ")[0]
            if header not in self.deaf_to and (number != ignored or header.endswith("?")):
                commands.append(command)
        return commands

    def handle(self, message: bytes) -> bytes:
        line = message.decode("latin-1")
        answers = []
        prompt = "=>"
        try:
            if self.strikes("error") or len(line) > LONGEST_LINE:
                raise KeyError(line)
            answers = [answer for command in self._heard(line) if (answer := self._execute(command))]
        except (SyntaxError, ValueError):
            prompt = "?>"
        except KeyError:
            prompt = "!>"
        lines = [line] if self.echo else []
        if answers:
            lines.append(";".join(answers))
        return "".join(f"{text}\r\n" for text in [*lines, prompt]).encode("latin-1")
