"""Keysight (Agilent, HP) bench multimeters on DC volts."""

import re
from collections.abc import Mapping
from typing import ClassVar

from drivers.errors import InstrumentError, NoReplyError, RefusedError, SetPointError
from drivers.roles import Accuracy, Meter, TimedMeter
from drivers.scpi import ScpiInstrument, decimal
from drivers.settings import Value, answered, near

RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
LINE_CYCLE = 0.02  # the longer of 50 and 60 Hz
TIMER_STEP = 2e-5  # s; the meters round delays and intervals to about this
LONGEST_INTERVAL = 3600  # s
# A reading fills the late part of its step, when the supply has settled.
MOST_INTEGRATED, READ_UNTIL = 0.6, 0.9  # of the step
TRANSFER_PER_READING = 2e-4  # s
TRUEVOLT_MATHS = ("VOLT:DC:NULL:STAT", "CALC:SCAL:STAT")


def _one_year(*per_cent: tuple[float, float]) -> Accuracy:
    """From per cent of reading and of range, plus the allowance of Piliougine et al. for fast readings."""
    return {
        scale: (reading / 100, of_range / 100 * scale + max(15e-6, 1.5e-5 * scale))
        for scale, (reading, of_range) in zip(RANGES, per_cent)
    }


class KeysightMeter(ScpiInstrument, Meter):
    preamble: ClassVar[tuple[str, ...]] = ("ABOR", "*CLS", "FORM:DATA ASC")
    # The switches of whatever would alter a reading on its way out.
    maths: ClassVar[tuple[str, ...]] = ("VOLT:DC:NULL:STAT", "CALC:STAT")
    longest_line = 1000  # LAN, USB and GPIB all hold the sender back, so a whole set-up goes on one line

    def _require_range(self, full_scale: float) -> None:
        if full_scale not in self.accuracy:
            raise SetPointError(f"The {self} has no range of {full_scale:g} V.")

    def _select(self, full_scale: float, cycles: float, triggering: Mapping[str, Value]) -> None:
        """CONF resets most of this, so it goes first; nothing relies on its having done so."""
        settings: dict[str, Value] = {
            "FUNC": answered('"VOLT"', '"VOLT(:DC)?"'),
            "VOLT:DC:RANG": full_scale,
            "VOLT:DC:RANG:AUTO": False,
            "VOLT:DC:NPLC": cycles,
            **dict.fromkeys(self.maths, False),
            "TRIG:COUN": 1,
            **triggering,
        }
        self.apply(settings, before=(*self._opening(), f"CONF:VOLT:DC {decimal(full_scale)}"))

    def _opening(self) -> tuple[str, ...]:
        return self.preamble

    def configure(self, full_scale: float) -> None:
        self._require_range(full_scale)
        self._select(full_scale, 1, {"TRIG:SOUR": "IMM", "TRIG:DEL:AUTO": True, "SAMP:COUN": 1})

    def read(self) -> float:
        return self.readings(self.send("READ?"), 1)[0]


class TimedKeysightMeter(KeysightMeter, TimedMeter):
    # What every timed model offers, so that two different ones integrate over the same time.
    cycles: ClassVar[tuple[float, ...]] = (0.02, 0.06, 0.2, 1)
    shortest_interval = 0.001

    def _has_pretrigger(self) -> bool:
        return False

    def arm(self, full_scale: float, count: int, interval: float, skip: float) -> float:
        self.require("an interval in seconds", interval, self.shortest_interval, LONGEST_INTERVAL)
        self._require_range(full_scale)
        cycles = max(c for c in self.cycles if c * LINE_CYCLE <= MOST_INTEGRATED * interval)
        triggering: dict[str, Value] = {
            "TRIG:SOUR": "EXT",
            "TRIG:SLOP": "POS" if self.connection.options.get("trigger_edge") == "rising" else "NEG",
            "TRIG:DEL": near(skip + READ_UNTIL * interval - cycles * LINE_CYCLE, TIMER_STEP),
            "TRIG:DEL:AUTO": False,
            "SAMP:SOUR": "TIM",
            "SAMP:TIM": near(interval, TIMER_STEP),
            "SAMP:COUN": count,
        }
        if not self.identity:
            self.identify()
        if self._has_pretrigger():
            triggering["SAMP:COUN:PRET"] = 0
        self._select(full_scale, cycles, triggering)
        reply = self.send("VOLT:DC:ZERO:AUTO ONCE", "SAMP:TIM?", "SAMP:TIM? MIN", "INIT", "DATA:POIN?")
        actual, shortest, stored = self.numbers(reply, 3)
        # The meter accepts an interval that it cannot keep.
        self.require("an interval in seconds", actual, shortest, LONGEST_INTERVAL)
        if stored:
            raise InstrumentError(
                f"The {self} holds {stored:.0f} readings before the sweep has begun: it did not take `INIT`, or a "
                "stray pulse triggered it. Check the trigger wire, and sweep again."
            )
        return actual

    def count(self) -> int:
        return int(self.numbers(self.send("DATA:POIN?"), 1)[0])

    def fetch(self, count: int) -> list[float]:
        return self.readings(self.send("FETC?", wait=count * TRANSFER_PER_READING), count)


class Keysight34411A(TimedKeysightMeter):
    title = "Keysight 34411A"
    identity_pattern = r",\s*34411A\s*,"
    accuracy = _one_year((0.005, 0.0035), (0.0035, 0.0007), (0.003, 0.0005), (0.004, 0.0006), (0.004, 0.0006))

    def _has_pretrigger(self) -> bool:
        return True


class Keysight34410A(Keysight34411A):
    title = "Keysight 34410A"
    identity_pattern = r",\s*34410A\s*,"

    def _has_pretrigger(self) -> bool:
        return False


class Keysight34465A(TimedKeysightMeter):
    title = "Keysight 34465A"
    identity_pattern = r",\s*34465A\s*,"
    accuracy = _one_year((0.005, 0.0035), (0.0035, 0.0004), (0.003, 0.0004), (0.004, 0.0006), (0.004, 0.0006))
    maths = (*TRUEVOLT_MATHS, "CALC:SMO:STAT")

    def _has_pretrigger(self) -> bool:
        """Before firmware A.03 it took a licence."""
        return not re.search(r",\s*A\.0[0-2]\b", self.identity)


class Keysight34401A(KeysightMeter):
    title = "Keysight 34401A"
    identity_pattern = r",\s*34401A\s*,"
    accuracy = _one_year((0.005, 0.0035), (0.004, 0.0007), (0.0035, 0.0005), (0.0045, 0.0006), (0.0045, 0.001))
    preamble: ClassVar[tuple[str, ...]] = ("*CLS",)
    maths: ClassVar[tuple[str, ...]] = ("CALC:STAT",)
    longest_line = 100  # about what its serial port holds without a handshake

    def _opening(self) -> tuple[str, ...]:
        return ("SYST:REM", *self.preamble) if self.connection.serial else self.preamble

    def _end_waiting(self) -> bool:
        """It has no ABOR: only a device clear ends its wait for a trigger. Not every link can send one."""
        clear = getattr(self.link, "clear", None)
        if clear:
            clear()
            self._in_step = False
        return clear is not None

    def identify(self) -> str:
        try:
            return super().identify()
        except NoReplyError:
            if not self._end_waiting():
                raise
            return super().identify()

    def configure(self, full_scale: float) -> None:
        try:
            super().configure(full_scale)
        except RefusedError:
            if not self._end_waiting():
                raise
            super().configure(full_scale)


class Keysight34461A(KeysightMeter):
    title = "Keysight 34461A"
    identity_pattern = r",\s*34461A\s*,"
    accuracy = Keysight34401A.accuracy
    maths = TRUEVOLT_MATHS
