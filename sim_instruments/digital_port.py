"""A source meter's digital lines, and the commands of the Keithleys for them."""

from collections.abc import Callable
from functools import partial

from sim_instruments.scpi import ScpiError, arguments, choice, integer

Commands = dict[str, Callable[[str], str | None]]


class DigitalPort:
    """Lines count from 1. One that is not `driven` floats high. The `watchers` are called after each change."""

    def __init__(self, count: int) -> None:
        self.lines = range(1, count + 1)
        self.driven: dict[int, bool] = {}
        self.watchers: list[Callable[[], None]] = []

    def is_high(self, line: int) -> bool:
        return self.driven.get(line, True)

    def drive(self, line: int, high: bool) -> None:
        self.driven[line] = high
        self._changed()

    def let_float(self, line: int) -> None:
        self.driven.pop(line, None)
        self._changed()

    def reset(self) -> None:
        self.driven.clear()
        self._changed()

    def _changed(self) -> None:
        for watcher in self.watchers:
            watcher()


def pattern_commands(port: DigitalPort) -> Commands:
    """The 2400 series sets all its lines at once, as the bits of one number."""

    def write(text: str) -> None:
        pattern = integer(0, 2 ** len(port.lines) - 1)(text)
        for line in port.lines:
            port.drive(line, bool(pattern >> (line - 1) & 1))

    def read(_: str) -> str:
        return str(sum(1 << (line - 1) for line in port.lines if port.is_high(line)))

    return {"SOUR2:TTL": write, "SOUR2:TTL?": read, "SOUR2:TTL:ACT?": read}


def line_commands(port: DigitalPort) -> Commands:
    """The 2450 and the 2460 have a mode for each line. Trigger and open-drain modes are not simulated."""

    def set_mode(line: int, text: str) -> None:
        words = arguments(text)
        if len(words) != 2:
            raise ScpiError(-109)
        choice("DIG")(words[0])
        if choice("IN", "OUT")(words[1]) == "OUT":
            port.drive(line, False)  # an output starts low
        else:
            port.let_float(line)

    def set_state(line: int, text: str) -> None:
        if line not in port.driven:
            raise ScpiError(-221)
        port.drive(line, bool(integer(0, 1)(text)))

    def mode(line: int, _: str) -> str:
        return "DIG,OUT" if line in port.driven else "DIG,IN"

    def state(line: int, _: str) -> str:
        return str(int(port.is_high(line)))

    handlers: dict[str, Callable[[int, str], str | None]]
    handlers = {"MODE": set_mode, "MODE?": mode, "STAT": set_state, "STAT?": state}
    return {f"DIG:LINE{line}:{word}": partial(call, line) for line in port.lines for word, call in handlers.items()}
