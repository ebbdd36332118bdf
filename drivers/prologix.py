"""GPIB instruments behind a Prologix adapter, which they share.

PyVISA-py's support asks for a reply only once, so it loses one that is slower than the adapter's time-out.
"""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from drivers.ports import Port, SerialPort, SocketPort
from drivers.serial_settings import SerialSettings

ETHERNET = re.compile(r"PRLGX-TCPIP\d*::([^:]+)(?:::(\d+))?::INTFC", re.IGNORECASE)
USB = re.compile(r"PRLGX-ASRL\d*::(.+)::INTFC", re.IGNORECASE)
GPIB = re.compile(r"GPIB\d*::(\d+)(?:::(\d+))?(?:::INSTR)?", re.IGNORECASE)
ADAPTER_FORMS = "PRLGX-TCPIP0::<host>::1234::INTFC or PRLGX-ASRL0::<port>::INTFC"
ETHERNET_PORT = 1234
USB_SETTINGS = SerialSettings(baud=115200)
HIGHEST_ADDRESS = 30
SECONDARY_BASE = 96  # the adapter counts secondary addresses from here
READ_TIMEOUT = 0.1  # s; short, since the adapter serves nobody else while it waits
END = b"\x04"  # the adapter adds it when the instrument signals the end of a reply
MOST_STALE_BYTES = 1 << 20
VERSION = re.compile(rb"Prologix[^\n]*\n", re.IGNORECASE)
SETUP = (
    b"++savecfg 0",  # or each change of address wears its EEPROM
    b"++mode 1",
    b"++auto 0",
    b"++eos 3",
    b"++eoi 1",
    b"++eot_enable 1",
    b"++eot_char %d" % END[0],
    b"++read_tmo_ms %d" % (READ_TIMEOUT * 1000),
    b"++ver",
)


def adapter_place(adapter: str) -> tuple[str, int | None]:
    """Its host and TCP port, or its serial port and None."""
    if match := ETHERNET.fullmatch(adapter):
        return match[1].lower(), int(match[2] or ETHERNET_PORT)
    if match := USB.fullmatch(adapter):
        return match[1], None
    raise ValueError(f'the adapter "{adapter}" must be written as {ADAPTER_FORMS}')


def bus_address(address: str) -> bytes:
    """A VISA address as the adapter's `++addr` takes it."""
    match = GPIB.fullmatch(address)
    if not match or any(int(number) > HIGHEST_ADDRESS for number in match.groups("0")):
        raise ValueError(f'behind an adapter the address must be GPIB0::<0 to 30>::INSTR, not "{address}"')
    secondary = b" %d" % (SECONDARY_BASE + int(match[2])) if match[2] else b""
    return b"%d" % int(match[1]) + secondary


class Adapter:
    """One connection, on which at most one `++read` is outstanding, so that every byte has a known owner."""

    def __init__(self, name: str) -> None:
        self.name, self.users = name, 0
        self._lock = threading.Lock()
        self._port: Port | None = None
        self._version = b""
        self._addressed = b""
        self._last_byte = b""
        self._reading_until: float | None = None
        self._replies: dict[bytes, bytes] = {}

    def _connect(self, timeout: float) -> Port:
        place, number = adapter_place(self.name)
        port = SerialPort(place, USB_SETTINGS, timeout) if number is None else SocketPort(place, number, timeout)
        self._port = port
        self._addressed = b""
        self._reading_until = None
        port.send(b"\n" + b"\n".join(SETUP) + b"\n", timeout)
        received = b""
        deadline = time.monotonic() + timeout
        while not (version := VERSION.search(received)):
            if time.monotonic() > deadline:
                raise TimeoutError("no Prologix adapter answers there, or another program holds it")
            received = received[-200:] + port.receive(READ_TIMEOUT, timeout)
        self._version = version[0]
        return port

    def disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()

    @contextmanager
    def _connected(self, timeout: float) -> Iterator[Port]:
        """After any failure its state is unknown, so the next use connects afresh."""
        with self._lock:
            try:
                yield self._port or self._connect(timeout)
            except BaseException:
                self.disconnect()
                raise

    def _keep(self, data: bytes) -> None:
        reply = self._replies.get(self._addressed, b"") + data.replace(END, b"")
        if END in data:
            self._reading_until = None
            if not (self._last_byte + data).partition(END)[0].endswith(b"\n"):
                reply += b"\n"
        elif data:
            self._reading_until = time.monotonic() + READ_TIMEOUT
            self._last_byte = data[-1:]
        self._replies[self._addressed] = reply

    def _finish_read(self, port: Port, timeout: float) -> None:
        """The adapter gives up in silence. Its answer to `++ver` proves that it has, and that nothing is in transit."""
        count = 0
        while self._reading_until is not None and (left := self._reading_until - time.monotonic()) > 0:
            data = port.receive(left, timeout)
            self._keep(data)
            count += len(data)
            if count > MOST_STALE_BYTES:
                raise ConnectionError("an instrument behind the adapter does not stop talking")
        if self._reading_until is None:
            return
        port.send(b"++ver\n", timeout)
        received = b""
        while not received.endswith(self._version):
            data = port.receive(timeout + READ_TIMEOUT, timeout)
            received += data
            if not data or len(received) > MOST_STALE_BYTES:
                raise ConnectionError("its adapter has stopped answering")
        self._keep(received.removesuffix(self._version))
        self._reading_until = None

    def _command(self, port: Port, address: bytes, line: bytes, timeout: float) -> None:
        self._finish_read(port, timeout)
        selection = b"" if address == self._addressed else b"++addr " + address + b"\n"
        port.send(selection + line + b"\n", timeout)
        self._addressed = address

    def join(self, address: bytes, timeout: float) -> None:
        with self._connected(timeout):
            self._replies.pop(address, None)

    def send(self, address: bytes, data: bytes, timeout: float) -> None:
        with self._connected(timeout) as port:
            self._command(port, address, re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data), timeout)

    def receive(self, address: bytes, wait: float, timeout: float) -> bytes:
        with self._connected(timeout) as port:
            if self._addressed != address or time.monotonic() >= (self._reading_until or 0):
                self._finish_read(port, timeout)
            if not self._replies.get(address):
                if self._reading_until is None:
                    self._command(port, address, b"++read eoi", timeout)
                    self._reading_until = time.monotonic() + READ_TIMEOUT
                    self._last_byte = b""
                self._keep(port.receive(min(wait, READ_TIMEOUT), timeout))
            return self._replies.pop(address, b"")

    def clear(self, address: bytes, timeout: float) -> None:
        with self._connected(timeout) as port:
            self._command(port, address, b"++clr", timeout)
            self._replies.pop(address, None)


_adapters: dict[tuple[str, int | None], Adapter] = {}
_adapters_lock = threading.Lock()


class PrologixPort:
    """One instrument's share of an adapter. The last one to close disconnects it."""

    def __init__(self, adapter: str, address: str, timeout: float) -> None:
        self._place = adapter_place(adapter)
        self._address = bus_address(address)
        with _adapters_lock:
            self._adapter = _adapters.setdefault(self._place, Adapter(adapter))
            self._adapter.users += 1
        try:
            self._adapter.join(self._address, timeout)
        except BaseException:
            self.close()
            raise

    def send(self, data: bytes, timeout: float) -> None:
        self._adapter.send(self._address, data, timeout)

    def receive(self, wait: float, timeout: float) -> bytes:
        return self._adapter.receive(self._address, wait, timeout)

    def clear(self, timeout: float) -> None:
        self._adapter.clear(self._address, timeout)

    def close(self) -> None:
        with _adapters_lock:
            self._adapter.users -= 1
            if not self._adapter.users:
                _adapters.pop(self._place).disconnect()
