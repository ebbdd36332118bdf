"""Blocks on a terminal."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from tracer._support.wrapping import wrapped
from tracer.report.blocks import Block, Heading, Table, Text, is_printable, without_empty_sections

STYLES = {"plain": "", "note": "yellow", "warning": "bold red"}
COLUMN_GAP = 2
WITH_INTERVAL = re.compile(r"^(\S+) (± \S+)$")
CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def literal(text: str, style: str = "") -> RichText:
    """Users' text can be neither markup nor a terminal's control codes."""
    return RichText(CONTROL_CODES.sub("?", text), style)


def _width_of(rows: Iterable[Sequence[str]]) -> int:
    widest = [max(len(line) for cell in column for line in cell.split("\n")) for column in zip(*rows)]
    return sum(widest) + COLUMN_GAP * (len(widest) - 1)


def _rich_table(table: Table, width: int) -> RichTable:
    """To fit the width, units go below their titles first, and then intervals below their values."""
    header, rows = table.header or [""] * len(table.rows[0]), table.rows
    if _width_of([header, *rows]) > width:
        header = [title.replace(" (", "\n(") for title in header]
    if table.header and _width_of([header, *rows]) > width:
        rows = [[WITH_INTERVAL.sub(r"\1\n\2", cell) for cell in row] for row in rows]
    shown = RichTable(
        box=box.SIMPLE_HEAD, show_header=bool(table.header), show_edge=False, pad_edge=False, collapse_padding=True
    )
    for title in header:
        shown.add_column(literal(title), overflow="fold")
    for row in rows:
        shown.add_row(*map(literal, row))
    return shown


def _print_sentences(console: Console, text: str, style: str) -> None:
    """In a file or a pipe, a paragraph stays on one line, where a search finds it."""
    console.print(literal(wrapped(text, console.width) if console.is_terminal else text, style), soft_wrap=True)


def show(console: Console, blocks: Iterable[Block]) -> None:
    """Charts and pictures are left to --plot and to reports."""
    for block in without_empty_sections(blocks, is_printable):
        if isinstance(block, Heading):
            _print_sentences(console, f"\n{block.text}", "bold")
        elif isinstance(block, Text):
            _print_sentences(console, block.text, STYLES[block.kind])
        elif isinstance(block, Table):
            console.print(_rich_table(block, console.width))
            console.print()
