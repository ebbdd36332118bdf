"""Scanning data loggers, and values typed in by hand."""

import math
import re
from collections.abc import Mapping, Sequence

from drivers.errors import InstrumentError, SetPointError
from drivers.roles import Channel, Logger
from drivers.scpi import ScpiInstrument
from drivers.settings import Setting, Value, answered, setting
from drivers.text import OVERLOAD, TextInstrument

SECONDS_PER_CHANNEL = 0.15  # one cycle each for the reading, the zero and the open check, then relays and ranging
SCAN_SETTINGS: dict[str, Value] = {
    "TRIG:SOUR": "IMM",
    "TRIG:COUN": 1,
    "FORM:READ:CHAN": True,  # so that the order of the readings need not be trusted
    "FORM:READ:UNIT": False,
    "FORM:READ:TIME": False,
    "FORM:READ:ALAR": False,
}
HYDRA_CHANNELS = range(21)
HYDRA_SECONDS_PER_CHANNEL = 0.25
HYDRA_CHANNELS_A_LINE = 7  # its input holds 350 bytes
# Numbers without units, the slow rate, and °C with open thermocouples detected.
HYDRA_SETTINGS = {"FORMAT": 1, "RATE": 0, "TEMP_CONFIG": 2}
UNSCALED = answered("1,0", r"\+?1\.0*E[+-]0+,[+-]?0\.0*E[+-]\d+,\d+")


def _unless_open(values: Sequence[float]) -> list[float]:
    return [value if abs(value) < OVERLOAD else math.nan for value in values]


def _number(logger: Logger, channel: Channel) -> int:
    if not channel.address.isdigit() or channel.signal == "value":
        raise SetPointError(
            f"The {logger} reads electrical signals on numbered channels, not a {channel.signal} on "
            f'"{channel.address}".'
        )
    return int(channel.address)


def _first_difference(logger: TextInstrument, wanted: Mapping[str, Setting], reply: str) -> str | None:
    """`wanted` holds the queries that `reply` answers."""
    answers = [answer.strip() for answer in reply.split(";")]
    if len(answers) != len(wanted):
        raise logger.garbled(reply)
    for (query, value), answer in zip(wanted.items(), answers):
        if not value.confirmed_by(answer):
            return f"The {logger} did not take a setting: `{query}` reads back {answer!r} after {value.sent} was sent."
    return None


def _hydra_function(channel: Channel) -> str:
    functions = {"volts": "VDC,AUTO", "ohms": "OHMS,AUTO,4", "rtd": "TEMP,PT,4"}
    return functions.get(channel.signal, f"TEMP,{channel.thermocouple}")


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

    title, identity_pattern = "Keysight 34970A", r",\s*3497[02]A\s*,"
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
            if problem := _first_difference(self, wanted, self.send(*wanted)):
                return problem
        return None

    def read(self, channels: Sequence[Channel]) -> list[float]:
        for channel in channels:
            _number(self, channel)
        if self._scanned != tuple(channels) or not self._in_step or self._wrong_setting(channels):
            self._configure(channels)
        reply = self.send("READ?", wait=SECONDS_PER_CHANNEL * len(channels))
        fields = self.numbers(reply, 2 * (reply.count(",") // 2 + 1))
        by_channel = dict(zip(fields[1::2], fields[0::2]))
        if set(by_channel) != {int(channel.address) for channel in channels}:
            self.close()
            scanned = ", ".join(f"{number:g}" for number in by_channel)
            raise InstrumentError(f"The {self} did not take its scan list (`ROUT:SCAN`): it scanned {scanned}.")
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
            if problem := _first_difference(self, wanted, self.send(";".join(["REVIEW_CLR", *wanted]))):
                return problem
            wanted = {}
        return None

    def read(self, channels: Sequence[Channel]) -> list[float]:
        for channel in channels:
            _number(self, channel)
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
