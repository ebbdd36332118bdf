"""Keithley SourceMeters: the 2400 series and the 2450's own dialect."""

import numpy as np

from sim_instruments.meters import Converter
from sim_instruments.scpi import ScpiDevice, ScpiError, choice, real, scientific, switch
from sim_instruments.wiring import Drive, Wiring

# Most volts; most amperes; the voltage above which only the last number of amperes is allowed.
RATINGS = {
    "2400": (210, 1.05, 21, 0.105), "2420": (63, 3.15, 21, 1.05), "2425": (105, 3.15, 21, 1.05),
    "2440": (42, 5.25, 10.5, 1.05), "2450": (210, 1.05, 21, 0.105),
}  # fmt: skip
VOLT_LIMITS = {2.0: (1.2e-4, 3e-4), 10: (1.5e-4, 7.5e-4), 20: (1.5e-4, 1e-3), 210: (1.5e-4, 3e-3)}
AMPERE_LIMITS = {1e-3: (2e-4, 6e-8), 1e-2: (2e-4, 6e-7), 0.1: (5.5e-4, 6e-6), 1: (6e-4, 5e-4), 5.25: (5.2e-4, 1.7e-3)}


class Keithley(ScpiDevice):
    no_error = '0,"No error"'
    current_limit: str
    voltage_limit: str

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        super().__init__(wiring, name, f"KEITHLEY INSTRUMENTS INC.,MODEL {model},{serial},C32")
        self.model = model
        volts, amperes, self.corner, self.derated = RATINGS[model]
        self.converters = Converter(wiring, f"{name} volts"), Converter(wiring, f"{name} amperes")
        self.levels: list[float] = []
        self.settings = {
            "OUTP": (switch, 0),
            "SOUR:FUNC": (choice("VOLT", "CURR"), "VOLT"),
            "SOUR:VOLT": (real(-volts, volts), 0.0),
            "SOUR:CURR": (real(0, amperes), 0.0),
            "SOUR:VOLT:RANG": (real(0, volts), 20.0),
            "SENS:FUNC": (choice('"VOLT"', '"CURR"', '"VOLT","CURR"'), '"CURR"'),
            "SENS:VOLT:RANG:AUTO": (switch, 1),
            "SENS:CURR:RANG": (real(0, amperes), 1e-4),
            "SENS:CURR:NPLC": (real(0.01, 10), 1.0),
            self.current_limit: (real(1e-9, amperes), 1.05e-4),
            self.voltage_limit: (real(2e-4, volts), 21.0),
        }
        self.commands |= {
            "ABOR": lambda _: None,
            "SOUR:LIST:VOLT": lambda text: self._extend([], text),
            "SOUR:LIST:VOLT:APP": lambda text: self._extend(self.levels, text),
        }

    def off_state(self) -> str:
        raise NotImplementedError

    def four_wire(self) -> bool:
        raise NotImplementedError

    def _extend(self, levels: list[float], text: str) -> None:
        more = [self.settings["SOUR:VOLT"][0](level) for level in text.split(",")]
        if len(more) > 100 or len(levels) + len(more) > 2500:
            raise ScpiError(-223)
        self.levels = levels + more

    def reset(self) -> None:
        super().reset()
        self.changed("OUTP")

    def changed(self, header: str) -> None:
        if header.startswith(("OUTP", "SOUR")) or header == self.current_limit:
            self.wiring.apply(self._drive([self.state["SOUR:VOLT"]], 1.0))

    def _drive(self, levels: list[float], dwell: float) -> Drive:
        now, state = self.wiring.clock.now(), self.state
        limit = min(state[self.current_limit], 1.05 * state["SENS:CURR:RANG"])
        if not state["OUTP"]:
            off = {"HIMP": 0.0, "ZERO": limit}.get(self.off_state(), 0.005 * state["SENS:CURR:RANG"])
            return Drive(now, sink=off, source=off)
        if state["SOUR:FUNC"] == "CURR":
            return Drive(now, (state[self.voltage_limit],), sink=RATINGS[self.model][1], source=state["SOUR:CURR"])
        limit = min(limit, self.derated) if max(levels) > self.corner else limit
        return Drive(now, tuple(levels), dwell, limit * (0.5 if "current_limit" in self.pending else 1), limit)

    def measure(self, levels: list[float], delay: float) -> list[tuple[float, float]]:
        """Volts and amperes at each level, current into the device under test counting as positive."""
        state, wiring = self.state, self.wiring
        if max(map(abs, levels)) > 1.05 * state["SOUR:VOLT:RANG"] and state["SOUR:FUNC"] == "VOLT":
            raise ScpiError(-222)
        dwell = delay + state["SENS:CURR:NPLC"] / 50 + 1e-3
        wiring.apply(self._drive(levels, dwell))
        times = wiring.clock.now() + dwell * (np.arange(len(levels)) + 0.9)
        wiring.work(dwell * len(levels))
        voltage, current = wiring.operating_points(times)
        voltage = voltage - wiring.leads * current * (not self.four_wire())
        columns = []
        for converter, true, size, table in (
            (self.converters[0], voltage, np.abs(voltage).max(), VOLT_LIMITS),
            (self.converters[1], -current, state["SENS:CURR:RANG"], AMPERE_LIMITS),
        ):
            scale = min((s for s in table if s >= size), default=max(table))
            gain, offset = table[scale]
            gain = min(gain, 2.5e-4) if self.model == "2450" else gain
            columns.append(converter.convert(true, times[0], (gain, offset), 2e-5 * scale, 5e-6 * scale))
        if self.strikes("overload"):
            columns[0][len(levels) // 2] = 9.9e37
        # A trigger that is missed leaves the last point unmeasured.
        return list(zip(*columns))[: -1 if len(levels) > 1 and self.strikes("missed_trigger") else None]


class Keithley2400(Keithley):
    current_limit, voltage_limit = "SENS:CURR:PROT", "SENS:VOLT:PROT"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        super().__init__(wiring, name, serial, model)
        self.settings |= {
            "OUTP:SMOD": (choice("HIMP", "NORM", "ZERO", "GUAR"), "NORM"),
            "SYST:RSEN": (switch, 0),
            "SOUR:VOLT:MODE": (choice("FIX", "LIST"), "FIX"),
            "SOUR:DEL": (real(0, 9999), 0.001),
            "FORM:ELEM": (choice("VOLT", "CURR", "VOLT,CURR"), "VOLT,CURR"),
            "ARM:COUN": (real(1, 2500), 1.0),
            "TRIG:COUN": (real(1, 2500), 1.0),
        }
        self.commands["READ?"] = self._read

    def off_state(self) -> str:
        return str(self.state["OUTP:SMOD"])

    def four_wire(self) -> bool:
        return bool(self.state["SYST:RSEN"])

    def _read(self, _: str) -> str:
        state = self.state
        if not state["OUTP"]:
            raise ScpiError(803)
        listed = state["SOUR:FUNC"] == "VOLT" and state["SOUR:VOLT:MODE"] == "LIST" and self.levels
        levels = np.resize(listed or [state["SOUR:VOLT"]], int(state["TRIG:COUN"])).tolist()
        points = self.measure(levels, state["SOUR:DEL"])
        self.changed("OUTP")  # back to the bias level
        wanted = [index for index, name in enumerate(("VOLT", "CURR")) if name in state["FORM:ELEM"]]
        return ",".join(f"{point[index]:+.6E}" for point in points for index in wanted)


class Keithley2450(Keithley):
    current_limit, voltage_limit = "SOUR:VOLT:ILIM", "SOUR:CURR:VLIM"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        super().__init__(wiring, name, serial, model)
        self.buffer: list[tuple[float, float]] = []
        for function in ("VOLT", "CURR"):
            self.settings[f"OUTP:{function}:SMOD"] = (choice("HIMP", "NORM", "ZERO", "GUAR"), "NORM")
            self.settings[f"SENS:{function}:RSEN"] = (switch, 0)
        self.settings["SOUR:VOLT:READ:BACK"] = (switch, 1)
        self.settings["SOUR:SWE:VOLT:LIST"] = (lambda text: real(0, 1e4)([*text.split(","), "0"][1]), None)
        self.commands |= {
            "*LANG?": lambda _: "SCPI",
            "READ?": self._read,
            "INIT": self._initiate,
            "TRAC:CLE": lambda _: self.buffer.clear(),
            "TRAC:ACT?": lambda _: str(len(self.buffer)),
            "TRAC:DATA?": self._data,
        }

    def off_state(self) -> str:
        return str(self.state[f"OUTP:{self.state['SOUR:FUNC']}:SMOD"])

    def four_wire(self) -> bool:
        return bool(self.state[f"SENS:{self.state['SENS:FUNC'][1:5]}:RSEN"])

    def _read(self, _: str) -> str:
        return scientific(self.measure([self.state["SOUR:VOLT"]], 0)[0][self.state["SENS:FUNC"] == '"CURR"'])

    def _initiate(self, _: str) -> None:
        if self.state["SOUR:SWE:VOLT:LIST"] is None or not self.levels:
            raise ScpiError(-221)
        self.state["OUTP"] = 1
        self.buffer += self.measure(self.levels, self.state["SOUR:SWE:VOLT:LIST"])

    def _data(self, argument: str) -> str:
        first, last = (int(real(1, len(self.buffer))(index)) for index in argument.split(",")[:2])
        return ",".join(scientific(value) for point in self.buffer[first - 1 : last] for value in point)
