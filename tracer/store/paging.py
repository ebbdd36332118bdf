"""Pages of tracking logs and of batches. Each seeks by an index, so a large database is as quick as a small one."""

import sqlalchemy as sa

from tracer.store.batches import PREFIX
from tracer.store.database import Database
from tracer.store.schema import is_present, logs, modules, slots


def log_ids_before(
    db: Database, before: int | None, limit: int, module: str = "", campaign: str = "", of_campaigns: bool = True
) -> list[int]:
    """The latest stored first."""
    query = sa.select(logs.c.id).order_by(logs.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(logs.c.id < before)
    if module:
        module_id = sa.select(modules.c.id).where(modules.c.name == module).scalar_subquery()
        query = query.where(logs.c.module_id == module_id)
    if campaign:
        query = query.where(logs.c.campaign == campaign)
    elif not of_campaigns:
        query = query.where(logs.c.campaign.is_(None))
    with db.reading() as connection:
        return list(connection.scalars(query)) if is_present(connection, logs) else []


def batch_ids_before(db: Database, before: str | None, limit: int) -> list[str]:
    """The newest first."""
    name = slots.c.campaign
    # An id begins with a digit, so this range holds them all in any collation.
    is_earlier = sa.and_(name >= f"{PREFIX}0", name < PREFIX + (before or "a"), name.startswith(PREFIX))
    query = sa.select(name).where(is_earlier).distinct().order_by(name.desc()).limit(limit)
    return [row["campaign"].removeprefix(PREFIX) for row in db.rows(query)]
