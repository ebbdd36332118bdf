"""A part of a module's curves that stands for all of them, found from the indexes alone."""

from dataclasses import dataclass

import sqlalchemy as sa

from tracer.store.database import Database
from tracer.store.schema import curves, modules

# Multiples of the golden ratio spread evenly. Every nth id would keep step with a campaign's modules and hours.
SCALE = 2**32
GOLDEN_STEP = 2_654_435_761


@dataclass(frozen=True)
class Sample:
    """Some `ids` of a module's `count` curves."""

    count: int
    ids: list[int]


def sample_of(db: Database, name: str, most: int, ends: int) -> Sample:
    """All of up to `most` curves. Of more, about `most`, and also the `ends` earliest and latest."""
    owner = sa.select(modules.c.id).where(modules.c.name == name).scalar_subquery()
    own = sa.select(curves.c.id).where(curves.c.module_id == owner)
    count = int(db.rows(own.with_only_columns(sa.func.count().label("curves")))[0]["curves"])
    queries = [own]
    if count > most:
        place = sa.cast(curves.c.id, sa.BigInteger) * GOLDEN_STEP % SCALE
        dated = own.where(curves.c.time.is_not(None)).limit(ends)
        queries = [
            own.where(place < SCALE * most // count),
            dated.order_by(curves.c.time, curves.c.id),
            dated.order_by(curves.c.time.desc(), curves.c.id.desc()),
        ]
    return Sample(count, sorted({row["id"] for query in queries for row in db.rows(query)}))
