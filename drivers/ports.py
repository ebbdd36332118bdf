"""Bytes to and from a socket, a serial port or a VISA resource. No call waits without a limit."""

import os
import socket
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache
from typing import Any, Protocol

from drivers.serial_settings import SerialSettings

DEVICE_CLEAR = b"\x03"
SERIAL_POLL = 0.02  # s
SERIAL_QUIET = 0.06  # s without a byte, after which nothing more is on its way through a USB converter
SERIAL_CHUNK = 256  # bytes a write
SYSTEM_BUFFER = 4096  # bytes that the operating system may hold ahead of a write
DSR_CHUNK = 8  # bytes; a 34401A takes ten more after it has said stop
VISA_CHUNK = 4096  # bytes a read
WINDOWS = os.name == "nt"


class Port(Protocol):
    def send(self, data: bytes, timeout: float) -> None: ...

    def receive(self, wait: float, timeout: float) -> bytes:
        """What has arrived, or nothing. `wait` is for the first byte; `timeout` bounds a transfer that has begun."""

    def clear(self, timeout: float) -> None: ...
    def close(self) -> None: ...


@cache
def resource_manager(library: str) -> Any:
    """One per backend and never closed: closing it would close every instrument."""
    import pyvisa

    return pyvisa.ResourceManager(library)


class SocketPort:
    """PyVISA-py's own has no limit on a write, delays small packets, and spins once the peer is gone."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._peer = host, port
        self._connect(timeout)

    def _connect(self, timeout: float) -> None:
        self._socket = socket.create_connection(self._peer, timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout: float) -> None:
        self._socket.settimeout(timeout)
        self._socket.sendall(data)

    def receive(self, wait: float, timeout: float) -> bytes:
        self._socket.settimeout(wait)
        try:
            data = self._socket.recv(65536)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionError("it closed the connection")
        return data

    def clear(self, timeout: float) -> None:
        self.close()
        self._connect(timeout)

    def close(self) -> None:
        self._socket.close()


class PolledSerialPort(ABC):
    """Its time-outs are set once, at opening: on Windows, setting one can corrupt a write that is under way."""

    def __init__(self, settings: SerialSettings, timeout: float) -> None:
        self._settings = settings
        self._write_timeout = timeout + (SYSTEM_BUFFER + SERIAL_CHUNK) * settings.byte_time

    @abstractmethod
    def _write(self, chunk: bytes, timeout: float) -> None: ...

    @abstractmethod
    def _poll(self) -> bytes:
        """What has arrived, after SERIAL_POLL at the latest."""

    def send(self, data: bytes, timeout: float) -> None:
        for start in range(0, len(data), SERIAL_CHUNK):
            self._write(data[start : start + SERIAL_CHUNK], timeout)

    def receive(self, wait: float, timeout: float) -> bytes:
        deadline = time.monotonic() + wait
        while not (data := self._poll()) and time.monotonic() < deadline:
            pass
        return data

    def clear(self, timeout: float) -> None:
        self.send(DEVICE_CLEAR, timeout)
        deadline = time.monotonic() + timeout
        quiet = SERIAL_QUIET + 3 * self._settings.byte_time
        while self.receive(quiet, timeout) and time.monotonic() < deadline:
            pass


class SerialPort(PolledSerialPort):
    """`name` is as in a VISA address: a device file, or the number of a COM port."""

    def __init__(self, name: str, settings: SerialSettings, timeout: float) -> None:
        import serial

        super().__init__(settings, timeout)
        self._serial = serial.serial_for_url(
            f"COM{name}" if WINDOWS and name.isdigit() else name,
            baudrate=settings.baud,
            bytesize=settings.data_bits,
            parity=settings.parity[0].upper(),
            stopbits=settings.stop_bits,
            xonxoff=settings.handshake == "xon-xoff",
            rtscts=settings.handshake == "rts-cts",
            dsrdtr=settings.handshake == "dtr-dsr",
            timeout=SERIAL_POLL,
            write_timeout=self._write_timeout,
        )

    def _write(self, chunk: bytes, timeout: float) -> None:
        # Only Windows heeds DSR by itself. A device clear must pass an instrument that says stop.
        if WINDOWS or self._settings.handshake != "dtr-dsr" or chunk == DEVICE_CLEAR:
            self._serial.write(chunk)
            return
        for start in range(0, len(chunk), DSR_CHUNK):
            deadline = time.monotonic() + timeout
            while not self._serial.dsr:
                if time.monotonic() > deadline:
                    raise TimeoutError("its DSR line stays off; the handshake needs a full null-modem cable")
                time.sleep(SERIAL_POLL)
            self._serial.write(chunk[start : start + DSR_CHUNK])
            time.sleep(DSR_CHUNK * self._settings.byte_time)

    def _poll(self) -> bytes:
        return bytes(self._serial.read(max(self._serial.in_waiting, 1)))

    def close(self) -> None:
        """What is written gets its time to leave. What a handshake holds back is dropped, or closing would hang."""
        try:
            unsent = getattr(self._serial, "out_waiting", 0)
            if unsent:
                time.sleep(SERIAL_QUIET + unsent * self._settings.byte_time)
                self._serial.reset_output_buffer()
        finally:
            self._serial.close()


class VisaSerialPort(PolledSerialPort):
    """A serial port as a vendor's VISA library names and serves it."""

    def __init__(self, resource: Any, settings: SerialSettings, timeout: float) -> None:
        from pyvisa.constants import ControlFlow, Parity, StopBits

        super().__init__(settings, timeout)
        self._resource = resource
        resource.baud_rate = settings.baud
        resource.data_bits = settings.data_bits
        resource.parity = Parity[settings.parity]
        resource.stop_bits = StopBits.two if settings.stop_bits == 2 else StopBits.one
        resource.flow_control = ControlFlow[settings.handshake.replace("-", "_")]
        resource.timeout = self._write_timeout * 1000

    def _write(self, chunk: bytes, timeout: float) -> None:
        self._resource.write_raw(chunk)

    def _poll(self) -> bytes:
        if waiting := self._resource.bytes_in_buffer:
            return bytes(self._resource.read_bytes(waiting))
        time.sleep(SERIAL_POLL / 10)
        return b""

    def close(self) -> None:
        self._resource.close()


class VisaPort:
    """GPIB, USB, VXI-11 and HiSLIP. VISA discards what a read had received when it times out.

    So only a reply's first byte is awaited with the caller's patience, and the rest with the link's time-out.
    """

    def __init__(self, resource: Any, address: str) -> None:
        self._resource = resource
        self._raw_socket = address.upper().endswith("::SOCKET")
        self._first_read = VISA_CHUNK if address.upper().startswith("USB") else 1  # USB delivers whole blocks
        self._within_reply = False
        resource.read_termination = "\n"

    def send(self, data: bytes, timeout: float) -> None:
        self._within_reply = False
        self._resource.timeout = timeout * 1000
        self._resource.write_raw(data)

    def receive(self, wait: float, timeout: float) -> bytes:
        from pyvisa.constants import StatusCode
        from pyvisa.errors import VisaIOError

        resource, more = self._resource, StatusCode.success_max_count_read
        seconds, count = (max(wait, timeout), VISA_CHUNK) if self._within_reply else (wait, self._first_read)
        resource.timeout = max(seconds * 1000, 1)
        try:
            with resource.ignore_warning(more, StatusCode.success_device_not_present):
                received, status = resource.visalib.read(resource.session, count)
        except VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            if self._within_reply:
                self._within_reply = False
                raise ConnectionError("its reply broke off") from error
            return b""
        data = bytes(received)
        # A read of one byte can report success although more follows.
        self._within_reply = not data.endswith(b"\n") and (status == more or count == 1)
        return data if self._within_reply or data.endswith(b"\n") else data + b"\n"

    def clear(self, timeout: float) -> None:
        self._within_reply = False
        if self._raw_socket:  # VISA's clear may never return there
            with suppress(Exception):
                self._resource.close()
            self._resource.open(open_timeout=int(timeout * 1000))
            self._resource.read_termination = "\n"
        else:
            self._resource.timeout = timeout * 1000
            self._resource.clear()

    def close(self) -> None:
        self._resource.close()
