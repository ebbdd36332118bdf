"""Gather what a verdict judges: each module with its terms, and its values before and after a stress."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

from tracer._support.encodings import read_bytes
from tracer.analysis.calibration.completion import completed
from tracer.analysis.conformity.assessment import Measured
from tracer.analysis.conformity.choosing import RECENT
from tracer.analysis.conformity.stabilisation import READINGS
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value, curve_values, in_order, row_values
from tracer.curve import Curve, KeyPointRow
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.key_point_tables import read_key_points
from tracer.files.readers.power_tables import read_powers
from tracer.module import Datasheet, Module
from tracer.selection import Selection, moment
from tracer.services.exported_results import export_in, simulated_powers
from tracer.services.finding_curves import Item, Sources, sources_of
from tracer.services.late_calibration import flagged_if_late
from tracer.services.modules import UNNAMED
from tracer.store import results
from tracer.store.database import Database

MOST_STORED = 300  # latest curves of one module, so that a long history costs no more than a short one


@dataclass
class Gathering:
    """`sheet` is for the modules that have no datasheet."""

    terms: Terms
    sheet: Datasheet | None = None
    modules: dict[str, Module] = field(default_factory=dict)
    before: list[Value] = field(default_factory=list)
    after: list[Value] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files_after: set[Path] = field(default_factory=set)

    def _check_type(self, module: Module) -> None:
        """To judge by one of two labels in silence could be to judge by the wrong one."""
        if not (self.sheet and module.datasheet):
            return
        own, given = self.terms.for_module(module), self.terms.for_module(replace(module, datasheet=self.sheet))
        if own != given and (own.asks_for_anything or given.asks_for_anything):
            raise InputError(
                f'The module "{module.name}" has the datasheet "{module.datasheet.name}", and --type gives other '
                "ratings or another warranty. Give those as --rated and --warranty in place of --type, "
                "or change the module's datasheet with `tracer module add NAME --type FILE`."
            )

    def add_module(self, module: Module) -> Module:
        if module.name not in self.modules:
            self._check_type(module)
        return self.modules.setdefault(module.name, replace(module, datasheet=module.datasheet or self.sheet))

    def _owner(self, sources: Sources, name: str | None) -> Module:
        return self.add_module(sources.module(name) or Module(UNNAMED))

    def _values(self, sources: Sources) -> list[Value]:
        curves, rows = _read(sources)
        owned = []
        for curve in flagged_if_late(curves, sources):
            owner = self._owner(sources, curve.module)
            if not curve.excluded:
                owned.append(replace(completed(curve, owner), module=owner.name))
        measured = []
        for row in (row for row in rows if not row.nameplate):
            owner = self._owner(sources, row.module or sources.options.module)
            if not row.excluded:
                measured.append(replace(row, module=owner.name, technology=row.technology or owner.technology))
        if excluded := sum(bool(own.excluded) for own in curves) + sum(row.excluded for row in rows):
            self.notes.append(f"{excluded} excluded measurement(s) are left out.")
        self.notes += [note for row in measured for note in row.notes]
        of_rows = row_values(measured)
        if of_rows and any(map(holds_simulated, _files(sources))):
            of_rows = [replace(value, simulated=True) for value in of_rows]
        return curve_values(owned, self.modules) + of_rows

    def add_given(self, sources: Sources) -> None:
        stress = moment(self.terms.stressed)
        if self.files_after & _files(sources):  # as with `*.csv --after after.csv`
            sources = without_files(sources, self.files_after)
            if not sources.items:
                return
        values = self._values(sources)
        if (nameless := sum(value.module == UNNAMED for value in values)) > 1:
            self.notes.append(f"{nameless} measurements name no module, so they count as those of one module.")
        for value in values:
            if stress and value.time is None:
                raise InputError("--stressed needs the date of each measurement. Give the later ones with --after.")
            is_after = stress and value.time and value.time.timestamp() >= stress.timestamp()
            (self.after if is_after else self.before).append(value)

    def add_after(self, like: Sources) -> None:
        """Those of the terms' `after`, read as the others are."""
        if self.terms.after:
            given = sources_of(self.terms.after, like.db, bench=like.bench)
            self.files_after = _files(given)
            self.after += self._values(replace(given, options=like.options))

    def add_stored(self, db: Database, module: Module, like: Sources) -> None:
        """The module's latest values within the selection, on each side of the stress."""
        self.add_module(module)
        chosen = replace(like.selection, modules=[module.name], excluded=False)
        periods = [chosen]
        if stress := moment(self.terms.stressed):
            since = max(filter(None, (chosen.since, stress)))
            periods = [_until(chosen, stress), replace(chosen, since=since)]
        elif later := [value.time for value in self.after if value.module == module.name and value.time]:
            periods = [_until(chosen, min(later))]
        for period in periods:
            if ids := _latest_ids(db, period):
                self.add_given(Sources(ids, options=replace(like.options, module=None), db=db))

    def sample(self) -> list[Measured]:
        stressed = {value.curve for value in self.after if value.curve}
        before = [value for value in self.before if value.curve not in stressed]
        return [
            Measured(module, self.terms.for_module(module), _of(name, before), _of(name, self.after))
            for name, module in self.modules.items()
        ]


def _files(sources: Sources) -> set[Path]:
    given, _ = replace(sources, failures=[]).split()
    return {item.resolve() for item in given if isinstance(item, Path)}


def without_files(sources: Sources, files: set[Path]) -> Sources:
    """`files` are resolved paths."""
    given, ids = sources.split()
    kept = [item for item in given if not (isinstance(item, Path) and item.resolve() in files)]
    return replace(sources, items=[*kept, *ids])


def with_those_after(sources: Sources, terms: Terms) -> Sources:
    """The measurements on both sides of the stress, each once."""
    if not terms.after:
        return sources
    later = sources_of(terms.after, sources.db)
    given, ids = without_files(sources, _files(later)).split()
    later_given, later_ids = later.split()
    items: list[Item] = [*given, *later_given, *dict.fromkeys([*ids, *later_ids])]
    return replace(sources, items=items, failures=[*sources.failures, *later.failures])


def table_in(path: Path, options: ReadOptions) -> list[KeyPointRow]:
    """Empty if the file is no table of key points or of powers."""
    return read_key_points(path, options) or read_powers(path, options)


def holds_simulated(path: Path) -> bool:
    """Whether it is an export of results from a simulated bench."""
    export = export_in(read_bytes(path))
    return export is not None and bool(simulated_powers(export))


def _read(sources: Sources) -> tuple[list[Curve], list[KeyPointRow]]:
    """Every file must be read, or a verdict on some would pass for one on all."""
    try:
        curves, rows = sources.curves_or_rows(as_stated=True)
    except InputError:
        if not sources.failures:
            raise
        curves, rows = [], []
    for name, reason in sources.failures:
        if not (powers := read_powers(Path(name), sources.options)):
            raise InputError(reason)
        rows += powers
    return curves, rows


def _of(name: str, values: Sequence[Value]) -> list[Value]:
    return in_order([value for value in values if value.module == name])


def _until(selection: Selection, end: datetime) -> Selection:
    return replace(selection, until=min(filter(None, (selection.until, end))))


def _latest_ids(db: Database, selection: Selection) -> list[int]:
    """Those of the last days, and at least enough for the stabilisation check; the oldest first."""
    rows = results.page(db, selection, MOST_STORED, "-time", None)
    if rows and (latest := rows[0].time):
        start = latest - RECENT - timedelta(days=1)
        dated = [row for row in rows if row.time]
        # A table may have a row at BNPI beside each at STC.
        rows = dated[: max(2 * READINGS, sum(row.time >= start for row in dated if row.time))]
    return sorted(row.id for row in rows)
