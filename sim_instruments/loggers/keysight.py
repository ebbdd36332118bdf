"""The Keysight 34970A and DAQ970A, as a scanner and as a switch."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from sim_instruments.loggers.channels import TERMINAL_BLOCK, measure
from sim_instruments.scpi import Blocked, Parser, ScpiDevice, ScpiError, channel_list, choice, real, scientific, switch
from sim_instruments.sensors import Sensor
from sim_instruments.wiring import Wiring

OVERLOAD = 9.9e37
CYCLES = real(0.02, 200)
# Header -> parser, value after CONF, and the functions that have it (all, if none is named).
CHANNEL_SETTINGS: dict[str, tuple[Parser, Any, tuple[str, ...]]] = {
    "CALC:SCAL:STAT": (switch, 0, ()),
    "CALC:SCAL:GAIN": (real(-1e15, 1e15), 1.0, ()),
    "CALC:SCAL:OFFS": (real(-1e15, 1e15), 0.0, ()),
    "VOLT:DC:RANG": (real(0, 300), 10.0, ("VOLT",)),
    "VOLT:DC:RANG:AUTO": (switch, 1, ("VOLT",)),
    "VOLT:DC:NPLC": (CYCLES, 1.0, ("VOLT",)),
    "FRES:RANG": (real(0, 1e8), 1e3, ("OHMS",)),
    "FRES:RANG:AUTO": (switch, 1, ("OHMS",)),
    "FRES:NPLC": (CYCLES, 1.0, ("OHMS",)),
    "TEMP:NPLC": (CYCLES, 1.0, ("RTD", *"JKT")),
    "UNIT:TEMP": (choice("C", "F", "K"), "C", ("RTD", *"JKT")),
    "TEMP:TRAN:FRTD:RES": (real(49, 2100), 100.0, ("RTD",)),
    "TEMP:TRAN:TC:CHEC": (switch, 0, (*"JKT",)),
    "TEMP:TRAN:TC:RJUN:TYPE": (choice("INT", "FIX"), "INT", (*"JKT",)),
}
NODES = {"VOLT": "VOLT:DC", "OHMS": "FRES"}
READING_FIELDS = ("FORM:READ:UNIT", "FORM:READ:TIME", "FORM:READ:CHAN", "FORM:READ:ALAR")


class Keysight34970A(ScpiDevice):
    """While "welded_relay" is pending, nothing that is closed opens. If it `lies`, the weld is in a contactor
    behind a sound relay, so the relay reads back as open.
    """

    optional_root = "SENS:"
    spellings = ("VOLT[:DC]:{RANG,RANG:AUTO,NPLC}", "CONF:VOLT[:DC]")

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str, sensors: Mapping[str, Sensor]) -> None:
        maker = "Keysight" if model == "DAQ970A" else "Agilent"
        super().__init__(wiring, name, f"{maker} Technologies,{model},{serial},13-2-2")
        self.sensors = sensors
        self.default_cycles = 10.0 if model == "DAQ970A" else 1.0
        self.settings |= dict.fromkeys(READING_FIELDS, (switch, 0))
        self.settings["TRIG:SOUR"] = (choice("IMM", "BUS", "EXT", "TIM"), "IMM")
        self.settings["TRIG:COUN"] = (real(1, 50_000), 1.0)
        self.commands |= {
            "CONF:VOLT:DC": lambda text: self._configure("VOLT", text),
            "CONF:FRES": lambda text: self._configure("OHMS", text),
            "CONF:TEMP": self._configure_temperature,
            "CONF?": lambda text: ",".join(map(self._configuration, channel_list(text))),
            "ROUT:SCAN": self._set_scan,
            "INIT": self._initiate,
            "ABOR": lambda _: self.clear(),
            "READ?": self._read,
            "ROUT:CLOS": lambda text: self._switch(self.relays | set(channel_list(text))),
            "ROUT:OPEN": lambda text: self._switch(self.relays - set(channel_list(text))),
            "ROUT:CLOS?": self._relay_states,
        }
        for header in CHANNEL_SETTINGS:
            self.commands[header] = partial(self._set, header)
            self.commands[f"{header}?"] = partial(self._get, header)
        self.relays: set[int] = set()  # as commanded
        self.closed: set[int] = set()  # as the contacts are
        self.lies = False

    def reset(self) -> None:
        super().reset()
        self.functions: dict[int, str] = {}
        self.channels: dict[int, dict[str, Any]] = {}
        self.scan: list[int] = []
        self.scanning = False

    def clear(self) -> None:
        self.scanning = False

    def _switch(self, relays: set[int]) -> None:
        self.relays = relays
        self.closed = relays | self.closed if "welded_relay" in self.pending else relays
        self.wiring.switch(self.closed)

    def _relay_states(self, text: str) -> str:
        reported = self.relays if self.lies else self.closed
        return ",".join(str(int(channel in reported)) for channel in channel_list(text))

    def _defaults(self) -> dict[str, Any]:
        return {
            header: self.default_cycles if header.endswith("NPLC") else default
            for header, (_, default, _) in CHANNEL_SETTINGS.items()
        }

    def _having(self, header: str, text: str) -> list[dict[str, Any]]:
        """The settings of the listed channels, whose function must have this one."""
        functions = CHANNEL_SETTINGS[header][2]
        channels = channel_list(text)
        if functions and any(self.functions.get(channel, "VOLT") not in functions for channel in channels):
            raise ScpiError(-221)
        return [self.channels.setdefault(channel, self._defaults()) for channel in channels]

    def _set(self, header: str, text: str) -> None:
        value = CHANNEL_SETTINGS[header][0](text.split(",")[0])
        for settings in self._having(header, text):
            settings[header] = value
            if header.endswith("RANG"):
                settings[f"{header}:AUTO"] = 0

    def _get(self, header: str, text: str) -> str:
        return ",".join(self.show(settings[header]) for settings in self._having(header, text))

    def _configure(self, function: str, text: str) -> None:
        channels = channel_list(text)
        if self.scanning or (function in ("OHMS", "RTD") and any(channel % 100 > 10 for channel in channels)):
            raise ScpiError(-221)
        self.scan = channels
        for channel in channels:
            self.functions[channel], self.channels[channel] = function, self._defaults()
        super().reset()

    def _configure_temperature(self, text: str) -> None:
        probe, kind = [*text.split(","), ""][:2]
        self._configure(choice(*"JKT")(kind) if choice("TC", "FRTD")(probe) == "TC" else "RTD", text)

    def _configuration(self, channel: int) -> str:
        function = self.functions.get(channel, "VOLT")
        name = {"VOLT": "VOLT ", "OHMS": "FRES ", "RTD": "TEMP FRTD,85,"}.get(function, f"TEMP TC,{function},")
        scale = self.channels.get(channel, self._defaults()).get(f"{NODES.get(function)}:RANG", 1.0)
        return f'"{name}{scale:+.6E},{3e-6 * scale:+.6E}"'

    def _set_scan(self, text: str) -> None:
        self.scan = sorted(channel_list(text))

    def _initiate(self, _: str) -> None:
        """Only a scan that waits for its trigger is simulated: one that another program left running."""
        if self.scanning:
            raise ScpiError(-213)
        self.scanning = self.state["TRIG:SOUR"] != "IMM"

    def _reading(self, channel: int) -> float:
        function = self.functions[channel]
        own = self.channels[channel]
        node = NODES.get(function, "TEMP")
        sensor = None if self.strikes("overload") else self.sensors.get(str(channel))
        with self.wiring.working(0.02 * own[f"{node}:NPLC"]):
            value = measure(sensor, function, own["TEMP:TRAN:FRTD:RES"], bool(own["TEMP:TRAN:TC:CHEC"]))
        if own["TEMP:TRAN:TC:RJUN:TYPE"] == "FIX":
            value -= TERMINAL_BLOCK
        if node == "TEMP":
            value = {"C": value, "F": value * 1.8 + 32, "K": value + 273.15}[own["UNIT:TEMP"]]
        elif not own[f"{node}:RANG:AUTO"] and abs(value) > 1.2 * own[f"{node}:RANG"]:
            value = math.inf
        if math.isinf(value):
            return OVERLOAD
        return float(value * own["CALC:SCAL:GAIN"] + own["CALC:SCAL:OFFS"]) if own["CALC:SCAL:STAT"] else value

    def _fields(self, channel: int) -> list[str]:
        reading = scientific(self._reading(channel))
        if self.state["FORM:READ:UNIT"]:
            unit = {"VOLT": "VDC", "OHMS": "OHM"}.get(self.functions[channel], self.channels[channel]["UNIT:TEMP"])
            reading += f" {unit}"
        extras = {"FORM:READ:TIME": "00000000.020", "FORM:READ:CHAN": str(channel), "FORM:READ:ALAR": "0"}
        return [reading, *(field for header, field in extras.items() if self.state[header])]

    def _read(self, _: str) -> str:
        if self.scanning:
            raise ScpiError(-213)
        if not self.scan or not set(self.scan) <= self.functions.keys():
            raise ScpiError(-221)
        if self.state["TRIG:SOUR"] == "BUS":
            raise ScpiError(-214)
        if self.state["TRIG:SOUR"] == "EXT":
            raise Blocked
        return ",".join(
            field for channel in self.scan * int(self.state["TRIG:COUN"]) for field in self._fields(channel)
        )
