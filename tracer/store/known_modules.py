"""A local copy of a database's modules and their datasheets, for when that database cannot be read."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from tracer._support.folders import data_folder
from tracer.errors import InputError
from tracer.module import Datasheet, Module
from tracer.store.database import Location, database_key


def _path(location: Location) -> Path:
    return data_folder() / "known-modules" / f"{database_key(location)}.json"


def keep(location: Location, modules: Iterable[Module]) -> None:
    """Replaces the copy. If that fails there is none, since an outdated one might lack a datasheet."""
    path = _path(location)
    text = json.dumps({module.name: module.datasheet and asdict(module.datasheet) for module in modules})
    with suppress(OSError, ValueError):
        if path.read_text(encoding="utf-8") == text:
            return
    partial = path.with_suffix(f".{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError:
        forget(location)


def forget(location: Location) -> None:
    with suppress(OSError):
        _path(location).unlink()


def recall(location: Location, name: str) -> Module | None:
    """The module as last seen, which may be without a datasheet; None if it was never seen."""
    try:
        sheet = json.loads(_path(location).read_text(encoding="utf-8"))[name]
        return Module(name, None if sheet is None else Datasheet(**sheet))
    except (OSError, ValueError, KeyError, TypeError, InputError):
        return None
