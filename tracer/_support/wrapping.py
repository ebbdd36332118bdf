"""Break sentences between words; a terminal by itself breaks them anywhere."""

import re

# What stays on one line: a command, so that it can be copied; a number with its interval and unit; any other word.
PIECE = re.compile(r"(?<=: )tracer [a-z][^.]*(?:\.\S[^.]*)*$|\S*`[^`]*`\S*|\S*\d(?: ± \S+)?(?: %\S*)?(?!\S)|\S+")
LAID_OUT = re.compile(r"^ |  |│")  # a sketch or a row of bars


def _wrapped_line(line: str, width: int) -> str:
    if len(line) <= width or LAID_OUT.search(line):
        return line
    lines: list[str] = []
    for piece in PIECE.findall(line):
        if lines and len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return "\n".join(lines)


def wrapped(text: str, width: int) -> str:
    """A word or command that is wider than `width`, such as a path, stays whole."""
    return "\n".join(_wrapped_line(line, width) for line in text.split("\n"))
