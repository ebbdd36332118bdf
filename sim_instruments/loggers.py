"""The Keysight 34970A as a scanner and as a switch, and the Fluke Hydra."""

import math
import re
from collections.abc import Mapping

from sim_instruments.scpi import ScpiDevice, ScpiError, channel_list, choice, real, scientific, switch
from sim_instruments.sensors import Sensor
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring


def measure(sensor: Sensor | None, function: str, r0: float, open_check: bool) -> float:
    """`function` is VOLT, OHMS, RTD or a thermocouple's letter; infinity means open or overloaded."""
    if sensor is None:
        return math.inf
    if function in ("VOLT", "OHMS"):
        return sensor.volts() if function == "VOLT" else sensor.ohms()
    if function == "RTD":
        return sensor.indicated() if 0.5 < sensor.ohms() / r0 < 2 else math.inf
    if sensor.broken or sensor.spec["kind"] != f"thermocouple-{function.lower()}":
        return math.inf if open_check else 23.0  # an unchecked open input reads as its terminal block
    return sensor.indicated()


class Keysight34970A(ScpiDevice):
    optional_root = "SENS:"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str, sensors: Mapping[str, Sensor]) -> None:
        super().__init__(wiring, name, f"Agilent Technologies,{model},{serial},13-2-2")
        self.sensors = sensors
        self.settings["FORM:READ:CHAN"] = (switch, 0)
        self.commands |= {
            "CONF:VOLT:DC": lambda text: self._configure("VOLT", text),
            "CONF:FRES": lambda text: self._configure("OHMS", text),
            "CONF:TEMP": self._configure_temperature,
            "TEMP:TRAN:FRTD:RES": lambda text: self._set(self.r0, real(49, 2100)(text.split(",")[0]), text),
            "TEMP:TRAN:TC:CHEC": lambda text: self._set(self.checked, switch(text.split(",")[0]), text),
            "ROUT:SCAN": self._set_scan,
            "READ?": self._read,
            "ROUT:CLOS": lambda text: self._switch(self.closed | set(channel_list(text))),
            "ROUT:OPEN": lambda text: self._switch(self.closed - set(channel_list(text))),
            "ROUT:CLOS?": lambda text: ",".join(str(int(c in self.closed)) for c in channel_list(text)),
        }
        self.closed: set[int] = set()

    def reset(self) -> None:
        super().reset()
        self.functions: dict[int, str] = {}
        self.r0: dict[int, float] = {}
        self.checked: dict[int, float] = {}
        self.scan: list[int] = []

    def _switch(self, closed: set[int]) -> None:
        self.closed = closed
        self.wiring.switch(closed)

    def _set(self, table: dict[int, float], value: float, text: str) -> None:
        table.update(dict.fromkeys(channel_list(text), value))

    def _configure(self, function: str, text: str) -> None:
        self.scan = channel_list(text)
        if function in ("OHMS", "RTD") and any(channel % 100 > 10 for channel in self.scan):
            raise ScpiError(-221)
        for channel in self.scan:
            self.functions[channel], self.r0[channel], self.checked[channel] = function, 100, 0
        self.state["FORM:READ:CHAN"] = 0

    def _configure_temperature(self, text: str) -> None:
        probe, kind = [*text.split(","), ""][:2]
        self._configure(choice(*"JKT")(kind) if choice("TC", "FRTD")(probe) == "TC" else "RTD", text)

    def _set_scan(self, text: str) -> None:
        self.scan = sorted(channel_list(text))

    def _read(self, _: str) -> str:
        if not self.scan or not set(self.scan) <= self.functions.keys():
            raise ScpiError(-221)
        fields = []
        for channel in self.scan:
            self.wiring.work(0.02)
            sensor = None if self.strikes("overload") else self.sensors.get(str(channel))
            value = measure(sensor, self.functions[channel], self.r0[channel], bool(self.checked[channel]))
            fields += [scientific(min(value, 9.9e37)), *[str(channel)] * self.state["FORM:READ:CHAN"]]
        return ",".join(fields)


class FlukeHydra(Device):
    def __init__(self, wiring: Wiring, name: str, sensors: Mapping[str, Sensor], echo: bool = False) -> None:
        super().__init__(wiring, name)
        self.sensors, self.echo = sensors, echo

    def power_on(self) -> None:
        self.functions: dict[str, str] = {}
        self.last: dict[str, float] = {}
        self.options = {"TEMP_CONFIG": 0, "FORMAT": 1, "RATE": 0, "SCAN": 0}

    def _scan(self) -> None:
        for channel, function in self.functions.items():
            self.wiring.work(0.25)
            sensor = None if self.strikes("overload") else self.sensors.get(channel)
            value = measure(sensor, function, 100, self.options["TEMP_CONFIG"] >= 2)
            fahrenheit = self.options["TEMP_CONFIG"] % 2 and function not in ("VOLT", "OHMS")
            self.last[channel] = value * 1.8 + 32 if fahrenheit else value

    def _execute(self, command: str) -> str:
        """Raises SyntaxError for `?>` and KeyError for `!>`."""
        if command == "*IDN?":
            return "FLUKE,2620A,0,M6.3 A4.7 D1.3"
        if command.endswith("?") and command[:-1] in self.options:
            return str(self.options[command[:-1]])
        if match := re.fullmatch(r"LAST\? (\d+)", command):
            value = self.last[match[1]]
            if math.isinf(value):
                return "+009.00E+9" if len(self.functions[match[1]]) == 1 else "+001.00E+9"
            return f"{value * 1000:+08.3f}E-3" if abs(value) < 0.3 else f"{value:+08.3f}E+0"
        if command == "*TRG":
            self._scan()
        elif (match := re.fullmatch(r"(\w+) ([0-3])", command)) and match[1] in self.options:
            self.options[match[1]] = int(match[2])
        elif match := re.fullmatch(r"FUNC (\d+),(VDC,AUTO|OHMS,AUTO,[24]|TEMP,PT,[24]|TEMP,[JKT])", command):
            if int(match[1]) > (10 if match[2].endswith("4") else 20):
                raise KeyError(command)
            names = {"VDC,AUT": "VOLT", "OHMS,AU": "OHMS", "TEMP,PT": "RTD"}
            self.functions[match[1]] = names.get(match[2][:7], match[2][-1])
        else:
            raise SyntaxError(command)
        return ""

    def handle(self, message: bytes) -> bytes:
        line, answers, prompt = message.decode("latin-1"), [], "=>"
        try:
            if self.strikes("error") or len(line) > 350:
                raise KeyError(line)
            answers = [answer for command in line.upper().split(";") if (answer := self._execute(command.strip()))]
        except SyntaxError:
            prompt = "?>"
        except KeyError:
            prompt = "!>"
        lines = [line] * self.echo + [";".join(answers)] * bool(answers) + [prompt]
        return "".join(f"{text}\r\n" for text in lines).encode("latin-1")
