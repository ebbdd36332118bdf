"""Import files into the database."""

from collections.abc import Callable, Sequence
from pathlib import Path

from tracer._support.encodings import read_bytes
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.services.finding_curves import Sources
from tracer.services.importer import Imported, Importer
from tracer.services.stored_curves import opened
from tracer.store.database import Location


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
