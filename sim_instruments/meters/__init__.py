"""Multimeters with noise, quantisation and a calibration error inside their specification."""

from sim_instruments.meters.converter import Converter, Input, Signal
from sim_instruments.meters.fluke import FLUKE_LIMITS, Fluke8842A
from sim_instruments.meters.keysight import FAST_CYCLES, KEYSIGHT_LIMITS, MEMORY, KeysightMeter

__all__ = [
    "FAST_CYCLES",
    "FLUKE_LIMITS",
    "KEYSIGHT_LIMITS",
    "MEMORY",
    "Converter",
    "Fluke8842A",
    "Input",
    "KeysightMeter",
    "Signal",
]
