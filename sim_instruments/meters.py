"""Multimeters with noise, quantisation and a calibration error inside their specification."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.meter_settings import FUNCTIONS, INFINITE, LINE_FREQUENCY, MODELS, RANGES, KeysightSettings
from sim_instruments.scpi import Blocked, ScpiError, integer, scientific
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
MEMORY = {name: model.memory for name, model in MODELS.items()}
OVERRANGE = 1.2
SMOOTHED_READINGS = 10
DBM_RESISTANCE = 600.0  # ohm
OWN_ERRORS = {531: "Insufficient memory", 550: "Command not allowed in local"}
FLUKE_DEFAULTS = {"F": 1, "R": 0, "S": 0, "T": 0, "B": 0, "D": 0, "Y": 0, "X": 0}
FLUKE_LARGEST = {"F": 6, "R": 5, "S": 2, "T": 4, "B": 1, "D": 1, "Y": 1, "X": 0}
FLUKE_SUFFIXES = ("VDC", "VAC", "OHM", "OHM", "IDC", "IAC")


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


def _block(data: str) -> str:
    return f"#{len(str(len(data)))}{len(data)}{data}"


class KeysightMeter(KeysightSettings):
    """Only the voltage terminals are wired, and to a steady voltage. Set `rs232` for a 34401A on its serial port."""

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str, source: Input) -> None:
        super().__init__(wiring, name, serial, model)
        self.source = source
        self.armed, self.times, self.triggers = False, np.empty(0), 0
        self.taken = np.empty(0)  # the readings at the first of `times`, once they are worked out
        self.rs232 = self.remote = False
        self.commands |= {
            "INIT": self._initiate,
            "*TRG": self._bus_trigger,
            "READ?": self._read,
            "FETC?": self._fetch,
            "CONF?": self._configuration,
            "DATA:POIN?": lambda _: f"+{self._done()}",
        }
        for function in FUNCTIONS:
            self.commands[f"CONF:{function}"] = partial(self.configure, function)
            self.commands[f"MEAS:{function}?"] = partial(self._measure, function)
        self.commands["SYST:LOC"] = partial(self._set_remote, False)
        if model == "34401A":
            self.commands["SYST:REM"] = self.commands["SYST:RWL"] = partial(self._set_remote, True)
        else:
            self.commands |= {"ABOR": lambda _: self.clear(), "R?": self._remove}
        wiring.trigger_inputs.append(self._external_trigger)

    def describe(self, code: int) -> str:
        return f'+{code},"{OWN_ERRORS[code]}"' if code in OWN_ERRORS else super().describe(code)

    def handle(self, message: bytes) -> bytes:
        reply = super().handle(message)
        return reply[:-1] + b"\r\n" if reply and self.rs232 else reply

    def power_on(self) -> None:
        super().power_on()
        self.remote = False

    def reset(self) -> None:
        super().reset()
        self.armed, self.times, self.taken = False, np.empty(0), np.empty(0)

    def clear(self) -> None:
        self.armed, self.times = False, self.times[: self._done()]

    def _set_remote(self, remote: bool, _: str) -> None:
        self.remote = remote

    def _done(self) -> int:
        return int(np.count_nonzero(self.times <= self.wiring.clock.now()))

    def configure(self, function: str, text: str) -> None:
        """The manuals promise neither that it aborts nor that it empties the memory, so here it does neither."""
        if self.armed:
            raise ScpiError(-221)
        super().configure(function, text)

    def _configuration(self, _: str) -> str:
        name, function = self.state["FUNC"].strip('"'), self.function
        if f"{function}:RES?" not in self.commands:
            return f'"{name}"'
        return f'"{name} {scientific(self.state[f"{function}:RANG"])},{self.commands[f"{function}:RES?"]("")}"'

    def _initiate(self, _: str) -> None:
        if self.model == "34401A" and self.state["SAMP:COUN"] * self.state["TRIG:COUN"] > self.facts.memory:
            raise ScpiError(531)
        self._arm()

    def _arm(self) -> None:
        if self.armed:
            raise ScpiError(-213)
        self.armed, self.times, self.taken, self.triggers = True, np.empty(0), np.empty(0), 0
        if self.state["TRIG:SOUR"] == "IMM":
            self._sample(self.wiring.clock.now(), int(min(self.state["TRIG:COUN"], self.facts.memory)))

    def _sample(self, time: float, triggers: int = 1) -> None:
        state = self.state
        interval = max(state["SAMP:TIM"] if state.get("SAMP:SOUR") == "TIM" else 0, self.reading_time)
        first = time + (0 if state["TRIG:DEL:AUTO"] else state["TRIG:DEL"]) + self.aperture / 2
        if state["TRIG:SOUR"] != "IMM":
            first -= interval * state.get("SAMP:COUN:PRET", 0)
        count = min(triggers * state["SAMP:COUN"], max(MEMORY.values()))
        self.times = np.append(self.times, first + interval * np.arange(count))
        if self.model != "34401A":  # the newest overwrite the oldest
            self.times = self.times[-self.facts.memory :]
        self.triggers += triggers
        self.armed = self.triggers < state["TRIG:COUN"]

    def _bus_trigger(self, _: str) -> None:
        if not self.armed or self.state["TRIG:SOUR"] != "BUS":
            raise ScpiError(-211)
        self._sample(self.wiring.clock.now())

    def _external_trigger(self, time: float) -> None:
        if self.armed and self.state["TRIG:SOUR"] == "EXT" and not self.strikes("missed_trigger"):
            self._sample(time)

    def _measure(self, function: str, text: str) -> str:
        self.configure(function, text)
        return self._read("")

    def _read(self, argument: str) -> str:
        if self.rs232 and not self.remote:
            raise ScpiError(550)
        if self.state["TRIG:SOUR"] == "BUS":
            raise ScpiError(-214)
        self._arm()
        return self._fetch(argument)

    def _input(self, function: str, times: Array) -> Array:
        if function == "VOLT:DC":
            return self.source.signal(times)
        # A live input has no resistance to measure, and a ratio lacks its reference.
        return np.full(len(times), INFINITE if function in ("RES", "FRES", "CONT", "DIOD", "VOLT:RAT") else 0.0)

    def autorange(self, function: str) -> None:
        self._fit_range(function, self._input(function, np.array([self.wiring.clock.now()])))

    def _fit_range(self, function: str, true: Array) -> None:
        fitting = (scale for scale in RANGES[function] if np.abs(true).max() <= OVERRANGE * scale)
        self.state[f"{function}:RANG"] = min(fitting, default=RANGES[function][-1])

    def _convert(self, times: Array) -> Array:
        function, true = self.function, self._input(self.function, times)
        if function not in RANGES:
            return true
        if self.state[f"{function}:RANG:AUTO"]:
            self._fit_range(function, true)
        scale = self.state[f"{function}:RANG"]
        noise = (8e-7 * scale + 5e-7) / np.sqrt(self.aperture * LINE_FREQUENCY)
        limits = KEYSIGHT_LIMITS[scale] if function == "VOLT:DC" else (0.0, 0.0)
        read = self._calculate(self.source.converter.convert(true, times[0], limits, noise, scale / 2**21))
        return np.where(np.abs(true) > OVERRANGE * scale, np.sign(true) * INFINITE, read)

    def _calculate(self, read: Array) -> Array:
        state = self.state
        if state.get(f"{self.function}:NULL:STAT"):
            read = read - state[f"{self.function}:NULL:VAL"]
        operation = state["CALC:FUNC"] if state.get("CALC:STAT") else None
        if operation == "NULL":
            read = read - state["CALC:NULL:OFFS"]
        if operation in ("DB", "DBM") or state.get("CALC:SCAL:STAT"):
            read = 10 * np.log10(np.maximum(read**2, 1e-30) / DBM_RESISTANCE / 1e-3)
        if state.get("CALC:SMO:STAT"):
            window = np.ones(SMOOTHED_READINGS)
            read = (np.convolve(read, window) / np.convolve(np.ones(len(read)), window))[: len(read)]
        return read

    def _readings(self, count: int) -> Array:
        """The oldest `count`. Asked twice, the memory gives the same."""
        if count > len(self.taken):
            self.taken = np.append(self.taken, self._convert(self.times[len(self.taken) : count]))
        return self.taken[:count].copy()

    def _formatted(self, read: Array) -> str:
        if self.state.get("FORM:DATA") == "REAL,64":
            return read.astype(">f8" if self.state["FORM:BORD"] == "NORM" else "<f8").tobytes().decode("latin-1")
        return ",".join(map(scientific, read))

    def _fetch(self, _: str) -> str:
        if self.armed:
            raise Blocked
        if not len(self.times):
            raise ScpiError(-230)
        with self.wiring.working(max(self.times[-1] + self.reading_time / 2 - self.wiring.clock.now(), 0)):
            read = self._readings(len(self.times))
        if self.strikes("overload"):
            read[len(read) // 2] = INFINITE
        return _block(self._formatted(read)) if self.state.get("FORM:DATA") == "REAL,64" else self._formatted(read)

    def _remove(self, most: str) -> str:
        count = min(self._done(), integer(1, 2_000_000)(most or "MAX"))
        read = self._readings(count)
        self.times, self.taken = self.times[count:], self.taken[count:]
        return _block(self._formatted(read))


class Fluke8842A(Device):
    """`deaf_to` takes a code, such as `B0`, or its letter."""

    def __init__(self, wiring: Wiring, name: str, source: Input) -> None:
        super().__init__(wiring, name)
        self.source = source
        self.codes: dict[str, int] = {}
        self.offset = 0.0

    def power_on(self) -> None:
        self.codes = dict(FLUKE_DEFAULTS)

    def clear(self) -> None:
        self.power_on()

    def _input(self) -> float:
        if self.codes["F"] == 1:
            return float(self.source.signal(np.array([self.wiring.clock.now()]))[0])
        return INFINITE if FLUKE_SUFFIXES[self.codes["F"] - 1] == "OHM" else 0.0

    def _range_code(self, true: float) -> int:
        fitting = (code for code, scale in enumerate(FLUKE_LIMITS, 1) if scale > abs(true))
        return self.codes["R"] or min(fitting, default=len(FLUKE_LIMITS))

    def _reading(self) -> str:
        self.wiring.work((0.4, 0.05, 0.01)[self.codes["S"]])
        true = self._input()
        scale = list(FLUKE_LIMITS)[self._range_code(true) - 1]
        unit = FLUKE_SUFFIXES[self.codes["F"] - 1]
        if abs(true) >= scale or self.strikes("overload"):
            return f"+9.99999E+9,>{unit}" if self.codes["Y"] else "+9.99999E+9"
        step = scale / (2e4 if self.codes["S"] == 2 else 2e5)
        [read] = self.source.converter.convert(
            np.array([true]), self.wiring.clock.now(), FLUKE_LIMITS[scale], step, step
        )
        if self.codes["B"]:
            read -= self.offset
        mantissa, exponent = f"{read:+.5E}".split("E")
        return f"{mantissa}E{int(exponent):+d}" + (f", {unit}" if self.codes["Y"] else "")

    def _answer(self, query: str) -> str:
        codes = self.codes
        if query == "?":
            return self._reading() if codes["T"] else "+1.0052E+21"
        if query == "G0":  # in autorange, it gives the range in use
            return f"{codes['F']}{codes['R'] or self._range_code(self._input())}{codes['S']}{codes['T']}"
        if query == "G5":
            return f"10{int(codes['R'] != 0)}{codes['B']}"
        return "FLUKE,8842A,0,V4.0"

    def handle(self, message: bytes) -> bytes:
        codes = ["!"] if self.strikes("error") else re.findall(r"[A-Z]\d|\S", message.decode("latin-1").upper())
        ignored, reply = self.ignored_command if self.strikes("ignored") else None, ""
        for number, code in enumerate(codes):
            query = code in ("?", "G0", "G5", "G8")
            if {code, code[0]} & self.deaf_to or (number == ignored and not query):
                continue
            if query:
                reply = self._answer(code)
            elif code == "*":
                self.power_on()
            elif len(code) == 2 and int(code[1]) <= FLUKE_LARGEST.get(code[0], -1) and code != "F0":
                self.codes[code[0]] = int(code[1])
                if code == "B1":
                    self.offset = self._input()
            else:
                return b"+1.0071E+21\r\n"
        return (reply + "\r\n").encode() if reply else b""
