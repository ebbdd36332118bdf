"""One Modbus RTU client for all the devices on a serial port, which can be opened only once."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakValueDictionary

from drivers.addresses import canonical
from drivers.link import Connection
from drivers.serial_settings import SerialSettings

MODBUS_BAUD = 19200
FRAME_GAP = 3.5  # bytes of silence, by which the other devices tell where a frame begins
SHORTEST_GAP = 0.00175  # s
FRAMING = 13  # bytes of a request, and of a reply without its registers
PacketTrace = Callable[[bool, bytes], bytes]


class Rs485Port:
    def __init__(self) -> None:
        self.client: Any = None
        self._lock = threading.RLock()
        self._trace: PacketTrace | None = None
        self._quiet_since = 0.0

    def _connect(self, connection: Connection, settings: SerialSettings) -> Any:
        from pymodbus.client import ModbusSerialClient

        return ModbusSerialClient(
            connection.address,
            baudrate=settings.baud,
            parity=settings.parity[0].upper(),
            stopbits=settings.stop_bits,
            timeout=connection.timeout,
            retries=0,
            trace_packet=lambda sending, data: self._trace(sending, data) if self._trace else data,
        )

    @contextmanager
    def turn(self, connection: Connection, words: int, trace: PacketTrace) -> Iterator[Any]:
        """The client, for one device's request of so many registers."""
        settings = SerialSettings.of(connection.options, MODBUS_BAUD)
        with self._lock:
            client = self.client = self.client or self._connect(connection, settings)
            # These are pymodbus's own waits; the port's settings are not touched.
            timeout = connection.timeout + (FRAMING + 2 * words) * settings.byte_time
            client.comm_params.timeout_connect = client.transaction.comm_params.timeout_connect = timeout
            gap = max(FRAME_GAP * settings.byte_time, SHORTEST_GAP)
            time.sleep(max(self._quiet_since + gap - time.monotonic(), 0))
            self._trace = trace
            try:
                yield client
            finally:
                self._trace = None
                self._quiet_since = time.monotonic()

    def close(self) -> None:
        """The next request of any device opens it again."""
        with self._lock:
            client, self.client = self.client, None
            if client is not None:
                client.close()


_ports: WeakValueDictionary[str, Rs485Port] = WeakValueDictionary()
_ports_lock = threading.Lock()


def shared_port(address: str) -> Rs485Port:
    with _ports_lock:
        return _ports.setdefault(canonical(address), Rs485Port())
