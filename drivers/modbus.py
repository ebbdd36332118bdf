"""Any Modbus TCP or RTU logger or sensor, described by a register map."""

import logging
import math
import struct
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, Literal
from urllib.parse import urlsplit

from drivers.errors import InstrumentError, LinkError, SetPointError, WrongInstrumentError
from drivers.interrupts import uninterrupted
from drivers.link import Connection
from drivers.roles import Channel, Logger
from drivers.rs485 import shared_port
from drivers.text import OVERLOAD

MOST_WORDS = 32
SATURATED = (32767, -32768)  # how an int16 register shows an open or overloaded input
LARGEST_EXPONENT = 9  # a larger one is not a scale
SKIP_ATTEMPTS = 3
SETTLING = 0.05  # s
FORMATS = {"float32": ">f", "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I"}


@dataclass(frozen=True)
class Register:
    """value = raw × scale + offset, divided by 10 to the power of `exponent_register` if there is one."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    address: int
    type: Literal["float32", "int16", "uint16", "int32", "uint32"] = "float32"
    function: Literal[3, 4] = 3
    word_order: Literal["big", "little"] = "big"
    scale: float = 1.0
    offset: float = 0.0
    exponent_register: int | None = None
    status_register: int | None = None  # must read 0
    expected: float | None = None  # a constant that identifies the device

    @property
    def size(self) -> int:
        return struct.calcsize(FORMATS[self.type]) // 2

    @property
    def span(self) -> tuple[int, int]:
        """With its scale and status, which can change between two requests; the end is exclusive."""
        extras = [a for a in (self.exponent_register, self.status_register) if a is not None]
        return min([self.address, *extras]), 1 + max([self.address + self.size - 1, *extras])


class ModbusLogger(Logger):
    title = "Modbus logger"

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._registers: Mapping[str, Register] = connection.options["registers"]
        self._unit: int = 1 if connection.options.get("unit") is None else connection.options["unit"]
        self._port = None if connection.address.startswith("tcp://") else shared_port(connection.address)
        self._client: Any = None  # over TCP; a serial port's is shared
        self._unanswered = 0
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # failures are raised with their context

    def _trace(self, sending: bool, data: bytes) -> bytes:
        if self.connection.trace:
            self.connection.trace(self.connection.name, ">" if sending else "<", data)
        return data

    def _tcp_client(self) -> Any:
        from pymodbus.client import ModbusTcpClient

        url = urlsplit(self.connection.address)
        timeout = self.connection.timeout
        self._client = self._client or ModbusTcpClient(
            url.hostname or "", port=url.port or 502, timeout=timeout, retries=0, trace_packet=self._trace
        )
        return self._client

    def _request(self, function: int, first: int, count: int) -> Any:
        turn = self._port.turn(self.connection, count, self._trace) if self._port else nullcontext(self._tcp_client())
        with turn as client:
            read = client.read_holding_registers if function == 3 else client.read_input_registers
            return read(first, count=count, device_id=self._unit)

    def _skip_late_reply(self, function: int, first: int) -> None:
        """RTU replies carry no request number, so ask for another length until that length comes back."""
        if not self._unanswered or not self._port:
            return
        other = 1 if self._unanswered > 1 else 2
        for _ in range(SKIP_ATTEMPTS):
            reply = self._request(function, first, other)
            time.sleep(SETTLING)  # whatever else is on its way arrives now, and the next request discards it
            if reply.isError() or len(reply.registers) == other:
                return
        raise TimeoutError("its replies are out of step")

    def _words(self, function: int, first: int, count: int) -> list[int]:
        with uninterrupted():
            try:
                self._skip_late_reply(function, first)
                self._unanswered = count
                reply = self._request(function, first, count)
                self._unanswered = 0
            except Exception as error:  # pymodbus, pyserial, termios and the socket each raise their own
                self.close()
                broadcast = " On a serial port, few devices answer unit 0." if self._port and not self._unit else ""
                raise LinkError(
                    f"The {self.connection.name} at {self.connection.address} does not answer ({error}). "
                    f"Check its power, its cable, and its address, unit and settings in the bench file.{broadcast}"
                ) from error
        if reply.isError() or len(reply.registers) != count:
            self.close()
            raise InstrumentError(f"The {self} refuses to read register {first}. Check its register map.")
        return list(reply.registers)

    def _values(self, registers: Sequence[Register]) -> list[float]:
        """Adjacent registers share a request. Gaps are never read, since a device may refuse them."""
        blocks: list[list[int]] = []
        for function, first, end in sorted((register.function, *register.span) for register in registers):
            if blocks and blocks[-1][0] == function and first <= blocks[-1][2] and end - blocks[-1][1] <= MOST_WORDS:
                blocks[-1][2] = max(end, blocks[-1][2])
            else:
                blocks.append([function, first, end])
        words: dict[int, dict[int, int]] = {3: {}, 4: {}}
        for code, first, end in blocks:
            words[code].update(enumerate(self._words(code, first, end - first), first))
        return [self._value(register, words[register.function]) for register in registers]

    def _value(self, register: Register, words: Mapping[int, int]) -> float:
        size = register.size
        own = [words[register.address + k] for k in range(size)]
        if register.word_order == "little":
            own.reverse()
        value: float = struct.unpack(FORMATS[register.type], struct.pack(f">{size}H", *own))[0]
        saturated = register.type == "int16" and value in SATURATED
        if saturated or (register.status_register is not None and words[register.status_register]):
            return math.nan
        if register.exponent_register is not None:
            exponent = struct.unpack(">h", struct.pack(">H", words[register.exponent_register]))[0]
            value = value / 10.0**exponent if abs(exponent) <= LARGEST_EXPONENT else math.nan
        return value * register.scale + register.offset if abs(value) < OVERLOAD else math.nan

    def identify(self) -> str:
        marks = {name: r for name, r in self._registers.items() if r.expected is not None}
        for name, register in (marks or dict(list(self._registers.items())[:1])).items():
            [found] = self._values([register])
            if register.expected not in (None, found):
                raise WrongInstrumentError(
                    f"The {self} has {name} = {found:g} where its map expects {register.expected:g}."
                )
        self.identity = f"{self.connection.options.get('map', 'Modbus')}, unit {self._unit}"
        return self.identity

    def close(self) -> None:
        if self._port:
            self._port.close()
        client, self._client = self._client, None
        if client is not None:
            client.close()

    def read(self, channels: Sequence[Channel]) -> list[float]:
        for channel in channels:
            if channel.address not in self._registers:
                raise SetPointError(f'The register map of the {self} has no "{channel.address}".')
        return self._values([self._registers[channel.address] for channel in channels])
