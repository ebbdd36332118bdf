"""The Keysight multimeters' triggers, memory and readings."""

from functools import partial

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.meter_settings import FUNCTIONS, INFINITE, LINE_FREQUENCY, MODELS, RANGES, KeysightSettings
from sim_instruments.meters.converter import Input
from sim_instruments.scpi import Blocked, ScpiError, integer, scientific
from sim_instruments.wiring import Wiring

# Full scale -> (share of reading, offset), fast readings included.
KEYSIGHT_LIMITS = {
    0.1: (5e-5, 18.5e-6),
    1: (3.5e-5, 19e-6),
    10: (3e-5, 1.9e-4),
    100: (4e-5, 2.1e-3),
    1000: (4e-5, 0.021),
}
FAST_CYCLES = {"34411A": (0.001, 0.002, 0.006, 0.06), "34410A": (0.006, 0.06), "34465A": (0.06,)}
MEMORY = {name: model.memory for name, model in MODELS.items()}
OVERRANGE = 1.2
SMOOTHED_READINGS = 10
DBM_RESISTANCE = 600.0  # ohm
OWN_ERRORS = {531: "Insufficient memory", 550: "Command not allowed in local"}


def _block(data: str) -> str:
    return f"#{len(str(len(data)))}{len(data)}{data}"


class KeysightMeter(KeysightSettings):
    """Only the voltage terminals are wired, and to a steady voltage. Set `rs232` for a 34401A on its serial port."""

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str, source: Input) -> None:
        super().__init__(wiring, name, serial, model)
        self.source = source
        self.armed = False
        self.times = np.empty(0)
        self.triggers = 0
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
        self.armed = False
        self.times = np.empty(0)
        self.taken = np.empty(0)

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
        name = self.state["FUNC"].strip('"')
        function = self.function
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
        self.armed = True
        self.times = np.empty(0)
        self.taken = np.empty(0)
        self.triggers = 0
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
        function = self.function
        true = self._input(self.function, times)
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
        return ",".join(map(scientific, read.tolist()))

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
