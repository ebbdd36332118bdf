"""A strict SCPI parser: unknown headers, bad values and wrong order queue the standard's errors."""

import re
from collections.abc import Callable
from typing import Any

from sim_instruments.scpi_syntax import LONG_FORMS, SHORT, program_units, shortened, split_outside_quotes, synonyms
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

__all__ = [
    "LONG_FORMS",
    "MESSAGES",
    "SHORT",
    "Blocked",
    "Parser",
    "ScpiDevice",
    "ScpiError",
    "arguments",
    "channel_list",
    "choice",
    "integer",
    "quoted",
    "real",
    "scientific",
    "switch",
]

MESSAGES = {
    -100: "Command error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -120: "Numeric data error",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -226: "Lists not same length",
    -230: "Data stale",
    -310: "System error",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    802: "OUTPUT blocked by output enable",
    803: "Not permitted with OUTPUT off",
    822: "Too small for sense range",
    823: "Invalid with source read-back on",
    824: "Cannot exceed compliance range",
    825: "Invalid with auto-ohms on",
    826: "Attempt to exceed power limit",
}
QUEUE_LENGTH = 20
REMEMBERED_LINES = 200
DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.IGNORECASE)
OPERATION_COMPLETE, DEVICE_ERROR = 1, 8  # bits of the event status register
EVENT_BITS = {1: 32, 2: 16, 4: 4}  # by the hundreds of a standard error's code
ERROR_WAITING, EVENT_SUMMARY, SERVICE_REQUEST = 4, 32, 64  # bits of the status byte
COMMON_SPELLINGS = ("SYST:ERR[:NEXT]", "STAT:{OPER,QUES,MEAS}[:EVEN]", "INIT[:IMM]")
Parser = Callable[[str], Any]


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Blocked(Exception):
    """The query waits for something that will never come, so there is no reply."""


def real(low: float, high: float) -> Parser:
    def parse(text: str) -> float:
        text = text.strip()
        if not DECIMAL.fullmatch(text):
            if (word := shortened(text)) in ("MIN", "MAX"):
                return float(low if word == "MIN" else high)
            raise ScpiError(-120 if text else -109)
        if not low <= (value := float(text)) <= high:
            raise ScpiError(-222)
        return value

    return parse


def integer(low: int, high: int) -> Parser:
    """Instruments round what is not whole."""
    return lambda text: round(real(low, high)(text))


def choice(*words: str) -> Parser:
    def parse(text: str) -> str:
        word = shortened(text.strip()).replace("'", '"')
        if word not in words:
            raise ScpiError(-224 if word else -109)
        return word

    return parse


def switch(text: str) -> int:
    return int(choice("ON", "OFF", "1", "0")(text) in ("ON", "1"))


def quoted(text: str) -> str:
    """What stands between a pair of either quote."""
    match = re.fullmatch(r"""(["'])(.*)\1""", text.strip())
    if match is None:
        raise ScpiError(-104 if text.strip() else -109)
    return match[2]


def arguments(text: str) -> list[str]:
    return split_outside_quotes(text, ",") if text.strip() else []


def channel_list(text: str) -> list[int]:
    match = re.search(r"\(@(\d+(?:[,:]\d+)*)\)$", text.replace(" ", ""))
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
    """Subclasses fill `settings` (header: parser, reset value) and `commands` (header: handler).

    `spellings` gives optional nodes as manuals do, such as `[:SENS]:{VOLT,CURR}[:DC]:RANG[:UPP]`; any one
    spelling serves as the key in `settings` or `commands`. `aliases` maps further headers to such keys.
    Both are in short words and without the question mark.
    """

    no_error = '+0,"No error"'
    unknown_header = -113
    longest_line = 100_000
    optional_root = ""
    spellings: tuple[str, ...] = ()
    options = "0"
    scpi_version = "1996.0"

    def __init__(self, wiring: Wiring, name: str, identity: str) -> None:
        super().__init__(wiring, name)
        self.identity = identity
        self.errors: list[int] = []
        self.state: dict[str, Any] = {}
        self.settings: dict[str, tuple[Parser, Any]] = {}
        self.aliases: dict[str, str] = {}
        self._parsed: dict[bytes, list[tuple[str, str]]] = {}  # drivers repeat their lines
        self.events = 0
        self.masks = {"*ESE": 0, "*SRE": 0}  # a reset leaves these alone
        self.commands: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: self.identity,
            "*OPC": lambda _: self._note_event(OPERATION_COMPLETE),
            "*OPC?": lambda _: "1",
            "*OPT?": lambda _: self.options,
            "*TST?": lambda _: self.show(0),
            "*WAI": lambda _: None,
            "*CLS": lambda _: self._clear_status(),
            "*RST": lambda _: self.reset(),
            "*ESE": lambda text: self.masks.update({"*ESE": integer(0, 255)(text)}),
            "*SRE": lambda text: self.masks.update({"*SRE": integer(0, 255)(text)}),
            "*ESE?": lambda _: self.show(self.masks["*ESE"]),
            "*SRE?": lambda _: self.show(self.masks["*SRE"]),
            "*ESR?": lambda _: self._read_events(),
            "*STB?": lambda _: self.show(self.status_byte()),
            "STAT:PRES": lambda _: None,  # it presets only registers that are not simulated
            "SYST:VERS?": lambda _: self.scpi_version,
            "SYST:ERR?": lambda _: self._next_error(),
        }

    def describe(self, code: int) -> str:
        return f'{code},"{MESSAGES[code]}"'

    def show(self, value: Any) -> str:
        """A setting as its query gives it."""
        return scientific(value) if isinstance(value, float) else str(value)

    def status_byte(self) -> int:
        status = ERROR_WAITING if self.errors else 0
        if self.events & self.masks["*ESE"]:
            status |= EVENT_SUMMARY
        return status | SERVICE_REQUEST if status & self.masks["*SRE"] else status

    def _note_event(self, bit: int) -> None:
        self.events |= bit

    def _read_events(self) -> str:
        events, self.events = self.events, 0
        return self.show(events)

    def _clear_status(self) -> None:
        self.errors.clear()
        self.events = 0

    def _next_error(self) -> str:
        return self.describe(self.errors.pop(0)) if self.errors else self.no_error

    def _queue(self, code: int) -> None:
        self._note_event(EVENT_BITS.get(-code // 100, DEVICE_ERROR))
        self.errors = [*self.errors, code] if len(self.errors) < QUEUE_LENGTH else [*self.errors[:-1], -350]

    def reset(self) -> None:
        self.state = {header: default for header, (_, default) in self.settings.items()}

    def power_on(self) -> None:
        self._clear_status()
        self.masks = dict.fromkeys(self.masks, 0)
        self.reset()

    def changed(self, header: str) -> None:
        """A setting was just written."""

    def write(self, header: str, value: Any) -> None:
        """Store a parsed setting. A subclass may refuse it first."""
        self.state[header] = value
        self.changed(header)

    def reported(self, header: str) -> Any:
        """The value that a setting's query gives."""
        return self.state[header]

    def canonical(self, header: str) -> str:
        """The spelling that `settings` or `commands` uses, if there is one."""
        stem = header.removesuffix("?")
        mark = "?" if header.endswith("?") else ""
        table = synonyms(COMMON_SPELLINGS + self.spellings)
        bare = stem.removeprefix(self.optional_root)
        for spelling in (bare, *table.get(stem, ()), *table.get(bare, ())):
            key = self.aliases.get(spelling, spelling)
            if key in self.settings or key + mark in self.commands:
                return key + mark
        return header

    def parse(self, message: bytes) -> list[tuple[str, str]]:
        if message not in self._parsed:
            if len(self._parsed) >= REMEMBERED_LINES:
                self._parsed.clear()
            units = program_units(message.decode("latin-1"))
            self._parsed[message] = [(self.canonical(header), argument) for header, argument in units]
        return self._parsed[message]

    def _value(self, header: str, argument: str) -> Any:
        parser, default = self.settings[header]
        if shortened(argument) != "DEF":
            return parser(argument)
        parser("MIN")  # only numbers have a default
        return default

    def _execute(self, header: str, argument: str) -> str | None:
        if header in self.commands:
            return self.commands[header](argument)
        if header in self.settings:
            self.write(header, self._value(header, argument))
            return None
        if header.endswith("?") and header[:-1] in self.settings:
            if argument and shortened(argument) not in ("MIN", "MAX", "DEF"):
                raise ScpiError(-108)
            return self.show(self._value(header[:-1], argument) if argument else self.reported(header[:-1]))
        raise ScpiError(self.unknown_header)

    def handle(self, message: bytes) -> bytes:
        if len(message) > self.longest_line:
            self._queue(-363)
            return b""
        answers = []
        failing = self.strikes("error")
        ignored = self.ignored_command if self.strikes("ignored") else None
        for number, (header, argument) in enumerate(self.parse(message)):
            if header in self.deaf_to or (number == ignored and not header.endswith("?")):
                continue
            try:
                if failing and header not in ("SYST:ERR?", "*CLS"):
                    raise ScpiError(-310)
                answer = self._execute(header, argument)
            except Blocked:
                return b""
            except ScpiError as error:
                self._queue(error.code)
                break  # the rest of the line is dropped, queries too
            if answer is not None:
                answers.append(answer)
        return (";".join(answers) + "\n").encode("latin-1") if answers else b""
