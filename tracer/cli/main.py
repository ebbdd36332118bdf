"""The `tracer` command. Commands import their workflows when they run, which keeps start-up quick."""

import atexit
import codecs
import gc
import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

from typer import Exit, Option, Typer

from tracer._support.signals import on_stop, orderly_exit
from tracer.cli.commands import (
    analyze,
    bench,
    bifaciality,
    campaign,
    coefficients,
    completion,
    correction,
    curve,
    db,
    degradation,
    demo,
    export,
    fit,
    forecast,
    import_files,
    inspect,
    laboratory,
    list_curves,
    module,
    performance,
    read,
    replay,
    report,
    show,
    sim,
    spectral,
    stability,
    sweep,
    thermal,
    track,
    translate,
    verdict,
)
from tracer.cli.commands import serve as serve_command
from tracer.cli.output import spell, warn
from tracer.cli.registering import group
from tracer.errors import TracerError
from tracer.version import __version__

NEW_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # batches make many short-lived objects and few cycles
DESCRIPTION, EXAMPLE = "Measure, store and analyse photovoltaic I-V curves.", "tracer sweep"

# The order of the help is that of JOBS in help.py.
COMMANDS = (
    serve_command,
    sweep,
    track,
    read,
    analyze,
    stability,
    fit,
    translate,
    coefficients,
    bifaciality,
    spectral,
    list_curves,
    show,
    import_files,
    export,
    replay,
    degradation,
    verdict,
    report,
    demo,
    performance,
    forecast,
    completion,
)
GROUPS = {
    "bench": bench.app,
    "sim": sim.app,
    "curve": curve.app,
    "module": module.app,
    "campaign": campaign.app,
    "inspect": inspect.app,
    "thermal": thermal.app,
    "correction": correction.app,
    "laboratory": laboratory.app,
    "db": db.app,
}

app = group(DESCRIPTION, EXAMPLE)
for file in COMMANDS:
    app.registered_commands += file.app.registered_commands
for name, own in GROUPS.items():
    app.add_typer(own, name=name)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tracer {__version__}")
        raise Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


class _Once(logging.Handler):
    """Says each warning once, though a server opens the bench again and again."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            with suppress(OSError):  # a full disk or a closed terminal must not keep a command from the supply
                warn([message])


@contextmanager
def _bench_warnings() -> Iterator[None]:
    log, handler = logging.getLogger("tracer.bench"), _Once()
    log.addHandler(handler)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.propagate = True


def _app_for(arguments: list[str]) -> Typer:
    """Typer builds every command that it holds on each run, so it gets only the one that is named."""
    named = [command for command in app.registered_commands if [command.name] == arguments[:1]]
    if not named:
        return app
    single = group(DESCRIPTION, EXAMPLE)
    single.registered_commands += named
    single.callback()(_options)
    return single


def _complete() -> None:
    """Answer a shell's Tab. No command is run."""
    from tracer.cli.catalogue import catalogue
    from tracer.cli.completion.shells import answer

    lines = answer(catalogue(app), os.environ)
    sys.stdout.buffer.write("".join(f"{line}\n" for line in lines).encode())


def main() -> None:
    if os.environ.get("TRACER_COMPLETE") and not sys.argv[1:]:
        _complete()
        sys.exit(0)
    # Batches are small matrices, on which a threaded BLAS only gets in its own way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(NEW_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the system takes the memory back much faster than the last collections would
    codecs.register_error("spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")
    on_stop(orderly_exit())
    try:
        with _bench_warnings():
            _app_for(sys.argv[1:])(prog_name="tracer", windows_expand_args=False)  # cli.paths expands the paths alone
    except TracerError as error:
        warn(error.lines())
        sys.exit(error.exit_status)
    except Exception as error:
        if os.environ.get("TRACER_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {error}"
        warn([f"tracer failed unexpectedly ({cause}). Set TRACER_DEBUG=1 for the details, and please report it."])
        sys.exit(1)
