"""Add a module to the database."""

from datetime import date
from pathlib import Path

from tracer.errors import NotFoundError
from tracer.module import Module
from tracer.services.modules import checked_name, load_datasheet, remember_modules, stored_module
from tracer.store import modules as stored
from tracer.store.database import Database, Location


def add_module(
    name: str,
    type: str | Path | None = None,
    *,
    serial: str | None = None,
    installed: date | None = None,
    db: Location = None,
) -> Module:
    """Add a specimen, or update it. `type` is a datasheet's name or TOML file."""
    with Database(db) as database:
        try:
            sheet = load_datasheet(type) if type else None
        except NotFoundError:
            if (sheet := stored.stored_type(database, str(type))) is None:
                raise
        stored.save_module(database, Module(name := checked_name(name), sheet, serial, installed))
        remember_modules(database, db)
        return stored_module(database, name)
