"""A Modbus TCP or RTU device that serves sensors at the addresses of a register map."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from sim_instruments.sensors import Sensor
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

PACKING = {"float32": "f", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
READ_FUNCTIONS = (3, 4)  # holding and input registers
RTU_REQUEST, TCP_REQUEST = 8, 12  # bytes
MOST_WORDS = 125
SATURATED = 32767  # what an integer register shows for an open input
EXCEPTION = 0x80  # added to the function in a refusal, which then gives one of these reasons
ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
DEVICE_FAILURE = 4


def crc(frame: bytes) -> bytes:
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


class ModbusDevice(Device):
    speaks_text = False

    def __init__(
        self,
        wiring: Wiring,
        name: str,
        registers: Mapping[str, Mapping[str, Any]],
        sensors: Mapping[str, Sensor],
        unit: int,
        rtu: bool,
    ) -> None:
        super().__init__(wiring, name)
        self.registers = registers
        self.sensors = sensors
        self.unit = unit
        self.rtu = rtu

    def power_on(self) -> None:
        """It has no settings to lose."""

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        size = RTU_REQUEST if self.rtu else TCP_REQUEST
        return (received[:size], received[size:]) if len(received) >= size else (None, received)

    def garble(self, reply: bytes) -> bytes:
        # TCP protects the payload, so there only a faulty gateway's framing goes wrong.
        at = 3 if self.rtu else 7
        return reply[:at] + bytes([reply[at] ^ 0x55]) + reply[at + 1 :]

    def shorten(self, reply: bytes) -> bytes:
        return reply[:-2]

    def _words(self, name: str) -> dict[int, int]:
        register = self.registers[name]
        words = {}
        value = self.sensors[name].register() if name in self.sensors else register["expected"] or 0.0
        if name in self.sensors and self.strikes("overload"):
            value = math.inf
        raw = (value - register["offset"]) / register["scale"]
        if register["status_register"] is not None:
            words[register["status_register"]] = int(math.isinf(raw))
        if register["exponent_register"] is not None:
            words[register["exponent_register"]] = 1
            raw = raw * 10
        if register["type"] != "float32":
            raw = round(raw) if math.isfinite(raw) else SATURATED
        packed = struct.pack(">" + PACKING[register["type"]], raw)
        own = struct.unpack(f">{len(packed) // 2}H", packed)
        if register["word_order"] == "little":
            own = own[::-1]
        return words | dict(enumerate(own, register["address"]))

    def _reply(self, function: int, first: int, count: int) -> bytes:
        if function not in READ_FUNCTIONS:
            return bytes([function | EXCEPTION, ILLEGAL_FUNCTION])
        if self.strikes("error"):
            return bytes([function | EXCEPTION, DEVICE_FAILURE])
        words: dict[int, int] = {}
        for name, register in self.registers.items():
            if first - 1 <= register["address"] < first + count and register["function"] == function:
                words |= self._words(name)
        if not 1 <= count <= MOST_WORDS or first not in words:
            return bytes([function | EXCEPTION, ILLEGAL_ADDRESS])
        return struct.pack(f">BB{count}H", function, 2 * count, *(words.get(first + k, 0) for k in range(count)))

    def handle(self, message: bytes) -> bytes:
        unit, function, first, count = struct.unpack(">BBHH", message[:6] if self.rtu else message[6:])
        if unit != self.unit or (self.rtu and crc(message[:6]) != message[6:]):
            return b""
        body = bytes([unit]) + self._reply(function, first, count)
        return body + crc(body) if self.rtu else message[:4] + struct.pack(">H", len(body)) + body


class ModbusBus(Device):
    """Several RTU devices on one RS-485 pair. Each hears every request and answers those for its unit."""

    speaks_text = False

    def __init__(self, members: Sequence[ModbusDevice]) -> None:
        super().__init__(members[0].wiring, "RS-485 bus")
        self.members = members

    def power_on(self) -> None:
        """A pair of wires has no state."""

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        return self.members[0].split(received)

    def addressee(self, message: bytes) -> Device:
        return next((member for member in self.members if member.unit == message[0]), self)

    def handle(self, message: bytes) -> bytes:
        """Nobody has this unit."""
        return b""
