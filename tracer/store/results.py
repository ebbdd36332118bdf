"""Derived results: recorded beside the earlier ones, selected, and listed a page at a time."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from tracer.curve import Json
from tracer.errors import InputError
from tracer.selection import Selection
from tracer.store.database import Database
from tracer.store.rows import CurveRow, EarlierResult
from tracer.store.schema import analyses, curves, modules, results

SORTS = ("id", "time", "irradiance", "temperature", "pmp")
LISTS = ("flags", "fit_flags", "stc_flags")
VALUES = [column.name for column in results.c if column.name not in ("curve_id", "analysis_id", "computed")]
CURRENT = sa.and_(results.c.curve_id == curves.c.id, results.c.analysis_id == curves.c.analysis_id)
IDENTITY = (
    curves.c.id, curves.c.label, modules.c.name.label("module"), curves.c.campaign, curves.c.time, curves.c.simulated,
    curves.c.points, curves.c.bench, curves.c.analysis_id,
)  # fmt: skip


def flatten(row: Json, method: str) -> tuple[Any, ...]:
    """A result row as the values of its columns."""
    texts = {name: " ".join(row[name]) for name in LISTS if name in row}
    flat = row | texts | {"method": method, "step_voltages": " ".join(map(repr, row["step_voltages"]))}
    return tuple(map(flat.get, VALUES))


def record(db: Database, analysis: Json, ids: Sequence[int], rows: Sequence[tuple[Any, ...]]) -> None:
    """Store flattened rows under their analysis, and make them the curves' current results."""
    if not ids:
        return
    irradiance, temperature, pmp, flags = map(VALUES.index, ("irradiance", "temperature", "pmp", "flags"))
    mark, now = "?" if db.file else "%s", datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
    with db.writing() as connection:
        number = db.document_id(connection, analyses, analysis)
        # Plain SQL with tuples: building seventy named parameters a row took a third of a replay.
        connection.exec_driver_sql(
            f"INSERT INTO results (curve_id, analysis_id, computed, {', '.join(VALUES)}) "
            f"VALUES ({', '.join([mark] * (3 + len(VALUES)))}) ON CONFLICT DO NOTHING",
            [(curve_id, number, now, *row) for curve_id, row in zip(ids, rows)],
        )
        connection.exec_driver_sql(
            (
                "UPDATE curves SET analysis_id = ?, irradiance = ?, temperature = ?, pmp = ?, flags = ? WHERE id = ?"
            ).replace("?", mark),
            [
                (number, r[irradiance], r[temperature], r[pmp], f" {r[flags]} ", curve_id)
                for curve_id, r in zip(ids, rows)
            ],
        )


def _conditions(selection: Selection) -> Iterator[sa.ColumnElement[bool]]:
    if selection.ids:
        yield curves.c.id.in_([curve_id for curve_id in selection.ids if 0 < curve_id < 2**31])
    owners = modules.alias()
    if len(selection.modules) == 1:  # an equality lets the index give the order too
        yield (
            curves.c.module_id == sa.select(owners.c.id).where(owners.c.name == selection.modules[0]).scalar_subquery()
        )
    elif selection.modules:
        yield curves.c.module_id.in_(sa.select(owners.c.id).where(owners.c.name.in_(selection.modules)))
    if selection.type:
        yield curves.c.module_id.in_(sa.select(owners.c.id).where(owners.c.type == selection.type))
    if selection.campaign:
        yield curves.c.campaign == selection.campaign
    if selection.since:
        yield curves.c.time >= selection.since
    if selection.until:
        yield curves.c.time < selection.until
    for name in ("irradiance", "temperature"):
        low, high = getattr(selection, name)
        # Adding 0 keeps the planner on the index that gives the order, instead of sorting a wide range.
        yield from [curves.c[name] + 0 >= low] if low is not None else []
        yield from [curves.c[name] + 0 <= high] if high is not None else []
    if selection.flag:
        yield curves.c.flags.contains(f" {selection.flag} ", autoescape=True)


def _select(selection: Selection, *columns: Any) -> Any:
    query = sa.select(*IDENTITY, *columns).select_from(curves).outerjoin(modules).where(*_conditions(selection))
    return query.outerjoin(results, CURRENT) if columns else query


def _expanded(rows: list[Json]) -> list[CurveRow]:
    for row in rows:
        row |= {name: (row[name] or "").split() for name in LISTS if name in row}
        if "step_voltages" in row:
            row["step_voltages"] = [float(step) for step in (row["step_voltages"] or "").split()]
    return [CurveRow.of(row) for row in rows]


def count(db: Database, selection: Selection) -> int:
    query = sa.select(sa.func.count().label("curves")).select_from(curves).where(*_conditions(selection))
    return int(db.rows(query)[0]["curves"])


def scan(db: Database, selection: Selection, names: Sequence[str] = (), size: int = 1000) -> Iterator[list[CurveRow]]:
    """Every selected curve in the order stored, with these columns of its result, a batch at a time."""
    query, last = (_select(selection, *(results.c[name] for name in names)).order_by(curves.c.id).limit(size), 0)
    while rows := db.rows(query.where(curves.c.id > last)):
        last = rows[-1]["id"]
        yield _expanded(rows)


def page(db: Database, selection: Selection, limit: int, sort: str = "-id", after: int | None = None) -> list[CurveRow]:
    """The curves that follow the curve `after`; a minus sorts downward, and unknown values come last.

    It seeks by index and never counts, so it is as quick in a large database as in a small one.
    """
    falling, name = sort.startswith("-"), sort.removeprefix("-")
    if name not in SORTS:
        raise InputError(f'Curves cannot be sorted by "{name}"; choose from {", ".join(SORTS)}.')
    query, key = _select(selection, *(results.c[value] for value in VALUES)), curves.c[name]
    keys = [key] if name == "id" else [key, curves.c.id]
    known, unknown = query.where(key.is_not(None)), query.where(key.is_(None))
    if after is not None:
        last = db.rows(sa.select(*keys).where(curves.c.id == min(after, 2**31 - 1)))
        if last and last[0][name] is not None:
            here, there = sa.tuple_(*keys), tuple(last[0].values())
            known = known.where(here < there if falling else here > there)
        else:
            known, unknown = known.where(sa.false()), unknown.where(curves.c.id > min(after, 2**31 - 1))
    rows = db.rows(known.order_by(*(k.desc() if falling else k for k in keys)).limit(limit))
    if len(rows) < limit and name != "id":
        rows += db.rows(unknown.order_by(curves.c.id).limit(limit - len(rows)))
    return _expanded(rows)


def history(db: Database, curve_id: int) -> list[EarlierResult]:
    """Every result that a curve has had, oldest first, with the analysis that made it."""
    columns = (results.c.computed, analyses.c.data.label("analysis"), results.c.isc, results.c.voc, results.c.pmp)
    return db.records(
        EarlierResult,
        sa.select(*columns).join(analyses).where(results.c.curve_id == curve_id).order_by(results.c.computed),
    )


def analysis_documents(db: Database) -> dict[int, Json]:
    return {row["id"]: row["data"] for row in db.rows(analyses.select())}


def latest_by_bench(db: Database) -> list[CurveRow]:
    """Each bench's newest curve, found by hopping through the index."""
    found, name = [], ""
    while rows := db.rows(sa.select(curves.c.bench).where(curves.c.bench > name).order_by(curves.c.bench).limit(1)):
        name = rows[0]["bench"]
        found += db.records(
            CurveRow, _select(Selection()).where(curves.c.bench == name).order_by(curves.c.id.desc()).limit(1)
        )
    return found
