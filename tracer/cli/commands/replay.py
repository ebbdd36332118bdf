"""`tracer replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import Bounds, Chosen, Common, Method, Model, ModuleNames
from tracer.cli.output import finish, progress_bar
from tracer.cli.registering import command, single
from tracer.report.blocks import Table, Text

if TYPE_CHECKING:
    from tracer.services.replay_report import Replayed

MOST_WORKERS = 60  # Windows can wait for no more processes

app = single()


def finish_replay(common: Common, done: "Replayed", about: str) -> None:
    counts = f"Replayed {done.curves} curve(s): {done.changed} changed, {done.failed} failed"
    if done.dry_run:
        counts = f"Dry run, nothing was stored. Of {done.curves} curve(s), {done.changed} would change and "
        counts += f"{done.failed} would fail"
    summary = Text(f"{about} {counts}; {done.up_to_date} were up to date.".strip())
    rows = []
    for name, change in done.largest_change.items():
        unit = "K" if name == "temperature" else "%"
        rows.append([name, f"{change:+.3g} {unit}"])
    errors = [f"Curve {own.id}: {own.error}" for own in done.errors]
    finish(common, vars(done), lambda: [summary, Table(["Largest change", ""], rows)], errors=errors)


@command(app, "replay", "tracer replay --stale --workers 4")
def replay(
    common: Common,
    chosen: Chosen,
    ids: Annotated[
        list[int] | None, Argument(metavar="[ID]...", help="Stored curves' ids. Default: all that the options select.")
    ] = None,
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
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would change, and store nothing.")] = False,
) -> None:
    """Compute stored curves again from their raw readings. Earlier results stay."""
    from tracer.analysis.standard import Settings
    from tracer.workflows.replay import replay

    with progress_bar("Replaying", "curves") as advance:
        done = replay(
            chosen.selection(ids=ids or (), modules=module or ()),
            settings=Settings(method, True, model, bounds),
            stale=stale,
            calibration=calibration,
            workers=workers,
            scheduler=scheduler,
            db=common.db,
            progress=advance,
            dry_run=dry_run,
        )
    about = ""
    if calibration:
        about = f"Correction {done.correction} applies" if done.correction else "The correction would apply"
        about += f" to {done.applies_to}."
    finish_replay(common, done, about)
