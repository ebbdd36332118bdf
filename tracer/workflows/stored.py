"""Stored curves: keep them, analyse them, list them and show one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Any

from tracer.analysis.calibration import Correction, calibrate, completed
from tracer.analysis.keypoints import key_points
from tracer.analysis.results import Result, Settings, analyse, budget_of, identity, key_rows
from tracer.curve import Curve, Json, Recording
from tracer.errors import NotFoundError, StoreError
from tracer.module import Module
from tracer.selection import Selection
from tracer.store import results
from tracer.store.campaigns import load_campaigns
from tracer.store.database import Database, Location, digest_of
from tracer.store.modules import load_modules
from tracer.store.recordings import load_corrections, load_packed
from tracer.store.spool import Spool
from tracer.version import __version__
from tracer.workflows.modules import stored_module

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


@contextmanager
def opened(db: Location | Database) -> Iterator[Database]:
    """The database, with whatever waited in the spool taken in. One that is already open is only lent."""
    if isinstance(db, Database):
        yield db
        return
    with Database(db) as database:
        with suppress(StoreError):  # reading may work where writing does not
            analyse_stored(database, Spool(db).take_in(database))
        yield database


def check_selection(db: Database, selection: Selection) -> None:
    """A name that matches nothing is a mistake, not an empty result."""
    for name in selection.modules:
        stored_module(db, name)
    if selection.campaign and not load_campaigns(db, selection.campaign):
        raise NotFoundError(f'There is no campaign "{selection.campaign}" in {db.name}.')
    if selection.ids:
        found = {row["id"] for rows in results.scan(db, Selection(selection.ids)) for row in rows}
        if missing := [curve_id for curve_id in selection.ids if curve_id not in found]:
            raise NotFoundError(f"There is no curve {missing[0]} in {db.name}; `tracer list` shows those there are.")


def stored_curves(db: Database, selection: Selection) -> Iterator[list[Curve]]:
    """Calibrated curves, a batch at a time; by id in the order asked for."""
    knowledge = Knowledge.of(db)
    order = {curve_id: place for place, curve_id in enumerate(selection.ids)}
    for rows in results.scan(db, selection):
        yield knowledge.curves(
            load_packed(db, sorted((row["id"] for row in rows), key=lambda k: order.get(k, k))).unpack()
        )


def as_results(db: Database, rows: list[Json]) -> list[Result]:
    """A curve whose analysis was cut short is analysed now, so that none shows as half."""
    lacking = load_packed(db, ids).unpack() if (ids := [row["id"] for row in rows if not row["analysis_id"]]) else []
    fresh = {r.id: r for r in analyse_recordings(lacking, Knowledge.of(db), Settings())[1]} if lacking else {}
    return [fresh.get(row["id"]) or Result.of(row) for row in rows]


def list_curves(
    selection: Selection | None = None,
    *,
    limit: int = 20,
    sort: str = "-id",
    after: int | None = None,
    db: Location | Database = None,
) -> list[Result]:
    """A page of stored results, the latest stored first; `after` is the last id of the page before."""
    with opened(db) as database:
        return as_results(database, results.page(database, selection or Selection(), limit, sort, after))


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


def show(curve_id: int, *, db: Location | Database = None) -> Detail:
    with opened(db) as database:
        check_selection(database, selection := Selection([curve_id]))
        result = list_curves(selection, db=database)[0]
        recording = load_packed(database, [curve_id]).unpack()[0]
        knowledge = Knowledge.of(database, [recording.module or ""])
        earlier = [row | {"computed": row["computed"].isoformat()} for row in results.history(database, curve_id)]
    curve = knowledge.curves([recording])[0]
    extra = recording_extras(recording) | budget_for(curve, result.method) | {"history": earlier}
    flags = list(dict.fromkeys([*result.flags, *curve.flags]))
    return Detail(
        curve, replace(result, extra=extra, flags=flags), recording.snapshot, knowledge.modules.get(curve.module or "")
    )
