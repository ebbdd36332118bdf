"""`tracer sim`."""

import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import Common, ModuleName, Seed
from tracer.cli.output import finish, sketch_block
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, group
from tracer.report.blocks import Block, Heading, Text

if TYPE_CHECKING:
    from tracer.workflows.play_trace import Played

STOP_CHECK_INTERVAL = 0.1  # s; an endless wait would not hear Ctrl-C on Windows

app = group(
    "Run simulated instruments, or play a trace back.", "tracer sim serve --bench sim --write-bench served.toml"
)


@command(app, "serve", "tracer sim serve --bench sim --write-bench served.toml")
def sim_serve(
    common: Common,
    bench: Annotated[
        str, Option(metavar="NAME|FILE", help="A bench with a [simulation] section."), PathKind.FILE
    ] = "sim",
    write_bench: Annotated[
        Path, Option(metavar="FILE", help="The bench file for other processes."), PathKind.OUTPUT
    ] = Path("served.toml"),
    module: ModuleName = None,
    curve: Annotated[
        str | None, Option(metavar="ID|FILE", help="A measured curve plays the module."), PathKind.FILE
    ] = None,
    seed: Seed = None,
) -> None:
    """Keep a simulated bench running in real time, until Ctrl-C."""
    from tracer._support.signals import on_stop
    from tracer.workflows.serve_simulation import served

    stop = threading.Event()
    on_stop(lambda _: stop.set())
    with served(bench, write_bench, module, curve, seed, common.db):
        finish(
            common,
            {"bench": str(write_bench)},
            lambda: [Text(f"Serving {bench} on loopback. Try: tracer sweep --bench {write_bench}")],
        )
        sys.stdout.flush()
        while not stop.is_set():
            threading.Event().wait(STOP_CHECK_INTERVAL)


def _played_blocks(run: "Played") -> list[Block]:
    from tracer.report.content.curve import results_table

    actions = ", ".join(dict.fromkeys(action for action in run.actions if action != "close"))
    blocks: list[Block] = [Heading(f"From line {run.first_line}: {actions or 'nothing'} on bench {run.bench}")]
    if run.details:
        blocks += [results_table([detail.result for detail in run.details]), sketch_block(run.details[-1])]
    blocks += [Text(f"It ends in an error: {error}", "note") for error in run.errors]
    return blocks if run.departure else [*blocks, Text("Today's drivers follow the trace to its end.")]


@command(app, "play", "tracer sim play sweep.trace")
def sim_play(
    common: Common,
    trace: Annotated[Path, Argument(help="A file that --trace wrote.")],
    bench: Annotated[
        str | None, Option(metavar="FILE", help="For an old trace, which lacks its bench."), PathKind.FILE
    ] = None,
    traced: Annotated[str, Option("--command", help="For an old trace: sweep, check, status or safe.")] = "sweep",
    module: Annotated[
        str | None, Option(metavar="NAME|FILE", help="For an old trace: its datasheet."), PathKind.DATASHEET
    ] = None,
    points: Annotated[int | None, Option(help="For an old trace: its sweep's points.")] = None,
) -> None:
    """Repeat a traced run with the trace as the instruments, and name the first line that differs today."""
    from tracer.workflows.play_trace import play_trace

    runs = play_trace(trace, bench, traced, module, points)
    errors = [f"Line {run.departure.line} of {trace}: {run.departure.message}." for run in runs if run.departure]
    finish(
        common,
        {"ok": not errors, "runs": [run.to_json() for run in runs]},
        lambda: [block for run in runs for block in _played_blocks(run)],
        simulated=True,
        errors=errors,
    )
