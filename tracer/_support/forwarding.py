"""Let old import paths find names that have moved."""

import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Old module -> where to look, in order: "module", or "module:new_name as old_name".
Table = Mapping[str, Sequence[str]]
_MISSING = object()


def _find(old_module: str, places: Sequence[str], name: str) -> Any:
    for place in places:
        module, _, renaming = place.partition(":")
        new_name, _, old_name = renaming.partition(" as ")
        if renaming and old_name == name:
            return getattr(importlib.import_module(module), new_name)
    for place in places:
        if ":" not in place and (found := vars(importlib.import_module(place)).get(name, _MISSING)) is not _MISSING:
            return found
    raise AttributeError(f"module {old_module!r} has no attribute {name!r}")


class _ForwardingLoader:
    """Loads the module as usual if there still is one, and gives it a fallback for the names that it lacks."""

    def __init__(self, places: Sequence[str], usual: Any) -> None:
        self._places, self._usual = places, usual

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)  # tracebacks and `inspect` ask it for the source

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if self._usual:
            self._usual.exec_module(module)

        def fallback(name: str) -> Any:
            if name == "__all__" and not self._usual:
                return _public_names(self._places)
            if name.startswith("__") or _is_submodule(module, name):
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _find(module.__name__, self._places, name)

        vars(module).setdefault("__getattr__", fallback)


def _is_submodule(package: ModuleType, name: str) -> bool:
    path = vars(package).get("__path__")
    return bool(path) and PathFinder.find_spec(f"{package.__name__}.{name}", path) is not None


def _public_names(places: Sequence[str]) -> list[str]:
    renamed = [place.partition(" as ")[2] for place in places if ":" in place]
    held = [name for place in places if ":" not in place for name in vars(importlib.import_module(place))]
    return [name for name in dict.fromkeys([*renamed, *held]) if not name.startswith("_")]


class _Finder:
    def __init__(self, table: Table) -> None:
        self._table = table

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self._table:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder left with nothing but caches has no origin
            is_package = any(other.startswith(f"{name}.") for other in self._table)
            spec = ModuleSpec(name, None, is_package=is_package)
        # Not derived from importlib.abc.Loader, whose import would double that of tracer.
        loader: Any = _ForwardingLoader(self._table[name], spec.loader)
        spec.loader = loader
        return spec


def forward(table: Table) -> None:
    sys.meta_path.insert(0, _Finder(table))
