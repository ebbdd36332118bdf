"""Lines of text to and from one instrument, with every wait bounded."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from drivers.errors import LinkError, NoReplyError
from drivers.ports import DEVICE_CLEAR, Port, SerialPort, SocketPort, VisaPort, VisaSerialPort
from drivers.ports import resource_manager as resource_manager
from drivers.prologix import PrologixPort
from drivers.serial_settings import SerialSettings
from drivers.stop_signals import noticing_stops

SOCKET_ADDRESS = re.compile(r"TCPIP\d*::([^:]+)::(\d+)::SOCKET", re.IGNORECASE)
SERIAL_ADDRESS = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
XON_XOFF = b"\x11\x13"
# A reply earns its transfer time, but noise must not: only a list of numbers can be long.
NOT_IN_NUMBERS = re.compile(rb"[^0-9+\-.,;Ee ]")
LONGEST_TEXT = 256  # bytes
LONGEST_NUMBERS = 200_000  # bytes; a 2400's full buffer has 175 kB
BUS_BYTE_TIME = 2e-4  # s, for an old instrument that formats its numbers as it talks
TRANSFER_SLACK = 2.0  # instruments pause between bytes
STOP_POLL = 0.25  # s between looks at Ctrl-C
SHORT_READ = 0.5  # s; a read that ends within this is never cut

Trace = Callable[[str, str, bytes], None]  # instrument, ">" or "<", bytes


@dataclass(frozen=True)
class Connection:
    """How to reach an instrument. `options` are its own keys from the bench file."""

    name: str
    address: str
    timeout: float = 3.0
    visa_library: str = "@py"
    options: Mapping[str, Any] = field(default_factory=dict)
    trace: Trace | None = None

    @property
    def serial(self) -> bool:
        return self.address.upper().startswith("ASRL")

    @property
    def adapter(self) -> str | None:
        """The Prologix adapter that it is behind."""
        return self.options.get("adapter") or None


class Link(Protocol):
    def open(self) -> None: ...
    def close(self) -> None: ...
    def write(self, line: str) -> None: ...
    def read(self, timeout: float) -> str: ...


def _open_port(connection: Connection) -> Port:
    address = connection.address
    timeout = connection.timeout
    settings = SerialSettings.of(connection.options)
    if connection.adapter:
        return PrologixPort(connection.adapter, address, timeout)
    if connection.visa_library == "@py":
        if match := SOCKET_ADDRESS.fullmatch(address):
            return SocketPort(match[1], int(match[2]), timeout)
        if match := SERIAL_ADDRESS.fullmatch(address):
            return SerialPort(match[1], settings, timeout)
    resource = resource_manager(connection.visa_library).open_resource(address, open_timeout=int(timeout * 1000))
    try:
        return VisaSerialPort(resource, settings, timeout) if connection.serial else VisaPort(resource, address)
    except Exception:
        resource.close()
        raise


class VisaLink:
    """A link to any VISA address. On a serial port, replies may end in CR, LF, CR LF or LF CR."""

    def __init__(self, connection: Connection, terminator: str = "\n") -> None:
        self._connection, self._terminator = connection, terminator
        self._port: Port | None = None
        self._byte_time = SerialSettings.of(connection.options).byte_time if connection.serial else BUS_BYTE_TIME
        self._ending = re.compile(rb"\r\n?|\n\r?" if connection.serial else rb"\n")
        self._forget()

    def _forget(self) -> None:
        self._received = b""
        self._rest_of_ending = b""  # the byte that may yet follow the last reply's CR or LF
        self._written_at = 0.0  # when the last byte written will have left

    def _problem(self, what: str, cause: str) -> str:
        connection = self._connection
        behind = f" behind {connection.adapter}" if connection.adapter else ""
        keys = "its address and serial settings" if connection.serial else "its address"
        return (
            f"The {connection.name} at {connection.address}{behind} {what} ({cause}). "
            f"Check its power, its cable and {keys} in the bench file."
        )

    @contextmanager
    def _failures(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the backends raise VisaIOError, OSError, ValueError and plain Exception
            cause = "no reply in time" if "VI_ERROR_TMO" in str(error) else " ".join(str(error).split())
            raise LinkError(self._problem(what, cause)) from error

    @property
    def _opened(self) -> Port:
        if self._port is None:
            raise ConnectionError("the link is closed")
        return self._port

    def _trace(self, direction: str, data: bytes) -> None:
        if self._connection.trace:
            self._connection.trace(self._connection.name, direction, data)

    def open(self) -> None:
        self.close()
        with self._failures("cannot be reached"):
            self._port = _open_port(self._connection)

    def close(self) -> None:
        port, self._port = self._port, None
        self._forget()
        if port is not None:
            with suppress(Exception):
                port.close()

    def clear(self) -> None:
        """A device clear, which drops a waiting command and an unsent reply. A raw socket has none and reconnects."""
        if self._port is None:
            self.open()
        self._trace(">", DEVICE_CLEAR)
        self._forget()
        with self._failures("cannot be reached"):
            self._opened.clear(self._connection.timeout)

    def write(self, line: str) -> None:
        data = (line + self._terminator).encode("ascii")
        self._trace(">", data)
        transfer = len(data) * self._byte_time
        self._written_at = max(self._written_at, time.monotonic()) + transfer
        with self._failures("cannot be reached"):
            self._opened.send(data, self._connection.timeout + transfer)

    def read(self, timeout: float) -> str:
        """The next line. `timeout` is in seconds, on top of the time that the request and the reply take to travel.

        After a NoReplyError the read can be repeated: what has arrived is kept.
        """
        may_be_long = self._connection.serial or bool(self._connection.adapter) or timeout > self._connection.timeout
        watch: AbstractContextManager[list[int]] = nullcontext([])
        if may_be_long:
            watch = noticing_stops()
        try:
            with watch as stops:
                line = self._await_line(timeout, stops, STOP_POLL if may_be_long else timeout)
        except (KeyboardInterrupt, SystemExit):
            # Or the rest of the reply would come before the answer to whatever makes the bench safe.
            if self._connection.serial and self._is_long(timeout):
                with suppress(LinkError):
                    self.clear()
            raise
        self._written_at = 0.0
        self._trace("<", line)
        return line.decode("latin-1").strip("\r\n \x11\x13")

    def _is_long(self, timeout: float) -> bool:
        return timeout > self._connection.timeout or len(self._received) > LONGEST_TEXT

    def _await_line(self, timeout: float, stops: list[int], longest_wait: float) -> bytes:
        called = time.monotonic()
        began = heard = max(called, self._written_at)
        searched, looked = 0, False
        while not (ending := self._ending.search(self._received, searched)):
            now = time.monotonic()
            searched = len(self._received)
            # An ordinary exchange is never cut: it may be the one that makes the bench safe.
            if stops and self._is_long(timeout) and now - called > SHORT_READ:
                self.clear()
                raise LinkError(f"The wait for the {self._connection.name} was interrupted.")
            left = min(began + self._transfer_time(), heard) + timeout - now
            if left <= 0 and looked:
                cause = "its reply does not end" if self._received else "no reply in time"
                raise NoReplyError(self._problem("does not answer", cause))
            looked = True
            if self._receive(min(max(left, 0), longest_wait)):
                heard = max(time.monotonic(), began)
        line = self._received[: ending.end()]
        self._received = self._received[ending.end() :]
        if self._connection.serial:
            self._rest_of_ending = b"" if self._received else {b"\r": b"\n", b"\n": b"\r"}.get(ending[0], b"")
        return line

    def _receive(self, wait: float) -> bool:
        with self._failures("does not answer"):
            data = self._opened.receive(wait, self._connection.timeout)
        if self._connection.serial:
            data = data.translate(None, XON_XOFF)
        if data:
            self._received += data.removeprefix(self._rest_of_ending)
            self._rest_of_ending = b""
        return bool(data)

    def _transfer_time(self) -> float:
        count = len(self._received)
        is_text = NOT_IN_NUMBERS.search(self._received, max(count - LONGEST_TEXT, 0))
        return TRANSFER_SLACK * self._byte_time * min(count, LONGEST_TEXT if is_text else LONGEST_NUMBERS)
