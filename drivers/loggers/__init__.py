"""Scanning data loggers, and values typed in by hand."""

from drivers.loggers.hydra import FlukeHydra
from drivers.loggers.keysight import SECONDS_PER_CHANNEL, Keysight34970A, KeysightDAQ970A
from drivers.loggers.manual import ManualEntry

__all__ = ["SECONDS_PER_CHANNEL", "FlukeHydra", "Keysight34970A", "KeysightDAQ970A", "ManualEntry"]
