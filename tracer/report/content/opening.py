"""What a page of curves, logs, batches or changes opens with."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Tone = Literal["good", "watch", "bad", "plain"]


class Opening(NamedTuple):
    """The answer, what qualifies it, and key figures as names and values."""

    sentence: str
    tone: Tone = "plain"
    detail: str = ""
    figures: Sequence[tuple[str, str]] = ()


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
