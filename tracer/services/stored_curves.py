"""Open the database, and find stored curves in it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

from tracer._support.progress import is_watched, stage
from tracer.analysis.standard import Settings
from tracer.curve import Curve, Json, KeyPointRow
from tracer.errors import NotFoundError, StoreError
from tracer.flags import Flag
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.modules import stored_module
from tracer.services.stored_analysis import Knowledge, analyse_recordings, analyse_stored, load_recordings
from tracer.services.table_rows import stated_row
from tracer.store import results
from tracer.store.campaigns import load_campaigns
from tracer.store.database import Database, Location
from tracer.store.former_names import former_names
from tracer.store.log_rows import log_rows
from tracer.store.rows import CurveRow
from tracer.store.spool import Spool

Row = TypeVar("Row")


@contextmanager
def opened(db: Location | Database) -> Iterator[Database]:
    """The database, with whatever waited in the spool taken in. One that is already open is only lent."""
    if isinstance(db, Database):
        yield db
        return
    with Database(db) as database:
        with suppress(StoreError):  # reading may work where writing does not
            analyse_stored(database, Spool(db).take_in(database))
        yield database


def check_selection(db: Database, selection: Selection) -> None:
    """A name that matches nothing is a mistake, not an empty result."""
    former = former_names(db) if selection.modules else {}
    for name in selection.modules:
        if name in former:
            raise NotFoundError(f'Module "{name}" is now "{former[name]}". Use that name.')
        stored_module(db, name)
    if selection.campaign and not load_campaigns(db, selection.campaign):
        raise NotFoundError(f'There is no campaign "{selection.campaign}" in {db.name}.')
    if selection.ids:
        found = {row.id for rows in results.scan(db, Selection(selection.ids)) for row in rows}
        if missing := [curve_id for curve_id in selection.ids if curve_id not in found]:
            if log_rows(db, Selection(missing[:1])):
                raise NotFoundError(
                    f"{missing[0]} is a tracking log, not an I-V curve. `tracer stability` takes those."
                )
            raise NotFoundError(f"There is no curve {missing[0]} in {db.name}; `tracer list` shows those there are.")


def stored_curves(db: Database, selection: Selection) -> Iterator[list[Curve]]:
    """Calibrated curves, a batch at a time; by id in the order asked for."""
    knowledge = Knowledge.of(db)
    order = {curve_id: place for place, curve_id in enumerate(selection.ids)}
    for rows in results.scan(db, selection):
        ids = sorted((row.id for row in rows), key=lambda curve_id: order.get(curve_id, curve_id))
        reasons = {row.id: row.excluded for row in rows}
        yield [marked(curve, reasons[curve.id or 0]) for curve in knowledge.curves(load_recordings(db, ids))]


def counted_batches(db: Database, selection: Selection, batches: Iterable[list[Row]]) -> Iterator[list[Row]]:
    """The selection's batches, for a progress bar."""
    with stage(total=results.count(db, selection) if is_watched() else None, unit="curves") as counting:
        for batch in batches:
            yield batch
            counting.done += len(batch)


def stored_rows(db: Database, curves: Sequence[Curve]) -> list[KeyPointRow]:
    """What their tables stated, for those measurements that have no curve."""
    recordings = load_recordings(db, [curve.id or 0 for curve in curves])
    return [replace(stated_row(own), excluded=bool(curve.excluded)) for own, curve in zip(recordings, curves)]


def marked(curve: Curve, excluded: str | None) -> Curve:
    return replace(curve, excluded=excluded, flags=(*curve.flags, Flag.EXCLUDED)) if excluded else curve


def under_current_names(db: Database, selection: Selection) -> Selection:
    former = former_names(db) if selection.modules else {}
    return replace(selection, modules=[former.get(name, name) for name in selection.modules])


def _with_marks(result: Result, row: CurveRow) -> Result:
    flags = [*result.flags, Flag.EXCLUDED.value] if row.excluded else result.flags
    return replace(result, flags=flags, excluded=row.excluded, note=row.note)


def as_results(db: Database, rows: Sequence[CurveRow | Json]) -> list[Result]:
    """A curve whose analysis was cut short is analysed now, so that none shows as half."""
    stored = [CurveRow.of(row) for row in rows]
    fresh = {}
    if lacking := [row.id for row in stored if not row.analysis_id]:
        _, found = analyse_recordings(load_recordings(db, lacking), Knowledge.of(db), Settings())
        fresh = {result.id: result for result in found}
    return [_with_marks(fresh[row.id], row) if row.id in fresh else Result.of(row) for row in stored]
