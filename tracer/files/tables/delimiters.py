"""Split text into lines and cells."""

import csv
import re
from collections.abc import Sequence

from tracer.files.tables.numbers import parse_number

Row = Sequence[str]
SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)  # the least ambiguous first
LONGEST_QUOTED_LINE = 100_000  # characters; the csv module refuses a much longer field
MOST_LINES_OF_A_CELL = 8  # a quote that is still open after these is a stray one
SAMPLED_LINES = 300
SAMPLED_CHARACTERS = 2000  # of each line
LEAST_NUMERIC_SHARE = 0.1  # of the lines, for numbers alone to decide the delimiter
NEARLY_BEST = 0.6  # of the best score, which is enough for a less ambiguous delimiter
CLEARLY_MORE = 1.1
WRAPPED_LINE = re.compile(r'"([^"]|"")*[,;\t]([^"]|"")*"')
LINES_TO_TELL_WRAPPING = 50


def split_lines(lines: Sequence[str], delimiter: str) -> list[Row]:
    """Line by line, so that one stray quote in a title cannot swallow the rest of the file."""
    rows: list[Row] = []
    for line in lines:
        if '"' not in line or len(line) > LONGEST_QUOTED_LINE:
            rows.append(line.split(None if delimiter == SPACES else delimiter))
        else:
            clean = line.replace("\n", " ").strip(" ")
            rows.append(next(csv.reader([clean], delimiter=delimiter, skipinitialspace=True), []))
    return rows


def count_numbers(cells: Row) -> int:
    return sum(parse_number(cell) is not None for cell in cells)


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that splits most lines into two or more numbers, else into two or more cells."""
    sample = [line[:SAMPLED_CHARACTERS] for line in lines[:: len(lines) // SAMPLED_LINES + 1] if line.strip()]
    numeric_lines: dict[str, int] = {}
    divided_lines: dict[str, int] = {}
    purity: dict[str, float] = {}
    for delimiter in DELIMITERS:
        rows = split_lines(sample, delimiter)
        shares = [count / len(row) for row in rows if (count := count_numbers(row)) >= 2]
        numeric_lines[delimiter] = len(shares)
        divided_lines[delimiter] = sum(len(row) >= 2 for row in rows)
        purity[delimiter] = sum(shares)
    enough = max(LEAST_NUMERIC_SHARE * len(sample), 1)
    scores = numeric_lines if max(numeric_lines.values()) >= enough else divided_lines
    best = next(delimiter for delimiter in DELIMITERS if scores[delimiter] >= NEARLY_BEST * max(scores.values()))
    # Commas also split decimal commas into numbers, though never into numbers alone.
    if best == "," and purity[SPACES] > CLEARLY_MORE * purity[","]:
        return SPACES
    return best


def _joined_quotes(lines: list[str]) -> list[str]:
    """Rejoin a quoted cell that holds line breaks."""
    joined = []
    start = 0
    while start < len(lines):
        end = start
        if lines[start].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[start]):
            following = range(start + 1, min(start + MOST_LINES_OF_A_CELL, len(lines)))
            end = next((index for index in following if lines[index].count('"') % 2), start)
        joined.append(" ".join(lines[start : end + 1]))
        start = end + 1
    return joined


def lines_of(text: str) -> list[str]:
    lines = text.split("\n")
    if '"' in text:
        lines = _joined_quotes(lines)
    # A spreadsheet that opened the file as one column saves each whole line in quotes.
    if all(WRAPPED_LINE.fullmatch(line) for line in lines[:LINES_TO_TELL_WRAPPING] if line):
        return [line[1:-1].replace('""', '"') for line in lines]
    return lines
