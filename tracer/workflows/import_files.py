"""Import files into the database."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from tracer._support.encodings import read_bytes
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.services.finding_curves import Sources
from tracer.services.importer import Imported, Importer, ImportFailure
from tracer.services.stored_curves import opened
from tracer.store.database import Database, Location


def import_files(
    files: str | Path | Sequence[str | Path],
    options: ReadOptions | None = None,
    *,
    bench: str | Path | None = None,
    db: Location | Database = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    **reading: Any,
) -> Imported:
    """Store every curve in these files with its key points. Repeating it adds nothing.

    Each row of a table of key points is stored too, as a measurement with no curve and the flag `tabulated`.
    So is each device of a tracking log; `logs` has their ids.

    Parameters
    ----------
    files : str or Path, or a sequence of them
        Files, folders or globs.
    options : ReadOptions, optional
        What the files do not say, such as their module, columns or units.
    bench : str or Path, optional
        The name or file of the bench that measured them, whose accuracy then enters their intervals.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. Default: TRACER_DB, else the file in your data folder.
    progress : callable, optional
        Called after each file with the number of files done and their total.
    **reading
        Any argument of `ReadOptions`, such as `module="roof-1"`.

    Returns
    -------
    Imported
        How many curves were `imported`, were `duplicates` or `failed`, with the `errors` and the readers' `notes`.
    """
    named = [files] if isinstance(files, str | Path) else files
    sources = Sources([Path(name) for name in named])
    found, ids = sources.split()
    paths = [path for path in found if isinstance(path, Path)]
    missing = sources.failures + [(str(number), f"There is no file {number}.") for number in ids]
    if not paths:
        raise InputError(" ".join(reason for _, reason in missing) or "Name a file to import.")
    with opened(db) as database:
        importer = Importer(database, (options or ReadOptions()).with_changes(reading), bench)
        importer.report.errors += [ImportFailure(file=name, curve=None, error=reason) for name, reason in missing]
        for done, path in enumerate(paths, 1):
            importer.add(str(path), partial(read_bytes, path))
            progress(done, len(paths))
        importer.flush()
    return importer.report
