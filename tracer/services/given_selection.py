"""A selection of stored curves, from whatever names them."""

from collections.abc import Iterable
from typing import SupportsIndex

from tracer.errors import InputError
from tracer.module import Module
from tracer.result import Result
from tracer.selection import Selection, curve_id
from tracer.services.given_results import Db, database_of, flattened

NamesStored = str | Module | SupportsIndex | Result
Stored = Selection | NamesStored | Iterable[NamesStored] | None


def selection_of(given: Stored, db: Db) -> tuple[Selection, Db]:
    """From modules or their names, or from ids and stored results; with the database that is meant."""
    if given is None or isinstance(given, Selection):
        return given or Selection(), db
    items = flattened(given)
    if not items:
        raise InputError("The list names no curves. For all of them, give Selection().")
    if all(isinstance(item, str | Module) for item in items):
        return Selection(modules=items), db
    return Selection(ids=[stored_id(item) for item in items]), database_of(items, db)


def stored_id(given: NamesStored) -> int:
    if not isinstance(given, Result):
        return curve_id(given)
    if given.id is None:
        raise InputError(f'The result of "{given.label}" is of no stored curve. Import its file first.')
    return given.id
