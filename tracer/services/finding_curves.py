"""Where a command's curves come from: files, folders, globs, stored ids or a selection.

The database is imported only when it is needed, which keeps `tracer analyze FILE` quick to start.
"""

import glob
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any, Protocol, SupportsIndex

from tracer._support.progress import counted
from tracer.analysis.calibration.completion import completed
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.tabulated import has_no_curve
from tracer.analysis.point_corrections import corrected
from tracer.curve import CONDITION_FIELDS, Curve, Json, KeyPointRow
from tracer.errors import InputError, UnreadFilesError
from tracer.files.options import ReadOptions
from tracer.files.readers.curves import read_curves
from tracer.flags import Flag
from tracer.module import Module
from tracer.result import Result
from tracer.selection import Selection, curve_id
from tracer.services.file_labels import telling_folders
from tracer.services.file_recordings import specified
from tracer.services.given_results import Db as Db
from tracer.services.given_results import database_of, flattened, is_collection, refuse_translations
from tracer.services.table_rows import at_stc_unless_stated, no_curve

Item = str | Path | int | Curve
MOST_REASONS = UnreadFilesError.MOST_REASONS
NO_MATCH = "No stored curve matches that selection; `tracer list` shows those there are."
HIDDEN = (".", "~$")  # the second is an open spreadsheet's lock file


def home_expanded(path: str | Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (unlike Path's, it accepts a name such as ~old.csv)


def _visible_files(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return [path for path in files if not any(part.startswith(HIDDEN) for part in path.relative_to(folder).parts)]


def expand(item: str | Path) -> list[Path]:
    """The files that a path, a folder or a glob stands for, without hidden and lock files."""
    text = os.path.expanduser(item)  # noqa: PTH111
    matches = [text] if os.path.exists(text) else sorted(glob.glob(text, recursive=True))  # noqa: PTH110, PTH207
    if not matches:
        raise InputError(f"There is no file {item}.")
    found = []
    for path in map(Path, matches):
        found += _visible_files(path) if path.is_dir() else [path]
    if not found:
        raise InputError(f"The folder {item} holds no files.")
    return list(dict.fromkeys(found))


@dataclass
class Sources:
    """Curves together with how to read them, for passing on as one. Plain arguments do the same.

    `options.module` says what the items are of; without items, it selects stored curves.
    After use, `failures` has each file that could not be read, with the reason.
    """

    items: Sequence[Item] = ()
    selection: Selection = field(default_factory=Selection)
    options: ReadOptions = field(default_factory=ReadOptions)
    db: Db = None
    bench: str | Path | None = None
    failures: list[tuple[str, str]] = field(default_factory=list)
    modules: dict[str, Module] = field(default_factory=dict)
    selected: bool = False  # the selection was given on purpose, so an empty one means all stored curves
    excluded: list[Curve | KeyPointRow] = field(default_factory=list)  # those that `counting` last left out
    omissions: list[str] = field(default_factory=list)  # what an export had no place for
    folders: dict[Path, str] = field(default_factory=dict)  # of the files that have a namesake in another

    def split(self) -> tuple[list[Path | Curve], list[int]]:
        """Files and curves at hand, and stored ids."""
        given: list[Path | Curve] = []
        ids = []
        for item in self.items:
            if isinstance(item, Curve):
                given.append(item)
            elif isinstance(item, int) or (str(item).isdecimal() and not Path(item).exists()):
                ids.append(int(str(item)))
            else:
                try:
                    given += expand(item)
                except InputError as error:
                    self.failures.append((str(item), str(error)))
        return given, ids

    def stored_selection(self, ids: Sequence[int]) -> Selection:
        selection = replace(self.selection, ids=ids or self.selection.ids)
        if self.options.module and not selection.ids:
            return replace(selection, modules=[self.options.module])
        return selection

    def module(self, name: str | None) -> Module | None:
        if name and name not in self.modules:
            from tracer.services.modules import look_up_module

            self.modules[name] = look_up_module(name, self.db, given=name == self.options.module)
        return self.modules.get(name or "")

    def _finished(self, curves: list[Curve], with_modules: bool) -> list[Curve]:
        if not with_modules and not self.options.module:
            return curves
        finished = []
        for curve in curves:
            owner = self.module(self.options.module or curve.module)
            if owner:
                self.modules[owner.name] = owner
                if curve.module != owner.name:
                    curve = replace(curve, module=owner.name)
            finished.append(completed(curve, owner))
        return finished

    def supplied(self, curve: Curve) -> Curve:
        """Given conditions fill gaps; given cells, technology, area and corrections overrule the curve's."""
        gaps = [name for name in CONDITION_FIELDS if curve.condition(name) is None]
        offered = {name: getattr(self.options, name, None) for name in (*gaps, "cells", "technology", "area")}
        changes: Json = {name: value for name, value in offered.items() if value is not None}
        changes |= self.options.overruling()
        if Flag.LEADS_CORRECTED in curve.flags:
            changes.pop("lead_resistance", None)
        return replace(curve, **changes) if changes else curve

    def supplied_row(self, row: KeyPointRow) -> KeyPointRow:
        """As `supplied`, for a stored row of a table."""
        gaps = [name for name in ("irradiance", "temperature", "rear_irradiance") if getattr(row, name) is None]
        offered = {name: getattr(self.options, name) for name in (*gaps, "cells", "technology", "area", "bifaciality")}
        return replace(row, **{name: value for name, value in offered.items() if value is not None})

    def _refuse_rows(self, ids: Sequence[int | None]) -> None:
        if ids:
            self.failures.append((f"curve {ids[0]}" if len(ids) == 1 else "tabulated key points", no_curve(ids)))

    def _given_batches(self, given: list[Path | Curve], told_apart: bool) -> Iterator[list[Curve]]:
        at_hand = [item for item in given if isinstance(item, Curve)]
        self._refuse_rows([curve.id for curve in at_hand if has_no_curve(curve)])
        if with_points := [self.supplied(curve) for curve in at_hand if not has_no_curve(curve)]:
            yield with_points
        paths = [item for item in given if isinstance(item, Path)]
        self.folders.update(telling_folders(paths))
        for path in counted(paths, "files"):
            try:
                curves = read_curves(path, self.options)
            except InputError as error:
                folder = self.folders.get(path, "") if str(error).startswith(path.name) else ""
                self.failures.append((str(path), f"{folder}{error}"))
                continue
            if self.bench:
                with_bench = calibrate(specified(curves, path.name, self.bench))
                curves = [
                    replace(own, excluded=read.excluded, flags=(*own.flags, Flag.EXCLUDED)) if read.excluded else own
                    for own, read in zip(with_bench, curves)
                ]
            if told_apart and path in self.folders:
                curves = [replace(curve, label=self.folders[path] + curve.label) for curve in curves]
            yield curves

    def _stored_batches(
        self, ids: list[int], everything: bool, rows: list[KeyPointRow] | None
    ) -> Iterator[list[Curve]]:
        if self.items and not ids:
            return
        selection = self.stored_selection(ids)
        if not (selection.narrowed or everything or self.selected):
            raise InputError(
                "No curve is named. Give a file or a stored curve's id, or select with --module, "
                "--since, --until or --campaign."
            )
        from tracer.services.reading import opened_to_read
        from tracer.services.stored_curves import (
            check_selection,
            counted_batches,
            stored_curves,
            stored_rows,
            under_current_names,
        )

        with opened_to_read(self.db) as database:
            selection = under_current_names(database, selection)
            check_selection(database, selection)
            refused = []
            for curves in counted_batches(database, selection, stored_curves(database, selection)):
                tabulated = [curve for curve in curves if has_no_curve(curve)]
                if rows is None:
                    refused += [curve.id for curve in tabulated]
                elif tabulated:
                    rows += map(self.supplied_row, stored_rows(database, tabulated))
                if with_points := [self.supplied(curve) for curve in curves if not has_no_curve(curve)]:
                    yield with_points
            self._refuse_rows(refused)

    def batches(
        self,
        with_modules: bool = True,
        everything: bool = False,
        as_read: bool = False,
        rows: list[KeyPointRow] | None = None,
        told_apart: bool = False,
    ) -> Iterator[list[Curve]]:
        """Curves corrected for their leads and each point's light, unless `as_read`.

        `everything` lets an empty selection mean all stored curves. A bad file only adds to `failures`.
        So do stored rows of tables, which have no curve, unless `rows` is there to gather them.
        With `told_apart`, the labels from files of the same name begin with their `folders`.
        """
        given, ids = self.split()
        delivered = False
        for curves in chain(self._given_batches(given, told_apart), self._stored_batches(ids, everything, rows)):
            delivered = True
            finished = self._finished(curves, with_modules)
            yield finished if as_read else corrected(finished)
        if self.failures and not delivered:
            raise UnreadFilesError(*(reason for _, reason in self.failures))

    def warn_of_failures(self) -> None:
        """For a public function whose result has no place for them."""
        for reason in [*(reason for _, reason in self.failures), *self.omissions]:
            warnings.warn(reason, stacklevel=3)

    def curves(self, as_read: bool = False) -> list[Curve]:
        if not (found := [curve for batch in self.batches(as_read=as_read) for curve in batch]):
            raise InputError(NO_MATCH)
        return found

    def counting(self, curves: Sequence[Curve], rows: Sequence[KeyPointRow] = ()) -> list[Curve]:
        """For a verdict: without the excluded curves. Some curve, or one of the `rows`, must be left."""
        self.excluded[:] = [curve for curve in curves if curve.excluded]
        self.excluded += [row for row in rows if row.excluded]
        kept = [curve for curve in curves if not curve.excluded]
        if self.excluded and not kept and all(row.excluded for row in rows):
            raise InputError(
                f"All {len(self.excluded)} curve(s) are excluded, and count in no verdict. "
                "`tracer curve include` undoes that."
            )
        return kept

    def combined(self) -> list[Curve]:
        """The curves that count, for one result of them all. Their notes say how many were left out."""
        curves = self.counting(self.curves())
        return [replace(curve, notes=(*curve.notes, *self.exclusion_notes())) for curve in curves]

    def exclusion_notes(self) -> list[str]:
        return [f"{len(self.excluded)} excluded curve(s) are left out."] if self.excluded else []

    def curves_or_rows(self, as_stated: bool = False) -> tuple[list[Curve], list[KeyPointRow]]:
        """Like `curves`, where a file that holds no curve may be a table of key points instead.

        A stored row that lacks a condition has that of STC, unless `as_stated`.
        """
        from tracer.files.readers.key_point_tables import read_key_points

        stored: list[KeyPointRow] = []
        try:
            curves = [curve for batch in self.batches(rows=stored) for curve in batch]
            problem = None if curves else InputError(NO_MATCH)
        except InputError as error:
            curves, problem = [], error
        tables = {name: read_key_points(Path(name), self.options) for name, _ in self.failures}
        self.failures = [(name, reason) for name, reason in self.failures if not tables[name]]
        rows = [row for table in tables.values() for row in table]
        rows += stored if as_stated else map(at_stc_unless_stated, stored)
        if problem and not rows:
            raise problem
        return curves, rows


class HoldsCurves(Protocol):
    """A result that keeps the curves that it is of, such as a fit."""

    @property
    def curves(self) -> Sequence[Curve]: ...


class HoldsCurve(Protocol):
    """A result that keeps one curve, such as a translation or a stored curve's details."""

    @property
    def curve(self) -> Curve | None: ...


NamesCurves = str | os.PathLike[str] | SupportsIndex | Curve | Result | HoldsCurves | HoldsCurve
Curves = Sources | Selection | NamesCurves | Iterable[NamesCurves]


def _items_of(given: Any) -> list[Item]:
    if isinstance(given, str | Curve):
        return [given]
    if isinstance(given, os.PathLike):
        return [Path(given)]
    if isinstance(given, Real):
        return [curve_id(given)]
    if isinstance(given, Result):
        if given.id is None:
            raise InputError(f'The result of "{given.label}" is of no stored curve. Give its file instead.')
        return [given.id]
    if is_collection(given):
        return [item for inner in given for item in _items_of(inner)]
    if isinstance(held := getattr(given, "curves", None), list | tuple) and held:
        return _items_of(held)
    if isinstance(curve := getattr(given, "curve", None), Curve):
        return [curve]
    if hasattr(given, "columns"):
        raise InputError('A frame names no curves. Give its ids, as frame["id"], or a Curve(voltage, current).')
    if isinstance(error := getattr(given, "error", None), str):
        raise InputError(f"This result holds no curve, so leave it out: {error}")
    raise InputError(
        f"A {type(given).__name__} names no curves here. Give paths, stored curves' ids, curves or their results, "
        "or one Selection."
    )


def sources_of(curves: Curves, db: Db = None, *, bench: str | Path | None = None, **reading: Any) -> Sources:
    """From anything that names curves. `reading` holds fields of `ReadOptions`, where None says nothing."""
    if isinstance(curves, Sources):
        sources = curves
    elif isinstance(curves, Selection):
        sources = Sources(selection=curves, selected=True)
    else:
        given = flattened(curves)
        refuse_translations(given)
        sources = Sources(_items_of(given))
        db = database_of(given, db)
    said = {name: value for name, value in reading.items() if value is not None}
    if said:
        sources = replace(sources, options=sources.options.with_changes(said))
    if bench is not None:
        sources = replace(sources, bench=bench)
    return sources if db is None else replace(sources, db=db)
