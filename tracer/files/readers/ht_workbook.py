"""HT Instruments' workbook: curves along the rows of `samples`, and a block of results for each on another sheet."""

from itertools import groupby

from tracer.files.curve_reading.found import VOLTS_AND_AMPERES, Found
from tracer.files.curve_reading.header_lines import read_facts
from tracer.files.readers.along_rows import along_rows
from tracer.files.tables.delimiters import Row
from tracer.files.tables.grid import Grid

REPORT_SHEETS = ("full", "mid", "min")  # the most detailed first
TEST_NUMBER_COLUMN = 5


def _blocks(report: Grid) -> list[list[Row]]:
    """Empty rows part them."""
    return [list(rows) for has_text, rows in groupby(report.rows, key=any) if has_text]


def _describe(curve: Found, block: list[Row]) -> None:
    pairs = [[key, value] for row in block for key, value in zip(row[0::2], row[1::2]) if key]
    curve.facts = read_facts(pairs, ".")
    curve.dayfirst = True
    curve.names = VOLTS_AND_AMPERES
    if len(block[0]) > TEST_NUMBER_COLUMN:
        curve.label = f"test {block[0][TEST_NUMBER_COLUMN]}"


def ht_workbook(grids: list[Grid]) -> list[Found]:
    """Empty if the workbook has another layout."""
    sheets = {grid.name.lower(): grid for grid in grids}
    if "samples" not in sheets:
        return []
    found = along_rows(sheets["samples"])
    blocks = next((_blocks(sheets[name]) for name in REPORT_SHEETS if name in sheets), [])
    if len(blocks) == len(found):
        for curve, block in zip(found, blocks):
            _describe(curve, block)
    return found
