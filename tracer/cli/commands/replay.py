"""`tracer replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.options import Bounds, Chosen, Common, Method, Model, ModuleNames
from tracer.cli.output import finish, progress_bar
from tracer.cli.registering import command, single
from tracer.report.blocks import Table, Text

MOST_WORKERS = 60  # Windows can wait for no more processes

app = single()


@command(app, "replay", "tracer replay --stale --workers 4")
def replay(
    common: Common,
    chosen: Chosen,
    ids: Annotated[list[int] | None, Argument(metavar="[ID]...")] = None,
    module: ModuleNames = None,
    stale: Annotated[bool, Option("--stale", help="Only what is missing or out of date.")] = False,
    method: Method = "emery",
    model: Model = "ddm",
    bounds: Bounds = "curve",
    calibration: Annotated[Path | None, Option(metavar="FILE", help="A corrected calibration, as TOML.")] = None,
    workers: Annotated[
        int | None, Option(min=1, max=MOST_WORKERS, help="Processes. Default: several for a large job.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
) -> None:
    """Compute stored curves again from their raw readings. Earlier results stay."""
    from tracer.analysis.standard import Settings
    from tracer.workflows.replay import replay

    with progress_bar("Replaying") as advance:
        done = replay(
            chosen.selection(ids=ids or (), modules=module or ()),
            settings=Settings(method, True, model, bounds),
            stale=stale,
            calibration=calibration,
            workers=workers,
            scheduler=scheduler,
            db=common.db,
            progress=advance,
        )
    summary = Text(
        f"Replayed {done.curves} curve(s): {done.changed} changed, {done.failed} failed; {done.up_to_date} "
        "were up to date."
    )
    rows = []
    for name, change in done.largest_change.items():
        unit = "K" if name == "temperature" else "%"
        rows.append([name, f"{change:+.3g} {unit}"])
    errors = [f"Curve {own.id}: {own.error}" for own in done.errors]
    finish(common, vars(done), lambda: [summary, Table(["Largest change", ""], rows)], errors=errors)
