"""The latest tracking logs and batches of one module."""

import sqlalchemy as sa

from tracer.store.batches import PREFIX
from tracer.store.database import Database
from tracer.store.schema import is_present, logs, modules, slots


def latest_log_ids(db: Database, name: str, most: int) -> list[int]:
    with db.reading() as connection:
        if not is_present(connection, logs):
            return []
    owner = sa.select(modules.c.id).where(modules.c.name == name).scalar_subquery()
    query = sa.select(logs.c.id).where(logs.c.module_id == owner).order_by(logs.c.id.desc()).limit(most)
    return [row["id"] for row in db.rows(query)]


def latest_batch_ids(db: Database, name: str, most: int) -> list[str]:
    # An id begins with a digit. The range finds them by the index, in any collation.
    is_batch = sa.and_(slots.c.campaign.between(f"{PREFIX}0", f"{PREFIX}a"), slots.c.campaign.startswith(PREFIX))
    query = sa.select(slots.c.campaign).where(is_batch, slots.c.module == name).distinct()
    return [
        row["campaign"].removeprefix(PREFIX) for row in db.rows(query.order_by(slots.c.campaign.desc()).limit(most))
    ]
