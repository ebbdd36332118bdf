"""Source meters that come with one channel or two: the Keithley 2600B and the Keysight B2900.

They are never reset: that would close the output relay on the module, and disturb the other channel.
"""

from drivers.source_meters.keithley_2600 import (
    Keithley2600B,
    Keithley2601B,
    Keithley2602B,
    Keithley2604B,
    Keithley2611B,
    Keithley2612B,
    Keithley2614B,
)
from drivers.source_meters.keysight_b2900 import (
    KeysightB2900,
    KeysightB2901A,
    KeysightB2901B,
    KeysightB2902A,
    KeysightB2902B,
)

__all__ = [
    "Keithley2600B",
    "Keithley2601B",
    "Keithley2602B",
    "Keithley2604B",
    "Keithley2611B",
    "Keithley2612B",
    "Keithley2614B",
    "KeysightB2900",
    "KeysightB2901A",
    "KeysightB2901B",
    "KeysightB2902A",
    "KeysightB2902B",
]
