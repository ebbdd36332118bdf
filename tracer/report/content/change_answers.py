"""The answer of the change log: what was changed last."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Protocol

from tracer.report.content.opening import Opening
from tracer.report.words import to_the_minute

# What happened to the subject, by the kind of change. The fields are those of its new value.
HAPPENED = {
    "exclude": "was excluded",
    "include": "was included again",
    "note": "had its note changed",
    "move": "was moved to {module}",
    "rename": "was renamed {name}",
    "merge": "was merged into {name}",
    "reuse": "took a name that another module had before",
    "ratings": "had its ratings changed",
    "type": "was given another type",
    "facts": "had its facts changed",
    "clock": "had its clock set back",
    "restore": "was restored from a backup",
    "correction": "was added",
    "reissue": "was reissued",
    "withdraw": "was withdrawn",
}


class Logged(Protocol):
    time: datetime
    who: str
    kind: str
    subject: str
    new: Any
    reason: str | None


def _happened(change: Logged) -> str:
    try:
        return HAPPENED[change.kind].format_map(change.new if isinstance(change.new, Mapping) else {})
    except KeyError:  # an entry of another version
        return f"was changed ({change.kind})"


def changes_opening(changes: Sequence[Logged], is_latest: bool) -> Opening:
    """From a page of changes, newest first."""
    first = changes[0]
    lead = "The latest change" if is_latest else "The latest change on this page"
    subject = "the database" if first.subject == "database" else first.subject
    detail = f"By {first.who}, at {to_the_minute(first.time)} UTC."
    if first.reason:
        detail += f" Reason: {first.reason}"
    return Opening(f"{lead}: {subject} {_happened(first)}.", "plain", detail)
