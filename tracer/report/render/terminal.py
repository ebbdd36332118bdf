"""Blocks on a terminal."""

import re
from collections.abc import Iterable

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from tracer.curve import Curve
from tracer.report.blocks import Block, Heading, Table, Text
from tracer.report.content.curves import drawn

STYLES = {"plain": "", "note": "yellow", "warning": "bold red"}
PLOT_WIDTH, PLOT_HEIGHT = 56, 12
BRAILLE = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def literal(text: str, style: str = "") -> RichText:
    """Users' text can be neither markup nor a terminal's control codes."""
    return RichText(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), style)


def show(console: Console, blocks: Iterable[Block]) -> None:
    """Charts and pictures are left to --plot and to reports."""
    for block in blocks:
        if isinstance(block, Heading):
            console.print(literal(f"\n{block.text}", "bold"), soft_wrap=True)
        elif isinstance(block, Text):
            console.print(literal(block.text, STYLES[block.kind]), soft_wrap=True)
        elif isinstance(block, Table) and block.rows:
            table = RichTable(
                box=box.SIMPLE_HEAD,
                show_header=bool(block.header),
                show_edge=False,
                pad_edge=False,
                collapse_padding=True,
            )
            tight = sum(max(map(len, column)) + 2 for column in zip(*block.rows, block.header)) > console.width
            for title in block.header or [""] * len(block.rows[0]):
                table.add_column(literal(title.replace(" (", "\n(") if tight else title), overflow="fold")
            for row in block.rows:
                table.add_row(*map(literal, row))
            console.print(table)
            console.print()


def sketch(curve: Curve, unicode: bool = True) -> str:
    """A small I-V plot in Braille dots, or in asterisks where the terminal has none."""
    v, i = drawn(curve)
    if len(v) < 2 or np.ptp(v) <= 0 or np.ptp(i) <= 0:
        return ""
    dense = np.linspace(0, len(v) - 1, 3000)
    left, right, low, high = min(v[0], 0), v[-1], min(i.min(), 0), max(i.max(), 0)
    x = np.rint((np.interp(dense, range(len(v)), v) - left) / (right - left) * (2 * PLOT_WIDTH - 1)).astype(int)
    y = np.rint((high - np.interp(dense, range(len(v)), i)) / (high - low) * (4 * PLOT_HEIGHT - 1)).astype(int)
    cells = np.zeros((PLOT_HEIGHT, PLOT_WIDTH), dtype=int)
    np.bitwise_or.at(cells, (y // 4, x // 2), BRAILLE[y % 4, x % 2])
    zero = round(high / (high - low) * (4 * PLOT_HEIGHT - 1)) // 4
    labels, (bar, axis) = ({PLOT_HEIGHT - 1: f"{low:.3g} A", 0: f"{high:.3g} A", zero: "0"}, "│─" if unicode else "|-")
    lines = [
        f"{labels.get(row, ''):>10} {bar}"
        + "".join((chr(0x2800 + c) if unicode else "*") if c else axis if row == zero else " " for c in own).rstrip()
        for row, own in enumerate(cells.tolist())
    ]
    return "\n".join([*lines, f"{'':>12}{f'{left:.3g} V':<28}{f'{right:.3g} V':>28}"])
