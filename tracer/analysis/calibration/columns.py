"""Calibrated curves as columns. The calibration fills them in, a group of like recordings at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tracer.analysis.batch import Points
from tracer.analysis.calibration.drift import steadied
from tracer.analysis.columns import CurveColumns
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import CONDITION_FIELDS, Array, Curve, ErrorSource, Recording, condition_arguments
from tracer.quantities import CONDITIONS
from tracer.recording_columns import RecordingColumns
from tracer.result_columns import as_list
from tracer.technology import BY_CODE, codes_of

CARRIED = tuple(dict.fromkeys([*CONDITIONS, *CONDITION_FIELDS]))  # what a curve keeps of its sensors' quantities


@dataclass(frozen=True)
class PlacedSource:
    """An error source with the rows that have it."""

    source: ErrorSource
    rows: Array
    absolute: Array | None = None  # one for each row, where the size differs by curve

    def of_row(self, place: int, recording: Recording) -> ErrorSource:
        if self.absolute is not None:
            return replace(self.source, absolute=float(self.absolute[place]))
        if self.source.daily:
            day = f"{self.source.origin} {recording.time.date()}" if recording.time else ""
            return replace(self.source, origin=day)
        return self.source


@dataclass
class Calibrated:
    """NaN is unknown. A row's points are its raw ones times its gains; its current is divided by `shunt` first."""

    raw: RecordingColumns
    conditions: dict[str, Array]
    cells: Array
    technology: Array  # codes
    dark: Array
    flags: list[tuple[str, ...]]
    shunt: Array
    voltage_gain: Array
    current_gain: Array
    sources: list[PlacedSource] = field(default_factory=list)
    drift: Array | None = None  # of the light, as a share from the first point to the last; `points` is without it

    @classmethod
    def as_recorded(cls, raw: RecordingColumns) -> "Calibrated":
        return cls(
            raw,
            conditions={name: raw.detail(name) for name in CARRIED},
            cells=raw.detail("cells"),
            technology=codes_of(details.get("technology") for details in raw.details),
            dark=raw.detail("dark") > 0,
            flags=[tuple(details.get("flags", ())) for details in raw.details],
            shunt=np.ones(len(raw)),
            voltage_gain=np.ones(len(raw)),
            current_gain=np.ones(len(raw)),
        )

    def flag(self, name: str, rows: Array) -> None:
        for row in rows.tolist():
            self.flags[row] += (name,)

    def points(self) -> Points:
        voltage, current, lengths = self.raw.voltage, self.raw.current_signal, self.raw.lengths
        if (self.shunt != 1).any():
            current = current / np.repeat(self.shunt, lengths)
        if (self.current_gain != 1).any():
            current = current * np.repeat(self.current_gain, lengths)
        if (self.voltage_gain != 1).any():
            voltage = voltage * np.repeat(self.voltage_gain, lengths)
        points = Points.flat(voltage, current, lengths)
        return points if self.drift is None else steadied(points, self.drift)

    def for_analysis(self) -> CurveColumns:
        table = SourceTable.from_columns({name: self.conditions[name] for name in CONDITIONS})
        for placed in self.sources:
            table.add(placed.source, placed.rows, placed.absolute)
        return CurveColumns(self.points(), table, self.cells, self.dark, self.technology)

    def curves(self, recordings: Sequence[Recording]) -> list[Curve]:
        """`recordings` are those that the columns were made of."""
        sources: list[list[ErrorSource]] = [[] for _ in recordings]
        for placed in self.sources:
            for place, row in enumerate(placed.rows.tolist()):
                sources[row].append(placed.of_row(place, recordings[row]))
        points = self.points()
        conditions = {name: as_list(column) for name, column in self.conditions.items()}
        cells = as_list(self.cells)
        return [
            Curve(
                *points.curve(row),
                label=recording.label,
                module=recording.module,
                time=recording.time,
                cells=None if cells[row] is None else int(cells[row]),
                technology=BY_CODE[self.technology[row]],
                area=recording.details.area,
                dark=recording.details.dark,
                simulated=bool(recording.details.simulated),
                sources=tuple(sources[row]),
                flags=self.flags[row],
                notes=tuple(recording.details.notes),
                id=recording.id,
                campaign=recording.campaign,
                **condition_arguments({name: column[row] for name, column in conditions.items()}),
            )
            for row, recording in enumerate(recordings)
        ]
