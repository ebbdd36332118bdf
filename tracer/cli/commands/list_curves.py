"""`tracer list`."""

from typing import Annotated

from typer import Option

from tracer.cli.options import Chosen, Common, ModuleNames
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, single
from tracer.report.blocks import Text

app = single()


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
