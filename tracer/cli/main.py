"""The `tracer` command. Commands import their workflows when they run, which keeps start-up quick."""

import codecs
import gc
import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

from typer import Exit, Option

from tracer._support.signals import on_stop, orderly_exit
from tracer.cli import analysing, campaigns, comparing, measuring, modelling, storing
from tracer.cli.options import BenchName, Common, command, group
from tracer.cli.output import spell, warn
from tracer.errors import TracerError
from tracer.version import __version__

app = group("Measure, store and analyse photovoltaic I-V curves.", "tracer sweep")
for part in (measuring, analysing, storing, comparing, modelling):
    app.add_typer(part.app)
GROUPS = {
    "bench": measuring.bench_app, "sim": measuring.sim_app, "module": storing.module_app, "campaign": campaigns.app,
    "inspect": comparing.inspect_app, "thermal": modelling.thermal_app, "db": storing.db_app,
}  # fmt: skip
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


@command(app, "serve", "tracer serve --port 8000 --control")
def serve(
    common: Common,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free one.")] = 8000,
    host: Annotated[str, Option(help="Any address but loopback needs --token.")] = "127.0.0.1",
    control: Annotated[bool, Option("--control", help="Allow sweeps and uploads, to those with the token.")] = False,
    token: Annotated[
        str | None, Option(envvar="TRACER_TOKEN", help="Made up and printed for --control if not given.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A name that a proxy serves it under; needs --token.")
    ] = None,
    bench: BenchName = None,
) -> None:
    """Browse curves and campaigns in a web browser; with --control, run the bench too."""
    from tracer.web.server import serve as run_server

    run_server(common.db, host, port, control, token, allow_host or [], bench, common.json)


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


def main() -> None:
    # Batches are small matrices, on which a threaded BLAS only gets in its own way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # batches make many short-lived objects and few cycles
    codecs.register_error("spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")
    on_stop(orderly_exit())
    try:
        with _bench_warnings():
            app(prog_name="tracer")
    except TracerError as error:
        warn([str(error)])
        sys.exit(error.exit_status)
    except Exception as error:
        if os.environ.get("TRACER_DEBUG"):
            raise
        warn(
            [
                f"tracer failed unexpectedly ({type(error).__name__}: {error}). Set TRACER_DEBUG=1 for the "
                "details, and please report it."
            ]
        )
        sys.exit(1)
