"""Keithley's TSP, whose lines are Lua, under the rules of `drivers.scpi`: errors and settings are read back.

A command is a Lua statement. A query is an expression with a question mark behind it, which is never sent: the
queries of a line become one `print` at its end, together with the error queue's next entry.
"""

import re
from collections.abc import Mapping, Sequence

from drivers.errors import NoReplyError, RefusedError
from drivers.scpi import MOST_QUOTED, ScpiInstrument, is_query
from drivers.settings import NUMBER, Setting, Value, near, setting
from drivers.text import MOST_STALE_LINES

NEXT_ERROR = "errorqueue.next()"
FIGURE = r"[+-]?\d[\d.]*(?:[eE][+-]?\d+)?"
# The answers; then the error's code, its text, its severity and its node.
REPLY = re.compile(rf"(?:(.*?)\t)??({FIGURE})\t([A-Za-z][^\t]*)\t{FIGURE}\t{FIGURE}")
GREETING = "ready"


def constant(name: str, value: int) -> Setting:
    """Sent by its name, and answered with its number."""
    return Setting(name, near(value, 0).confirmed_by)


def _shown(command: str) -> str:
    command = command.removesuffix("?")
    return command if len(command) <= MOST_QUOTED else command[:MOST_QUOTED] + "…"


def _printed(queries: Sequence[str]) -> str:
    return f"print({', '.join(query.removesuffix('?') for query in queries)})"


class TspInstrument(ScpiInstrument):
    longest_line = 900  # its input buffer holds 1024

    def on_connect(self) -> None:
        """Keithley's own editor leaves prompts and unasked errors on, which would be taken for replies."""
        self.link.write(f'localnode.prompts = 0; localnode.showerrors = 0; print("{GREETING}")')
        for _ in range(MOST_STALE_LINES):
            if (reply := self.link.read(self.connection.timeout)) == GREETING:
                return
        raise self.garbled(reply)

    def send(self, *commands: str, wait: float = 0.0) -> str:
        if not self._in_step:
            self.identify()  # an instrument that is away has refused nothing
        queries = [command for command in commands if is_query(command)]
        statements = [command for command in commands if not is_query(command)]
        try:
            reply = self.exchange("; ".join([*statements, _printed([*queries, NEXT_ERROR])]), wait)
        except NoReplyError as silence:
            raise self._explained(silence, commands) from None
        match = REPLY.fullmatch(reply)
        if match is None:
            raise self.garbled(reply)
        if float(match[2]) != 0:
            self.close()  # more errors may be queued; each procedure begins by clearing them
            raise self._refusal(commands, match)
        answers = match[1].split("\t") if match[1] else []
        if len(answers) != len(queries):
            raise self.garbled(reply)
        return ";".join(answers)

    def ask(self, line: str, wait: float = 0.0) -> str:
        """The reply to a line that prints by itself. The error queue is touched only if none comes."""
        if not self._in_step:
            self.identify()
        try:
            return self.exchange(line, wait)
        except NoReplyError as silence:
            raise self._explained(silence, [line]) from None

    def peek(self, *queries: str) -> list[str]:
        reply = self.ask(_printed(queries))
        answers = reply.split("\t")
        if len(answers) != len(queries) or not all(map(NUMBER.fullmatch, answers)):
            raise self.garbled(reply)
        return answers

    def apply(self, settings: Mapping[str, Value], before: Sequence[str] = ()) -> None:
        wanted = {name: setting(value) for name, value in settings.items()}
        self._settle([*before, *(f"{name} = {value.sent}" for name, value in wanted.items())], wanted)

    def _difference(self, header: str, value: Value, answer: str) -> str | None:
        wanted = setting(value)
        if wanted.confirmed_by(answer):
            return None
        return f"The {self} did not take `{header} = {wanted.sent}`: it reads back {_shown(answer)!r}."

    def _refusal(self, commands: Sequence[str], error: re.Match[str]) -> RefusedError:
        named = ", ".join(f"`{_shown(command)}`" for command in commands)
        which = named if len(commands) == 1 else f"one of {named}"
        return RefusedError(f'The {self} refused {which}: error {float(error[2]):.0f}, "{error[3]}".')

    def _queued_error(self) -> re.Match[str] | None:
        match = REPLY.fullmatch(self.exchange(_printed([NEXT_ERROR])))
        return match if match and float(match[2]) != 0 else None
