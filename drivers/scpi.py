"""SCPI with the error queue read on every line.

Ending each line with `SYST:ERR?` also proves that a reply is whole, and avoids the 44 ms that
TCP stalls when a write is followed by a query.
"""

import re
from collections.abc import Iterator, Sequence

from drivers.errors import InstrumentError
from drivers.text import TextInstrument

REPLY = re.compile(r'(?:(.*);)?\s*([+-]?\d+),\s*"([^"]*)"')


def joined(commands: Sequence[str]) -> str:
    first, *rest = commands
    return first + "".join(f";{command}" if command.startswith("*") else f";:{command}" for command in rest)


def decimal(value: float) -> str:
    """No exponent and six decimals at most: Kepco's parser silently drops further digits."""
    text = f"{value:.6f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def chunks(values: Sequence[float], size: int) -> Iterator[str]:
    for start in range(0, len(values), size):
        yield ",".join(decimal(round(value, 4)) for value in values[start : start + size])


class ScpiInstrument(TextInstrument):
    def send(self, *commands: str, wait: float = 0.0) -> str:
        """Send the commands as one line; returns the answers to its queries, joined by semicolons."""
        reply = self.exchange(joined([*commands, "SYST:ERR?"]), wait)
        match = REPLY.fullmatch(reply)
        if match is None or (match[1] is not None and int(match[2]) == 0 and "?" not in "".join(commands)):
            raise self.garbled(reply)
        if int(match[2]) != 0:
            self.close()  # more errors may be queued; each procedure begins with *CLS
            raise InstrumentError(f'The {self} reports error {int(match[2])}, "{match[3]}", after {commands[0][:40]}.')
        return match[1] or ""

    def peek(self, *queries: str) -> list[str]:
        """Ask without touching the error queue."""
        reply = self.exchange(joined(queries))
        answers = [answer.strip() for answer in reply.split(";")]
        if len(answers) != len(queries) or not all(re.fullmatch(r"[\w.,+-]+", answer) for answer in answers):
            raise self.garbled(reply)
        return answers

    def confirm(self, what: str, reply: str, *expected: float) -> None:
        found = self.numbers(reply, len(expected))
        if any(abs(value - wanted) > 1e-6 * abs(wanted) for value, wanted in zip(found, expected)):
            raise InstrumentError(f"The {self} did not take its {what}: it reads back {reply}.")
