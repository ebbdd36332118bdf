"""The Fluke 8842A, which speaks in letter codes."""

import re

import numpy as np

from sim_instruments.meter_settings import INFINITE
from sim_instruments.meters.converter import Input
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

FLUKE_LIMITS = {0.2: (7e-5, 2e-5), 2: (3e-5, 2e-5), 20: (3.5e-5, 2e-4), 200: (3.5e-5, 2e-3), 1000: (4.5e-5, 0.02)}
FLUKE_DEFAULTS = {"F": 1, "R": 0, "S": 0, "T": 0, "B": 0, "D": 0, "Y": 0, "X": 0}
FLUKE_LARGEST = {"F": 6, "R": 5, "S": 2, "T": 4, "B": 1, "D": 1, "Y": 1, "X": 0}
READING_SECONDS = (0.4, 0.05, 0.01)  # by the code S
FLUKE_SUFFIXES = ("VDC", "VAC", "OHM", "OHM", "IDC", "IAC")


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
        self.wiring.work(READING_SECONDS[self.codes["S"]])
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
        ignored = self.ignored_command if self.strikes("ignored") else None
        reply = ""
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
