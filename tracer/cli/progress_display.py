"""The one progress bar. A thread of its own draws it on standard error, and only if that is a terminal."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from tracer._support.progress import Stage, watched_by

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

QUIET_SECONDS = 0.5  # quicker work gets no bar, which would only flicker
REDRAW_SECONDS = 0.1
SECONDS_FOR_AN_ESTIMATE = 1.0
WIDEST_BAR, NARROWEST_BAR = 30, 5  # characters
UNTITLED = "Working"


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def _is_measurable(stage: Stage) -> bool:
    """One file or one module says nothing of how far the work is."""
    return bool(stage.total) and not (stage.unit and stage.total == 1)


def stage_to_show(stages: Sequence[Stage]) -> tuple[str, Stage]:
    """Of nested stages: the innermost title, and from there inward the first that can say how far it is."""
    start = max((place for place, stage in enumerate(stages) if stage.title), default=0)
    return stages[start].title or UNTITLED, next(filter(_is_measurable, stages[start:]), stages[start])


class Display:
    def __init__(self) -> None:
        self._stages: tuple[Stage, ...] = ()  # replaced whole, so that the work needs no lock
        self._looks: WeakKeyDictionary[Stage, tuple[float, float, float]] = WeakKeyDictionary()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None
        self._live: Live | None = None
        self.screen = threading.RLock()

    def begin(self, stage: Stage) -> None:
        self._stages = (*self._stages, stage)
        if self._thread is None:
            self._thread = threading.Thread(target=self._keep_drawing, name="progress", daemon=True)
            self._thread.start()

    def end(self, stage: Stage) -> None:
        self._stages = tuple(own for own in self._stages if own is not stage)

    def erase(self) -> None:
        with self.screen, suppress(OSError):
            live, self._live = self._live, None
            if live:
                live.stop()

    def close(self) -> None:
        self._closed.set()
        self.erase()

    def _keep_drawing(self) -> None:
        with suppress(OSError):  # a closed terminal is no reason to end the work
            while not self._closed.wait(REDRAW_SECONDS):
                with self.screen:
                    self._draw(time.monotonic())

    def _draw(self, now: float) -> None:
        stages = [stage for stage in self._stages if now - stage.began >= QUIET_SECONDS]
        if not stages or self._closed.is_set():
            self.erase()
            return
        from rich.console import Console
        from rich.live import Live

        if self._live is None:
            console = Console(file=sys.stderr, highlight=False)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._live.start()
        self._live.update(self._picture(stages, now, self._live.console.width), refresh=True)

    def _figures(self, stage: Stage, now: float) -> str:
        done, total = stage.done, stage.total
        elapsed = clock_text(now - stage.began)
        if not total or not _is_measurable(stage):
            return elapsed
        count = f"{int(done):,} of {total:,.0f} {stage.unit}" if stage.unit else f"{int(100 * done / total)} %"
        # The speed counts from the first look, as a campaign that goes on from where it was does not start at 0.
        since, done_then, done_last = self._looks.get(stage, (now, done, done))
        if done < done_last:  # it began again, as for the next device of a batch
            since, done_then = now, done
        self._looks[stage] = since, done_then, done
        if now - since < SECONDS_FOR_AN_ESTIMATE or not done_then < done < total:
            return f"{count}, {elapsed}"
        return f"{count}, {clock_text((total - done) * (now - since) / (done - done_then))} left"

    def _picture(self, stages: Sequence[Stage], now: float, width: int) -> "RenderableType":
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        from tracer.report.render.terminal import literal

        title, stage = stage_to_show(stages)
        figures = self._figures(stage, now)
        room = max(min(width - len(f"{title}  {figures} "), WIDEST_BAR), NARROWEST_BAR)
        row = Table.grid(padding=(0, 1))
        row.add_column(no_wrap=True)
        row.add_column(width=room)
        row.add_column(no_wrap=True)
        bar = ProgressBar(stage.total if _is_measurable(stage) else None, stage.done, room)
        row.add_row(literal(title), bar, literal(figures))
        return Group(row, *(literal(own.detail) for own in stages if own.detail))


_displays: list[Display] = []


@contextmanager
def showing_progress() -> Iterator[None]:
    """Shows the stages that this thread goes through."""
    if _displays or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    display = Display()
    _displays.append(display)
    try:
        with watched_by(display):
            yield
    finally:
        _displays.remove(display)
        display.close()


@contextmanager
def bar_set_aside() -> Iterator[None]:
    """For whatever else is written to the terminal. The bar comes back below it."""
    display = next(iter(_displays), None)
    if display is None:
        yield
        return
    with display.screen:
        display.erase()
        yield
