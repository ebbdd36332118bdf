"""Keithley SourceMeters, in four-wire mode. Only the high-impedance off state is an open circuit.

`*RST` is never sent: it would close the output relay on the module. Each setting is set and read back instead.
"""

from drivers.keithley.model_2450 import Keithley2450
from drivers.keithley.model_2460 import Keithley2460
from drivers.keithley.series_2400 import Keithley2400, Keithley2401, Keithley2420, Keithley2425, Keithley2440
from drivers.keithley.shared import Keithley
from drivers.keithley.specifications import AMPERES, OVER_RANGE, VOLTS

__all__ = [
    "AMPERES",
    "OVER_RANGE",
    "VOLTS",
    "Keithley",
    "Keithley2400",
    "Keithley2401",
    "Keithley2420",
    "Keithley2425",
    "Keithley2440",
    "Keithley2450",
    "Keithley2460",
]
