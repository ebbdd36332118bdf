"""Degradation of one module, several, or all of a type."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from tracer.analysis.degradation import history as analysis
from tracer.analysis.degradation.group import Study as Study
from tracer.analysis.degradation.inspection import thermography
from tracer.curve import Curve, KeyPointRow
from tracer.errors import InputError, NotFoundError
from tracer.module import Module
from tracer.selection import Selection, moment
from tracer.services.finding_curves import Sources
from tracer.services.modules import load_datasheet
from tracer.services.stored_analysis import Knowledge
from tracer.services.stored_curves import check_selection, opened
from tracer.store import results
from tracer.store.database import Database, Location
from tracer.store.inspections import load_inspections
from tracer.store.modules import load_modules
from tracer.store.recordings import load_packed

MOST_CURVES = 3000  # of one module; above this, each day gives only its best


def module_curves(db: Database, selection: Selection) -> list[Curve]:
    """Thinned evenly over the days if there are very many, keeping each day's brightest steady curves."""
    days: dict[object, list[tuple[bool, float, int]]] = {}
    for rows in results.scan(db, selection, ("irradiance", "flags"), 5000):
        for row in rows:
            spoilt = any(flag in (*analysis.SPOILT, "stepped", "dark") for flag in row["flags"])
            days.setdefault(row["time"] and row["time"].date(), []).append(
                (spoilt, -(row["irradiance"] or 0), row["id"])
            )
    daily = MOST_CURVES if sum(map(len, days.values())) <= MOST_CURVES else max(MOST_CURVES // len(days), 1)
    ids = sorted(number for own in days.values() for _, _, number in sorted(own)[:daily])
    return Knowledge.of(db, selection.modules or None).curves(load_packed(db, ids).unpack())


def _latest_spread(db: Database | None, name: str) -> float | None:
    images = [row["thermography"] for row in (load_inspections(db, [name]) if db else []) if row["thermography"]]
    return thermography(images[-1])["delta_t"] if images else None


def _with_baseline(
    module: Module, curves: list[Curve], rows: list[KeyPointRow], baseline: str | Path | None, sources: Sources
) -> tuple[list[Curve], list[KeyPointRow]]:
    if baseline is None:
        return curves, rows
    if baseline == "datasheet":
        rated = analysis.datasheet_row(module)
        if rated.time and not any(
            time and time > rated.time for time in [c.time for c in curves] + [r.time for r in rows]
        ):
            raise InputError(
                f'No measurement of "{module.name}" is dated after its installation on {module.installed}.'
            )
        return curves, [rated, *rows]
    first, table = Sources([baseline], options=replace(sources.options, module=None), db=sources.db).curves_or_rows()
    # A file of many modules gives each its own; a file of one is meant for whichever is asked about.
    several = len({c.module for c in first} | {r.module for r in table}) > 1
    since = moment(module.installed)
    first = [
        replace(c, time=c.time or since, cells=c.cells or module.cells)
        for c in first
        if not several or c.module == module.name
    ]
    table = [replace(r, time=r.time or since) for r in table if not several or r.module == module.name]
    if not (times := [c.time for c in first if c.time] + [r.time for r in table if r.time]):
        raise InputError(
            f'The baseline has no dated measurement of "{module.name}". Add a time to it, or give --installed.'
        )
    later = max(times)
    return [*first, *(c for c in curves if not c.time or c.time > later)], [
        *table,
        *(r for r in rows if not r.time or r.time > later),
    ]


def degradation(
    modules: str | Sequence[str] = (),
    *,
    type: str | None = None,
    sources: Sources | None = None,
    method: str = "auto",
    baseline: str | Path | None = None,
    installed: date | None = None,
    db: Location | Database = None,
) -> Study:
    """Of stored curves, or of the files and tables in `sources`.

    `baseline` is "datasheet", a stored curve's id, or a file with a curve or with key points.
    """
    sources, names = sources or Sources(db=db), [modules] if isinstance(modules, str) else list(modules)
    found, errors = [], {}

    def study(module: Module, curves: list[Curve], rows: list[KeyPointRow], database: Database | None) -> None:
        module = replace(module, installed=installed or module.installed)
        try:
            both = _with_baseline(module, curves, rows, baseline, sources)
            found.append(analysis.degradation(*both, module, method, _latest_spread(database, module.name)))
        except InputError as error:
            errors[module.name] = str(error)

    if sources.items:
        curves, rows = sources.curves_or_rows()
        own = dict.fromkeys([c.module for c in curves] + [r.module for r in rows])
        # A name picks among the modules of the files; if they have no such module, it says whose the curves are.
        chosen: list[str | None] = [name for name in own if name in names]
        if names and not chosen and len(own) > 1:
            raise NotFoundError(f"The files have no such module; they have {', '.join(map(str, own))}.")
        for name in chosen or list(own):
            module = sources.module(names[0] if len(names) == 1 and len(own) == 1 else name) or Module("unnamed")
            module = replace(module, datasheet=load_datasheet(type)) if type else module
            mine = [replace(c, cells=c.cells or module.cells) for c in curves if c.module == name]
            study(module, mine, [r for r in rows if r.module == name], None)
        errors |= dict(sources.failures)
    else:
        with opened(sources.db) as database:
            check_selection(database, replace(sources.selection, modules=names))
            stored = load_modules(database, names or None)
            if type:
                stored = {n: m for n, m in stored.items() if m.datasheet and m.datasheet.name.lower() == type.lower()}
            if not stored or not (names or type or sources.selection.campaign):
                raise NotFoundError(
                    "No module is chosen. Give --module, --type or --campaign; `tracer module list` shows them."
                )
            for name, module in stored.items():
                curves = [
                    sources.supplied(curve)
                    for curve in module_curves(database, replace(sources.selection, modules=[name]))
                ]
                if curves or names or type:
                    study(module, curves, [], database)
    if not found:
        raise InputError(next(iter(errors.values()), "No curve matches that selection."))
    return Study(found, errors)
