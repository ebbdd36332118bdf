"""An instrument that exchanges lines, and never takes a late reply for the next one."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import ClassVar

from drivers.errors import InstrumentError, LinkError, NoReplyError, WrongInstrumentError
from drivers.interrupts import uninterrupted
from drivers.link import Connection, Link, VisaLink
from drivers.roles import Instrument
from drivers.settings import NUMBER as NUMBER

OVERLOAD = 1e9  # every supported instrument's overload and error codes are at least this
MOST_STALE_LINES = 20
STALE_LINE_SECONDS = 0.5  # for which one more late line is awaited
HELD_SECONDS = 0.5  # for which a signal waits for a reply


class TextInstrument(Instrument):
    identity_pattern: ClassVar[str]
    identity_query: ClassVar[str] = "*IDN?"
    terminator: ClassVar[str] = "\n"
    serial_terminator: ClassVar[str | None] = None  # where a serial port needs another

    def __init__(self, connection: Connection, link: Link | None = None) -> None:
        super().__init__(connection)
        terminator = (connection.serial and self.serial_terminator) or self.terminator
        self.link = link or VisaLink(connection, terminator)
        self._in_step = False
        self._identity_overdue = False

    def identify(self) -> str:
        """Reconnect and skip to the identity: replies keep their order, so whatever is late comes first."""
        self._in_step = False
        self.link.open()
        if self._identity_overdue:  # it may come twice now, and the first would end the skipping early
            self._skip_to_identity()
            with suppress(LinkError):
                for _ in range(MOST_STALE_LINES):
                    self.link.read(min(self.connection.timeout, STALE_LINE_SECONDS))
        # A new socket has none of the old one's replies.
        self._identity_overdue = not self.connection.address.upper().endswith("::SOCKET")
        self.identity = self._skip_to_identity()
        self._identity_overdue = False
        self.on_connect()
        self._in_step = True
        return self.identity

    def _skip_to_identity(self) -> str:
        self.link.write(self.identity_query)
        reply = self.link.read(self.connection.timeout)
        for _ in range(MOST_STALE_LINES):
            if re.search(self.identity_pattern, reply, re.IGNORECASE):
                return reply
            try:
                reply = self.link.read(min(self.connection.timeout, STALE_LINE_SECONDS))
            except LinkError:
                break
        raise WrongInstrumentError(
            f"The {self.connection.name} at {self.connection.address} should be a {self.title}, but it answers "
            f"{reply[:80]!r}. Correct its model or its address in the bench file."
        )

    def on_connect(self) -> None:
        """Forget what was assumed of the instrument's state: it may have been power-cycled."""

    def close(self) -> None:
        self._in_step = False
        self.link.close()

    @contextmanager
    def conversation(self) -> Iterator[None]:
        """One request and its whole reply. Unless it ends well, the next one resynchronises."""
        if not self._in_step:
            self.identify()
        self._in_step = False
        yield
        self._in_step = True

    def exchange(self, line: str, wait: float = 0.0) -> str:
        """`wait` is how long the instrument needs for this, on top of the link's timeout."""
        timeout = self.connection.timeout + wait
        with self.conversation():
            # A signal waits for a prompt reply: a command that is still on its way could overtake the one that
            # makes the bench safe. It does not wait for a long measurement or for a silent instrument.
            with uninterrupted():
                self.link.write(line)
                if not wait:
                    if timeout <= HELD_SECONDS:
                        return self.link.read(timeout)
                    with suppress(NoReplyError):
                        return self.link.read(HELD_SECONDS)
                    timeout -= HELD_SECONDS
            return self.link.read(timeout)

    def garbled(self, reply: str) -> LinkError:
        self._in_step = False
        return LinkError(f"The {self} gave a broken reply, {reply[:60]!r}. Check its cable and link settings.")

    def numbers(self, reply: str, count: int) -> list[float]:
        fields = re.split("[,;]", reply)
        if len(fields) != count or not all(map(NUMBER.fullmatch, fields)):
            raise self.garbled(reply)
        return [float(field) for field in fields]

    def readings(self, reply: str, count: int) -> list[float]:
        values = self.numbers(reply, count)
        if any(abs(value) >= OVERLOAD for value in values):
            raise InstrumentError(f"The {self} reports an overload. Check its range and the wiring.")
        return values
