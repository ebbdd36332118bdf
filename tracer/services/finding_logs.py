"""Where a command's tracking logs come from: files, folders, globs, stored ids or a selection."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracer._support.encodings import read_bytes
from tracer.errors import InputError, MissingDatabaseWarning, NotFoundError
from tracer.files.log_reading.telling import holds_logs
from tracer.files.options import ReadOptions
from tracer.files.readers.log_exports import supplied
from tracer.files.readers.logs import CurveError, read_logs
from tracer.module import Module
from tracer.selection import Selection, curve_id
from tracer.services.finding_curves import MOST_REASONS, Db, Sources, expand
from tracer.services.given_results import is_collection
from tracer.tracking_log import TrackingLog

if TYPE_CHECKING:
    from tracer.store.database import Database

Item = Path | int | TrackingLog
Failures = list[tuple[str, str]]  # each file that could not be read, with the reason
NO_MATCH = "No stored log matches that selection; `tracer list --logs` shows those there are."


def _items(given: Any, failures: Failures) -> list[Item]:
    if isinstance(given, TrackingLog):
        return [given]
    if isinstance(given, str | os.PathLike):
        if isinstance(given, str) and given.isdecimal() and not Path(given).exists():
            return [int(given)]
        try:
            return list(expand(os.fspath(given)))
        except InputError as error:
            failures.append((str(given), str(error)))
            return []
    if is_collection(given):
        return [item for inner in given for item in _items(inner, failures)]
    if not hasattr(given, "id"):
        return [curve_id(given)]
    if given.id is None:
        raise InputError(f"That {type(given).__name__} is of no stored log. Give its file instead.")
    return [given.id]


def with_area(options: ReadOptions, module: Module | None) -> ReadOptions:
    """A datasheet's area may settle a file's units."""
    if options.area or not (module and module.area):
        return options
    return replace(options, area=module.area, area_u95=options.area_u95 or module.area_u95)


def _with_module(options: ReadOptions, db: Db) -> ReadOptions:
    if not options.module:
        return options
    from tracer.services.modules import look_up_module

    module = look_up_module(options.module, db, given=True)
    return with_area(replace(options, module=module.name), module)


def _stored(database: "Database", number: int, options: ReadOptions) -> TrackingLog:
    from tracer.services.stored_logs import open_log
    from tracer.store import results

    stated: dict[str, Any] = {"area": options.area, "area_u95": None} if options.area else {}
    if options.area_u95:
        stated["area_u95"] = options.area_u95
    try:
        return supplied(open_log(database, number, stated), replace(options, module=None))
    except NotFoundError:
        if results.count(database, Selection([number])):
            raise CurveError(f"{number} is an I-V curve, not a tracking log. `tracer analyze` takes curves.") from None
        raise


def _selected(database: "Database", selection: Selection) -> list[Item]:
    from tracer.services.stored_curves import check_selection, under_current_names
    from tracer.store.log_rows import log_rows

    if selection.ids:
        return list(selection.ids)
    selection = under_current_names(database, selection)
    check_selection(database, selection)
    if not (rows := log_rows(database, selection)):
        raise InputError(NO_MATCH)
    return [row.id for row in rows]


@contextmanager
def found_logs(
    sources: Any, db: Db = None, options: ReadOptions | None = None, failures: Failures | None = None
) -> Iterator[list[TrackingLog]]:
    """From paths, ids, logs, results of stored logs, a `Selection` or `Sources`. Stored ones last as long as the block.

    A file that cannot be read raises, unless others can and `failures` is there to take it.
    """
    options = options or ReadOptions()
    if isinstance(sources, Sources):
        db, options, failures = db or sources.db, sources.options, sources.failures
        sources = sources.items or sources.stored_selection(())
    failed: Failures = []
    with ExitStack() as stack:
        items = [] if isinstance(sources, Selection) else _items(sources, failed)
        if isinstance(sources, Selection) or any(isinstance(item, int) for item in items):
            from tracer.services.reading import opened_to_read

            database = stack.enter_context(opened_to_read(db))
            items = _selected(database, sources) if isinstance(sources, Selection) else items
        logs = []
        for item in items:
            if isinstance(item, int):
                logs.append(_stored(database, item, options))
            elif isinstance(item, TrackingLog):
                logs.append(supplied(item, options))
            else:
                try:
                    logs += read_logs(item, _with_module(options, db))
                except InputError as error:
                    failed.append((str(item), str(error)))
        if failed and (failures is None or not logs):
            raise InputError(" ".join(reason for _, reason in failed[:MOST_REASONS]))
        if not logs:
            raise InputError("No log is named. Give a file, or a stored log's id.")
        if failures is not None:
            failures += failed
        yield logs


def names_logs(sources: Any, db: Db = None) -> bool:
    """Whether the first thing named is a log. What cannot be told is left to the readers of curves."""
    if isinstance(sources, Sources):
        sources, db = sources.items or sources.selection, db or sources.db
    if isinstance(sources, Selection):
        sources = sources.ids
    first = next(iter(sources), ()) if isinstance(sources, list | tuple) else sources
    if isinstance(first, TrackingLog) or hasattr(first, "t80"):
        return True
    if not isinstance(first, str | os.PathLike) and not hasattr(first, "__index__"):
        return False
    with suppress(InputError):
        for item in _items(first, [])[:1]:
            if isinstance(item, Path):
                return holds_logs(read_bytes(item))
            from tracer.services.reading import opened_to_read
            from tracer.services.stored_logs import is_log

            with warnings.catch_warnings(action="ignore", category=MissingDatabaseWarning), opened_to_read(db) as found:
                return isinstance(item, int) and is_log(found, item)
    return False
