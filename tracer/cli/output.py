"""Results go to standard output; progress and warnings go to standard error."""

import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracer._support.progress import stage
from tracer._support.wrapping import wrapped
from tracer.cli.options import Common
from tracer.cli.progress_display import bar_set_aside, showing_progress
from tracer.errors import MissingDatabaseWarning
from tracer.report.blocks import SIMULATED, Block, Text, is_printable

if TYPE_CHECKING:
    from rich.console import Console

    from tracer.services.detail import Detail

MOST_WARNINGS = 12
WIDTH_IN_A_FILE = 150  # columns; enough for the widest table
NO_RESULT = "This input gives no result. `tracer read FILE` shows what is found in a file; --help says what is needed."
SPELT = {
    "±": "+-",
    "²": "2",
    "°": "",
    "Ω": "ohm",
    "–": "-",
    "→": ">",
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "κ": "kappa",
    "φ": "phi",
    "Δ": "d",
}


def spell(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that lacks a sign."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(SPELT.get(sign, "?") for sign in error.object[error.start : error.end]), error.end


def strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's; dates and paths as text."""
    return value.item() if hasattr(value, "item") else str(value)


def sketch_block(detail: "Detail") -> Block:
    from tracer.report.content.expected import expected_of
    from tracer.report.render.sketch import sketch

    return Text(sketch(detail.curve, "utf" in (sys.stdout.encoding or "").lower(), expected_of(detail)))


def _chosen_width() -> int | None:
    columns = os.environ.get("COLUMNS", "")
    return int(columns) if columns.isdecimal() and int(columns) > 0 else None


def _fitted(message: str) -> str:
    """For standard error."""
    try:
        columns = os.get_terminal_size(sys.stderr.fileno()).columns
    except (AttributeError, OSError, ValueError):  # no terminal
        return message
    width = _chosen_width() or columns
    return wrapped(message, width) if width else message


def console(errors: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if errors else sys.stdout
    width = None if stream.isatty() else _chosen_width() or WIDTH_IN_A_FILE
    return Console(file=stream, width=width, highlight=False)


def print_blocks(blocks: Iterable[Block]) -> None:
    with bar_set_aside():
        from tracer.report.render.terminal import show

        show(console(), blocks)


def warn(messages: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(messages))
    if not distinct:
        return
    with bar_set_aside():
        for message in distinct[:MOST_WARNINGS]:
            print(_fitted("".join(c if c.isprintable() else "?" for c in message)), file=sys.stderr)
        if len(distinct) > MOST_WARNINGS:
            print(f"… and {len(distinct) - MOST_WARNINGS} more; --json has them all.", file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """That a database is missing is said once, without the line of source that Python adds."""
    usual = warnings.showwarning
    said = set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if category is not MissingDatabaseWarning:
            with bar_set_aside():
                usual(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            warn([str(message)])

    with warnings.catch_warnings(action="always", category=MissingDatabaseWarning):
        warnings.showwarning = show
        yield


def finish(
    common: Common,
    document: Any,
    blocks: Callable[[], Iterable[Block]],
    *,
    plot: Path | None = None,
    simulated: bool = False,
    errors: Iterable[str] = (),
) -> None:
    """Print the result, save its plot, and exit with 1 if part of the work failed or nothing came of it."""
    made = list(blocks()) if plot or not common.json else []
    if common.json:
        with bar_set_aside():
            print(json.dumps(strict(document), allow_nan=False, default=_plain))
    else:
        print_blocks([SIMULATED, *made] if simulated else made)
    failed = list(errors)
    if made and not (failed or plot or any(map(is_printable, made))):
        failed.append(NO_RESULT)
    warn(failed)
    if plot:
        from tracer.services.plot_files import save_plot

        save_plot(made, plot)
        warn([f"Saved {plot}."])
    if failed:
        raise SystemExit(1)


@contextmanager
def progress_bar(title: str, unit: str = "") -> Iterator[Callable[[float, float], None]]:
    """Yields what takes the work done and its total. Without that, the bar shows what the work itself counts."""
    with showing_progress(), stage(title, unit=unit) as work:
        yield work.advance
