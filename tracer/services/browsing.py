"""What the web platform asks of the database besides pages of curves."""

from tracer.module import Module
from tracer.selection import Selection
from tracer.store import results
from tracer.store.database import Database
from tracer.store.modules import load_modules
from tracer.store.rows import CurveRow


def modules_by_name(db: Database) -> dict[str, Module]:
    return load_modules(db)


def count_curves(db: Database, selection: Selection) -> int:
    return results.count(db, selection)


def benches_seen(db: Database) -> list[CurveRow]:
    return results.latest_by_bench(db)
