"""Analyse recordings with all that the database knows, and keep their results."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Any

from tracer.analysis.calibration.columns import Calibrated
from tracer.analysis.calibration.completion import complete_columns, completed
from tracer.analysis.calibration.recordings import calibrate, calibrate_columns
from tracer.analysis.efficiency import Areas
from tracer.analysis.key_points.hysteresis import index_columns, with_hysteresis
from tracer.analysis.standard import Settings, analyse_columns, result_rows
from tracer.correction import Correction, covering
from tracer.curve import Curve, Json, Recording
from tracer.flags import Flag
from tracer.module import BIFACIALITY_RECORD, Module
from tracer.module_records import RecordKind
from tracer.recording_columns import RecordingColumns
from tracer.result import Result
from tracer.result_columns import Columns, rows_by_key
from tracer.services.partners import load_partners
from tracer.store.corrections import load_corrections
from tracer.store.database import Database, digest_of
from tracer.store.modules import load_modules
from tracer.store.packed import Packed, load_packed
from tracer.store.result_writing import ResultTable, flatten, record
from tracer.store.rows import AnalysisDocument
from tracer.version import __version__

FULL = Settings(full=True)
CURVES_AT_ONCE = 500
Inputs = tuple[Any, ...]  # a module's name, then the ids of the corrections that cover the curve


@dataclass(frozen=True)
class Knowledge:
    """All that a result depends on besides the raw readings."""

    modules: Mapping[str, Module]
    corrections: Sequence[Correction] = ()

    @classmethod
    def of(cls, db: Database, names: Sequence[str] | None = None) -> "Knowledge":
        return cls(load_modules(db, names), load_corrections(db))

    def curves(self, recordings: Sequence[Recording]) -> list[Curve]:
        calibrated = calibrate(recordings, self.corrections)
        return [completed(curve, self.modules.get(curve.module or "")) for curve in calibrated]

    def columns(self, raw: RecordingColumns, calibrated: Calibrated | None = None) -> Calibrated:
        """`calibrated` is what `calibrate_columns` gave for them, if that is at hand."""
        calibrated = calibrated or calibrate_columns(raw, self.corrections)
        complete_columns(calibrated, self.modules)
        return calibrated

    def analyse(self, raw: RecordingColumns, settings: Settings, calibrated: Calibrated | None = None) -> Columns:
        curves = self.columns(raw, calibrated)
        areas = Areas.of_recordings(raw, self.modules)
        points = curves.for_analysis()
        columns, _ = analyse_columns(points, raw.modules, curves.flags, self.modules, settings, areas, curves.tabulated)
        columns.update(index_columns(raw))
        return columns

    def inputs(self, module: str | None, time: datetime | None, bench: str | None) -> Inputs:
        """Curves with equal inputs share one analysis document."""
        return self.inputs_of([module], [time], [bench])[0]

    def inputs_of(
        self, modules: Sequence[str | None], times: Sequence[datetime | None], benches: Sequence[str | None]
    ) -> list[Inputs]:
        keys = list(zip(modules, covering(self.corrections, times, benches)))
        named = {
            (module, places): (module, *(self.corrections[place].id for place in places))
            for module, places in set(keys)
        }
        return [named[key] for key in keys]

    def document(self, inputs: Inputs, settings: Settings) -> AnalysisDocument:
        """A result is stale when this differs from the document that it was stored under."""
        name, *corrections = inputs
        module = self.modules.get(name) or Module("")
        sheet = module.datasheet.analysed_values() if module.datasheet else None
        known = [sheet, module.records.get(RecordKind.COEFFICIENTS), module.records.get(RecordKind.THERMAL)]
        if measured := module.records.get(BIFACIALITY_RECORD):
            known.append(measured)
        return AnalysisDocument(
            version=__version__, **asdict(settings), module=digest_of(known), corrections=corrections
        )


@dataclass(frozen=True)
class Analysed:
    """Results with their curves' ids, grouped by the analysis that they belong to; and the errors by id."""

    groups: list[tuple[AnalysisDocument, list[int], ResultTable]]
    errors: dict[int, str]

    @classmethod
    def of(cls, raw: RecordingColumns, table: ResultTable, knowledge: Knowledge, settings: Settings) -> "Analysed":
        ids = [number or 0 for number in raw.ids]
        errors = {number: error for number, error in zip(ids, table.columns["error"]) if error}
        inputs: list[Inputs | None] = [*knowledge.inputs_of(raw.modules, raw.times, raw.benches)]
        # Damaged readings must not replace the result from when they were whole.
        for row, details in enumerate(raw.details):
            if Flag.DAMAGED in details.get("flags", ()):
                inputs[row] = None
        groups = []
        for key, rows in rows_by_key(inputs).items():
            if key is not None:
                own = table if len(rows) == len(table) else table.take(rows)
                groups.append((knowledge.document(key, settings), [ids[row] for row in rows.tolist()], own))
        return cls(groups, errors)

    def store(self, db: Database) -> None:
        for document, ids, table in self.groups:
            record(db, document, ids, table)


def load_batch(db: Database, ids: Sequence[int]) -> Packed:
    """All that `compute` needs of these curves."""
    packed = load_packed(db, ids)
    return replace(packed, partners=load_partners(db, list(packed.two_way().values())))


def load_recordings(db: Database, ids: Sequence[int]) -> list[Recording]:
    """Stored recordings, ready to be calibrated: those of two-way sweeps have their hysteresis."""
    recordings = load_packed(db, ids).unpack()
    return with_hysteresis(recordings, load_partners(db, recordings))


def compute(packed: Packed, knowledge: Knowledge, settings: Settings) -> Analysed:
    """One batch. It touches no database, so it can run anywhere and be run twice."""
    raw = packed.columns()
    two_way = packed.two_way()
    for row, judged in zip(two_way, with_hysteresis(list(two_way.values()), packed.partners, settings.method)):
        raw.details[row].update(judged.details.to_json())
    table = ResultTable.of_analysis(knowledge.analyse(raw, settings), settings.method)
    return Analysed.of(raw, table, knowledge, settings)


def analyse_stored(db: Database, ids: Sequence[int], settings: Settings = FULL) -> None:
    for start in range(0, len(ids), CURVES_AT_ONCE):
        compute(load_batch(db, ids[start : start + CURVES_AT_ONCE]), Knowledge.of(db), settings).store(db)


def analyse_recordings(
    recordings: Sequence[Recording], knowledge: Knowledge, settings: Settings, calibrated: Calibrated | None = None
) -> tuple[Analysed, list[Result]]:
    """The results to store, and the same to show."""
    raw = calibrated.raw if calibrated else RecordingColumns.of(recordings)
    columns = knowledge.analyse(raw, settings, calibrated)
    shown = [
        Result.of(
            row,
            id=recording.id,
            label=recording.label,
            module=recording.module,
            campaign=recording.campaign,
            time=recording.time,
            simulated=bool(recording.details.simulated),
            points=len(recording.voltage),
            method=settings.method,
        )
        for recording, row in zip(recordings, result_rows(columns))
    ]
    return Analysed.of(raw, ResultTable.of_analysis(columns, settings.method), knowledge, settings), shown


def pack_results(
    recordings: Sequence[Recording], rows: list[Json], knowledge: Knowledge, settings: Settings
) -> Analysed:
    """For results that are at hand as the flat rows of `analyse`."""
    table = ResultTable.of([flatten(row, settings.method) for row in rows])
    return Analysed.of(RecordingColumns.of(recordings), table, knowledge, settings)
