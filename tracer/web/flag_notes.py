"""Find the flag in a note, so that a page can offer its cause and remedy there."""

from tracer.flags import SENTENCES


def split_flag(text: str) -> tuple[str, str | None]:
    """A flag's note ends with its sentence and its name in brackets. Any other text comes back whole."""
    before, _, after = text.rpartition(" [")
    name = after.removesuffix("]")
    if name in SENTENCES and before.endswith(SENTENCES[name]):
        return before, name
    return text, None
