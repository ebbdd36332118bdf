"""The 2400, 2401, 2420, 2425 and 2440, which answer nothing while a list runs."""

from typing import ClassVar

from drivers.errors import NoReplyError
from drivers.interrupts import uninterrupted
from drivers.keithley.shared import TRANSFER_PER_POINT, Keithley, range_setting
from drivers.keithley.specifications import (
    AMPERES,
    LOWEST_SOURCE_RANGE,
    OVER_RANGE,
    SWEEP_CYCLES,
    VOLTS,
    swept_amperes,
    swept_volts,
)
from drivers.roles import Accuracy, DigitalOutputs
from drivers.scpi import decimal
from drivers.settings import Setting, answered, between

POLL_SECONDS = 0.1


class Keithley2400(Keithley, DigitalOutputs):
    title = "Keithley 2400"
    identity_pattern = r"KEITHLEY.*MODEL 2400\b"
    serial_terminator = "\r"
    max_voltage = 210.0
    max_current = 1.05
    voltage_accuracy: ClassVar[Accuracy] = swept_volts({**VOLTS, 200.0: (1.5e-4, 1e-2)})
    current_accuracy: ClassVar[Accuracy] = swept_amperes({**AMPERES, 1.0: (2.2e-3, 5.7e-4)})
    protection_steps: ClassVar[tuple[float, ...]] = (20, 40, 60, 80, 100, 120, 160)
    off_states = ("OUTP:SMOD",)
    point_query = "READ?"
    # With autozero and two functions, a point is four conversions and 2.3 ms, on 50 Hz mains.
    point_seconds = 4 * (SWEEP_CYCLES / 50 + 185e-6) + 2.3e-3
    waits_when_asked = True
    digital_lines: ClassVar[int] = 4
    _may_be_running = False
    _asked_if_done = False

    def open_circuit(self) -> None:
        if self._may_be_running:
            self._interrupt()
        try:
            super().open_circuit()
        except NoReplyError:
            self._may_be_running = True  # a list that a killed program left behind holds back even the identity
            raise
        self._may_be_running = False

    def _interrupt(self) -> None:
        """While a list runs, every query waits; only a device clear and ABOR get through."""
        self._in_step = False
        self.link.open()
        if clear := getattr(self.link, "clear", None):
            clear()
        self.link.write("ABOR")
        self.link.write("OUTP OFF")

    def _line_pattern(self, line: int) -> int:
        """All lines, as the bits of one number."""
        self.require("digital lines", line, 1, self.digital_lines)
        (reply,) = self.peek("SOUR2:TTL:ACT?")
        (pattern,) = self.numbers(reply, 1)
        if pattern not in range(2**self.digital_lines):
            raise self.garbled(reply)
        return int(pattern)

    def line_is_high(self, line: int) -> bool:
        return bool(self._line_pattern(line) & 1 << (line - 1))

    def set_line(self, line: int, high: bool) -> None:
        pattern = self._line_pattern(line)
        # A reply that lost a digit is still a number, and would switch the other lines.
        if (again := self._line_pattern(line)) != pattern:
            raise self.garbled(f"{pattern}, then {again}")
        bit = 1 << (line - 1)
        self.apply({"SOUR2:TTL": pattern | bit if high else pattern & ~bit}, before=("*CLS",))

    def _protection(self, highest: float) -> Setting:
        if step := self._protection_step(highest):
            return between(step, step, OVER_RANGE * step)
        return between(self.max_voltage, max(self.protection_steps) + 1, self.max_voltage)  # which means none

    def _plain_readings(self, *functions: str, cycles: float) -> None:
        """Undo whatever another program may have left between the terminals and a reading."""
        named = ",".join(f'"{function}"' for function in functions)
        self.apply(
            {
                "SENS:RES:MODE": "MAN",
                **self._terminals(),
                "SOUR:CLE:AUTO": False,
                "SENS:FUNC:CONC": True,
                "SENS:FUNC": answered(named, ",".join(f'"{function}(:DC)?"' for function in functions)),
                "SENS:VOLT:NPLC": cycles,
                "SENS:AVER:STAT": False,
                "SYST:AZER:STAT": True,
                "CALC:STAT": False,
                "FORM:DATA": "ASC",
                "FORM:ELEM": answered(",".join(functions), ",".join(functions)),
                "ARM:SOUR": "IMM",
                "ARM:COUN": 1,
                "TRIG:SOUR": "IMM",
                "TRIG:DEL": 0,
                "TRIG:COUN": 1,
                "SOUR:DEL:AUTO": False,
                "SOUR:DEL": 0,
            },
            before=("SENS:FUNC:OFF:ALL",),
        )

    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None:
        self._plain_readings("VOLT", cycles=1 if four_wire else SWEEP_CYCLES)
        self.apply(
            {
                "SOUR:FUNC": "CURR",
                "SOUR:CURR:MODE": "FIX",
                "SOUR:CURR": 0,
                "SOUR:CURR:RANG": Setting("MIN", between(0, 0, OVER_RANGE * LOWEST_SOURCE_RANGE).confirmed_by),
                "SYST:RSEN": four_wire,
                "SOUR:VOLT:PROT": self._protection(ceiling),
            }
        )
        # The limit and the range bound each other, and the lowest range allows any limit.
        self.apply(
            {
                "SENS:VOLT:PROT": round(ceiling, 3),
                "SENS:VOLT:RANG": range_setting(full_scale),
                "SENS:VOLT:RANG:AUTO": False,
            },
            before=("SENS:VOLT:RANG MIN",),
        )

    def _as_voltage_source(self, full_scale: float, highest: float) -> None:
        self._plain_readings("VOLT", "CURR", cycles=SWEEP_CYCLES)
        lowest = decimal(min(self.current_accuracy))
        self.apply(
            {
                "SOUR:FUNC": "VOLT",
                "SOUR:VOLT:MODE": "FIX",
                "SOUR:VOLT:RANG": range_setting(full_scale),
                "SOUR:VOLT:PROT": self._protection(highest),
                "SYST:RSEN": True,
            },
            # An old level or current limit can forbid the new range.
            before=("SOUR:VOLT 0", "SOUR:FUNC VOLT", "SENS:CURR:RANG MIN", f"SENS:CURR:PROT {lowest}"),
        )

    def _limit_current(self, limit: float, full_scale: float) -> None:
        self.apply(
            {"SENS:CURR:PROT": limit, "SENS:CURR:RANG": range_setting(full_scale), "SENS:CURR:RANG:AUTO": False},
            before=("SENS:CURR:RANG MIN",),
        )

    def _arm(self, dwell: float) -> None:
        self.apply(
            {
                "SOUR:VOLT:MODE": "LIST",
                "SOUR:SWE:RANG": "FIX",
                "SOUR:SWE:DIR": "UP",
                "SOUR:SWE:CAB": "NEV",
                "SOUR:DEL": round(dwell, 5),
                "TRIG:COUN": self._listed,
            }
        )

    def _start(self) -> None:
        # Alone on its line: an error query behind it would wait for the end of the list.
        with uninterrupted(), self.conversation():
            self._may_be_running, self._asked_if_done = True, False
            self.link.write("INIT")

    def is_running(self) -> bool:
        """Its answer to `*OPC?` comes when the list ends, so that is asked once and awaited in short reads."""
        if not self._asked_if_done:
            with uninterrupted(), self.conversation():
                self.link.write("*OPC?")
            self._asked_if_done, self._in_step = True, False
        try:
            reply = self.link.read(POLL_SECONDS)
        except NoReplyError:
            return True
        if reply != "1":
            raise self.garbled(reply)
        self._may_be_running = False
        self._asked_if_done = False
        self._in_step = True
        if error := self._queued_error():
            raise self._refusal(["INIT"], error)
        return False

    def fetch(self) -> tuple[list[float], list[float]]:
        return self._pairs(self.send("FETC?", wait=self._listed * TRANSFER_PER_POINT))


class Keithley2401(Keithley2400):
    title = "Keithley 2401"
    identity_pattern = r"KEITHLEY.*MODEL 2401\b"
    max_voltage = 21.0
    voltage_accuracy: ClassVar[Accuracy] = swept_volts(VOLTS)
    protection_steps: ClassVar[tuple[float, ...]] = (20,)
    digital_lines = 0


class Keithley2420(Keithley2400):
    title = "Keithley 2420"
    identity_pattern = r"KEITHLEY.*MODEL 2420\b"
    max_voltage = 63.0
    max_current = 3.15
    power_corner = (21.0, 1.05)
    voltage_accuracy: ClassVar[Accuracy] = swept_volts({**VOLTS, 20.0: (1.5e-4, 1e-3), 60.0: (1.5e-4, 3e-3)})
    current_accuracy: ClassVar[Accuracy] = swept_amperes({**AMPERES, 1.0: (6.6e-4, 5.7e-4), 3.0: (5.2e-4, 1.71e-3)})
    protection_steps: ClassVar[tuple[float, ...]] = (6, 12, 18, 24, 30, 36, 48)


class Keithley2425(Keithley2420):
    title = "Keithley 2425"
    identity_pattern = r"KEITHLEY.*MODEL 2425\b"
    max_voltage = 105.0
    voltage_accuracy: ClassVar[Accuracy] = swept_volts({**VOLTS, 100.0: (1.5e-4, 5e-3)})
    protection_steps: ClassVar[tuple[float, ...]] = (10, 20, 30, 40, 50, 60, 80)


class Keithley2440(Keithley2400):
    title = "Keithley 2440"
    identity_pattern = r"KEITHLEY.*MODEL 2440\b"
    max_voltage = 42.0
    max_current = 5.25
    power_corner = (10.5, 1.05)
    voltage_accuracy: ClassVar[Accuracy] = swept_volts(
        {0.2: VOLTS[0.2], 2.0: VOLTS[2], 10.0: (1.5e-4, 7.5e-4), 40.0: (1.5e-4, 3e-3)}
    )
    current_accuracy: ClassVar[Accuracy] = swept_amperes({**AMPERES, 1.0: (6e-4, 5.7e-4), 5.0: (1e-3, 3.42e-3)})
    protection_steps: ClassVar[tuple[float, ...]] = (4, 8, 12, 16, 20, 24, 32)
