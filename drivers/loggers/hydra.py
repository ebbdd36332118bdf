"""The Fluke Hydra."""

import re
from collections.abc import Sequence

from drivers.errors import InstrumentError, SetPointError
from drivers.loggers.shared import channel_number, first_difference, unless_open
from drivers.roles import Channel, Logger
from drivers.settings import answered, setting
from drivers.text import TextInstrument

HYDRA_CHANNELS = range(21)
HYDRA_SECONDS_PER_CHANNEL = 0.25
HYDRA_CHANNELS_A_LINE = 7  # its input holds 350 bytes
# Numbers without units, the slow rate, and °C with open thermocouples detected.
HYDRA_SETTINGS = {"FORMAT": 1, "RATE": 0, "TEMP_CONFIG": 2}
UNSCALED = answered("1,0", r"\+?1\.0*E[+-]0+,[+-]?0\.0*E[+-]\d+,\d+")


def _hydra_function(channel: Channel) -> str:
    functions = {"volts": "VDC,AUTO", "ohms": "OHMS,AUTO,4", "rtd": "TEMP,PT,4"}
    return functions.get(channel.signal, f"TEMP,{channel.thermocouple}")


class FlukeHydra(TextInstrument, Logger):
    """Over RS-232, where every line is answered by a prompt."""

    title = "Fluke Hydra"
    identity_pattern = r"FLUKE,\s*26[23][05]A"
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
        self._scanned = ()
        # Channels left on would lengthen each scan. A change of function also ends a channel's Mx+B scaling.
        general = [f"{header} {value}" for header, value in HYDRA_SETTINGS.items()]
        self.send(";".join(["SCAN 0", *general, *(f"FUNC {number},OFF" for number in HYDRA_CHANNELS)]))
        for channel in channels:
            r0 = f";RTD_R0 {channel.address},100" if channel.signal == "rtd" else ""
            self.send(f"FUNC {channel.address},{_hydra_function(channel)}{r0}")
        if problem := self._wrong_setting(channels):
            raise InstrumentError(problem)
        self._scanned = tuple(channels)

    def _wrong_setting(self, channels: Sequence[Channel]) -> str | None:
        wanted = {f"{header}?": setting(value) for header, value in HYDRA_SETTINGS.items()}
        for start in range(0, len(channels), HYDRA_CHANNELS_A_LINE):
            for channel in channels[start : start + HYDRA_CHANNELS_A_LINE]:
                function = _hydra_function(channel)
                wanted[f"FUNC? {channel.address}"] = answered(function, function.replace(",", r",\s*"))
                wanted[f"SCALE_MB? {channel.address}"] = UNSCALED
                if channel.signal == "rtd":
                    wanted[f"RTD_R0? {channel.address}"] = setting(100)
            # With the last scan's values cleared, a lost trigger is an error instead of an old reading.
            if problem := first_difference(self, wanted, self.send(";".join(["REVIEW_CLR", *wanted]))):
                return problem
            wanted = {}
        return None

    def read(self, channels: Sequence[Channel]) -> list[float]:
        for channel in channels:
            channel_number(self, channel)
            if channel.signal == "rtd" and channel.r0 != 100:
                raise SetPointError(f'The {self} converts a Pt100 only; read a Pt1000 with signal = "ohms".')
        if self._scanned != tuple(channels) or not self._in_step or self._wrong_setting(channels):
            self._configure(channels)
        self.send("*TRG", wait=HYDRA_SECONDS_PER_CHANNEL * len(channels))
        values = []
        for channel in channels:
            reply = self.send(f"LAST? {channel.address}")
            if not re.fullmatch(r"[+-]\d+\.\d+E[+-]\d", reply):
                raise self.garbled(reply)
            values.append(float(reply))
        return unless_open(values)
