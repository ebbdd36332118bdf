"""Fluke 8842A: letter codes instead of SCPI, no memory, and errors that arrive as numbers."""

import re

from drivers.errors import InstrumentError, SetPointError
from drivers.roles import Accuracy, Meter
from drivers.text import TextInstrument

RANGE_CODES = {0.2: 1, 2.0: 2, 20.0: 3, 200.0: 4, 1000.0: 5}
READING = re.compile(r"[+-]\d+\.\d+E[+-]\d+")
SUFFIX = re.compile(r",[ >]VDC$")
ERROR_BASE = 1e21  # error 71 arrives as the reading 1.0071E+21
# One year, with the two lowest ranges' offset as Piliougine et al. allow for fast readings.
ONE_YEAR: Accuracy = {
    0.2: (7e-5, 20e-6),
    2.0: (3e-5, 20e-6),
    20.0: (3.5e-5, 2e-4),
    200.0: (3.5e-5, 2e-3),
    1000.0: (4.5e-5, 0.02),
}


class Fluke8842A(TextInstrument, Meter):
    title = "Fluke 8842A"
    identity_pattern = r"FLUKE,\s*8842A"
    identity_query = "G8"  # it would take *IDN? for a reset
    accuracy = ONE_YEAR

    def configure(self, full_scale: float) -> None:
        if full_scale not in RANGE_CODES:
            raise SetPointError(f"The {self} has no range of {full_scale:g} V.")
        code = RANGE_CODES[full_scale]
        self._confirm(f"X0F1R{code}S1T2B0Y0G0", f"1{code}12", "function, range, rate and trigger")
        # G0 shows the range in use even under autorange. The second digit is the front/rear switch: the user's.
        self._confirm("G5", "1[01]10", "fixed range with the offset off")

    def _confirm(self, line: str, pattern: str, what: str) -> None:
        reply = self.exchange(line)
        if not re.fullmatch(pattern, reply):
            self.close()
            raise InstrumentError(f"The {self} did not take its settings ({what}): {line} reads back {reply!r}.")

    def read(self) -> float:
        reply = SUFFIX.sub("", self.exchange("?"))
        if not READING.fullmatch(reply):
            raise self.garbled(reply)
        if float(reply) >= ERROR_BASE:
            raise InstrumentError(f"The {self} reports error {round((float(reply) / ERROR_BASE - 1) * 1e4)}.")
        return self.readings(reply, 1)[0]
