"""Long work says how far it is, and whoever watches its thread may show that.

The work only writes numbers into a `Stage`. It never waits for a display, so a paused terminal cannot pause a bench.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Stage:
    """A stage without a title counts the parts of the stage around it."""

    title: str = ""
    total: float | None = None
    unit: str = ""  # what is counted, in the plural; without it, a share is shown
    done: float = 0.0
    detail: str = ""  # further lines
    began: float = field(default_factory=time.monotonic)

    def advance(self, done: float, total: float) -> None:
        self.done, self.total = done, total


class Watcher(Protocol):
    def begin(self, stage: Stage) -> None: ...

    def end(self, stage: Stage) -> None: ...


class _OfThread(threading.local):
    """A web server's requests are no part of the command that started it."""

    watcher: Watcher | None = None


_own = _OfThread()


def is_watched() -> bool:
    """A total that costs a query is only worth finding if so."""
    return _own.watcher is not None


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    before, _own.watcher = _own.watcher, watcher
    try:
        yield
    finally:
        _own.watcher = before


@contextmanager
def stage(title: str = "", total: float | None = None, unit: str = "") -> Iterator[Stage]:
    begun, watcher = Stage(title, total, unit), _own.watcher
    if watcher is not None:
        watcher.begin(begun)
    try:
        yield begun
    finally:
        if watcher is not None:
            watcher.end(begun)


def counted(items: Sequence[Item], unit: str) -> Iterator[Item]:
    """An item is done when the next one is asked for."""
    with stage(total=len(items), unit=unit) as counting:
        for item in items:
            yield item
            counting.done += 1
