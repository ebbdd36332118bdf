"""`tracer import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tracer.cli.log_options import AS_FOUND, LogColumns
from tracer.cli.options import Common, ModuleName, Reading, Specification
from tracer.cli.output import finish, progress_bar, warn
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.report.blocks import Text

app = single()


@command(app, "import", "tracer import curves/ --module roof-1 --timezone Europe/Madrid")
def import_files(
    common: Common,
    reading: Reading,
    files: Annotated[list[str], Argument(metavar="FILE...", help="Files, folders or globs."), PathKind.FILE],
    module: ModuleName = None,
    bench: Specification = None,
    log_columns: LogColumns = AS_FOUND,
) -> None:
    """Store curves, tracking logs, or the rows of key point tables. Importing again adds no duplicates."""
    from tracer.workflows.import_files import import_files

    with progress_bar("Importing", "files") as advance:
        options = reading.options(module).with_changes(vars(log_columns))
        done = import_files(files, options, bench=bench, db=common.db, progress=advance)
    warn(f"{Path(name).name}: {' '.join(notes)}" for name, notes in done.notes.items())
    errors = [f"{own.file}, {own.curve}: {own.error}" if own.curve else own.error for own in done.errors]
    said = f"Imported {done.imported}; {done.duplicates} duplicate(s); {len(errors)} failed."
    if done.logs:
        said += f" Among them are {len(done.logs)} tracking log(s); see `tracer stability {done.logs[0]}`."
    finish(common, done.to_json(), lambda: [Text(said)], errors=errors)
