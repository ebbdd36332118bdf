"""Type B uncertainties: the rule for a meter, and the error sources of a batch as columns."""

import math
from collections.abc import Sequence

import numpy as np

from tracer.analysis.uncertainty.estimates import Budget, column_of
from tracer.curve import Array, Curve, ErrorSource

RECTANGULAR = 1 / math.sqrt(3)
# A limit taken as rectangular, plus a calibration four times better than it, stated at k = 2.
METER_FACTOR = math.sqrt(1 / 3 + 1 / 64)


def meter_source(name: str, channel: str, relative: float, absolute: float, origin: str = "") -> ErrorSource:
    """A meter with the limit `relative`·|x| + `absolute`."""
    return ErrorSource(name, channel, relative * METER_FACTOR, absolute * METER_FACTOR, origin)


def combined(sources: Sequence[ErrorSource], channel: str, reading: float) -> float:
    """Standard uncertainty of one reading."""
    return math.hypot(*(s.at(reading) for s in sources if s.channel == channel and not s.yearly))


class SourceTable:
    def __init__(self, curves: Sequence[Curve]) -> None:
        # Curves of one bench share their sources, so each distinct one is placed in all its rows at once.
        places: dict[int, tuple[ErrorSource, list[int]]] = {}
        for row, curve in enumerate(curves):
            for source in curve.sources:
                (places.get(id(source)) or places.setdefault(id(source), (source, [])))[1].append(row)
        self._columns: dict[tuple[str, str], Array] = {}
        self.has_meters = np.zeros(len(curves), dtype=bool)
        for source, rows in places.values():
            if not source.yearly:
                key, where = (source.channel, source.name), rows if len(rows) > 1 else rows[0]
                if key not in self._columns:
                    self._columns[key] = np.zeros((len(curves), 2))
                self._columns[key][where] = source.relative, source.absolute
                if source.channel == "voltage":
                    self.has_meters[where] = True
        self.conditions = {
            "irradiance": column_of([curve.irradiance for curve in curves]),
            "temperature": column_of([curve.temperature for curve in curves]),
        }

    def terms(self, channel: str) -> dict[str, tuple[Array, Array]]:
        """The relative and the absolute part of each source."""
        return {name: (c[:, 0], c[:, 1]) for (kind, name), c in self._columns.items() if kind == channel}

    def effects(self, channel: str, reading: Array) -> Budget:
        return {name: gain * np.abs(reading) + offset for name, (gain, offset) in self.terms(channel).items()}

    def gains(self, channel: str) -> Budget:
        return {name: gain for name, (gain, _) in self.terms(channel).items()}
