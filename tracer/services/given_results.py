"""Results given where curves are expected: which database they are of, and which of them stand for no measurement."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tracer.analysis.translation.translated import Translated
from tracer.errors import InputError
from tracer.result import Result

if TYPE_CHECKING:
    from tracer.store.database import Database

Db: TypeAlias = "str | Path | Database | None"


def is_collection(given: object) -> bool:
    """Texts, records and frames can be iterated too, but not for curves."""
    is_frame = hasattr(given, "columns")
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping) and not is_frame


def flattened(given: Any) -> list[Any]:
    """One thing, or those in any nesting of collections."""
    return [item for inner in given for item in flattened(inner)] if is_collection(given) else [given]


def database_name(db: Db) -> str:
    """A full path, or a URL without its password."""
    from tracer.store.database import Database, database_url, describe

    return db.name if isinstance(db, Database) else describe(database_url(db))


def database_of(given: Sequence[Any], db: Db) -> Db:
    """Where to look up these results' ids: in any other database than their own, they would name other curves."""
    stored = [item for item in given if isinstance(item, Result) and item.id is not None]
    if db is None and any(result.database is None for result in stored):
        raise InputError("This result does not know which database its curve is in. Name that with db=.")
    names = sorted({result.database for result in stored if result.database})
    if len(names) > 1:
        raise InputError(
            f"These results are of different databases, {names[0]} and {names[1]}. "
            "Load each one's curves with load_curves, and give those."
        )
    if not names or names[0] == database_name(db):
        return db
    [own] = names
    if db is not None:
        raise InputError(
            f"This result is of {own}, not of {database_name(db)}. Give that as db=, "
            "or give result.id if one is a copy of the other."
        )
    if "://" in own:
        raise InputError(f"This result is of {own}, and keeps no password. Give that database's URL as db=.")
    if not Path(own).is_file():
        raise InputError(f"This result is of {own}, which is gone. Give result.id, and the file's new place as db=.")
    return own


def as_points(given: Any) -> Any:
    """Translations as their curves, with their flags, for uses that state no uncertainty."""
    if isinstance(given, Translated) and given.curve is not None:
        return replace(given.curve, flags=tuple(dict.fromkeys([*given.curve.flags, *given.flags])))
    return [as_points(item) for item in given] if is_collection(given) else given


def refuse_translations(given: Sequence[Any]) -> None:
    """Most of a translation's uncertainty is in its result, so whatever starts from its points would look too sure."""
    if any(isinstance(item, Translated) and item.curve is not None for item in given):
        raise InputError(
            "A translation is no measurement: its uncertainty would be lost here. Give its `measured` curves, "
            "or its `curve` to take the translation as exact."
        )
