"""`tracer db`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import Common
from tracer.cli.output import finish, progress_bar
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, group
from tracer.errors import InputError, TracerError
from tracer.report.blocks import Block, Table, Text

if TYPE_CHECKING:
    from tracer.store.changes import Change
    from tracer.store.restore import Restored

app = group("Back up, restore, check and copy the database.", "tracer db backup backup.db")


@command(app, "backup", "tracer db backup backup.db")
def db_backup(common: Common, file: Annotated[Path, Argument(help="The new SQLite file.")]) -> None:
    """Copy the database to a new SQLite file, and verify that; safe while a campaign writes."""
    from tracer.workflows.databases import backup

    with progress_bar("Backing up"):
        backup(file, common.db)
    finish(common, {"file": str(file)}, lambda: [Text(f"Backed up to {file}, and verified.")])


def _ask(plan: "Restored") -> None:
    if not plan.kept:  # nothing is replaced
        return
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"This would replace {plan.database}, and there is no terminal to ask on. Add --yes.")
    print(
        f"{plan.file} is sound, and has {plan.curves} curve(s). The present database will be kept as {plan.kept}.",
        f"Replace {plan.database}? [y/N] ",
        sep="\n",
        end="",
        file=sys.stderr,
        flush=True,
    )
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise TracerError("Nothing was restored.")


@command(app, "restore", "tracer db restore backup.db")
def db_restore(
    common: Common,
    file: Annotated[Path, Argument(help="A backup.")],
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask before replacing the database.")] = False,
    reason: Annotated[str | None, Option(help="Why, for the log.")] = None,
) -> None:
    """Replace the database by a backup, and keep what it replaces."""
    from tracer.workflows.databases import restore

    done = restore(file, common.db, reason=reason, confirm=None if yes else _ask)
    kept = f" What it held before is kept as {done.kept}." if done.kept else ""
    finish(common, done, lambda: [Text(f"Restored {done.curves} curve(s) into {done.database}.{kept}")])


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_cell(inner)}" for key, inner in value.items() if inner not in (None, "", {}))
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value, ensure_ascii=False)


def _log_blocks(changes: "list[Change]") -> list[Block]:
    if not changes:
        return [Text("No changes.")]
    rows = [
        [f"{own.time:%Y-%m-%d %H:%M:%S}", own.who, own.kind, own.subject, *map(_cell, (own.old, own.new, own.reason))]
        for own in changes
    ]
    return [Table(["When (UTC)", "Who", "Change", "Of", "Old", "New", "Reason"], rows)]


@command(app, "log", "tracer db log --module roof-1 --since 2026-06-01")
def db_log(
    common: Common,
    curve: Annotated[list[int] | None, Option(metavar="ID", help="Changes of this curve; repeat it.")] = None,
    module: Annotated[list[str] | None, Option(metavar="NAME", help="Of this module or its curves.")] = None,
    kind: Annotated[list[str] | None, Option(help="Such as exclude, move, correction or restore.")] = None,
    who: Annotated[str | None, Option(help="Part of the user's or computer's name.")] = None,
    since: Annotated[str | None, Option(metavar="DATE", help="From this date or time.")] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="Up to and including this date.")] = None,
    limit: Annotated[int | None, Option(min=1, help="Only the latest so many.")] = None,
) -> None:
    """List every change to curves and modules, every correction and every restore, oldest first."""
    from tracer.workflows.databases import log

    changes = log(
        common.db,
        curves=curve or (),
        modules=module or (),
        kinds=kind or (),
        who=who,
        since=since,
        until=until,
        limit=limit,
    )
    document = [change.to_json() | {"time": change.time.isoformat()} for change in changes]
    finish(common, document, lambda: _log_blocks(changes))


@command(app, "check", "tracer db check")
def db_check(common: Common) -> None:
    """Verify the database's structure and the checksum of every curve's raw readings; change nothing."""
    from tracer.workflows.databases import check

    with progress_bar("Checking"):
        found = check(common.db)
    errors = [
        *(f"Curve {number} fails its checksum. Restore a backup." for number in found["damaged"]),
        *found["problems"],
    ]
    said = f"Checked {found['curves']} curve(s) in {found['database']}: {len(found['damaged'])} damaged."
    if found["problems"]:
        said = f"{found['database']} failed the check."
    finish(common, found, lambda: [Text(said)], errors=errors)


@command(app, "copy", "tracer db copy postgresql://lab@localhost/tracer")
def db_copy(
    common: Common, target: Annotated[str, Argument(metavar="PATH|URL", help="An empty database."), PathKind.DATABASE]
) -> None:
    """Copy everything into another database, such as from SQLite to PostgreSQL."""
    from tracer.workflows.databases import copy

    with progress_bar("Copying"):
        counts = copy(target, common.db)
    finish(
        common,
        counts,
        lambda: [
            Text(f"Copied {counts['curves']} curve(s) of {counts['modules']} module(s), with all that belongs to them.")
        ],
    )
