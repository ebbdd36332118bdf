"""Say so when a user's own `drivers` hides ours, in place of an import error that explains nothing.

The two cannot share the name, since drivers of other packages import `drivers.roles`. Only those of our modules that
import the hidden package are refused, so files can still be analysed, and the user's code is never run by mistake.
"""

import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from tracer.errors import HiddenPackageError

PACKAGES = ("drivers", "sim_instruments")
HOME = Path(__file__).parents[2]  # holds them, and tracer


@cache
def _first_on(name: str, path: tuple[str, ...]) -> str | None:
    spec = PathFinder.find_spec(name, path)
    return spec.origin if spec else None


@cache
def _is_ours(name: str, file: str) -> bool:
    return os.path.realpath(file) == os.path.realpath(HOME / name / "__init__.py")


def hider_of(name: str) -> Path | None:
    """The folder or file that `import name` gives in place of our package."""
    loaded = sys.modules.get(name)
    file = getattr(loaded, "__file__", None) if loaded else _first_on(name, tuple(sys.path))
    if file is None:
        folders = list(getattr(loaded, "__path__", ()))  # a folder without __init__.py
        return Path(folders[0]) if folders else None
    if _is_ours(name, file):
        return None
    return Path(file).parent if Path(file).stem == "__init__" else Path(file)


def _imports(module: str, path: Sequence[str] | None, package: str) -> bool:
    spec = PathFinder.find_spec(module, path)
    if not spec or not spec.origin or not spec.origin.endswith(".py"):
        return False
    source = Path(spec.origin).read_text(encoding="utf-8")
    return re.search(rf"^(from|import) {package}\b", source, re.MULTILINE) is not None


class _Guard:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("tracer."):
            return None
        for package in PACKAGES:
            hider = hider_of(package)
            if hider and _imports(name, path, package):
                raise HiddenPackageError(
                    f'{hider} hides the package "{package}" that tracer needs for instruments. Rename it, such as to '
                    f"my_{hider.name}, and start Python again."
                )
        return None


def guard_packages() -> None:
    sys.meta_path.insert(0, _Guard())


def leave_working_folder() -> None:
    """`python -m tracer` puts it first on the path, where the `tracer` command does not."""
    hiders = filter(None, map(hider_of, PACKAGES))
    if any(hider.parent == Path(sys.path[0]) for hider in hiders):
        sys.path.append(sys.path.pop(0))
