"""Multimeters with noise, quantisation and a calibration error inside their specification."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.scpi import Blocked, ScpiDevice, ScpiError, choice, real, scientific
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

Signal = Callable[[Array], Array]
# Full scale -> (share of reading, offset), fast readings included.
KEYSIGHT_LIMITS = {
    0.1: (5e-5, 18.5e-6),
    1: (3.5e-5, 19e-6),
    10: (3e-5, 1.9e-4),
    100: (4e-5, 2.1e-3),
    1000: (4e-5, 0.021),
}
FLUKE_LIMITS = {0.2: (7e-5, 2e-5), 2: (3e-5, 2e-5), 20: (3.5e-5, 2e-4), 200: (3.5e-5, 2e-3), 1000: (4.5e-5, 0.02)}
FAST_CYCLES = {"34411A": (0.001, 0.002, 0.006, 0.06), "34410A": (0.006, 0.06), "34465A": (0.06,)}
MEMORY = {"34411A": 1_000_000, "34410A": 50_000, "34465A": 50_000, "34461A": 10_000, "34401A": 512}


class Converter:
    """An analogue input. Its gain and offset error are drawn once, as shares of their limits."""

    def __init__(self, wiring: Wiring, name: str, limits: tuple[float, float] | None = None) -> None:
        self.wiring, self.name, self.limits = wiring, name, limits
        self.shares = wiring.chance.calibration(name).uniform(-1, 1, 2)

    def convert(self, true: Array, time: float, limits: tuple[float, float], noise: float, step: float) -> Array:
        gain, offset = self.shares * (self.limits or limits)
        read = true * (1 + gain) + offset + self.wiring.chance.noise(self.name, time).normal(0, noise, len(true))
        return np.asarray(np.round(read / step) * step)


@dataclass
class Input:
    signal: Signal
    converter: Converter


class KeysightMeter(ScpiDevice):
    optional_root = "SENS:"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str, source: Input) -> None:
        maker = "HEWLETT-PACKARD" if model == "34401A" else "Agilent Technologies"
        super().__init__(wiring, name, f"{maker},{model},{serial},2.41-2.40-0.09-46-09")
        self.model, self.source = model, source
        self.armed, self.times = False, np.empty(0)
        self.settings = {
            "VOLT:DC:RANG": (self._range, 1000),
            "VOLT:DC:NPLC": (self._cycles, 1.0),
            "VOLT:DC:ZERO:AUTO": (choice("ON", "OFF", "ONCE"), "ON"),
            "TRIG:SOUR": (choice("IMM", "BUS", "EXT"), "IMM"),
            "TRIG:SLOP": (choice("POS", "NEG"), "NEG"),
            "TRIG:COUN": (real(1, 50_000), 1.0),
            "TRIG:DEL": (real(0, 3600), 0.0),
            "SAMP:COUN": (real(1, 1_000_000), 1.0),
        }
        self.commands |= {
            "CONF:VOLT:DC": self._configure,
            "INIT": self._initiate,
            "*TRG": self._bus_trigger,
            "READ?": self._read,
            "FETC?": self._fetch,
            "DATA:POIN?": lambda _: f"+{np.count_nonzero(self.times <= self.wiring.clock.now())}",
            "SYST:REM": lambda _: None,
        }
        if model != "34401A":
            self.commands["ABOR"] = self._abort
        if model in FAST_CYCLES:
            self.settings["SAMP:SOUR"] = (choice("IMM", "TIM"), "IMM")
            self.settings["SAMP:TIM"] = (lambda text: round(real(2e-5, 3600)(text) / 2e-5) * 2e-5, 1.0)
            self.commands["SAMP:TIM?"] = lambda limit: scientific(self._busy() if limit else self.state["SAMP:TIM"])
        wiring.trigger_inputs.append(self._external_trigger)

    def _range(self, text: str) -> float:
        return min(scale for scale in KEYSIGHT_LIMITS if scale >= real(0, 1000)(text))

    def _cycles(self, text: str) -> float:
        offered = (*FAST_CYCLES.get(self.model, ()), 0.02, 0.2, 1, 10, 100)
        return min(cycles for cycles in offered if cycles >= real(0, 100)(text))

    def _busy(self) -> float:
        aperture: float = self.state["VOLT:DC:NPLC"] / 50
        return (aperture + 2e-5) * (2.1 if self.state["VOLT:DC:ZERO:AUTO"] == "ON" else 1)

    def reset(self) -> None:
        super().reset()
        self.armed, self.times = False, np.empty(0)

    def _abort(self, _: str) -> None:
        self.armed, self.times = False, self.times[self.times <= self.wiring.clock.now()]

    def _configure(self, argument: str) -> None:
        scale = self._range(argument or "1000")
        self.reset()
        self.state["VOLT:DC:RANG"] = scale

    def _initiate(self, _: str) -> None:
        if self.armed:
            raise ScpiError(-213)
        if self.state["SAMP:COUN"] * self.state["TRIG:COUN"] > MEMORY[self.model]:
            raise ScpiError(-221)
        self.armed, self.times = True, np.empty(0)
        if self.state["TRIG:SOUR"] == "IMM":
            self._sample(self.wiring.clock.now())

    def _sample(self, time: float) -> None:
        timed = self.state.get("SAMP:SOUR") == "TIM"
        interval = max(self.state["SAMP:TIM"] if timed else 0, self._busy())
        first = time + self.state["TRIG:DEL"] + self.state["VOLT:DC:NPLC"] / 100
        self.times = np.append(self.times, first + interval * np.arange(self.state["SAMP:COUN"]))
        self.armed = len(self.times) < self.state["SAMP:COUN"] * self.state["TRIG:COUN"]

    def _bus_trigger(self, _: str) -> None:
        if not self.armed or self.state["TRIG:SOUR"] != "BUS":
            raise ScpiError(-211)
        self._sample(self.wiring.clock.now())

    def _external_trigger(self, time: float) -> None:
        if self.armed and self.state["TRIG:SOUR"] == "EXT" and not self.strikes("missed_trigger"):
            self._sample(time)

    def _read(self, argument: str) -> str:
        if self.state["TRIG:SOUR"] == "BUS":
            raise ScpiError(-214)
        self._initiate(argument)
        return self._fetch(argument)

    def _fetch(self, _: str) -> str:
        if self.armed:
            raise Blocked
        if not len(self.times):
            raise ScpiError(-230)
        self.wiring.work(max(self.times[-1] + self._busy() / 2 - self.wiring.clock.now(), 0))
        scale, true = self.state["VOLT:DC:RANG"], self.source.signal(self.times)
        noise = (8e-7 * scale + 5e-7) / np.sqrt(self.state["VOLT:DC:NPLC"])
        read = self.source.converter.convert(true, self.times[0], KEYSIGHT_LIMITS[scale], noise, scale / 2**21)
        read = np.where(np.abs(true) > 1.2 * scale, np.sign(true) * 9.9e37, read)
        if self.strikes("overload"):
            read[len(read) // 2] = 9.9e37
        return ",".join(map(scientific, read))


class Fluke8842A(Device):
    def __init__(self, wiring: Wiring, name: str, source: Input) -> None:
        super().__init__(wiring, name)
        self.source = source
        self.codes: dict[str, int] = {}

    def power_on(self) -> None:
        self.codes = {"F": 1, "R": 0, "S": 0, "T": 0, "Y": 0, "X": 0}

    def _reading(self) -> str:
        self.wiring.work((0.4, 0.05, 0.01)[self.codes["S"]])
        now = self.wiring.clock.now()
        true = self.source.signal(np.array([now]))
        scales = list(FLUKE_LIMITS)
        scale = scales[self.codes["R"] - 1] if self.codes["R"] else min(s for s in scales if s > abs(true[0]))
        if abs(true[0]) >= scale or self.strikes("overload"):
            return "+9.99999E+9"
        step = scale / (2e4 if self.codes["S"] == 2 else 2e5)
        mantissa, exponent = (
            f"{self.source.converter.convert(true, now, FLUKE_LIMITS[scale], step, step)[0]:+.5E}".split("E")
        )
        return f"{mantissa}E{int(exponent):+d}"

    def handle(self, message: bytes) -> bytes:
        largest, reply = {"F": 1, "R": 5, "S": 2, "T": 4, "Y": 1, "X": 0}, ""
        for code in ["!"] if self.strikes("error") else re.findall(r"[A-Z]\d|\S", message.decode("latin-1").upper()):
            if code == "*":
                self.power_on()
            elif code == "?":
                reply = self._reading() if self.codes["T"] else "+1.0052E+21"
            elif code in ("G0", "G8"):
                reply = "FLUKE,8842A,0,V4.0" if code == "G8" else "".join(str(self.codes[c]) for c in "FRST")
            elif len(code) == 2 and int(code[1]) <= largest.get(code[0], -1):
                self.codes[code[0]] = int(code[1])
            else:
                return b"+1.0071E+21\r\n"
        return (reply + "\r\n").encode() if reply else b""
