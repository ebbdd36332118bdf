"""`tracer export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tracer.cli.log_options import AS_FOUND, LogColumns
from tracer.cli.options import Input
from tracer.cli.output import finish, progress_bar, warn
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.report.blocks import Text

app = single()


@command(app, "export", "tracer export --module roof-1 --output curves.parquet")
def export(
    given: Input,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help=".csv, .xlsx, .json or .parquet."), PathKind.OUTPUT
    ],
    results: Annotated[bool, Option("--results", help="One row of results a curve, instead of its points.")] = False,
    logs: Annotated[bool, Option("--logs", help="The tracking logs of a selection, instead of its curves.")] = False,
    log_columns: LogColumns = AS_FOUND,
) -> None:
    """Write curves, tracking logs or their results to a file; all stored curves unless some are named."""
    from tracer.files.log_reading.telling import is_meant_as_log
    from tracer.services.finding_logs import names_logs
    from tracer.workflows.export import export

    sources = given.sources()
    sources.options = sources.options.with_changes(vars(log_columns))
    logs = logs or is_meant_as_log(sources.options) or names_logs(sources)
    with progress_bar("Exporting"):
        count = export(sources, output, results=results, logs=logs)
    warn(sources.omissions)
    errors = [reason for _, reason in sources.failures]
    document, noun = ({"curves": 0, "logs": count}, "log") if logs else ({"curves": count}, "curve")
    finish(given.common, document, lambda: [Text(f"Wrote {count} {noun}(s) to {output}.")], errors=errors)
