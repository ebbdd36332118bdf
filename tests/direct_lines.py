"""Simulated instruments called in the driver's own thread, where a time-out passes at once.

Only the port is replaced: the link, the drivers and the simulators' conversations are the real ones. So a walk
over thousands of faults waits for nothing, and a busy computer adds no fault of its own. Modbus, adapters and
simulators in real time keep their sockets and terminals.
"""

import time
import traceback
from collections import deque

import pytest

from drivers import link
from drivers.ports import DEVICE_CLEAR
from sim_instruments.clock import VirtualClock
from sim_instruments.lines import Line
from sim_instruments.server import Conversation, Server


class SkippingTime:
    """The link's clock, which jumps instead of waiting."""

    def __init__(self):
        self.skipped = 0.0

    def monotonic(self):
        return time.monotonic() + self.skipped


class NothingMore(Exception):
    """The device has dealt with all that was sent."""


class DirectLine(Line):
    """The device's end. Its replies are kept with the time at which each arrives."""

    def __init__(self, server, clock):
        self.clock = clock
        self.carries_clear = bool(server.terminal)
        self.hung_up = False
        self.replies = deque()
        self._unread = b""
        self._silent_until = 0.0
        settings = server.settings if server.terminal else None
        self._conversation = Conversation(server.device, server.faults, self, settings)

    def deliver(self, data):
        self._unread += data
        try:
            self._conversation.run()
        except NothingMore:
            pass
        except ConnectionError:
            self.hung_up = True
        except Exception:  # or the link would report the simulator's bug as a fault
            pytest.fail(traceback.format_exc())

    def receive(self, wait):
        assert wait is None, "a device that waits for a trigger needs a real line"
        if not self._unread:
            raise NothingMore
        data, self._unread = self._unread, b""
        return data

    def send(self, data):
        self.replies.append((self._silent_until, data))
        return len(data)

    def pause(self, seconds):
        self._silent_until = self.clock.monotonic() + seconds

    def hang_up(self):
        if not self.carries_clear:
            raise ConnectionError


class DirectPort:
    """The driver's end. A new socket is a new line; a serial port keeps its line, and loses what had arrived."""

    def __init__(self, connect):
        self._connect = connect
        self._open()

    def _open(self):
        self._line = line = self._connect()
        while line.replies and line.replies[0][0] <= line.clock.monotonic():
            line.replies.popleft()

    def send(self, data, timeout):
        if not self._line.hung_up:
            self._line.deliver(data)

    def receive(self, wait, timeout):
        line = self._line
        if line.replies and (delay := line.replies[0][0] - line.clock.monotonic()) <= wait:
            line.clock.skipped += max(delay, 0)
            return line.replies.popleft()[1]
        if line.hung_up:
            raise ConnectionError("it closed the connection")
        line.clock.skipped += wait
        return b""

    def clear(self, timeout):
        if self._line.carries_clear:
            self._line.deliver(DEVICE_CLEAR)
        self._open()

    def close(self):
        """There is nothing to release."""


def use_direct_lines(monkeypatch):
    """For the simulators that start from now on."""
    clock = SkippingTime()
    connectors = {}
    start_server, open_real_port = Server.__init__, link._open_port

    def start(server, *arguments, **options):
        start_server(server, *arguments, **options)
        if server.terminal:
            address, line = f"ASRL{server.terminal}::INSTR", DirectLine(server, clock)
            connectors[address] = lambda: line
        else:
            address = f"TCPIP0::127.0.0.1::{server.port}::SOCKET"
            connectors[address] = lambda: DirectLine(server, clock)
        if not isinstance(server.device.wiring.clock, VirtualClock):
            del connectors[address]

    def open_port(connection):
        if connection.address in connectors:
            return DirectPort(connectors[connection.address])
        return open_real_port(connection)

    monkeypatch.setattr(Server, "__init__", start)
    monkeypatch.setattr(link, "_open_port", open_port)
    monkeypatch.setattr(link, "time", clock)
