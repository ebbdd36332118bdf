"""Write to the terminal from another thread. A paused terminal or a full pipe must not pause a hold's checks."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Shown = TypeVar("Shown")


class Background:
    def __init__(self, worker: ThreadPoolExecutor) -> None:
        self._worker = worker
        self._latest: Future[None] | None = None

    def each(self, show: Callable[[Shown], None]) -> Callable[[Shown], None]:
        """For messages, which are all shown, in order."""

        def later(item: Shown) -> None:
            self._worker.submit(show, item)

        return later

    def when_idle(self, show: Callable[[Shown], None]) -> Callable[[Shown], None]:
        """For progress, which is dropped while the one before still waits."""

        def later(item: Shown) -> None:
            if self._latest is None or self._latest.done():
                self._latest = self._worker.submit(show, item)

        return later


@contextmanager
def terminal_thread() -> Iterator[Background]:
    """All that was handed over has been shown when this ends."""
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="terminal") as worker:
        yield Background(worker)
