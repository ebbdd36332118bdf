"""A strict SCPI parser: unknown headers, bad values and wrong order queue the standard's errors."""

import re
from collections.abc import Callable
from typing import Any

from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

MESSAGES = {
    -100: "Command error", -109: "Missing parameter", -113: "Undefined header", -120: "Numeric data error",
    -211: "Trigger ignored", -213: "Init ignored", -214: "Trigger deadlock", -221: "Settings conflict",
    -222: "Data out of range", -223: "Too much data", -224: "Illegal parameter value", -230: "Data stale",
    -310: "System error", -350: "Queue overflow", -363: "Input buffer overrun", 803: "Not permitted with OUTPUT off",
}  # fmt: skip
LONG_FORMS = """ABORt APPend CHANnel CLEar CLOSe CONDition CONFigure COUNt CURRent DELay DWELl ELEMents ERRor
FETCh FORMat FUNCtion INITiate NEGative OPERation OUTPut POINts POSitive PROTection RANGe REMote ROUTe SAMPle
SENSe SLOPe SOURce STATus SWEep SYSTem TEMPerature TIMer TRACe TRANsducer TRIGger VOLTage IMMediate EXTernal
BATTery ACTive RESistive FIXed"""
SHORT = {word.upper(): word.rstrip("abcdefghijklmnopqrstuvwxyz") for word in LONG_FORMS.split()}
Parser = Callable[[str], Any]


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Blocked(Exception):
    """The query waits for something that will never come, so there is no reply."""


def real(low: float, high: float) -> Parser:
    def parse(text: str) -> float:
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", text.strip(), re.I):
            raise ScpiError(-120 if text else -109)
        if not low <= float(text) <= high:
            raise ScpiError(-222)
        return float(text)

    return parse


def choice(*words: str) -> Parser:
    def parse(text: str) -> str:
        word = SHORT.get(text.upper(), text.upper())
        if word not in words:
            raise ScpiError(-224)
        return word

    return parse


def switch(text: str) -> int:
    return int(choice("ON", "OFF", "1", "0")(text) in ("ON", "1"))


def channel_list(text: str) -> list[int]:
    match = re.search(r"\(@([\d,:]+)\)$", text)
    if match is None:
        raise ScpiError(-109)
    ends = [[int(end) for end in part.split(":")] for part in match[1].split(",")]
    channels = [channel for pair in ends for channel in range(pair[0], pair[-1] + 1)]
    if not all(1 <= channel // 100 <= 3 and 1 <= channel % 100 <= 22 for channel in channels):
        raise ScpiError(-222)
    return channels


def scientific(value: float) -> str:
    return f"{value:+.8E}"


class ScpiDevice(Device):
    """Subclasses fill `settings` (header: parser, reset value) and `commands` (header: handler)."""

    no_error, unknown_header, longest_line = '+0,"No error"', -113, 100_000
    optional_root = ""

    def __init__(self, wiring: Wiring, name: str, identity: str) -> None:
        super().__init__(wiring, name)
        self.errors: list[int] = []
        self.state: dict[str, Any] = {}
        self.settings: dict[str, tuple[Parser, Any]] = {}
        self.commands: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: identity,
            "*OPC?": lambda _: "1",
            "*WAI": lambda _: None,
            "*CLS": lambda _: self.errors.clear(),
            "*RST": lambda _: self.reset(),
            "SYST:ERR?": lambda _: self._next_error(),
        }

    def _next_error(self) -> str:
        return f'{(code := self.errors.pop(0))},"{MESSAGES[code]}"' if self.errors else self.no_error

    def _queue(self, code: int) -> None:
        self.errors = [*self.errors, code] if len(self.errors) < 20 else [*self.errors[:19], -350]

    def reset(self) -> None:
        self.state = {header: default for header, (_, default) in self.settings.items()}

    def power_on(self) -> None:
        self.errors.clear()
        self.reset()

    def changed(self, header: str) -> None:
        """A setting was just written."""

    def _execute(self, header: str, argument: str) -> str | None:
        header = header.removeprefix(self.optional_root)
        if header in self.commands:
            return self.commands[header](argument)
        if header in self.settings:
            self.state[header] = self.settings[header][0](argument)
            self.changed(header)
            return None
        if header.endswith("?") and header[:-1] in self.settings:
            value = self.state[header[:-1]]
            return scientific(value) if isinstance(value, float) else str(value)
        raise ScpiError(self.unknown_header)

    def handle(self, message: bytes) -> bytes:
        if len(message) > self.longest_line:
            self._queue(-363)
            return b""
        answers, path, failing = [], "", self.strikes("error")
        for unit in message.decode("latin-1").split(";"):
            header, _, argument = unit.strip().partition(" ")
            header = re.sub(r"[A-Z]+", lambda word: SHORT.get(word[0], word[0]), header.upper())
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            try:
                if failing and header not in ("SYST:ERR?", "*CLS"):
                    raise ScpiError(-310)
                answer = self._execute(header, argument.strip())
            except Blocked:
                return b""
            except ScpiError as error:
                self._queue(error.code)
                if -200 < error.code <= -100:  # a syntax error discards the rest of the line
                    break
            else:
                answers += [] if answer is None else [answer]
        return (";".join(answers) + "\n").encode() if answers else b""
