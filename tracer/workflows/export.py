"""Export curves or their results."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from tracer._support.overwriting import check_output, protecting
from tracer.analysis.diode_fit.fit_result import Fit
from tracer.analysis.translation.translated import Translated
from tracer.curve import Curve, KeyPointRow
from tracer.errors import InputError, MissingDatabaseWarning
from tracer.files.writers.columns import RESULT_COLUMNS, flat_result
from tracer.files.writers.curves import write_curves
from tracer.files.writers.records import write_records
from tracer.flags import Flag
from tracer.quantities import KEY_POINTS, QUANTITIES
from tracer.result import IDENTITY, Result
from tracer.selection import Selection
from tracer.services.detail import Detail
from tracer.services.finding_curves import Curves, Db, Sources, home_expanded, sources_of
from tracer.services.finding_logs import names_logs
from tracer.services.given_results import as_points, flattened
from tracer.services.log_export import export_logs
from tracer.services.reading import opened_to_read
from tracer.services.source_files import check_against
from tracer.services.stored_curves import as_results, check_selection, counted_batches
from tracer.services.table_rows import left_out
from tracer.store import results
from tracer.store.database import Database
from tracer.store.packed import load_packed
from tracer.store.result_writing import VALUES
from tracer.store.rows import CurveRow
from tracer.workflows.analyze import analyze

T = TypeVar("T")


def _without_a_column(db: Database, rows: Sequence[CurveRow]) -> set[str]:
    """What stored rows of tables state beyond the columns of an export."""
    ids = [row.id for row in rows if Flag.TABULATED in row.flags]
    recordings = load_packed(db, ids).unpack() if ids else []
    stated = {name for own in recordings for name in own.details.stated or ()}
    further = {name.removesuffix("_u95") for name in stated} - set(KEY_POINTS)
    return {QUANTITIES[name].label if name in QUANTITIES else name for name in further}


def each_result(sources: Sources) -> Iterator[Result]:
    """Stored results as they are; files are analysed."""
    given, ids = replace(sources, failures=[]).split()
    if given or len(ids) < len(sources.items):
        yield from analyze(sources)
        return
    selection = sources.stored_selection(ids)
    omitted: set[str] = set()
    with opened_to_read(sources.db) as database:
        check_selection(database, selection)
        for rows in counted_batches(database, selection, results.scan(database, selection, VALUES)):
            omitted |= _without_a_column(database, rows)
            yield from as_results(database, rows)
    if omitted:
        sources.omissions.append(
            f"What imported tables state of {', '.join(sorted(omitted))} is left out. "
            "`tracer show` gives it, and `tracer db backup` keeps it."
        )


def _fit_result(fit: Fit) -> Result:
    """The fit beside its curve's key points. A joint fit is of no one curve, so it has none."""
    if len(fit.curves) == 1:
        [result] = analyze(fit.curves)
    else:
        result = Result.of({name: getattr(fit, name) for name in IDENTITY})
    flags = list(dict.fromkeys([*result.flags, *fit.flags]))
    return replace(result, fit=fit.values, flags=flags, error=fit.error or result.error)


def _parted(curves: Curves) -> tuple[list[Result], Curves]:
    """The results that were given, and what only names curves."""
    if isinstance(curves, Sources | Selection):
        return [], curves
    ready, others = [], []
    for item in flattened(curves):
        if isinstance(item, Fit):
            ready.append(_fit_result(item))
        elif isinstance(item, Translated | Detail):
            ready.append(item.result)
        elif isinstance(item, Result):
            ready.append(item)
        else:
            others.append(item)
    return ready, others


def each_curve(sources: Sources) -> Iterator[Curve]:
    rows: list[KeyPointRow] = []
    any_curve = False
    for batch in sources.batches(with_modules=False, everything=True, as_read=True, rows=rows):
        any_curve = True
        for curve in batch:
            if Flag.DAMAGED in curve.flags:
                reason = f"Curve {curve.id} fails its checksum, and was left out."
                sources.failures.append((f"curve {curve.id}", reason))
            else:
                yield curve
    if rows and not any_curve:
        raise InputError(f"There is no curve to write. {left_out(len(rows))}")
    if rows:
        sources.omissions.append(left_out(len(rows)))


def export(
    curves: Curves,
    output: str | Path,
    *,
    results: bool = False,
    inputs: Sequence[str] = (),
    module: str | None = None,
    db: Db = None,
    logs: bool = False,
    **reading: Any,
) -> int:
    """Write curves, tracking logs, or their results to a file. It never writes over a source or the database.

    Parameters
    ----------
    curves : path, int, Curve, result, Selection, or an iterable of those
        Files, folders, globs, stored curves' ids, curves, or the results of stored curves.
        `Selection()` is all stored curves.
    output : path
        Its extension gives the format: .csv, .xlsx, .json or .parquet.
    results : bool
        Write one row of results for each curve, in place of its points. Results, fits and translations
        are written as they are, and come first.
    inputs : list of str
        Further files that must not be written over.
    module : str, optional
        The module that the curves are of: a stored one's name, or a datasheet's name or TOML file.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    logs : bool
        Write the tracking logs of a selection, in place of its curves. Logs that are named need no such word.
    **reading
        `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `current_unit="mA"`.

    Returns
    -------
    int
        How many curves or logs were written, in V, A, W, W/m² and °C.
        A curve that cannot be read is left out with a warning.
    """
    if logs or names_logs(curves, db):
        return export_logs(curves, home_expanded(output), results, inputs, db, {"module": module, **reading})
    ready, others = _parted(curves) if results else ([], as_points(curves))
    sources = sources_of(others, db, module=module, **reading)
    path = home_expanded(output)
    for database in {result.database for result in ready if result.database}:
        check_output(path, database)
    with protecting([path], sources.db):
        check_against(replace(sources, items=[*sources.items, *inputs]), path)
        written = _write(path, sources, ready, results)
    if sources is not curves:  # whoever made the Sources reads its failures
        sources.warn_of_failures()
    return written


def _refuse_missing_database(sources: Sources, path: Path) -> None:
    """A mistyped --db must not empty an earlier export."""
    with warnings.catch_warnings(action="ignore", category=MissingDatabaseWarning), opened_to_read(sources.db) as db:
        if db.missing:
            raise InputError(f"{db.name} holds nothing to export, so {path} was left as it is. Check --db.")


def _write(path: Path, sources: Sources, ready: list[Result], results: bool) -> int:
    written = 0

    def counted(items: Iterable[T]) -> Iterator[T]:
        nonlocal written
        for item in items:
            written += 1
            yield item
        if not written and path.is_file() and path.stat().st_size:
            _refuse_missing_database(sources, path)

    if results:
        found = each_result(sources) if sources.items or not ready else ()
        rows = ((list(flat_result(result).values()), None) for result in counted(chain(ready, found)))
        write_records(path, RESULT_COLUMNS, rows)
    else:
        own = counted(each_curve(sources))
        at_hand, _ = replace(sources, failures=[]).split()
        if at_hand:  # ids would collide with the numbers of curves from files
            own = (replace(curve, id=None) for curve in own)
        write_curves(path, own)
    return written
