"""Exclude, annotate and move stored curves. Their readings stay as they are."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from tracer.errors import NotFoundError
from tracer.store.changes import Change, log_change
from tracer.store.database import Database
from tracer.store.packed import IDS_PER_QUERY
from tracer.store.schema import LARGEST_ID, curves, logs, modules


def locked_curves(db: Database, connection: sa.Connection, ids: Sequence[int]) -> list[Any]:
    """Each curve once, with its `module`, `excluded` and `note`. All of them must exist."""
    query = sa.select(curves.c.id, curves.c.excluded, curves.c.note, modules.c.name.label("module"))
    query = query.select_from(curves).outerjoin(modules).order_by(curves.c.id).with_for_update(of=curves)
    possible = sorted({curve_id for curve_id in ids if 0 < curve_id <= LARGEST_ID})
    found = {}
    for start in range(0, len(possible), IDS_PER_QUERY):
        for row in connection.execute(query.where(curves.c.id.in_(possible[start : start + IDS_PER_QUERY]))):
            found[row.id] = row
    if missing := [curve_id for curve_id in ids if curve_id not in found]:
        if 0 < missing[0] <= LARGEST_ID and connection.scalar(sa.select(logs.c.id).where(logs.c.id == missing[0])):
            raise NotFoundError(f"{missing[0]} is a tracking log, so nothing was changed. Name only curves.")
        raise NotFoundError(
            f"There is no curve {missing[0]} in {db.name}, so nothing was changed. `tracer list` shows those there are."
        )
    return list(found.values())


def _set(connection: sa.Connection, curve_id: int, **values: object) -> None:
    connection.execute(curves.update().where(curves.c.id == curve_id).values(values))


def set_text(
    db: Database, ids: Sequence[int], column: str, text: str | None, kind: str, reason: str | None
) -> list[Change]:
    """Set `excluded` or `note`, where it says something else."""
    made = []
    with db.writing() as connection:
        for row in locked_curves(db, connection, ids):
            if (old := getattr(row, column)) != text:
                _set(connection, row.id, **{column: text})
                made.append(log_change(connection, kind, f"curve {row.id}", {column: old}, {column: text}, reason))
    return made


def set_module(connection: sa.Connection, row: sa.Row[Any], name: str, module_id: int, reason: str) -> Change:
    _set(connection, row.id, module_id=module_id)
    return log_change(connection, "move", f"curve {row.id}", {"module": row.module}, {"module": name}, reason)
