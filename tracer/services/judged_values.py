"""Gather what a verdict judges: each module with its terms, and its values before and after a stress."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

from tracer.analysis.calibration.completion import completed
from tracer.analysis.conformity.assessment import Measured
from tracer.analysis.conformity.choosing import RECENT
from tracer.analysis.conformity.stabilisation import READINGS
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value, curve_values, in_order, row_values
from tracer.curve import Curve, KeyPointRow
from tracer.errors import InputError
from tracer.files.readers.power_tables import read_powers
from tracer.module import Datasheet, Module
from tracer.selection import Selection, moment
from tracer.services.finding_curves import Sources, sources_of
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

    def add_module(self, module: Module) -> Module:
        return self.modules.setdefault(module.name, replace(module, datasheet=module.datasheet or self.sheet))

    def _owner(self, sources: Sources, name: str | None) -> Module:
        return self.add_module(sources.module(name) or Module(UNNAMED))

    def _values(self, sources: Sources) -> list[Value]:
        curves, rows = _read(sources)
        owned = []
        for curve in curves:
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
        return curve_values(owned, self.modules) + row_values(measured)

    def add_given(self, sources: Sources) -> None:
        stress = moment(self.terms.stressed)
        for value in self._values(sources):
            if stress and value.time is None:
                raise InputError("--stressed needs the date of each measurement. Give the later ones with --after.")
            is_after = stress and value.time and value.time.timestamp() >= stress.timestamp()
            (self.after if is_after else self.before).append(value)

    def add_after(self, like: Sources) -> None:
        """Those of the terms' `after`, read as the others are."""
        if self.terms.after:
            given = sources_of(self.terms.after, like.db, bench=like.bench)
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
