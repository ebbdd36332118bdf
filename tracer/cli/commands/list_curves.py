"""`tracer list`."""

from typing import Annotated

from typer import Option

from tracer.cli.options import Chosen, Common, ModuleNames
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, single
from tracer.errors import InputError
from tracer.report.blocks import Text
from tracer.selection import Selection

PAGE = 20  # a terminal's worth
PAGE_AS_JSON = 1000

app = single()


def _list_logs(common: Common, selection: Selection, size: int, after: int | None, tell_of_more: bool) -> None:
    from tracer.cli.log_lists import logs_table
    from tracer.workflows.list_logs import list_logs

    found = list_logs(selection, limit=size + 1, after=after, db=common.db)
    page = found[:size]
    nothing = Text("No stored log matches. Take one with `tracer track`, or use `tracer import`.")
    document = [row.to_json() | {"time": row.time and row.time.isoformat()} for row in page]
    finish(common, document, lambda: [logs_table(page) if page else nothing])
    if tell_of_more and len(found) > size:
        warn([f"There are more: give --limit, or --after {page[-1].id}."])


@command(app, "list", "tracer list --module roof-1 --limit 5")
def list_curves(
    common: Common,
    chosen: Chosen,
    module: ModuleNames = None,
    limit: Annotated[
        int | None, Option(min=0, max=10**9, help=f"Default: {PAGE}, or {PAGE_AS_JSON} with --json.")
    ] = None,
    sort: Annotated[
        str, Option(help="id, time, irradiance, temperature or pmp; a leading minus sorts downward.")
    ] = "-id",
    after: Annotated[int | None, Option(metavar="ID", help="Go on after this curve.")] = None,
    flag: Annotated[str | None, Option(help="Only curves with this flag.")] = None,
    logs: Annotated[bool, Option("--logs", help="List tracking logs; a campaign's only with --campaign.")] = False,
) -> None:
    """List stored curves or tracking logs, the latest stored first."""
    from tracer.report.content.curve import results_table
    from tracer.report.content.exclusions import exclusion_blocks
    from tracer.workflows.list_curves import list_curves

    usual = PAGE_AS_JSON if common.json else PAGE
    size = usual if limit is None else limit
    selection = chosen.selection(modules=module or (), flag=flag)
    if logs:
        if flag or sort != "-id":
            raise InputError("--flag and --sort are for curves. Leave them out with --logs.")
        _list_logs(common, selection, size, after, tell_of_more=limit is None)
        return
    found = list_curves(selection, limit=size + 1, sort=sort, after=after, db=common.db)
    page = found[:size]
    nothing = Text(
        "No stored curve matches. Measure one with `tracer sweep`, or use `tracer import`. --logs lists tracking logs."
    )
    document = [result.to_json() for result in page]
    finish(
        common, document, lambda: [results_table(page, intervals=False), *exclusion_blocks(page)] if page else [nothing]
    )
    if limit is None and len(found) > size:
        warn([f"There are more: give --limit, or --after {page[-1].id}."])
