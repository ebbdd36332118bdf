"""Import files into the database, and export curves or results from it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from tracer.analysis.results import Result, Settings, analyse
from tracer.curve import Curve, Json, Recording
from tracer.errors import InputError
from tracer.files import export as writers
from tracer.files.curves import parse_curves
from tracer.files.options import ReadOptions
from tracer.module import Module
from tracer.store import results
from tracer.store.database import Database, Location, database_url
from tracer.store.recordings import Entry, add_entry, identities
from tracer.text import read_bytes
from tracer.workflows.analyze import analyze
from tracer.workflows.modules import find_module, module_named_in_file
from tracer.workflows.sources import Curves, Sources, sources_of, specified
from tracer.workflows.stored import Knowledge, as_results, check_selection, opened, pack_results

BATCH = 500
T = TypeVar("T")
PVLIB_NAMES = {
    "isc": "i_sc", "voc": "v_oc", "imp": "i_mp", "vmp": "v_mp", "pmp": "p_mp", "irradiance": "poa_global",
    "temperature": "temp_module", "fit_iph": "photocurrent", "fit_i01": "saturation_current",
    "fit_rs": "resistance_series", "fit_rsh": "resistance_shunt",
}  # fmt: skip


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


def import_files(
    files: str | Path | Sequence[str | Path],
    options: ReadOptions | None = None,
    *,
    bench: str | Path | None = None,
    db: Location = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Imported:
    """Store every curve in these files, folders or globs, with its key points. Repeating it adds nothing."""
    sources = Sources([Path(f) for f in ([files] if isinstance(files, str | Path) else files)])
    found, ids = sources.split()
    paths = [path for path in found if isinstance(path, Path)]
    missing = sources.failures + [(str(number), f"There is no file {number}.") for number in ids]
    if not paths:
        raise InputError(" ".join(reason for _, reason in missing) or "Name a file to import.")
    with opened(db) as database:
        importer = Importer(database, options or ReadOptions(), bench)
        importer.report.errors += [{"file": name, "curve": None, "error": reason} for name, reason in missing]
        for done, path in enumerate(paths, 1):
            importer.add(str(path), lambda path=path: read_bytes(path))  # type: ignore[misc]
            progress(done, len(paths))
        importer.flush()
    return importer.report


def each_result(sources: Sources) -> Iterator[Result]:
    """Stored results as they are; files are analysed."""
    given, ids = replace(sources, failures=[]).split()
    if given or len(ids) < len(sources.items):
        yield from analyze(sources)
        return
    with opened(sources.db) as database:
        check_selection(database, selection := sources.stored_selection(ids))
        for rows in results.scan(database, selection, results.VALUES):
            yield from as_results(database, rows)


def each_curve(sources: Sources) -> Iterator[Curve]:
    for batch in sources.batches(with_modules=False, everything=True):
        for curve in batch:
            if "damaged" in curve.flags:
                sources.failures.append(
                    (f"curve {curve.id}", f"Curve {curve.id} fails its checksum, and was left out.")
                )
            else:
                yield curve


def export(curves: Curves, output: str | Path, *, results: bool = False, inputs: Sequence[str] = ()) -> int:
    """Write curves, or their results, in the format of the file's extension. Returns how many.

    It never writes over a source, the database, or any of `inputs`.
    """
    sources, path, written = sources_of(curves), Path(output), 0
    kept = [Path(item) for item in (*sources.items, *inputs) if isinstance(item, str | Path)]
    if not isinstance(sources.db, Database):
        kept.append(Path(database_url(sources.db).database or ""))
    if path.resolve() in map(Path.resolve, kept):
        raise InputError(f"{path} is also an input, and was left as it is. Choose another --output.")

    def counted(items: Iterable[T]) -> Iterator[T]:
        nonlocal written
        for item in items:
            written += 1
            yield item

    if results:
        rows = ((list(writers.flat_result(result).values()), None) for result in counted(each_result(sources)))
        writers.write_records(path, writers.RESULT_COLUMNS, rows)
    else:
        # Ids would collide with the numbers of curves from files.
        mixed = len(replace(sources, failures=[]).split()[0]) > 0
        own = (replace(curve, id=None) if mixed else curve for curve in counted(each_curve(sources)))
        writers.write_records(path, writers.CURVE_COLUMNS, writers.curve_records(own))
    return written


def load_curves(curves: Curves) -> list[Curve]:
    """Calibrated curves, whose `voltage` and `current` are NumPy arrays."""
    return sources_of(curves).curves()


def frame(results: Iterable[Result], *, pvlib_names: bool = False) -> Any:
    """A pandas frame with a row for each result; `pvlib_names` renames the columns by PVLIB_NAMES."""
    import pandas as pd

    table = pd.DataFrame(map(writers.flat_result, results), columns=list(writers.RESULT_COLUMNS))
    table = table.astype({name: float for name, kind in writers.RESULT_COLUMNS.items() if kind is float})
    return table.rename(columns=PVLIB_NAMES) if pvlib_names else table
