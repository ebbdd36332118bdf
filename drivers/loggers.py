"""Scanning data loggers, and values typed in by hand."""

import math
import re
from collections.abc import Sequence

from drivers.errors import InstrumentError, SetPointError
from drivers.roles import Channel, Logger
from drivers.scpi import ScpiInstrument, decimal
from drivers.text import OVERLOAD, TextInstrument

SECONDS_PER_CHANNEL = 0.05


def _unless_open(values: Sequence[float]) -> list[float]:
    return [value if abs(value) < OVERLOAD else math.nan for value in values]


def _number(logger: Logger, channel: Channel) -> int:
    if not channel.address.isdigit() or channel.signal == "value":
        raise SetPointError(
            f"The {logger} reads electrical signals on numbered channels, not a {channel.signal} on "
            f'"{channel.address}".'
        )
    return int(channel.address)


class Keysight34970A(ScpiInstrument, Logger):
    title, identity_pattern = "Keysight 34970A", r",\s*3497[02]A\s*,"
    _scanned: Sequence[Channel] = ()

    def on_connect(self) -> None:
        self._scanned = ()

    def _configure(self, channels: Sequence[Channel]) -> None:
        for channel in channels:
            at = f"(@{_number(self, channel)})"
            commands = {
                "volts": [f"CONF:VOLT:DC {at}"],
                "ohms": [f"CONF:FRES {at}"],
                "rtd": [f"CONF:TEMP FRTD,85,{at}", f"TEMP:TRAN:FRTD:RES {decimal(channel.r0)},{at}"],
                # Without the check, an open thermocouple reads as a plausible temperature.
                "thermocouple": [f"CONF:TEMP TC,{channel.thermocouple},{at}", f"TEMP:TRAN:TC:CHEC ON,{at}"],
            }
            self.send("*CLS", *commands[channel.signal])
        # CONF replaces the scan list, so this comes last. Asking for channel numbers avoids trusting the order.
        self.send(f"ROUT:SCAN (@{','.join(channel.address for channel in channels)})", "FORM:READ:CHAN ON")
        self._scanned = tuple(channels)

    def read(self, channels: Sequence[Channel]) -> list[float]:
        if self._scanned != tuple(channels) or not self._in_step:
            self._configure(channels)
        reply = self.send("READ?", wait=SECONDS_PER_CHANNEL * len(channels))
        fields = self.numbers(reply, 2 * len(channels))
        by_channel = dict(zip(fields[1::2], fields[0::2]))
        if set(by_channel) != {int(channel.address) for channel in channels}:
            raise self.garbled(reply)
        return _unless_open([by_channel[int(channel.address)] for channel in channels])


class KeysightDAQ970A(Keysight34970A):
    title, identity_pattern = "Keysight DAQ970A", r",\s*DAQ97[03]A\s*,"


class FlukeHydra(TextInstrument, Logger):
    """Over RS-232, where every line is answered by a prompt."""

    title, identity_pattern = "Fluke Hydra", r"FLUKE,\s*26[23][05]A"
    terminator = "\r"
    _scanned: Sequence[Channel] = ()

    def on_connect(self) -> None:
        self._scanned = ()
        if (prompt := self.link.read(self.connection.timeout)) != "=>":
            raise self.garbled(prompt)

    def send(self, line: str, wait: float = 0.0) -> str:
        data: list[str] = []
        with self.conversation():
            self.link.write(line)
            while (reply := self.link.read(self.connection.timeout + wait)) not in ("=>", "?>", "!>"):
                if reply != line:  # echo may be on
                    data.append(reply)
                if len(data) > 1:
                    raise self.garbled(reply)
            if reply != "=>":
                raise InstrumentError(f"The {self} {'does not know' if reply == '?>' else 'cannot do'} {line}.")
        return "".join(data)

    def _configure(self, channels: Sequence[Channel]) -> None:
        # TEMP_CONFIG 2 is °C with open thermocouples detected.
        if (reply := self.send("SCAN 0;FORMAT 1;RATE 0;TEMP_CONFIG 2;TEMP_CONFIG?")) != "2":
            raise self.garbled(reply)
        for channel in channels:
            if channel.signal == "rtd" and channel.r0 != 100:
                raise SetPointError(f'The {self} converts a Pt100 only; read a Pt1000 with signal = "ohms".')
            function = {"volts": "VDC,AUTO", "ohms": "OHMS,AUTO,4", "rtd": "TEMP,PT,4"}
            self.send(f"FUNC {_number(self, channel)},{function.get(channel.signal, f'TEMP,{channel.thermocouple}')}")
        self._scanned = tuple(channels)

    def read(self, channels: Sequence[Channel]) -> list[float]:
        if self._scanned != tuple(channels) or not self._in_step:
            self._configure(channels)
        self.send("*TRG", wait=0.25 * len(channels))
        values = []
        for channel in channels:
            reply = self.send(f"LAST? {channel.address}")
            if not re.fullmatch(r"[+-]\d+\.\d+E[+-]\d", reply):
                raise self.garbled(reply)
            values.append(float(reply))
        return _unless_open(values)


class ManualEntry(Logger):
    title = "manual entry"

    def identify(self) -> str:
        self.identity = "typed in by hand"
        return self.identity

    def close(self) -> None:
        self.identity = ""

    def read(self, channels: Sequence[Channel]) -> list[float]:
        values = self.connection.options.get("values") or {}
        for channel in channels:
            if channel.address not in values:
                raise InstrumentError(
                    f'No value was typed in for "{channel.address}". Give --irradiance and --temperature, '
                    f"or put it under `values` of the {self.connection.name}."
                )
        return [float(values[channel.address]) for channel in channels]
