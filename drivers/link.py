"""Lines of text to and from one instrument over PyVISA, with every wait bounded."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Protocol

from drivers.errors import LinkError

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


class Link(Protocol):
    def open(self) -> None: ...
    def close(self) -> None: ...
    def write(self, line: str) -> None: ...
    def read(self, timeout: float) -> str: ...


@cache
def resource_manager(library: str) -> Any:
    """One per backend and never closed: closing it would close every instrument."""
    import pyvisa

    return pyvisa.ResourceManager(library)


class VisaLink:
    """It never calls `clear()`, which spins forever on a socket whose peer is gone; it reconnects."""

    def __init__(self, connection: Connection, terminator: str = "\n") -> None:
        self._connection, self._terminator = connection, terminator
        self._resource: Any = None

    @contextmanager
    def _failures(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the backends raise VisaIOError, OSError, ValueError and plain Exception
            cause = "no reply in time" if "VI_ERROR_TMO" in str(error) else " ".join(str(error).split())
            raise LinkError(
                f"The {self._connection.name} at {self._connection.address} {what} ({cause}). "
                "Check its power, its cable and its address in the bench file."
            ) from error

    def open(self) -> None:
        self.close()
        connection = self._connection
        with self._failures("cannot be reached"):
            manager = resource_manager(connection.visa_library)
            self._resource = manager.open_resource(connection.address, open_timeout=int(connection.timeout * 1000))
            self._resource.read_termination = "\n"
            if connection.serial:
                from pyvisa.constants import ControlFlow, Parity, StopBits

                options = connection.options
                self._resource.baud_rate = options.get("baud") or 9600
                self._resource.stop_bits = StopBits.two if options.get("stop_bits") == 2 else StopBits.one
                self._resource.parity = Parity[options.get("parity") or "none"]
                if options.get("xon_xoff"):
                    self._resource.flow_control = ControlFlow.xon_xoff

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def write(self, line: str) -> None:
        data = (line + self._terminator).encode("ascii")
        if self._connection.trace:
            self._connection.trace(self._connection.name, ">", data)
        with self._failures("cannot be reached"):
            self._resource.timeout = self._connection.timeout * 1000
            self._resource.write_raw(data)

    def read(self, timeout: float) -> str:
        with self._failures("does not answer"):
            self._resource.timeout = timeout * 1000
            data: bytes = self._resource.read_raw()
        if self._connection.trace:
            self._connection.trace(self._connection.name, "<", data)
        return data.decode("latin-1").strip("\r\n \x11\x13")
