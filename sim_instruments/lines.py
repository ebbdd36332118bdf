"""The simulators' end of a loopback socket or a pseudo-terminal."""

import os
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

DEVICE_CLEAR = b"\x03"
REPLY_ENDINGS = {"cr": b"\r", "lf": b"\n", "cr-lf": b"\r\n", "lf-cr": b"\n\r"}
HAS_TERMINALS = hasattr(os, "openpty")


@dataclass
class PortSettings:
    """A serial port as the instrument's menu has it. Without a `reply_ending`, replies end as from the factory."""

    baud: int = 9600
    frame_bits: int = 10
    reply_ending: bytes | None = None

    @property
    def byte_time(self) -> float:
        return self.frame_bits / self.baud


class Line(ABC):
    """Once it is hung up, it raises ConnectionError."""

    carries_clear = True

    @abstractmethod
    def receive(self, wait: float | None) -> bytes:
        """What arrives within `wait` seconds, which may be nothing."""

    @abstractmethod
    def send(self, data: bytes) -> int:
        """How many of the bytes the line took."""

    def pause(self, seconds: float) -> None:
        """The device says nothing for this long."""
        time.sleep(seconds)

    def hang_up(self) -> None:  # noqa: B027 (only a socket can be)
        """The device dropped the connection."""

    def cleared(self) -> None:  # noqa: B027 (only a bus holds replies back)
        """The device has acted on a device clear."""


class SocketLine(Line):
    carries_clear = False

    def __init__(self, client: socket.socket) -> None:
        self._client = client
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, wait: float | None) -> bytes:
        if wait is not None and not select.select([self._client], [], [], wait)[0]:
            return b""
        if data := self._client.recv(65536):
            return data
        raise ConnectionError

    def send(self, data: bytes) -> int:
        self._client.sendall(data)
        return len(data)

    def hang_up(self) -> None:
        raise ConnectionError


class TerminalLine(Line):
    def __init__(self) -> None:
        import tty

        self._master, self._slave = os.openpty()
        self._stopped, self._stopper = os.pipe()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.name = os.ttyname(self._slave)

    def receive(self, wait: float | None) -> bytes:
        if self._stopped in select.select([self._master, self._stopped], [], [], wait)[0]:
            raise ConnectionError
        try:
            return os.read(self._master, 65536)
        except BlockingIOError:
            return b""

    def send(self, data: bytes) -> int:
        try:
            return os.write(self._master, data)
        except BlockingIOError:
            return 0

    def interrupt(self) -> None:
        os.write(self._stopper, b"\n")

    def close(self) -> None:
        for descriptor in (self._master, self._slave, self._stopped, self._stopper):
            os.close(descriptor)


class Endpoint(ABC):
    """Listens on `terminal` or on the loopback `port`, and converses with each caller in a thread."""

    def __init__(self, name: str, serial: bool) -> None:
        self._name = name
        self._stopping = False
        self._threads: list[threading.Thread] = []
        self._clients: set[socket.socket] = set()
        self.port, self.terminal = 0, ""
        if serial and HAS_TERMINALS:
            self._line = TerminalLine()
            self.terminal = self._line.name
            self._spawn(self.converse, self._line)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = self._listener.getsockname()[1]
            self._spawn(self._accept)

    @abstractmethod
    def converse(self, line: Line) -> None: ...

    def _spawn(self, target: Callable[..., None], *arguments: object) -> None:
        def until_hung_up() -> None:
            with suppress(OSError):
                target(*arguments)

        thread = threading.Thread(target=until_hung_up, daemon=True, name=f"simulated {self._name}")
        thread.start()
        self._threads = [*(t for t in self._threads if t.is_alive()), thread]

    def _accept(self) -> None:
        while True:
            client = self._listener.accept()[0]
            if self._stopping:
                client.close()
                return
            self._clients.add(client)
            self._spawn(self._serve_client, client)

    def _serve_client(self, client: socket.socket) -> None:
        try:
            self.converse(SocketLine(client))
        finally:
            self._clients.discard(client)
            client.close()

    def stop(self) -> None:
        if self._stopping:
            return
        self._stopping = True
        # Wake the threads that wait for input.
        if self.terminal:
            self._line.interrupt()
        else:
            with suppress(OSError):
                socket.create_connection(("127.0.0.1", self.port), 1).close()
            for client in list(self._clients):
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join(2)
        if self.terminal:
            self._line.close()
        else:
            self._listener.close()
