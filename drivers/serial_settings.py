"""The settings of a serial port, from an instrument's keys in the bench file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

USUAL_BAUD = 9600


@dataclass(frozen=True)
class SerialSettings:
    baud: int = USUAL_BAUD
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    handshake: str = "none"

    @classmethod
    def of(cls, options: Mapping[str, Any], usual_baud: int = USUAL_BAUD) -> Self:
        return cls(
            options.get("baud") or usual_baud,
            options.get("data_bits") or 8,
            options.get("parity") or "none",
            options.get("stop_bits") or 1,
            options.get("handshake") or ("xon-xoff" if options.get("xon_xoff") else "none"),
        )

    @property
    def byte_time(self) -> float:
        """Seconds on the wire for one byte, with its start bit."""
        parity_bits = 0 if self.parity == "none" else 1
        return (1 + self.data_bits + parity_bits + self.stop_bits) / self.baud
