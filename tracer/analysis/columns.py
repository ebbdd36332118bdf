"""Many curves as columns, so that an analysis needs no Python object for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tracer.analysis.batch import Batch, Points
from tracer.analysis.uncertainty.estimates import column_of
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import Array, Curve
from tracer.technology import UNKNOWN, codes_of


@dataclass(frozen=True)
class CurveColumns:
    """All that key points, fit and translation read of a curve. The conditions are in `sources`."""

    points: Points
    sources: SourceTable
    cells: Array  # NaN where unknown
    dark: Array
    technology: Array = field(default_factory=lambda: np.empty(0))  # codes of `tracer.technology`

    def __post_init__(self) -> None:
        if len(self.technology) == 0:
            object.__setattr__(self, "technology", np.full(len(self.cells), UNKNOWN))

    @classmethod
    def of(cls, curves: "Sequence[Curve] | CurveColumns") -> "CurveColumns":
        if isinstance(curves, CurveColumns):
            return curves
        cells = column_of([curve.cells for curve in curves])
        dark = column_of([curve.dark for curve in curves]) > 0
        return cls(Points.of(curves), SourceTable(curves), cells, dark, codes_of(curve.technology for curve in curves))

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Array) -> "CurveColumns":
        return CurveColumns(
            self.points.take(rows), self.sources.take(rows), self.cells[rows], self.dark[rows], self.technology[rows]
        )

    def batches(self) -> Iterator[tuple[Array, Batch]]:
        return self.points.batches()
