"""The 2450's reading buffers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from sim_instruments.scpi import ScpiError, arguments, choice, integer, quoted
from sim_instruments.scpi_syntax import shortened

DEFAULT, USUAL_SIZE, LARGEST_SIZE = "defbuffer1", 100_000, 6_875_000
UNIT_NAMES = {"VOLT": "Volt DC", "AMP": "Amp DC", "OHM": "Ohm", "WATT": "Watt DC"}
UNIT_SYMBOLS = {"VOLT": "V", "AMP": "A", "OHM": "Ohm", "WATT": "W"}
STATISTICS: dict[str, Callable[[list[float]], Any]] = {
    "AVER": np.mean,
    "MAX": np.max,
    "MIN": np.min,
    "PK2PK": np.ptp,
    "STDD": lambda values: np.std(values, ddof=min(1, len(values) - 1)),
}


@dataclass(frozen=True)
class Entry:
    reading: float
    unit: str
    source: float
    source_unit: str
    time: float
    status: int
    source_status: int

    def element(self, name: str, first_time: float) -> float | str:
        numbers = {"READ": self.reading, "SOUR": self.source, "REL": self.time - first_time, "FRAC": self.time % 1}
        if name in numbers:
            return numbers[name]
        moment = datetime.fromtimestamp(self.time, UTC)
        texts = {
            "SEC": str(int(self.time)),
            "DATE": f"{moment:%m/%d/%Y}",
            "TIME": f"{moment:%H:%M:%S}",
            "TST": f"{moment:%m/%d/%Y %H:%M:%S.%f}",
            "STAT": str(self.status),
            "SOURSTAT": str(self.source_status),
            "FORM": f"{self.reading:+.5g} {UNIT_SYMBOLS[self.unit]}",
            "SOURFORM": f"{self.source:+.5g} {UNIT_SYMBOLS[self.source_unit]}",
            "UNIT": UNIT_NAMES[self.unit],
            "SOURUNIT": UNIT_NAMES[self.source_unit],
        }
        return texts[choice(*texts)(name)]


@dataclass
class Buffer:
    size: int = USUAL_SIZE
    entries: list[Entry] = field(default_factory=list)

    def add(self, entries: list[Entry]) -> None:
        self.entries = (self.entries + entries)[-self.size :]


class Buffers:
    """`render` turns numbers into a reply in the instrument's present data format."""

    def __init__(self, render: Callable[[list[float]], str]) -> None:
        self.render = render
        self.reset()

    def reset(self) -> None:
        self.by_name = {DEFAULT: Buffer(), "defbuffer2": Buffer()}

    def commands(self) -> dict[str, Callable[[str], str | None]]:
        statistics = {f"TRAC:STAT:{name}?": partial(self._statistic, name) for name in STATISTICS}
        return {
            "TRAC:MAKE": self._make,
            "TRAC:DEL": self._delete,
            "TRAC:CLE": lambda text: self.named(text).entries.clear(),
            "TRAC:POIN": self._resize,
            "TRAC:POIN?": lambda text: str(self.named(text).size),
            "TRAC:ACT?": lambda text: str(len(self.named(text).entries)),
            "TRAC:ACT:END?": lambda text: str(len(self.named(text).entries)),
            "TRAC:ACT:STAR?": lambda text: str(min(1, len(self.named(text).entries))),
            "TRAC:DATA?": self._data,
            "FETC?": self.latest,
            **statistics,
        }

    def named(self, text: str) -> Buffer:
        """The buffer that the first argument names."""
        name = quoted(arguments(text)[0]) if text else DEFAULT
        if name not in self.by_name:
            raise ScpiError(-224)
        return self.by_name[name]

    def latest(self, text: str) -> str:
        buffer = self.named(text)
        if not buffer.entries:
            raise ScpiError(-230)
        return self._report(buffer, buffer.entries[-1:], arguments(text)[1:])

    def _make(self, text: str) -> None:
        name, size = [*arguments(text), "", ""][:2]
        if quoted(name) in self.by_name:
            raise ScpiError(-221)
        self.by_name[quoted(name)] = Buffer(integer(1, LARGEST_SIZE)(size))

    def _delete(self, text: str) -> None:
        self.named(text)
        if quoted(text).startswith("defbuffer"):
            raise ScpiError(-224)
        del self.by_name[quoted(text)]

    def _resize(self, text: str) -> None:
        size, _, name = text.partition(",")
        buffer = self.named(name.strip())
        buffer.size = integer(1, LARGEST_SIZE)(size)
        buffer.entries = []

    def _data(self, text: str) -> str:
        first, last, name = [*arguments(text), "", "", ""][:3]
        buffer = self.named(name)
        start = integer(1, len(buffer.entries))(first)
        end = integer(start, len(buffer.entries))(last)
        return self._report(buffer, buffer.entries[start - 1 : end], arguments(text)[3:])

    def _report(self, buffer: Buffer, entries: list[Entry], elements: list[str]) -> str:
        names = [shortened(element) for element in elements] or ["READ"]
        values = [entry.element(name, buffer.entries[0].time) for entry in entries for name in names]
        numbers = [value for value in values if not isinstance(value, str)]
        if len(numbers) == len(values):
            return self.render(numbers)
        return ",".join(value if isinstance(value, str) else f"{value:.6E}" for value in values)

    def _statistic(self, name: str, text: str) -> str:
        readings = [entry.reading for entry in self.named(text).entries]
        if not readings:
            raise ScpiError(-230)
        return f"{STATISTICS[name](readings):.6E}"
