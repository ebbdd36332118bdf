"""A Modbus TCP or RTU device that serves sensors at the addresses of a register map."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from sim_instruments.sensors import Sensor
from sim_instruments.server import Device
from sim_instruments.wiring import Wiring

PACKING = {"float32": "f", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}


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
        self.registers, self.sensors, self.unit, self.rtu = registers, sensors, unit, rtu

    def power_on(self) -> None:
        """It has no settings to lose."""

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        size = 8 if self.rtu else 12
        return (received[:size], received[size:]) if len(received) >= size else (None, received)

    def garble(self, reply: bytes) -> bytes:
        # TCP protects the payload, so there only a faulty gateway's framing goes wrong.
        at = 3 if self.rtu else 7
        return reply[:at] + bytes([reply[at] ^ 0x55]) + reply[at + 1 :]

    def shorten(self, reply: bytes) -> bytes:
        return reply[:-2]

    def _words(self, name: str) -> dict[int, int]:
        register, words = self.registers[name], {}
        value = self.sensors[name].register() if name in self.sensors else register["expected"] or 0.0
        value = math.inf if name in self.sensors and self.strikes("overload") else value
        raw = (value - register["offset"]) / register["scale"]
        if register["status_register"] is not None:
            words[register["status_register"]] = int(math.isinf(raw))
        if register["exponent_register"] is not None:
            words[register["exponent_register"]], raw = 1, raw * 10
        raw = raw if register["type"] == "float32" else round(raw) if math.isfinite(raw) else 32767
        packed = struct.pack(">" + PACKING[register["type"]], raw)
        own = struct.unpack(f">{len(packed) // 2}H", packed)[:: -1 if register["word_order"] == "little" else 1]
        return words | dict(enumerate(own, register["address"]))

    def _reply(self, function: int, first: int, count: int) -> bytes:
        if function not in (3, 4) or self.strikes("error"):
            return bytes([function | 0x80, 4 if function in (3, 4) else 1])
        words: dict[int, int] = {}
        for name, register in self.registers.items():
            if first - 1 <= register["address"] < first + count and register["function"] == function:
                words |= self._words(name)
        if not 1 <= count <= 125 or first not in words:
            return bytes([function | 0x80, 2])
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
