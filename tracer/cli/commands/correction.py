"""`tracer correction`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from typer import Argument, Option

from tracer.cli.commands.replay import finish_replay
from tracer.cli.options import Common
from tracer.cli.output import finish, progress_bar
from tracer.cli.registering import command, group
from tracer.report.blocks import Table, Text

DATE_LENGTH = len("2026-06-21")

app = group("List or withdraw what `replay --calibration` corrected.", "tracer correction list")


def _dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name} = {value}"


@command(app, "list", "tracer correction list")
def correction_list(common: Common) -> None:
    """List the corrected calibrations, with those that were withdrawn."""
    from tracer.workflows.list_corrections import list_corrections

    found = list_corrections(common.db)
    rows = [
        [
            str(own.id),
            own.entered[:DATE_LENGTH],
            own.applies_to,
            own.since or "",
            own.until or "",
            ", ".join(_dotted(own.changes)),
            own.note or "",
            f"withdrawn {own.withdrawn[:DATE_LENGTH]}: {own.reason}" if own.withdrawn else "in force",
        ]
        for own in found
    ]
    table = Table(["Id", "Entered", "Applies to", "Since", "Until", "Values", "Note", "State"], rows)
    finish(common, found, lambda: [table if found else Text("No correction is stored.")])


@command(app, "withdraw", 'tracer correction withdraw 1 --reason "It was the other shunt"')
def correction_withdraw(
    common: Common,
    number: Annotated[int, Argument(metavar="ID", help="The correction's number, from `tracer correction list`.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why, for the change log.")],
) -> None:
    """Withdraw a correction. It is kept, and its curves get their results without it."""
    from tracer.workflows.withdraw_correction import withdraw_correction

    with progress_bar("Replaying", "curves") as advance:
        done = withdraw_correction(number, reason, db=common.db, progress=advance)
    finish_replay(common, done, f"Correction {number} is withdrawn.")
