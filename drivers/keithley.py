"""Keithley SourceMeters, in four-wire mode. Only the high-impedance off state is an open circuit."""

from collections.abc import Sequence
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.roles import Accuracy, Limits, SourceMeter, range_for
from drivers.scpi import ScpiInstrument, chunks, decimal

VOLTS: Accuracy = {0.2: (1.2e-4, 3e-4), 2.0: (1.2e-4, 3e-4), 20.0: (1.5e-4, 1.5e-3)}
AMPERES: Accuracy = {1e-3: (2.7e-4, 6e-8), 1e-2: (3.5e-4, 6e-7), 0.1: (5.5e-4, 6e-6)}
OVER_RANGE = 1.05


class Keithley(ScpiInstrument, SourceMeter):
    off_states: ClassVar[tuple[str, ...]]
    # Above this voltage the current is limited to the second number.
    power_corner: ClassVar[tuple[float, float]] = (21.0, 0.105)

    def current_rating(self, voltage: float) -> float:
        return self.max_current if voltage <= self.power_corner[0] else self.power_corner[1]

    def open_circuit(self) -> None:
        self.send("ABOR", "*CLS", *(f"{state} HIMP" for state in self.off_states), "OUTP OFF")

    def is_open(self) -> bool:
        output, *states = self.peek("OUTP?", *(f"{state}?" for state in self.off_states))
        return output == "0" and all(state.upper().startswith("HIMP") for state in states)

    def set_voltage(self, voltage: float) -> None:
        self.check([voltage])
        self.send(f"SOUR:VOLT {decimal(voltage)}")

    def select_range(self, full_scale: float) -> None:
        self.check([full_scale])
        self.send("SOUR:VOLT 0", f"SOUR:VOLT:RANG {decimal(full_scale)}")

    def _ranges(self, voltage: float, limits: Limits) -> tuple[str, str]:
        """The current range and the compliance."""
        self.check([voltage], limits)
        limit = max(limits.sink, limits.source)
        return decimal(range_for(self.current_accuracy, limit / OVER_RANGE)), decimal(limit)

    def _load(self, voltages: Sequence[float], rest: float) -> int:
        """Returns the length of the list, which ends at `rest`."""
        self.check([*voltages, rest])
        self.require("list points", len(voltages), 1, self.max_points)
        for index, chunk in enumerate(chunks([*voltages, rest], 100)):
            self.send(f"SOUR:LIST:VOLT{':APP' if index else ''} {chunk}")
        return len(voltages) + 1

    def _pairs(self, reply: str, count: int) -> tuple[list[float], list[float]]:
        """Without the closing point at rest; the instrument counts a lit cell's current as negative."""
        values = self.readings(reply, 2 * count + 2)[:-2]
        return values[0::2], [-current for current in values[1::2]]


class Keithley2400(Keithley):
    title, identity_pattern = "Keithley 2400", r"KEITHLEY.*MODEL 2400\b"
    max_voltage, max_current = 210.0, 1.05
    voltage_accuracy: ClassVar[Accuracy] = {**VOLTS, 200.0: (1.5e-4, 1e-2)}
    current_accuracy: ClassVar[Accuracy] = {**AMPERES, 1.0: (2.2e-3, 5.7e-4)}
    off_states = ("OUTP:SMOD",)

    def open_circuit_voltage(self) -> float:
        self.send(
            "SYST:RSEN 1", "SOUR:FUNC CURR", "SOUR:CURR 0", f"SENS:VOLT:PROT {decimal(self.max_voltage)}",
            'SENS:FUNC "VOLT"', "SENS:VOLT:RANG:AUTO 1", "FORM:ELEM VOLT", "TRIG:COUN 1",
        )  # fmt: skip
        return self.readings(self.send("OUTP ON", "READ?", "OUTP OFF"), 1)[0]

    def switch_on(self, voltage: float, limits: Limits) -> None:
        amperes, limit = self._ranges(voltage, limits)
        self.send(
            "SOUR:FUNC VOLT", "SOUR:VOLT:MODE FIX", f"SOUR:VOLT {decimal(voltage)}",
            'SENS:FUNC "VOLT","CURR"', f"SENS:CURR:PROT {limit}", f"SENS:CURR:RANG {amperes}",
        )  # fmt: skip
        self.confirm("output state", self.send("OUTP ON", "OUTP?"), 1)

    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        count = self._load(voltages, rest)
        self.send(
            "SOUR:VOLT:MODE LIST", f"SOUR:DEL {decimal(dwell)}", "SENS:CURR:NPLC 0.1", "FORM:ELEM VOLT,CURR",
            "ARM:COUN 1", f"TRIG:COUN {count}",
        )  # fmt: skip
        return self._pairs(self.send("READ?", wait=count * (dwell + 0.008)), len(voltages))


class Keithley2420(Keithley2400):
    title, identity_pattern = "Keithley 2420", r"KEITHLEY.*MODEL 2420\b"
    max_voltage, max_current, power_corner = 63.0, 3.15, (21.0, 1.05)
    voltage_accuracy: ClassVar[Accuracy] = {**VOLTS, 60.0: (1.5e-4, 3e-3)}
    current_accuracy: ClassVar[Accuracy] = {**AMPERES, 1.0: (6.6e-4, 5.7e-4), 3.0: (5.2e-4, 1.71e-3)}


class Keithley2425(Keithley2420):
    title, identity_pattern = "Keithley 2425", r"KEITHLEY.*MODEL 2425\b"
    max_voltage = 105.0
    voltage_accuracy: ClassVar[Accuracy] = {**VOLTS, 100.0: (1.5e-4, 5e-3)}


class Keithley2440(Keithley2400):
    title, identity_pattern = "Keithley 2440", r"KEITHLEY.*MODEL 2440\b"
    max_voltage, max_current, power_corner = 42.0, 5.25, (10.5, 1.05)
    voltage_accuracy: ClassVar[Accuracy] = {
        0.2: VOLTS[0.2],
        2.0: VOLTS[2],
        10.0: (1.5e-4, 7.5e-4),
        40.0: (1.5e-4, 3e-3),
    }
    current_accuracy: ClassVar[Accuracy] = {**AMPERES, 1.0: (6e-4, 5.7e-4), 5.0: (1e-3, 3.42e-3)}


class Keithley2450(Keithley):
    title, identity_pattern = "Keithley 2450", r"KEITHLEY.*MODEL 2450\b"
    max_voltage, max_current = 210.0, 1.05
    voltage_accuracy = Keithley2400.voltage_accuracy
    current_accuracy: ClassVar[Accuracy] = {**AMPERES, 0.1: (2.5e-4, 6e-6), 1.0: (3e-4, 5e-4)}
    off_states = ("OUTP:VOLT:SMOD", "OUTP:CURR:SMOD")

    def on_connect(self) -> None:
        self.link.write("*LANG?")
        if (language := self.link.read(self.connection.timeout)) != "SCPI":
            raise InstrumentError(f"The {self} speaks {language!r}. Set its command set to SCPI and restart it.")

    def open_circuit_voltage(self) -> float:
        self.send(
            "SOUR:FUNC CURR", "SOUR:CURR 0", f"SOUR:CURR:VLIM {decimal(self.max_voltage)}", 'SENS:FUNC "VOLT"',
            "SENS:VOLT:RANG:AUTO 1", "SENS:VOLT:RSEN 1",
        )  # fmt: skip
        return self.readings(self.send("OUTP ON", "READ?", "OUTP OFF"), 1)[0]

    def switch_on(self, voltage: float, limits: Limits) -> None:
        amperes, limit = self._ranges(voltage, limits)
        self.send(
            "SOUR:FUNC VOLT", f"SOUR:VOLT {decimal(voltage)}", 'SENS:FUNC "CURR"',
            f"SENS:CURR:RANG {amperes}", f"SOUR:VOLT:ILIM {limit}", "SENS:CURR:RSEN 1", "SOUR:VOLT:READ:BACK 1",
        )  # fmt: skip
        self.confirm("output state", self.send("OUTP ON", "OUTP?"), 1)

    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        count = self._load(voltages, rest)
        # One pass, and no abort at the current limit, which would stop the list short of its rest point.
        self.send("SENS:CURR:NPLC 0.1", "TRAC:CLE", f"SOUR:SWE:VOLT:LIST 1,{decimal(dwell)},1,OFF")
        self.confirm("sweep", self.send("INIT", "*WAI", "TRAC:ACT?", wait=count * (dwell + 0.008)), count)
        return self._pairs(self.send(f'TRAC:DATA? 1,{count},"defbuffer1",SOUR,READ'), len(voltages))
