"""Stored curves: keep them, analyse them, list them and show one."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from tracer.analysis.calibration.recordings import Correction, calibrate, completed
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.standard import Settings, analyse, budget_of, identity, key_rows
from tracer.curve import Curve, Json, Recording
from tracer.module import Module
from tracer.result import Result
from tracer.store import results
from tracer.store.database import Database, digest_of
from tracer.store.modules import load_modules
from tracer.store.recordings import load_corrections, load_packed
from tracer.version import __version__

FULL = Settings(full=True)


@dataclass(frozen=True)
class Knowledge:
    """All that a result depends on besides the raw readings."""

    modules: Mapping[str, Module]
    corrections: Sequence[Correction] = ()

    @classmethod
    def of(cls, db: Database, names: Sequence[str] | None = None) -> "Knowledge":
        return cls(load_modules(db, names), load_corrections(db))

    def curves(self, recordings: Sequence[Recording]) -> list[Curve]:
        return [
            completed(curve, self.modules.get(curve.module or "")) for curve in calibrate(recordings, self.corrections)
        ]

    def inputs(self, module: str | None, time: datetime | None, bench: str | None) -> tuple[Any, ...]:
        """Curves with equal inputs share one analysis document."""
        return module, *(correction.id for correction in self.corrections if correction.covers(time, bench))

    def document(self, inputs: tuple[Any, ...], settings: Settings) -> Json:
        """A result is stale when this differs from the document that it was stored under."""
        module = self.modules.get(inputs[0]) or Module("")
        used = [module.datasheet and vars(module.datasheet), *map(module.records.get, ("coefficients", "thermal"))]
        return {"version": __version__, **asdict(settings), "module": digest_of(used), "corrections": list(inputs[1:])}


@dataclass(frozen=True)
class Analysed:
    """Flattened results, grouped by the analysis that they belong to."""

    groups: list[tuple[Json, list[int], list[tuple[Any, ...]]]]
    errors: dict[int, str]

    def store(self, db: Database) -> None:
        for document, ids, rows in self.groups:
            results.record(db, document, ids, rows)


def analyse_recordings(
    recordings: Sequence[Recording], knowledge: Knowledge, settings: Settings
) -> tuple[Analysed, list[Result]]:
    curves = knowledge.curves(recordings)
    rows, _ = analyse(curves, knowledge.modules, settings)
    return pack_results(recordings, rows, knowledge, settings), [
        Result.of(identity(curve) | row, method=settings.method) for curve, row in zip(curves, rows)
    ]


def pack_results(
    recordings: Sequence[Recording], rows: list[Json], knowledge: Knowledge, settings: Settings
) -> Analysed:
    groups: dict[tuple[Any, ...], tuple[list[int], list[tuple[Any, ...]]]] = {}
    for recording, row in zip(recordings, rows):
        # Damaged readings must not replace the result from when they were whole.
        if "damaged" not in row["flags"]:
            inputs = knowledge.inputs(recording.module, recording.time, (recording.snapshot or {}).get("bench"))
            ids, flat = groups.setdefault(inputs, ([], []))
            ids.append(recording.id or 0)
            flat.append(results.flatten(row, settings.method))
    errors = {recording.id or 0: row["error"] for recording, row in zip(recordings, rows) if row["error"]}
    return Analysed([(knowledge.document(inputs, settings), *group) for inputs, group in groups.items()], errors)


def analyse_stored(db: Database, ids: Sequence[int], settings: Settings = FULL) -> None:
    for start in range(0, len(ids), 500):
        recordings = load_packed(db, ids[start : start + 500]).unpack()
        analyse_recordings(recordings, Knowledge.of(db), settings)[0].store(db)


@dataclass(frozen=True)
class Detail:
    """One curve with all that is known of it."""

    curve: Curve
    result: Result
    snapshot: Json | None = None
    module: Module | None = None


def recording_extras(recording: Recording) -> Json:
    shown = ("mode", "direction", "duration", "hysteresis", "truth", "notes", "source")
    return {"bench": (recording.snapshot or {}).get("bench")} | {
        k: recording.details[k] for k in shown if k in recording.details
    }


def budget_for(curve: Curve, method: str) -> Json:
    table = key_points([curve], method)
    key_rows([curve], table)
    return budget_of(table, 0, paper=method == "emery")
