"""Source meters that come with one channel or two: the Keithley 2600B and the Keysight B2900."""

from sim_instruments.source_meters.keithley_2600 import Keithley2600
from sim_instruments.source_meters.keysight_b2900 import KeysightB2900
from sim_instruments.source_meters.shared import ChannelMeter
from sim_instruments.source_meters.specifications import SOURCE_METERS
from sim_instruments.wiring import Wiring

__all__ = ["SOURCE_METERS", "ChannelMeter", "Keithley2600", "KeysightB2900", "build_source_meter"]


def build_source_meter(wiring: Wiring, name: str, serial: str, model: str, channel: int | str = 1) -> ChannelMeter:
    """The module is on `channel`, or on the first if the model has no other."""
    own = SOURCE_METERS[model]
    wired = own.channels if str(channel).upper() in ("2", "B") else 1
    return (Keithley2600 if model.startswith("keithley") else KeysightB2900)(wiring, name, serial, own, wired)
