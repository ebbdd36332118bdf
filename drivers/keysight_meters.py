"""Keysight (Agilent, HP) bench multimeters on DC volts."""

from typing import ClassVar

from drivers.errors import SetPointError
from drivers.roles import Accuracy, Meter, TimedMeter
from drivers.scpi import ScpiInstrument, decimal

RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
LINE_CYCLE = 0.02  # the longer of 50 and 60 Hz


def _one_year(*per_cent: tuple[float, float]) -> Accuracy:
    """From per cent of reading and of range, plus the allowance of Piliougine et al. for fast readings."""
    return {
        scale: (reading / 100, of_range / 100 * scale + max(15e-6, 1.5e-5 * scale))
        for scale, (reading, of_range) in zip(RANGES, per_cent)
    }


class KeysightMeter(ScpiInstrument, Meter):
    def _select(self, full_scale: float, cycles: float) -> list[str]:
        if full_scale not in self.accuracy:
            raise SetPointError(f"The {self} has no range of {full_scale:g} V.")
        remote = ["SYST:REM"] if self.connection.serial else []
        # CONF resets the trigger settings, so it goes first.
        return ["*CLS", *remote, f"CONF:VOLT:DC {decimal(full_scale)}", f"VOLT:DC:NPLC {decimal(cycles)}"]

    def configure(self, full_scale: float) -> None:
        self.send(*self._select(full_scale, 1), "TRIG:SOUR IMM", "SAMP:COUN 1")

    def read(self) -> float:
        return self.readings(self.send("READ?"), 1)[0]


class TimedKeysightMeter(KeysightMeter, TimedMeter):
    # What every timed model offers, so that two different ones integrate over the same time.
    cycles: ClassVar[tuple[float, ...]] = (0.02, 0.06, 0.2, 1)
    shortest_interval = 0.001

    def _select(self, full_scale: float, cycles: float) -> list[str]:
        return ["ABOR", *super()._select(full_scale, cycles)]

    def arm(self, full_scale: float, count: int, interval: float, skip: float) -> float:
        self.require("an interval in seconds", interval, self.shortest_interval, 3600)
        cycles = max(c for c in self.cycles if c * LINE_CYCLE <= 0.6 * interval)
        delay = skip + 0.9 * interval - cycles * LINE_CYCLE
        edge = "POS" if self.connection.options.get("trigger_edge") == "rising" else "NEG"
        self.send(*self._select(full_scale, cycles), "VOLT:DC:ZERO:AUTO ONCE")
        reply = self.send(
            "TRIG:SOUR EXT", f"TRIG:SLOP {edge}", "TRIG:COUN 1", f"TRIG:DEL {decimal(delay)}", "SAMP:SOUR TIM",
            f"SAMP:TIM {decimal(interval)}", f"SAMP:COUN {count}", "SAMP:TIM?", "SAMP:TIM? MIN",
        )  # fmt: skip
        # The meter accepts an interval that it cannot keep.
        actual, shortest = self.numbers(reply, 2)
        self.require("an interval in seconds", actual, shortest, 3600)
        self.send("INIT")
        return actual

    def count(self) -> int:
        return int(self.numbers(self.send("DATA:POIN?"), 1)[0])

    def fetch(self, count: int) -> list[float]:
        return self.readings(self.send("FETC?", wait=count * 2e-4), count)


class Keysight34411A(TimedKeysightMeter):
    title, identity_pattern = "Keysight 34411A", r",\s*34411A\s*,"
    accuracy = _one_year((0.005, 0.0035), (0.0035, 0.0007), (0.003, 0.0005), (0.004, 0.0006), (0.004, 0.0006))


class Keysight34410A(Keysight34411A):
    title, identity_pattern = "Keysight 34410A", r",\s*34410A\s*,"


class Keysight34465A(TimedKeysightMeter):
    title, identity_pattern = "Keysight 34465A", r",\s*34465A\s*,"
    accuracy = _one_year((0.005, 0.0035), (0.0035, 0.0004), (0.003, 0.0004), (0.004, 0.0006), (0.004, 0.0006))


class Keysight34401A(KeysightMeter):
    title, identity_pattern = "Keysight 34401A", r",\s*34401A\s*,"
    accuracy = _one_year((0.005, 0.0035), (0.004, 0.0007), (0.0035, 0.0005), (0.0045, 0.0006), (0.0045, 0.001))


class Keysight34461A(Keysight34401A):
    title, identity_pattern = "Keysight 34461A", r",\s*34461A\s*,"
