"""Export curves or their results."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tracer.curve import Curve
from tracer.errors import InputError
from tracer.files.writers import records as writers
from tracer.result import Result
from tracer.services.finding_curves import Curves, Sources, sources_of
from tracer.services.stored_curves import as_results, check_selection, opened
from tracer.store import results
from tracer.store.database import Database, database_url
from tracer.workflows.analyze import analyze

T = TypeVar("T")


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
