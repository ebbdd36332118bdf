"""`tracer curve`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import Common
from tracer.cli.output import finish
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, group
from tracer.report.blocks import Text

if TYPE_CHECKING:
    from tracer.store.changes import Change

WHY = "Why; it goes into `tracer db log`."
Ids = Annotated[list[int], Argument(metavar="ID...", help="Stored curves' ids.")]
Reason = Annotated[str, Option(metavar="TEXT", help=WHY)]
SENTENCES = {
    "exclude": "{subject} is excluded.",
    "include": "{subject} counts again.",
    "move": '{subject} is now of module "{module}".',
    "note": "{subject} has its new note.",
    "rename": '{subject} is now "{name}". The old name still stands for it in files, benches and campaigns.',
    "merge": '{subject} is now part of "{name}". The old name stands for that one in files, benches and campaigns.',
}

app = group("Exclude, move or annotate curves. Nothing is deleted.", 'tracer curve exclude 1 --reason "a bird"')


def print_changes(changes: "Sequence[Change]", as_json: bool) -> None:
    lines = [SENTENCES[own.kind].format(subject=own.subject, **own.new) for own in changes]
    texts = [Text(line[0].upper() + line[1:]) for line in lines or ["It was so already; nothing has changed."]]
    document = [own.to_json() | {"time": own.time.isoformat()} for own in changes]
    finish(Common(json=as_json), {"changes": document}, lambda: texts)


@command(app, "exclude", 'tracer curve exclude 1 2 --reason "a bird sat on it"')
def curve_exclude(common: Common, ids: Ids, reason: Reason) -> None:
    """Leave curves out of every verdict. They stay visible, marked."""
    from tracer.workflows.undo import exclude_curves

    print_changes(exclude_curves(ids, reason, db=common.db), common.json)


@command(app, "include", "tracer curve include 1 2")
def curve_include(
    common: Common, ids: Ids, reason: Annotated[str | None, Option(metavar="TEXT", help=WHY)] = None
) -> None:
    """Let excluded curves count again."""
    from tracer.workflows.undo import include_curves

    print_changes(include_curves(ids, reason, db=common.db), common.json)


@command(app, "move", 'tracer curve move 1 --module roof-2 --reason "wrong leads"')
def curve_move(
    common: Common,
    ids: Ids,
    module: Annotated[str, Option(help="A stored module, a datasheet's name, or a new name."), PathKind.DATASHEET],
    reason: Reason,
) -> None:
    """Give curves to another module, and make their results again."""
    from tracer.workflows.undo import move_curves

    print_changes(move_curves(ids, module, reason, db=common.db), common.json)


@command(app, "note", 'tracer curve note 1 "just after cleaning"')
def curve_note(common: Common, ids: Ids, text: Annotated[str, Argument(metavar="TEXT", help="The note.")]) -> None:
    """Keep a note with curves. It replaces the one before, which stays in the log."""
    from tracer.workflows.undo import note_curves

    print_changes(note_curves(ids, text, db=common.db), common.json)
