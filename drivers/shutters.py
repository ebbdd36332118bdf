"""Shutters and lamps: on a digital line of the source meter, or behind a Thorlabs SC10."""

import re

from drivers.errors import RefusedError, WrongInstrumentError
from drivers.link import Connection, Link, VisaLink
from drivers.roles import DigitalOutputs, Shutter
from drivers.text import TextInstrument

PROMPT = ">"
COMMAND_ERROR = "Command error"
MANUAL_MODE = "1"


class DigitalLine(Shutter):
    """It has no link of its own. Only the line is read back, which says nothing of the blade."""

    title = "on a digital line"
    outputs: DigitalOutputs  # the source, which the bench puts here

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.line: int = connection.options["line"]
        self.opens_high: bool = connection.options["open_level"] == "high"

    def identify(self) -> str:
        self.is_open()
        self.identity = f"digital line {self.line} of the source, open when {'high' if self.opens_high else 'low'}"
        return self.identity

    def close(self) -> None:
        """The link is the source's."""

    def is_open(self) -> bool:
        return self.outputs.line_is_high(self.line) == self.opens_high

    def set_open(self, wanted: bool) -> bool:
        moves = self.is_open() != wanted
        # Even if it is right already: a line that merely floats high must be driven.
        self.outputs.set_line(self.line, wanted == self.opens_high)
        return moves


class PromptedLink(VisaLink):
    """A reply ends with the prompt, and not with a line ending."""

    def __init__(self, connection: Connection, terminator: str) -> None:
        super().__init__(connection, terminator)
        self._ending = re.compile(PROMPT.encode())


class ThorlabsSc10(TextInstrument, Shutter):
    """It echoes each command, answers on the next line, and then prompts."""

    title = "Thorlabs SC10"
    identity_query = "id?"
    identity_pattern = r"SC10"
    terminator = "\r"

    def __init__(self, connection: Connection, link: Link | None = None) -> None:
        super().__init__(connection, link or PromptedLink(connection, self.terminator))

    @staticmethod
    def _lines(reply: str) -> list[str]:
        return [line.strip() for line in reply.removesuffix(PROMPT).splitlines() if line.strip()]

    def identify(self) -> str:
        try:
            reply = super().identify()
        except WrongInstrumentError as wrong:
            if COMMAND_ERROR not in str(wrong):
                raise
            # Half a command that was left in its buffer spoils the first one.
            reply = super().identify()
        self.identity = self._lines(reply)[-1]
        return self.identity

    def _command(self, command: str) -> list[str]:
        """The lines between the echo and the prompt."""
        reply = self.exchange(command)
        lines = self._lines(reply)
        if lines[:1] != [command]:
            raise self.garbled(reply)
        if any(COMMAND_ERROR in line for line in lines[1:]):
            raise RefusedError(f'The {self} refused `{command}`: "{lines[-1]}".')
        return lines[1:]

    def _ask(self, query: str, answers: str = "01") -> str:
        lines = self._command(query)
        if len(lines) != 1 or lines[0] not in list(answers):
            raise self.garbled(" ".join(lines))
        return lines[0]

    def _is_manual(self) -> bool:
        return self._ask("mode?", "12345") == MANUAL_MODE

    def is_open(self) -> bool:
        return self._ask("closed?") == "0"

    def set_open(self, wanted: bool) -> bool:
        was_manual = self._is_manual()
        if not was_manual:  # in the other modes a timer or a trigger moves the blade
            self._command(f"mode={MANUAL_MODE}")
            if not self._is_manual():
                raise RefusedError(f"The {self} did not take `mode={MANUAL_MODE}`.")
        # `ens` toggles, so it is never sent, or sent again, without asking first.
        toggles = (self._ask("ens?") == "1") != wanted
        if toggles:
            self._command("ens")
        return toggles or not was_manual
