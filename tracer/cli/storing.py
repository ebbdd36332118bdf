"""list, show, import, export, replay, module and db."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.measuring import sketch_block
from tracer.cli.options import (
    Bounds,
    Budget,
    Chosen,
    Common,
    Input,
    Method,
    Model,
    ModuleName,
    ModuleNames,
    ModuleType,
    Plot,
    Reading,
    Specification,
    command,
    group,
)
from tracer.cli.output import finish, progress_bar, warn
from tracer.report.blocks import Block, Heading, Table, Text
from tracer.selection import moment

app = group("", "")
module_app = group("The modules that you measure.", "tracer module add roof-1 --type isofoton-i-53")
db_app = group("Look after the database.", "tracer db backup backup.db")


@command(app, "list", "tracer list --module roof-1 --limit 5")
def list_curves(
    common: Common,
    chosen: Chosen,
    module: ModuleNames = None,
    limit: Annotated[int | None, Option(min=0, max=10**9, help="Default: 20, or 1000 with --json.")] = None,
    sort: Annotated[
        str, Option(help="id, time, irradiance, temperature or pmp; a leading minus sorts downward.")
    ] = "-id",
    after: Annotated[int | None, Option(metavar="ID", help="Go on after this curve.")] = None,
    flag: Annotated[str | None, Option(help="Only curves with this flag.")] = None,
) -> None:
    """List stored curves, the latest stored first."""
    from tracer.report.content.curves import results_table
    from tracer.workflows.list_curves import list_curves

    size = (1000 if common.json else 20) if limit is None else limit
    found = list_curves(
        chosen.selection(modules=module or (), flag=flag), limit=size + 1, sort=sort, after=after, db=common.db
    )
    page, nothing = (
        found[:size],
        Text("No stored curve matches. Measure one with `tracer sweep`, or use `tracer import`."),
    )
    finish(
        common,
        [result.to_json() for result in page],
        lambda: [results_table(page, intervals=False) if page else nothing],
    )
    if limit is None and len(found) > size:
        warn([f"There are more: give --limit, or --after {page[-1].id}."])


@command(app, "show", "tracer show 1 --budget --plot curve.png")
def show(
    common: Common, ids: Annotated[list[int], Argument(metavar="ID...")], budget: Budget = False, plot: Plot = None
) -> None:
    """Show a stored curve with its results."""
    from tracer.report.content import curves as about
    from tracer.report.words import when
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.show import show

    check_plot_path(plot)
    details = [show(number, db=common.db) for number in ids]

    def blocks() -> list[Block]:
        made: list[Block] = [
            about.iv_charts([d.curve for d in details], result=details[0].result if len(details) == 1 else None)
        ]
        for detail in details:
            result = detail.result
            made += [
                Heading(f"Curve {about.name_of(result)}, {when(result.time)}, {result.points} points"),
                *about.result_blocks(result),
            ]
            made += [Text(""), sketch_block(detail), Text(""), *(about.fit_blocks(result.fit) if result.fit else [])]
            made += (
                about.budget_blocks(result.extra) + (about.bench_blocks(detail.snapshot) if detail.snapshot else [])
                if budget
                else []
            )
        return made

    damaged = [
        f"Curve {d.curve.id} fails its checksum. Restore a backup." for d in details if "damaged" in d.curve.flags
    ]
    finish(
        common,
        [d.result.to_json() for d in details],
        blocks,
        plot=plot,
        simulated=any(d.curve.simulated for d in details),
        errors=damaged,
    )


@command(app, "import", "tracer import curves/ --module roof-1 --timezone Europe/Madrid")
def import_files(
    common: Common,
    reading: Reading,
    files: Annotated[list[str], Argument(metavar="FILE...", help="Files, folders or globs.")],
    module: ModuleName = None,
    bench: Specification = None,
) -> None:
    """Store the curves of files with their key points. Importing again adds no duplicates."""
    from tracer.workflows.import_files import import_files

    with progress_bar("Importing") as advance:
        done = import_files(files, reading.options(module), bench=bench, db=common.db, progress=advance)
    warn(f"{Path(name).name}: {' '.join(notes)}" for name, notes in done.notes.items())
    errors = [f"{own['file']}, {own['curve']}: {own['error']}" if own["curve"] else own["error"] for own in done.errors]
    finish(
        common,
        done.to_json(),
        lambda: [Text(f"Imported {done.imported}; {done.duplicates} duplicate(s); {len(errors)} failed.")],
        errors=errors,
    )


@command(app, "export", "tracer export --module roof-1 --output curves.parquet")
def export(
    given: Input,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=".csv, .xlsx, .json or .parquet.")],
    results: Annotated[bool, Option("--results", help="One row of results a curve, instead of its points.")] = False,
) -> None:
    """Write curves or their results to a file; all stored ones unless some are named."""
    from tracer.workflows.export import export

    count = export(sources := given.sources(), output, results=results)
    finish(
        given.common,
        {"curves": count},
        lambda: [Text(f"Wrote {count} curve(s) to {output}.")],
        errors=[reason for _, reason in sources.failures],
    )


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
    workers: Annotated[int | None, Option(min=1, max=60, help="Processes. Default: several for a large job.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
) -> None:
    """Compute stored curves again from their raw readings. Earlier results stay."""
    from tracer.analysis.standard import Settings
    from tracer.workflows import replay as workflow

    with progress_bar("Replaying") as advance:
        done = workflow.replay(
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
    changes = Table(
        ["Largest change", ""],
        [
            [name, f"{change:+.3g} {'K' if name == 'temperature' else '%'}"]
            for name, change in done.largest_change.items()
        ],
    )
    finish(
        common,
        vars(done),
        lambda: [summary, changes],
        errors=[f"Curve {own['id']}: {own['error']}" for own in done.errors],
    )


@command(module_app, "add", "tracer module add roof-1 --type isofoton-i-53 --installed 1996-07-01")
def module_add(
    common: Common,
    name: Annotated[str, Argument()],
    type: ModuleType = None,
    serial: Annotated[str | None, Option(help="Its serial number.")] = None,
    installed: Annotated[str | None, Option(metavar="DATE", help="When its exposure began.")] = None,
) -> None:
    """Add a module, or update it. --type also takes the path of your own datasheet."""
    from tracer.services.modules import describe_module
    from tracer.workflows.add_module import add_module

    since = moment(installed)
    module = add_module(name, type, serial=serial, installed=since.date() if since else None, db=common.db)
    sheet = f"of type {module.datasheet.name}" if module.datasheet else "without a datasheet"
    finish(common, describe_module(module), lambda: [Text(f'Module "{module.name}" is stored, {sheet}.')])


@command(module_app, "list", "tracer module list")
def module_list(common: Common) -> None:
    """List the stored modules, and the datasheets that --type knows."""
    from tracer.services.modules import datasheet_names
    from tracer.workflows.list_modules import list_modules

    found = list_modules(common.db)
    table = Table(
        ["Module", "Type", "Serial", "Installed", "Curves"],
        [[str(m[k] or "") for k in ("name", "type", "serial", "installed", "curves")] for m in found],
    )
    finish(
        common,
        found,
        lambda: [
            table if found else Text("No module is stored yet."),
            Text(f"Datasheets: {', '.join(datasheet_names())}"),
        ],
    )


@command(db_app, "backup", "tracer db backup backup.db")
def db_backup(common: Common, file: Annotated[Path, Argument()]) -> None:
    """Copy the database to a new SQLite file; safe while a campaign writes."""
    from tracer.workflows.databases import backup

    backup(file, common.db)
    finish(common, {"file": str(file)}, lambda: [Text(f"Backed up to {file}.")])


@command(db_app, "check", "tracer db check")
def db_check(common: Common) -> None:
    """Verify the checksum of every curve's raw readings."""
    from tracer.workflows.databases import check

    found = check(common.db)
    errors = [
        *(f"Curve {number} fails its checksum. Restore a backup." for number in found["damaged"]),
        *found["problems"],
    ]
    finish(
        common,
        found,
        lambda: [Text(f"Checked {found['curves']} curve(s) in {found['database']}: {len(found['damaged'])} damaged.")],
        errors=errors,
    )


@command(db_app, "copy", "tracer db copy postgresql://lab@localhost/tracer")
def db_copy(common: Common, target: Annotated[str, Argument(metavar="PATH|URL", help="An empty database.")]) -> None:
    """Copy everything into another database, such as from SQLite to PostgreSQL."""
    from tracer.workflows.databases import copy

    counts = copy(target, common.db)
    finish(
        common,
        counts,
        lambda: [
            Text(f"Copied {counts['curves']} curve(s) of {counts['modules']} module(s), with all that belongs to them.")
        ],
    )
