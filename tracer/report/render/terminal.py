"""Blocks on a terminal."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from tracer._support.wrapping import wrapped
from tracer.report.blocks import Block, Heading, Table, Text, is_printable, without_empty_sections
from tracer.report.render.fitting import fitted

STYLES = {"plain": "", "note": "yellow", "warning": "bold red"}
CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def literal(text: str, style: str = "") -> RichText:
    """Users' text can be neither markup nor a terminal's control codes."""
    return RichText(CONTROL_CODES.sub("?", text), style)


def _cell(console: Console, text: str, width: int) -> RichText:
    """Wrapped here, because Rich's versions disagree on whether a column's fixed width includes its padding."""
    if cell_len(text) <= width:
        return literal(text)
    lines = literal(text).wrap(console, width, overflow="fold")
    return RichText("\n".join(line.plain.rstrip() for line in lines))


def _rich_table(console: Console, table: Table, widths: Sequence[int]) -> RichTable:
    shown = RichTable(
        box=box.SIMPLE_HEAD, show_header=bool(table.header), show_edge=False, pad_edge=False, collapse_padding=True
    )
    for title, width in zip(table.header or [""] * len(widths), widths):
        shown.add_column(_cell(console, title, width), overflow="fold")
    for row in table.rows:
        shown.add_row(*(_cell(console, text, width) for text, width in zip(row, widths)))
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
            for part, widths in fitted(block, console.width):
                console.print(_rich_table(console, part, widths))
                console.print()
