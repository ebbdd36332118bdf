"""Gather each module's measurements for a study of degradation, from files or from the database."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from tracer._support.progress import counted
from tracer.analysis.calibration.completion import with_bifaciality
from tracer.analysis.degradation.baseline import datasheet_row
from tracer.analysis.degradation.choosing import BRIGHT_LEVELS, SPOILT
from tracer.analysis.degradation.inspection import thermography
from tracer.analysis.degradation.left_out import LeftOut, Reason, left_out
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.curve import Curve, KeyPointRow
from tracer.errors import InputError, NotFoundError
from tracer.flags import Flag
from tracer.module import Module
from tracer.selection import Selection, moment
from tracer.services.datasheets import type_name
from tracer.services.finding_curves import Sources
from tracer.services.modules import load_datasheet
from tracer.services.partners import load_partners
from tracer.services.reading import opened_to_look_up, opened_to_read
from tracer.services.stored_analysis import Knowledge
from tracer.services.stored_curves import check_selection
from tracer.services.table_rows import parted
from tracer.store import results
from tracer.store.database import Database
from tracer.store.inspections import load_inspections
from tracer.store.modules import load_modules
from tracer.store.packed import load_packed
from tracer.store.rows import CurveRow

MOST_CURVES = 3000  # of one module; above this, each day gives only its best
ROWS_AT_ONCE = 5000
LAST_CHOICE = (*SPOILT, Flag.STEPPED, Flag.DARK)


@dataclass(frozen=True)
class Observed:
    """One module's measurements. `delta_t` is the latest infrared spread of its cells, in K.

    `thinned` counts the curves that are not among them: excluded, or too many.
    """

    module: Module
    curves: list[Curve]
    rows: list[KeyPointRow] = field(default_factory=list)
    delta_t: float | None = None
    thinned: list[LeftOut] = field(default_factory=list)

    @property
    def times(self) -> list[datetime]:
        times = [curve.time for curve in self.curves] + [row.time for row in self.rows]
        return [time for time in times if time]


def _of_module(curve: Curve, module: Module) -> Curve:
    curve = with_bifaciality(curve, module)
    return replace(curve, cells=curve.cells or module.cells, technology=curve.technology or module.technology)


def from_files(sources: Sources, names: Sequence[str], type: str | None) -> Iterator[Observed]:
    """A name picks among the modules of the files; if they have no such module, it says whose the curves are."""
    curves, rows = sources.curves_or_rows(as_stated=True)
    in_files = list(dict.fromkeys([curve.module for curve in curves] + [row.module for row in rows]))
    chosen: list[str | None] = [name for name in in_files if name in names]
    if names and not chosen and len(in_files) > 1:
        raise NotFoundError(f"The files have no such module; they have {', '.join(map(str, in_files))}.")
    renamed = len(names) == 1 and len(in_files) == 1
    spreads = _stored_spreads(sources, [*names, *filter(None, in_files)])
    for name in counted(chosen or in_files, "modules"):
        module = sources.module(names[0] if renamed else name) or Module("unnamed")
        if type:
            module = replace(module, datasheet=load_datasheet(type))
        own = [_of_module(curve, module) for curve in curves if curve.module == name]
        own_rows = [row for row in rows if row.module == name]
        times = [curve.time for curve in own if curve.excluded] + [row.time for row in own_rows if row.excluded]
        excluded = left_out(Reason.EXCLUDED, times)
        kept = [curve for curve in own if not curve.excluded]
        yield Observed(module, kept, [row for row in own_rows if not row.excluded], spreads.get(module.name), excluded)


def from_database(sources: Sources, names: Sequence[str], type: str | None) -> Iterator[Observed]:
    """One module at a time, so that a large group is never all in memory."""
    with opened_to_read(sources.db) as database:
        check_selection(database, replace(sources.selection, modules=names))
        modules = list(load_modules(database, names or None).values())
        if type:
            wanted = type_name(type).lower()
            modules = [own for own in modules if own.datasheet and own.datasheet.name.lower() == wanted]
        if not modules or not (names or type or sources.selection.campaign):
            raise NotFoundError(
                "No module is chosen. Give --module, --type or --campaign; `tracer module list` shows them."
            )
        for module in counted(modules, "modules"):
            stored, stated, thinned = _best_curves(database, replace(sources.selection, modules=[module.name]))
            if stored or stated or thinned or names or type:
                curves = [sources.supplied(curve) for curve in stored]
                rows = [sources.supplied_row(row) for row in stated]
                yield Observed(module, curves, rows, _latest_spread(database, module.name), thinned)


class _Candidate(NamedTuple):
    """The best sorts first. Light goes before smoothness, as a cracked module's dim curves may show no step."""

    unusable: bool
    dimness: int
    stepped: bool
    darkness: float
    id: int
    time: datetime | None


def _candidate(row: CurveRow) -> _Candidate:
    irradiance = row.irradiance or 0
    unusable = any(flag in LAST_CHOICE and flag != Flag.STEPPED for flag in row.flags)
    dimness = sum(irradiance < level for level in BRIGHT_LEVELS)
    return _Candidate(unusable, dimness, Flag.STEPPED in row.flags, -irradiance, row.id, row.time)


def module_curves(db: Database, selection: Selection) -> list[Curve]:
    """Thinned evenly over the days if there are very many, keeping each day's brightest steady curves."""
    return _best_curves(db, selection)[0]


def _best_curves(db: Database, selection: Selection) -> tuple[list[Curve], list[KeyPointRow], list[LeftOut]]:
    """Rows of tables are never thinned."""
    days: dict[date | None, list[_Candidate]] = {}
    excluded = []
    tabulated = []
    for rows in results.scan(db, selection, ("irradiance", "flags"), ROWS_AT_ONCE):
        for row in rows:
            if row.excluded:
                excluded.append(row.time)
            elif Flag.TABULATED in row.flags:
                tabulated.append(row.id)
            else:
                days.setdefault(row.time.date() if row.time else None, []).append(_candidate(row))
    per_day = MOST_CURVES
    if sum(map(len, days.values())) > MOST_CURVES:
        per_day = max(MOST_CURVES // len(days), 1)
    ranked = [sorted(day) for day in days.values()]
    ids = sorted(own.id for day in ranked for own in day[:per_day])
    thinned = left_out(Reason.THINNED, (own.time for day in ranked for own in day[per_day:]))
    recordings, stated = parted(load_packed(db, ids + tabulated).unpack())
    recordings = with_hysteresis(recordings, load_partners(db, recordings))
    curves = Knowledge.of(db, selection.modules or None).curves(recordings)
    return curves, stated, left_out(Reason.EXCLUDED, excluded) + thinned


def _latest_spread(db: Database, name: str) -> float | None:
    series = [row.thermography for row in load_inspections(db, [name]) if row.thermography]
    return thermography(series[-1]).delta_t if series else None


def _stored_spreads(sources: Sources, names: Sequence[str]) -> dict[str, float | None]:
    """For modules whose measurements are in files, and whose inspections may be stored."""
    if not names:
        return {}
    with nullcontext(sources.db) if isinstance(sources.db, Database) else opened_to_look_up(sources.db) as database:
        return {name: _latest_spread(database, name) for name in load_modules(database, names)} if database else {}


def with_baseline(observed: Observed, baseline: str | Path | int | None, sources: Sources) -> Observed:
    """The baseline goes first. A measured one replaces whatever is not later than it."""
    if baseline is None:
        return observed
    if baseline == "datasheet":
        return _after_datasheet(observed)
    first = _measured_baseline(observed.module, baseline, sources)
    end = max(first.times)
    curves = [curve for curve in observed.curves if not curve.time or curve.time > end]
    rows = [row for row in observed.rows if not row.time or row.time > end]
    return replace(observed, curves=first.curves + curves, rows=first.rows + rows)


def _after_datasheet(observed: Observed) -> Observed:
    module = observed.module
    rated = datasheet_row(module)
    if rated.time and not any(time > rated.time for time in observed.times):
        raise InputError(f'No measurement of "{module.name}" is dated after its installation on {module.installed}.')
    return replace(observed, rows=[rated, *observed.rows])


def _measured_baseline(module: Module, item: str | Path | int, sources: Sources) -> Observed:
    named_in = Sources([item], options=replace(sources.options, module=None), db=sources.db)
    curves, rows = named_in.curves_or_rows(as_stated=True)
    if excluded := [curve for curve in curves if curve.excluded]:
        named = excluded[0].id or f'"{excluded[0].label}"'
        raise InputError(f"The baseline, curve {named}, is excluded. Choose another, or include it again.")
    if any(row.excluded for row in rows):
        raise InputError(f"The baseline, {item}, holds an excluded curve. Choose another, or take that row out.")
    # A file of many modules gives each its own; a file of one is meant for whichever is asked about.
    if len({curve.module for curve in curves} | {row.module for row in rows}) > 1:
        curves = [curve for curve in curves if curve.module == module.name]
        rows = [row for row in rows if row.module == module.name]
        if not curves and not rows:
            raise InputError(
                f'The baseline holds several modules, and none is "{module.name}". '
                "Name it alike in both, or choose the column of names with --module-column."
            )
    installed = moment(module.installed)
    found = Observed(
        module,
        [_of_module(replace(curve, time=curve.time or installed), module) for curve in curves],
        [replace(row, time=row.time or installed) for row in rows],
    )
    if not found.times:
        raise InputError(
            f'The baseline has no dated measurement of "{module.name}". Add a time to it, or give --installed.'
        )
    return found
