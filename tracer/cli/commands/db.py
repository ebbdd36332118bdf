"""`tracer db`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tracer.cli.options import Common
from tracer.cli.output import finish
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, group
from tracer.report.blocks import Text

app = group("Look after the database.", "tracer db backup backup.db")


@command(app, "backup", "tracer db backup backup.db")
def db_backup(common: Common, file: Annotated[Path, Argument()]) -> None:
    """Copy the database to a new SQLite file; safe while a campaign writes."""
    from tracer.workflows.databases import backup

    backup(file, common.db)
    finish(common, {"file": str(file)}, lambda: [Text(f"Backed up to {file}.")])


@command(app, "check", "tracer db check")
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


@command(app, "copy", "tracer db copy postgresql://lab@localhost/tracer")
def db_copy(
    common: Common, target: Annotated[str, Argument(metavar="PATH|URL", help="An empty database."), PathKind.DATABASE]
) -> None:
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
