"""The Keysight 34970A and DAQ970A."""

import re
from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.loggers.shared import channel_number, first_difference, unless_open
from drivers.roles import Channel, Logger
from drivers.scpi import ScpiInstrument
from drivers.settings import Value, answered, setting

SECONDS_PER_CHANNEL = 0.15  # one cycle each for the reading, the zero and the open check, then relays and ranging
SCAN_SETTINGS: dict[str, Value] = {
    "TRIG:SOUR": "IMM",
    "TRIG:COUN": 1,
    "FORM:READ:CHAN": True,  # so that the order of the readings need not be trusted
    "FORM:READ:UNIT": False,
    "FORM:READ:TIME": False,
    "FORM:READ:ALAR": False,
}


def _scanner_function(channel: Channel) -> tuple[str, str]:
    """The command that selects it, up to the channel list, and how the answer to `CONF?` begins."""
    return {
        "volts": ("CONF:VOLT:DC ", '"VOLT '),
        "ohms": ("CONF:FRES ", '"FRES '),
        "rtd": ("CONF:TEMP FRTD,85,", '"TEMP FRTD,85,'),
        "thermocouple": (f"CONF:TEMP TC,{channel.thermocouple},", f'"TEMP TC,{channel.thermocouple},'),
    }[channel.signal]


def _scanner_settings(channel: Channel) -> dict[str, Value]:
    """One power-line cycle is set because the DAQ970A starts at ten."""
    temperature: dict[str, Value] = {"TEMP:NPLC": 1, "UNIT:TEMP": "C"}
    by_signal: dict[str, dict[str, Value]] = {
        "volts": {"VOLT:DC:RANG:AUTO": True, "VOLT:DC:NPLC": 1},
        "ohms": {"FRES:RANG:AUTO": True, "FRES:NPLC": 1},
        "rtd": temperature | {"TEMP:TRAN:FRTD:RES": channel.r0},
        # Without the check, an open thermocouple reads as a plausible temperature.
        "thermocouple": temperature | {"TEMP:TRAN:TC:CHEC": True, "TEMP:TRAN:TC:RJUN:TYPE": "INT"},
    }
    return by_signal[channel.signal] | {"CALC:SCAL:STAT": False}


class Keysight34970A(ScpiInstrument, Logger):
    """The set-up is read back before every scan: a campaign keeps one connection for months."""

    title = "Keysight 34970A"
    identity_pattern = r",\s*3497[02]A\s*,"
    _scanned: Sequence[Channel] = ()

    def on_connect(self) -> None:
        self._scanned = ()

    def _configure(self, channels: Sequence[Channel]) -> None:
        self._scanned = ()
        opening = ["ABOR", "*CLS"]
        for channel in channels:
            at = f"(@{channel.address})"
            commands = [f"{header} {setting(value).sent},{at}" for header, value in _scanner_settings(channel).items()]
            self.send(*opening, _scanner_function(channel)[0] + at, *commands)
            opening = []
        # CONF replaces the scan list, so this comes last.
        scan = f"ROUT:SCAN (@{','.join(channel.address for channel in channels)})"
        self.send(scan, *(f"{header} {setting(value).sent}" for header, value in SCAN_SETTINGS.items()))
        if problem := self._wrong_setting(channels):
            raise InstrumentError(problem)
        self._scanned = tuple(channels)

    def _wrong_setting(self, channels: Sequence[Channel]) -> str | None:
        """The functions are asked for first, as a channel refuses the queries of any other."""
        functions = {}
        settings = {f"{header}?": setting(value) for header, value in SCAN_SETTINGS.items()}
        for channel in channels:
            at = f"(@{channel.address})"
            command, answer = _scanner_function(channel)
            functions[f"CONF? {at}"] = answered(command.rstrip(" ,"), re.escape(answer) + ".*")
            settings |= {f"{header}? {at}": setting(value) for header, value in _scanner_settings(channel).items()}
        for wanted in (functions, settings):
            if problem := first_difference(self, wanted, self.send(*wanted)):
                return problem
        return None

    def read(self, channels: Sequence[Channel]) -> list[float]:
        for channel in channels:
            channel_number(self, channel)
        if self._scanned != tuple(channels) or not self._in_step or self._wrong_setting(channels):
            self._configure(channels)
        reply = self.send("READ?", wait=SECONDS_PER_CHANNEL * len(channels))
        fields = self.numbers(reply, 2 * (reply.count(",") // 2 + 1))
        by_channel = dict(zip(fields[1::2], fields[0::2]))
        if set(by_channel) != {int(channel.address) for channel in channels}:
            self.close()
            scanned = ", ".join(f"{number:g}" for number in by_channel)
            raise InstrumentError(f"The {self} did not take its scan list (`ROUT:SCAN`): it scanned {scanned}.")
        return unless_open([by_channel[int(channel.address)] for channel in channels])


class KeysightDAQ970A(Keysight34970A):
    title = "Keysight DAQ970A"
    identity_pattern = r",\s*DAQ97[03]A\s*,"
