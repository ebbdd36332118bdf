"""Visual grades, notes, photographs and infrared readings of modules."""

import hashlib
from collections.abc import Sequence

import sqlalchemy as sa

from tracer.curve import Json
from tracer.module import Module
from tracer.store.database import Database, digest_of
from tracer.store.modules import module_ids
from tracer.store.schema import inspections, modules, photographs


def add_inspections(db: Database, found: Sequence[tuple[Module, Json, list[Json]]]) -> int:
    """Each is a module, its inspection and its photographs. Returns how many were new."""
    added = 0
    with db.writing() as connection:
        owners = module_ids(db, connection, [module for module, _, _ in found])
        for module, inspection, pictures in found:
            digest = digest_of([module.name, inspection, [hashlib.sha256(p["content"]).hexdigest() for p in pictures]])
            row = inspection | {"module_id": owners[module.name], "digest": digest}
            insert = db.insert_statement(inspections).values(row).on_conflict_do_nothing()
            if (number := connection.scalar(insert.returning(inspections.c.id))) is not None:
                db.insert_new(connection, photographs, [picture | {"inspection_id": number} for picture in pictures])
                added += 1
    return added


def load_inspections(db: Database, names: Sequence[str] | None = None) -> list[Json]:
    """Oldest first, with their photographs' names but not their content."""
    own = [inspections.c[name] for name in ("id", "date", "grades", "thermography", "notes")]
    chosen = sa.true() if names is None else modules.c.name.in_(names)
    query = sa.select(modules.c.name.label("module"), *own).join(modules).where(chosen)
    rows: dict[int, Json] = {
        row["id"]: row | {"photographs": []} for row in db.rows(query.order_by(inspections.c.date, inspections.c.id))
    }
    listed = [column for column in photographs.c if column.name != "content"]
    for picture in db.rows(sa.select(*listed).where(photographs.c.inspection_id.in_(rows)).order_by("id")):
        rows[picture.pop("inspection_id")]["photographs"].append(picture)
    return list(rows.values())


def load_photograph(db: Database, number: int) -> Json | None:
    return next(iter(db.rows(photographs.select().where(photographs.c.id == min(number, 2**31 - 1)))), None)
