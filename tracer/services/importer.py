"""Gather the curves of many files into transactions."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from tracer.analysis.standard import Settings, analyse
from tracer.curve import Json, Recording
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.curves import parse_curves
from tracer.module import Module
from tracer.services.finding_curves import specified
from tracer.services.modules import find_module, module_named_in_file
from tracer.services.stored_analysis import Knowledge, pack_results
from tracer.store.database import Database
from tracer.store.recordings import Entry, add_entry, identities

BATCH = 500


@dataclass
class Imported:
    """Counts of curves; a file that cannot be read counts as one failure."""

    imported: int = 0
    duplicates: int = 0
    errors: list[Json] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)
    ids: list[int] = field(default_factory=list)

    def to_json(self) -> Json:
        counts = {"imported": self.imported, "duplicates": self.duplicates, "failed": len(self.errors)}
        return counts | {"errors": self.errors, "notes": self.notes}


class Importer:
    """Gathers curves from many files into transactions of a useful size."""

    def __init__(self, db: Database, options: ReadOptions, bench: str | Path | None = None) -> None:
        self.db, self.bench, self.report = db, bench, Imported()
        given = find_module(options.module, db) if options.module else None
        self.options = replace(options, module=given.name if given else None)
        self._modules: dict[str, Module] = {given.name: given} if given else {}
        self._waiting: list[tuple[Recording, str]] = []

    def add(self, name: str, read: Callable[[], bytes]) -> None:
        try:
            curves = parse_curves(read(), Path(name).name, self.options)
        except InputError as error:
            self.report.errors.append({"file": name, "curve": None, "error": str(error)})
            return
        if notes := list(dict.fromkeys(note for curve in curves for note in curve.notes)):
            self.report.notes[name] = notes[:12]
        seen: Counter[str] = Counter()
        for start in range(0, len(curves), BATCH):
            recordings = specified(curves[start : start + BATCH], Path(name).name, self.bench)
            self._waiting += zip(recordings, identities(recordings, seen))
            if len(self._waiting) >= BATCH or sum(len(r.voltage) for r, _ in self._waiting) > 2_000_000:
                self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        for name in {r.module for r, _ in waiting if r.module} - self._modules.keys():
            self._modules[name] = module_named_in_file(name, self.db)
        knowledge = replace(Knowledge.of(self.db, []), modules=self._modules)
        rows, _ = analyse(knowledge.curves([r for r, _ in waiting]), self._modules, Settings())
        good: dict[str, tuple[Recording, Json]] = {}
        for (recording, digest), row in zip(waiting, rows):
            if row["error"]:
                self.report.errors.append(
                    {"file": recording.details["source"], "curve": recording.label, "error": row["error"]}
                )
            elif good.setdefault(digest, (recording, row))[0] is not recording:
                self.report.duplicates += 1
        if not good:
            return
        recordings = [recording for recording, _ in good.values()]
        owners = [self._modules[name] for name in {r.module for r in recordings if r.module}]
        ids, new = add_entry(self.db, Entry(recordings, owners), list(good))
        fresh = [(replace(r, id=number), row) for (r, row), number, is_new in zip(good.values(), ids, new) if is_new]
        pack_results([r for r, _ in fresh], [row for _, row in fresh], knowledge, Settings()).store(self.db)
        self.report.imported += len(fresh)
        self.report.duplicates += len(ids) - len(fresh)
        self.report.ids = (self.report.ids + ids)[:BATCH]
