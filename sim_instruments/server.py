"""Put a simulated instrument on a loopback socket or a pseudo-terminal, with faults on demand."""

import os
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from sim_instruments.wiring import Wiring

FAULTS = (
    "silence", "late", "garbled", "short", "dropped", "error", "overload", "missed_trigger", "current_limit",
    "power_cycle",
)  # fmt: skip
# These leave no trace in a reply or in the error queue. The last two stay until they are taken from `pending`.
SILENT_FAULTS = ("ignored", "stuck_output", "welded_relay")


class Device(ABC):
    """`pending` holds faults that act at the device's next chance: an overload, a missed trigger, …"""

    def __init__(self, wiring: Wiring, name: str) -> None:
        self.wiring, self.name = wiring, name
        self.pending: set[str] = set()
        self.ignored_command = 0  # which command of its line, from 0, the fault "ignored" drops
        self.deaf_to: set[str] = set()  # headers that are dropped without an error every time

    def busy_for(self, message: bytes) -> float:
        """Seconds that the message must wait for a running measurement. A device clear drops it meanwhile."""
        return 0.0

    def clear(self) -> None:  # noqa: B027 (most devices have nothing to abort)
        """A device clear arrived: by GPIB, or as byte 3 on a serial port."""

    def strikes(self, fault: str) -> bool:
        struck = fault in self.pending
        self.pending.discard(fault)
        return struck

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        """The first whole message and the rest."""
        line, found, rest = received.lstrip(b"\r\n").replace(b"\r", b"\n").partition(b"\n")
        return (line, rest) if found else (None, received)

    def garble(self, reply: bytes) -> bytes:
        middle = min(len(reply.rstrip()) // 2, 3)
        return reply[:middle] + b"\xfe#" + reply[middle + 1 :]

    def shorten(self, reply: bytes) -> bytes:
        return reply[: len(reply.rstrip()) * 2 // 3] + b"\n"

    @abstractmethod
    def handle(self, message: bytes) -> bytes: ...

    @abstractmethod
    def power_on(self) -> None: ...


@dataclass
class Faults:
    """Faults by the number of the message, counted over the whole bench, at which they strike."""

    planned: dict[int, str] = field(default_factory=dict)
    dead: set[str] = field(default_factory=set)  # instruments that answer nothing
    lateness: float = 0.3
    count: int = 0
    log: deque[tuple[str, bytes]] = field(default_factory=lambda: deque(maxlen=2000))
    on_message: Callable[[str, bytes], None] | None = None

    def next(self, name: str, message: bytes) -> str | None:
        self.count += 1
        self.log.append((name, message))
        if self.on_message:
            self.on_message(name, message)
        return "silence" if name in self.dead else self.planned.pop(self.count, None)


class Server:
    def __init__(self, device: Device, faults: Faults, serial: bool = False) -> None:
        self.device, self.faults = device, faults
        self._stopping = False
        self._threads: list[threading.Thread] = []
        self._clients: set[socket.socket] = set()
        self.port, self.terminal = 0, ""
        if serial and hasattr(os, "openpty"):
            import tty

            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.terminal = os.ttyname(self._slave)
            self._spawn(self._serve_terminal)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = self._listener.getsockname()[1]
            self._spawn(self._accept)

    def _spawn(self, target: Callable[..., None], *arguments: object) -> None:
        thread = threading.Thread(target=target, args=arguments, daemon=True, name=f"simulated {self.device.name}")
        self._threads = [*(t for t in self._threads if t.is_alive()), thread]
        thread.start()

    def _answer(self, message: bytes) -> bytes | None:
        """The bytes to send back, or None to hang up."""
        device = self.device
        with device.wiring.lock:
            fault = self.faults.next(device.name, message)
            if fault == "power_cycle":
                device.power_on()
            if fault in ("silence", "dropped", "power_cycle"):
                return b"" if fault == "silence" else None
            if fault in ("error", "overload", "missed_trigger", "current_limit", *SILENT_FAULTS):
                device.pending.add(fault)
            reply = device.handle(message)
        if fault == "late":
            time.sleep(self.faults.lateness)
        if reply and fault in ("garbled", "short"):
            return device.garble(reply) if fault == "garbled" else device.shorten(reply)
        return reply

    def _converse(self, receive: Callable[[], bytes], send: Callable[[bytes], object]) -> None:
        received = b""
        with suppress(OSError):
            while not self._stopping and (data := receive()):
                message, received = self.device.split(received + data)
                while message is not None:
                    reply = self._answer(message)
                    if reply is None and not self.terminal:
                        return
                    if reply:
                        send(reply)
                    message, received = self.device.split(received)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                if self._stopping:
                    client.close()
                    return
                self._clients.add(client)
                self._spawn(self._serve_client, client)

    def _serve_client(self, client: socket.socket) -> None:
        with client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._converse(lambda: client.recv(65536), client.sendall)
        self._clients.discard(client)

    def _serve_terminal(self) -> None:
        def receive() -> bytes:
            select.select([self._master], [], [])
            return b"" if self._stopping else os.read(self._master, 65536)

        self._converse(receive, lambda reply: os.write(self._master, reply))

    def stop(self) -> None:
        if self._stopping:
            return
        self._stopping = True
        # Wake the threads that wait for input.
        if self.terminal:
            os.write(self._slave, b"\n")
        else:
            with suppress(OSError):
                socket.create_connection(("127.0.0.1", self.port), 1).close()
            for client in list(self._clients):
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join(2)
        if self.terminal:
            os.close(self._master)
            os.close(self._slave)
        else:
            self._listener.close()
