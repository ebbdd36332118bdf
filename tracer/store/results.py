"""Select stored curves with their current results: all of them a batch at a time, or one page."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from tracer.curve import Json
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.selection import Selection
from tracer.store.database import Database
from tracer.store.result_writing import LISTS, VALUES
from tracer.store.rows import AnalysisDocument, CurveRow, EarlierResult
from tracer.store.schema import LARGEST_ID, REPEATED, analyses, curves, modules, results

SORTS = ("id", "time", *REPEATED)
ROWS_PER_SCAN = 1000
CURRENT = sa.and_(results.c.curve_id == curves.c.id, results.c.analysis_id == curves.c.analysis_id)
IDENTITY = (
    curves.c.id,
    curves.c.label,
    modules.c.name.label("module"),
    curves.c.campaign,
    curves.c.time,
    curves.c.simulated,
    curves.c.points,
    curves.c.bench,
    curves.c.analysis_id,
    curves.c.excluded,
    curves.c.note,
)


def conditions_of(selection: Selection) -> Iterator[sa.ColumnElement[bool]]:
    if selection.ids:
        yield curves.c.id.in_([curve_id for curve_id in selection.ids if 0 < curve_id <= LARGEST_ID])
    if selection.modules or selection.type:
        yield from _module_conditions(selection)
    if selection.campaign:
        yield curves.c.campaign == selection.campaign
    if selection.since:
        yield curves.c.time >= selection.since
    if selection.until:
        yield curves.c.time < selection.until
    for name, (low, high) in (("irradiance", selection.irradiance), ("temperature", selection.temperature)):
        # Adding 0 keeps the planner on the index that gives the order, instead of sorting a wide range.
        if low is not None:
            yield curves.c[name] + 0 >= low
        if high is not None:
            yield curves.c[name] + 0 <= high
    if selection.excluded is not None:
        yield curves.c.excluded.is_not(None) if selection.excluded else curves.c.excluded.is_(None)
    if selection.flag == Flag.EXCLUDED:
        yield curves.c.excluded.is_not(None)
    elif selection.flag:
        yield curves.c.flags.contains(f" {selection.flag} ", autoescape=True)


def _module_conditions(selection: Selection) -> Iterator[sa.ColumnElement[bool]]:
    owners = modules.alias()
    owner_ids = sa.select(owners.c.id)
    if len(selection.modules) == 1:  # an equality lets the index give the order too
        yield curves.c.module_id == owner_ids.where(owners.c.name == selection.modules[0]).scalar_subquery()
    elif selection.modules:
        yield curves.c.module_id.in_(owner_ids.where(owners.c.name.in_(selection.modules)))
    if selection.type:
        yield curves.c.module_id.in_(owner_ids.where(owners.c.type == selection.type))


def _select(selection: Selection, names: Sequence[str] = (), identity: Sequence[Any] = IDENTITY) -> Any:
    """With these columns of each curve's current result."""
    query = sa.select(*identity, *(results.c[name] for name in names))
    query = query.select_from(curves).outerjoin(modules).where(*conditions_of(selection))
    return query.outerjoin(results, CURRENT) if names else query


def _expanded(row: Json) -> CurveRow:
    for name in row.keys() & LISTS:
        row[name] = (row[name] or "").split()
    if row["excluded"] and "flags" in row:  # it is the curve's, so no stored result has it
        row["flags"].append(Flag.EXCLUDED.value)
    if "step_voltages" in row:
        row["step_voltages"] = [float(step) for step in (row["step_voltages"] or "").split()]
    return CurveRow.of(row)


def count(db: Database, selection: Selection) -> int:
    query = sa.select(sa.func.count().label("curves")).select_from(curves).where(*conditions_of(selection))
    return int(db.rows(query)[0]["curves"])


def _batches(db: Database, query: Any, size: int) -> Iterator[Sequence[sa.Row[Any]]]:
    """Each is a query of its own, so that no transaction stays open in between."""
    query = query.order_by(curves.c.id).limit(size)
    last = 0
    while True:
        with db.reading() as connection:
            rows = connection.execute(query.where(curves.c.id > last)).all()
        if not rows:
            return
        last = rows[-1].id
        yield rows


def scan(
    db: Database, selection: Selection, names: Sequence[str] = (), size: int = ROWS_PER_SCAN
) -> Iterator[list[CurveRow]]:
    """Every selected curve in the order stored, with these columns of its result, a batch at a time."""
    for rows in _batches(db, _select(selection, names), size):
        fields = rows[0]._fields
        yield [_expanded(dict(zip(fields, row))) for row in rows]


def scan_columns(
    db: Database, selection: Selection, about: Sequence[str], names: Sequence[str], size: int
) -> Iterator[dict[str, list[Any]]]:
    """As `scan`, but in columns, and of a curve's identity only its id and what `about` names."""
    identity = [column for column in IDENTITY if column.name == "id" or column.name in about]
    for rows in _batches(db, _select(selection, names, identity), size):
        yield dict(zip(rows[0]._fields, map(list, zip(*rows))))


def page(db: Database, selection: Selection, limit: int, sort: str = "-id", after: int | None = None) -> list[CurveRow]:
    """The curves that follow the curve `after`; a minus sorts downward, and unknown values come last.

    It seeks by index and never counts, so it is as quick in a large database as in a small one.
    """
    falling = sort.startswith("-")
    name = sort.removeprefix("-")
    if name not in SORTS:
        raise InputError(f'Curves cannot be sorted by "{name}"; choose from {", ".join(SORTS)}.')
    keys = [curves.c.id] if name == "id" else [curves.c[name], curves.c.id]
    query = _select(selection, VALUES)
    known = query.where(keys[0].is_not(None))
    unknown = query.where(keys[0].is_(None))
    if after is not None:
        after = min(after, LARGEST_ID)
        last = db.rows(sa.select(*keys).where(curves.c.id == after))
        if last and last[0][name] is not None:
            place = tuple(last[0].values())
            known = known.where(sa.tuple_(*keys) < place if falling else sa.tuple_(*keys) > place)
        else:
            known = known.where(sa.false())
            unknown = unknown.where(curves.c.id > after)
    order = [key.desc() for key in keys] if falling else keys
    rows = db.rows(known.order_by(*order).limit(limit))
    if len(rows) < limit and name != "id":
        rows += db.rows(unknown.order_by(curves.c.id).limit(limit - len(rows)))
    return [_expanded(row) for row in rows]


def history(db: Database, curve_id: int) -> list[EarlierResult]:
    """Every result that a curve has had, oldest first, with the analysis that made it."""
    columns = (results.c.computed, analyses.c.data.label("analysis"), results.c.isc, results.c.voc, results.c.pmp)
    query = sa.select(*columns).join(analyses).where(results.c.curve_id == curve_id)
    return db.records(EarlierResult, query.order_by(results.c.computed))


def analysis_documents(db: Database) -> dict[int, AnalysisDocument]:
    return {row["id"]: AnalysisDocument.of(row["data"]) for row in db.rows(analyses.select())}


def latest_by_bench(db: Database) -> list[CurveRow]:
    """Each bench's newest curve, found by hopping through the index."""
    first_bench = sa.select(curves.c.bench).order_by(curves.c.bench).limit(1)
    newest = _select(Selection()).order_by(curves.c.id.desc()).limit(1)
    found: list[CurveRow] = []
    name = ""
    while rows := db.rows(first_bench.where(curves.c.bench > name)):
        name = rows[0]["bench"]
        found += db.records(CurveRow, newest.where(curves.c.bench == name))
    return found
