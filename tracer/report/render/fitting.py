"""Fit a table to a terminal's width. A number that is cut in two would be misread, so no word is cut."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from tracer.report.blocks import Table

COLUMN_GAP = 2
LONGEST_WORD = 24  # characters; only a path or a long name has more, and may be cut
WITH_INTERVAL = re.compile(r"^(\S+) (± \S+)$")
WORD = re.compile(r"(?:± )?\S+")

Column = Sequence[str]  # its title, then its cells


def _full_width(column: Column) -> int:
    return max(1, *(cell_len(line) for cell in column for line in cell.split("\n")))


def _least_width(column: Column) -> int:
    return min(LONGEST_WORD, max((cell_len(word) for cell in column for word in WORD.findall(cell)), default=1))


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + COLUMN_GAP * (len(widths) - 1)


def _parts(columns: Sequence[Column], width: int) -> list[list[Column]]:
    """Each part starts with the first column, which names the rows."""
    if len(columns) == 1 or _total([*map(_least_width, columns)]) <= width:
        return [list(columns)]
    first, second, *others = columns
    parts = [[first, second]]
    for column in others:
        if _total([min(_full_width(own), LONGEST_WORD) for own in (*parts[-1], column)]) <= width:
            parts[-1].append(column)
        else:
            parts.append([first, column])
    return parts


def _narrowed(columns: Sequence[Column], width: int) -> list[int]:
    """The widest column gives way first. Words are cut only if nothing else is left."""
    widths = [*map(_full_width, columns)]
    for least in ([*map(_least_width, columns)], [1] * len(columns)):
        while _total(widths) > width and (loose := [at for at, own in enumerate(widths) if own > least[at]]):
            widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def fitted(table: Table, width: int) -> Iterator[tuple[Table, list[int]]]:
    """The table or its parts, each with its columns' widths.

    As far as needed, units go below their titles, intervals below their values, and columns into further tables.
    """
    titles = table.header or [""] * len(table.rows[0])
    columns: list[Column] = [[title, *cells] for title, *cells in zip_longest(titles, *table.rows, fillvalue="")]
    if _total([*map(_full_width, columns)]) > width:
        columns = [[title.replace(" (", "\n("), *cells] for title, *cells in columns]
    for part in _parts(columns, width):
        shown = part
        if table.header and _total([*map(_full_width, part)]) > width:
            shown = [[WITH_INTERVAL.sub(r"\1\n\2", cell) for cell in column] for column in part]
        header, *rows = zip(*shown)
        yield Table(header if table.header else (), rows), _narrowed(shown, width)
