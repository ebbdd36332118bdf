"""Back up, check and copy a database."""

from pathlib import Path

from tracer.curve import Json
from tracer.errors import InputError
from tracer.services.modules import database_exists
from tracer.services.stored_curves import opened
from tracer.store.database import Database, Location
from tracer.store.maintenance import copy_tables, damaged_curves, structure_problems
from tracer.store.spool import Spool


def _existing(db: Location) -> Location:
    if not database_exists(db):
        raise InputError("There is no such database yet. Check --db or TRACER_DB.")
    return db


def backup(target: str | Path, db: Location = None) -> Path:
    """A SQLite file of one consistent moment, also while a campaign writes, and also of PostgreSQL."""
    target = Path(target)
    if target.exists():
        raise InputError(f"{target} exists already, and was left as it is. Choose another name.")
    with opened(_existing(db)) as database, database.explained():
        target.parent.mkdir(parents=True, exist_ok=True)
        if database.file:
            database.copy_file(target)
        else:
            with Database(target) as copy:
                copy_tables(database, copy)
    return target


def check(db: Location = None) -> Json:
    with opened(_existing(db)) as database:
        problems = structure_problems(database)
        checked, damaged = damaged_curves(database)
    return {
        "database": database.name,
        "curves": checked,
        "damaged": damaged,
        "problems": problems,
        "ok": not damaged and not problems,
        "spooled": len(Spool(db).waiting()),
    }


def copy(target: str | Path, db: Location = None) -> dict[str, int]:
    """Rows copied by table. The target must be empty."""
    with opened(_existing(db)) as source, Database(target) as other:
        return copy_tables(source, other)
