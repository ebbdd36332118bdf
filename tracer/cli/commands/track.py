"""`tracer track`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer._support.progress import stage
from tracer.cli.options import BenchName, Budget, Common, ModuleName, Plot, Seed, Trace
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, single
from tracer.errors import TracerError
from tracer.report.blocks import Block, Text

if TYPE_CHECKING:
    from tracer.services.tracking import Progress, TrackRun

app = single()
LINE_EVERY = 30.0  # s between lines of progress, where they go to a file


def _in_brief(progress: "Progress") -> str:
    point = progress.point
    if progress.is_resting:
        return f"{progress.module}: waiting for light at open circuit, {point.voltage:.4g} V"
    scale, prefix = (1e3, "m") if abs(point.power) < 1 and abs(point.current) < 1 else (1.0, "")
    drift = "" if progress.drift is None else f", {progress.drift:+.2f} %/min"
    return (
        f"{progress.module}: {scale * point.power:#.4g} {prefix}W at {point.voltage:#.4g} V, "
        f"{scale * point.current:#.4g} {prefix}A{drift}"
    )


def _say(message: str) -> None:
    with suppress(OSError):  # a closed terminal or a full disk is no reason to end a hold
        warn([message])


@contextmanager
def _live(seconds: float) -> "Iterator[Callable[[Progress], None]]":
    """A bar on a terminal, and else a line now and then."""
    if not sys.stderr.isatty():
        said_at = time.monotonic()

        def line(progress: "Progress") -> None:
            nonlocal said_at
            if time.monotonic() - said_at >= LINE_EVERY:
                said_at = time.monotonic()
                _say(f"{progress.point.time:.0f} of {seconds:.0f} s, {_in_brief(progress)}")

        yield line
        return
    with stage("Sweeping") as holding:

        def show(progress: "Progress") -> None:
            holding.title, holding.detail = "Holding", _in_brief(progress)
            holding.advance(progress.point.time, seconds)

        yield show


def _blocks(run: "TrackRun", budget: bool) -> list[Block]:
    from tracer.report.content.stability import stability_blocks

    blocks = list(stability_blocks(run.results, budget=budget))
    ids = [str(result.id) for result in run.results if result.id]
    database = next((result.extra["database"] for result in run.results if "database" in result.extra), None)
    if ids and database:
        logs = f"Log {ids[0]} is" if len(ids) == 1 else f"Logs {', '.join(ids)} are"
        blocks.append(Text(f"\n{logs} stored in {database}"))
    return blocks


def _problems(run: "TrackRun") -> list[str]:
    spooled = [
        f"{place['store_error']} The log was saved to {place['spooled']}, and the next command that reaches the "
        "database takes it in."
        for place in (result.extra for result in run.results)
        if "spooled" in place
    ]
    return [*(result.error for result in run.results if result.error), *spooled]


@command(app, "track", "tracer track --bench sim-cell --seconds 180")
def track(
    common: Common,
    seconds: Annotated[float, Option(help="How long to hold each device, at most.")],
    bench: BenchName = None,
    module: ModuleName = None,
    seed: Seed = None,
    hold: Annotated[str | None, Option(help="mpp (the default), voltage, voc, isc or asymptotic.")] = None,
    voltage: Annotated[float | None, Option(help="V to hold, from 0 to Voc.")] = None,
    until_stable: Annotated[bool, Option("--until-stable", help="Stop once the drift is within the limit.")] = False,
    window: Annotated[float | None, Option(help="The last seconds, for the mean and the drift. Default: 60.")] = None,
    limit: Annotated[float | None, Option(help="The largest stable drift, in %/min. Default: 0.1.")] = None,
    interval: Annotated[float | None, Option(help="Seconds between readings. Default: 1, more for long holds.")] = None,
    soak: Annotated[float | None, Option(help="Seconds of light at open circuit first. Default: the bench's.")] = None,
    all: Annotated[bool, Option("--all", help="Every position of the selector in turn.")] = False,
    irradiance: Annotated[float | None, Option(help="W/m², typed in by hand; sets a simulated sky.")] = None,
    temperature: Annotated[float | None, Option(help="°C, typed in by hand; sets a simulated module's.")] = None,
    rear_irradiance: Annotated[float | None, Option(help="W/m² behind the module, typed in by hand.")] = None,
    budget: Budget = False,
    plot: Plot = None,
    trace: Trace = None,
) -> None:
    """Hold a device at its maximum power point, store the log, and show its steady power."""
    from tracer.cli.background import terminal_thread
    from tracer.services.open_bench import bench_spec
    from tracer.services.plot_files import check_plot_path
    from tracer.services.session import session, without_datasheet
    from tracer.services.tracking import TrackRun, check_positions, routine_for
    from tracer.services.typed_conditions import with_conditions

    check_plot_path(plot)
    spec = with_conditions(bench_spec(bench), irradiance, temperature, rear_irradiance)
    routine = routine_for(
        spec,
        seconds,
        hold=hold,
        voltage=voltage,
        interval=interval,
        until_stable=until_stable,
        window=window,
        limit=limit,
        soak=soak,
    )
    if all:
        check_positions(spec, module)
    run = TrackRun(routine)
    errors = []
    stop: BaseException | None = None
    try:
        with session(spec, module, db=common.db, seed=seed, trace=trace, every_position=all) as at:
            if module and not at.module.datasheet and not common.json:
                warn([without_datasheet(at.module)])
            with _live(seconds) as show, terminal_thread() as background:
                run.tell, run.show = background.each(_say), background.when_idle(show)
                run.take(at)
    except TracerError as error:
        if not run.results:
            raise
        errors.append(str(error))  # what was held before it is still shown
    except (SystemExit, KeyboardInterrupt) as signal:  # a bench that is not safe raises UnsafeBenchError instead
        _say("Stopped; the bench is at open circuit.")
        if not run.results:
            raise
        stop = signal
    try:
        finish(
            common,
            [result.to_json() for result in run.results],
            lambda: _blocks(run, budget),
            plot=plot if any(result.points for result in run.results) else None,
            simulated=run.results[0].simulated,
            errors=errors + _problems(run),
        )
    finally:
        if stop:
            raise stop
