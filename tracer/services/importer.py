"""Gather the curves of many files, and the rows of tables of key points, into transactions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress
from pathlib import Path

import numpy as np

from tracer._support.record import Record
from tracer._support.summary import Rows, Summarised
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.analysis.standard import Settings
from tracer.curve import Curve, Json, Recording
from tracer.errors import InputError
from tracer.files.log_reading.telling import is_meant_as_log
from tracer.files.options import ReadOptions
from tracer.files.readers.logs import parse_logs
from tracer.module import Module
from tracer.recording_columns import RecordingColumns
from tracer.services.exported_results import already_stored
from tracer.services.file_pairs import Window, marked_as_pairs
from tracer.services.file_recordings import specified
from tracer.services.finding_logs import with_area
from tracer.services.log_import import store_logs
from tracer.services.modules import find_module, module_named_in_file
from tracer.services.stored_analysis import Analysed, Knowledge
from tracer.services.table_import import TableImport, curves_or_table, fault_of, is_tracking
from tracer.store.database import Database
from tracer.store.former_names import former_names, other_names
from tracer.store.identities import identities, identities_in_a_file
from tracer.store.other_digests import named, stored_digests
from tracer.store.recordings import Entry, add_entry, sweeps_at_the_times_of
from tracer.store.result_writing import ResultTable
from tracer.tracking_log import TrackingLog

BATCH = 500
MOST_POINTS_WAITING = 2_000_000  # keeps the memory level when curves are long
MOST_NOTES_OF_A_FILE = 12
EXPORT_ROUNDING = 1e-9  # of the largest reading; far below the noise between two sweeps
# More than a corrected calibration moves them; a curve with other conditions was edited, and is kept beside its sweep.
MOST_LIGHT_CORRECTED = 0.1  # a share
MOST_HEAT_CORRECTED = 5.0  # K
SETTINGS = Settings()
# These do not tell curves apart, so a second import cannot bring them.
CORRECTIONS = ("rear_irradiance", "bifaciality", "lead_resistance", "spectral_factor")


class ImportFailure(Record):
    """`curve` is its label, or None if the whole file failed."""

    file: str | None
    curve: str | None
    error: str


@dataclass(repr=False)
class Imported(Summarised):
    """Counts of curves and tracking logs; a file that cannot be read counts as one failure.

    `ids` are of the first 500 curves, and `logs` of all logs.
    """

    imported: int = 0
    duplicates: int = 0
    errors: list[ImportFailure] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)
    ids: list[int] = field(default_factory=list)
    logs: list[int] = field(default_factory=list)

    @property
    def failed(self) -> int:
        return len(self.errors)

    def to_json(self) -> Json:
        return {
            "imported": self.imported,
            "duplicates": self.duplicates,
            "failed": self.failed,
            "errors": [failure.to_json() for failure in self.errors],
            "notes": self.notes,
            **({"logs": self.logs} if self.logs else {}),
        }

    def _summary(self) -> tuple[str, Rows]:
        return f"{self.imported} curve(s)", [("Duplicates", str(self.duplicates)), ("Failed", str(self.failed))]


def _in_like_conditions(read: Recording, sweep: Curve) -> bool:
    light, stored_light = read.details.irradiance or 0.0, sweep.irradiance or 0.0
    warmer = (read.details.temperature or 0.0) - (sweep.temperature or 0.0)
    return abs(light - stored_light) <= MOST_LIGHT_CORRECTED * abs(stored_light) and abs(warmer) <= MOST_HEAT_CORRECTED


def _is_export_of(read: Recording, sweep: Curve) -> bool:
    """The same points but for a factor, which a corrected calibration brings, and a workbook's rounding."""
    if read.details.stated or len(read.voltage) != len(sweep.voltage):
        return False
    if not _in_like_conditions(read, sweep):
        return False
    for own, stored in ((read.voltage, sweep.voltage), (read.current_signal, sweep.current)):
        own_top, stored_top = np.fmax.reduce(np.abs(own), initial=0), np.fmax.reduce(np.abs(stored), initial=0)
        tolerance = EXPORT_ROUNDING * own_top * stored_top
        if not np.allclose(own * stored_top, stored * own_top, rtol=0, atol=tolerance, equal_nan=True):
            return False
    return True


class Importer:
    """Gathers curves from many files into transactions of a useful size."""

    def __init__(self, db: Database, options: ReadOptions, bench: str | Path | None = None) -> None:
        self.db = db
        self.bench = bench
        self.report = Imported()
        given = find_module(options.module, db) if options.module else None
        self.options = replace(options, module=given.name if given else None)
        self._modules: dict[str, Module] = {given.name: given} if given else {}
        self._given = given
        self._waiting: list[Recording] = []
        self._digests: list[list[str]] = []  # of each curve: its own, then those under its module's other names
        self._excluded: list[str | None] = []  # of each curve: why its file says that it does not count
        self._files: list[str] = []  # of each curve
        self._window = Window(BATCH, MOST_POINTS_WAITING)
        self._former = former_names(db)

    def add(self, name: str, read: Callable[[], bytes]) -> None:
        try:
            found = self._curves_or_else_logs(name, read())
        except InputError as error:
            self.report.errors.append(ImportFailure(file=name, curve=None, error=str(error)))
            return
        if notes := self._notes_on(found):
            self.report.notes[name] = notes[:MOST_NOTES_OF_A_FILE]
        if isinstance(found, TableImport) and found.is_export:
            found = self._not_yet_stored(found)
        seen: Counter[str] = Counter()
        seen_as: dict[str, Counter[str]] = defaultdict(Counter)
        for recordings, excluded in self._batches(found, Path(name).name):
            self._waiting += recordings
            self._excluded += excluded
            self._files += [name] * len(recordings)
            for recording, digest in zip(recordings, identities(recordings, seen)):
                names = other_names(recording.module, self._former)
                others = [identities(named([recording], name), seen_as[name])[0] for name in names]
                self._digests.append([digest, *others])
            if self._window.is_full(len(self._waiting), sum(len(own.voltage) for own in self._waiting)):
                self.flush(self._window.settled(self._waiting, self._files))

    def _curves_or_else_logs(self, name: str, data: bytes) -> list[Curve] | TableImport:
        """Logs are stored at once, and leave no curves."""
        if not is_meant_as_log(self.options):
            try:
                return curves_or_table(data, Path(name).name, self.options)
            except InputError as error:
                if not is_tracking(error):
                    raise
        self._add_logs(name, parse_logs(data, Path(name).name, with_area(self.options, self._given)))
        return []

    def _add_logs(self, name: str, logs: Sequence[TrackingLog]) -> None:
        self.flush()  # numbers follow the order of the files
        stored = store_logs(self.db, logs, lambda own: self._modules.get(own) or module_named_in_file(own, self.db))
        new = sum(is_new for _, is_new in stored)
        self.report.imported += new
        self.report.duplicates += len(stored) - new
        self.report.logs += [number for number, _ in stored]
        notes = list(dict.fromkeys(note for log in logs for note in log.notes))
        if self.bench:
            notes.insert(0, "--bench applies only to curves, and was not used.")
        if notes:
            self.report.notes[name] = notes[:MOST_NOTES_OF_A_FILE]

    def _not_yet_stored(self, export: TableImport) -> TableImport:
        self.flush()  # its curves may be among the files before it
        new = [not stored for stored in already_stored(self.db, export.recordings)]
        self.report.duplicates += new.count(False)
        recordings, excluded = compress(export.recordings, new), compress(export.excluded, new)
        return replace(export, recordings=list(recordings), excluded=list(excluded))

    def _notes_on(self, found: list[Curve] | TableImport) -> list[str]:
        if not isinstance(found, TableImport):
            return list(dict.fromkeys(note for curve in found for note in curve.notes))
        if self.bench:
            return [*found.notes, "--bench applies only to curves: a row keeps the intervals that it states."]
        return found.notes

    def _batches(
        self, found: list[Curve] | TableImport, source: str
    ) -> Iterator[tuple[list[Recording], list[str | None]]]:
        """Recordings, with the reason of each that is excluded."""
        if isinstance(found, TableImport):
            for start in range(0, len(found.recordings), BATCH):
                yield found.recordings[start : start + BATCH], found.excluded[start : start + BATCH]
            return
        for start in range(0, len(found), BATCH):
            curves = found[start : start + BATCH]
            yield specified(curves, source, self.bench), [curve.excluded for curve in curves]

    def flush(self, count: int | None = None) -> None:
        """Only curves that give key points are stored: the file stays the record, to be read again another way."""
        count = len(self._waiting) if count is None else count
        waiting, self._waiting = self._waiting[:count], self._waiting[count:]
        digests, self._digests = self._digests[:count], self._digests[count:]
        excluded, self._excluded = self._excluded[:count], self._excluded[count:]
        files, self._files = self._files[:count], self._files[count:]
        if not waiting:
            return
        waiting = marked_as_pairs(waiting, files, [own[0] for own in digests])
        for name in {own.module for own in waiting if own.module} - self._modules.keys():
            self._modules[name] = module_named_in_file(name, self.db)
        knowledge = replace(Knowledge.of(self.db, []), modules=self._modules)
        judged = RecordingColumns.of(with_hysteresis(waiting))
        table = ResultTable.of_analysis(knowledge.analyse(judged, SETTINGS), SETTINGS.method)
        usable = self._usable_rows(waiting, self._known_as(waiting, digests), table)
        if not usable:
            return
        recordings = [waiting[row] for row in usable.values()]
        owners = [self._modules[name] for name in {own.module for own in recordings if own.module}]
        reasons = [excluded[row] for row in usable.values()]
        ids, new = add_entry(self.db, Entry(recordings, owners), list(usable), reasons)
        fresh = {row: number for row, number, is_new in zip(usable.values(), ids, new) if is_new}
        if fresh:
            stored = RecordingColumns.of([replace(waiting[row], id=number) for row, number in fresh.items()])
            Analysed.of(stored, table.take(np.array(list(fresh))), knowledge, SETTINGS).store(self.db)
        self.report.imported += len(fresh)
        self.report.duplicates += len(ids) - len(fresh)
        self._note_unchanged([recording for recording, is_new in zip(recordings, new) if not is_new])
        self.report.ids = (self.report.ids + ids)[:BATCH]

    def _note_unchanged(self, duplicates: Sequence[Recording]) -> None:
        given = [f"--{name.replace('_', '-')}" for name in CORRECTIONS if getattr(self.options, name) is not None]
        if not given:
            return
        note = (
            f"Curves that were stored before stay as they are. To apply {' and '.join(given)} to them, "
            "give the same to the command that analyses them."
        )
        for source in dict.fromkeys(own.details.source or "" for own in duplicates):
            name = next((known for known in self.report.notes if Path(known).name == source), source)
            notes = self.report.notes.setdefault(name, [])
            if note not in notes:
                notes.append(note)

    def _known_as(self, recordings: Sequence[Recording], digests: Sequence[Sequence[str]]) -> list[str]:
        """An exported sweep, or a curve whose module has changed, takes the digest under which it is stored."""
        sweeps = sweeps_at_the_times_of(self.db, recordings)
        calibrated = calibrate(list(sweeps.values()))
        exported = dict(zip(identities_in_a_file(calibrated), sweeps))
        known = stored_digests(self.db, [digest for own in digests for digest in own]) | exported
        by_moment = defaultdict(list)
        for digest, sweep in zip(sweeps, calibrated):
            by_moment[sweep.module, sweep.time].append((digest, sweep))
        found = []
        for recording, own in zip(recordings, digests):
            twins = by_moment.get((self._former.get(recording.module or "", recording.module), recording.time), [])
            exact = (known[digest] for digest in own if digest in known)
            alike = (digest for digest, sweep in twins if _is_export_of(recording, sweep))
            found.append(next(chain(exact, alike), own[0]))
        return found

    def _usable_rows(
        self, recordings: Sequence[Recording], digests: Sequence[str], table: ResultTable
    ) -> dict[str, int]:
        """By digest. Failures and repeats go to the report instead."""
        usable: dict[str, int] = {}
        for row, (recording, digest, error) in enumerate(zip(recordings, digests, table.columns["error"])):
            if error := error or fault_of(recording):
                failure = ImportFailure(file=recording.details.source, curve=recording.label, error=error)
                self.report.errors.append(failure)
            elif digest in usable:
                self.report.duplicates += 1
            else:
                usable[digest] = row
        return usable
