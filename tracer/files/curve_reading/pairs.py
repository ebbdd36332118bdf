"""Find keys with their values in the text around a table."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from tracer.files.tables.delimiters import SPACES, Row, count_numbers
from tracer.files.tables.grid import filled, uncommented
from tracer.files.tables.numbers import parse_number
from tracer.files.tables.units import UNITS, unit_key

PAIR = re.compile(r"([^\W\d][^:=,;]*?)\s*[:=]\s*((?:[^,;]|,(?=\d))*?)\s*(?=$|[,;]\s*\D|\s[^\W\d][\w]*\s*=)")
KEY_THEN_NUMBER = re.compile(r"^\s*([^\W\d]\D*?(?:[(\[].*[)\]])?)\s+([+-]?\d.*)$")
SECTION = re.compile(r"\s*[<\[](/?)([^\]>]*)[\]>]\s*")
LONGEST_LINE = 5000  # characters; a longer one is data, and slow to search
LEAST_KEY_SHARE = 0.6  # of a row's cells, for it to be a row of keys
LEAST_HEADER_CELLS = 4  # so many words in a row are another table's header


class _Line(NamedTuple):
    text: str
    cells: Row


def _is_key(cell: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]", cell)) and parse_number(cell) is None


def _lines(rows: Sequence[Row], delimiter: str) -> Iterator[_Line]:
    in_fit = False  # settings of a fit are no measurements
    for row in rows:
        text = delimiter.join(row).strip(" \t,;")
        if section := SECTION.fullmatch(text):
            in_fit = not section[1] and "fit" in section[2].lower()
        elif in_fit or not text or len(text) >= LONGEST_LINE:
            continue
        elif "\t" in text:
            yield _Line(text, text.split("\t"))
        else:
            yield _Line(text, [text] if delimiter == SPACES else row)


def _are_stacked(keys: Row, values: Row) -> bool:
    """Whether a row of keys stands above a row of their values."""
    if len(keys) != len(values) or len(keys) < 2 or _is_key(values[0]):
        return False
    if count_numbers(keys) or sum(map(_is_key, keys)) < LEAST_KEY_SHARE * len(keys):
        return False
    numbers = count_numbers(values)
    return numbers == len(keys) or (numbers > 0 and len(keys) > 2)


def _alternating(cells: Row) -> Iterator[tuple[str, str]]:
    """Key, value and perhaps a unit, then the next key."""
    if len(cells) >= LEAST_HEADER_CELLS and all(map(_is_key, cells)):
        return
    for key, value, following in zip(cells[0::2], cells[1::2], [*cells[2::2], ""]):
        unit = following if unit_key(following) in UNITS else ""
        yield key, f"{value} {unit}".strip()


def _holds_its_value(cell: str) -> bool:
    return bool(re.search(r"[:=]\s*\S", re.sub(r"\(.*\)", "", cell)))


def _along(line: _Line) -> Iterator[tuple[str, str]]:
    cells = [cell.strip() for cell in filled(line.cells)]
    if len(cells) > 1 and _is_key(cells[0]) and not _holds_its_value(cells[0]):
        yield from _alternating(cells)
    elif len(cells) == 2 and _is_key(cells[1]) and not _is_key(cells[0]):
        yield cells[1], cells[0]
    elif cells:
        bare = uncommented(line.text)
        yield from PAIR.findall(bare) or KEY_THEN_NUMBER.findall(bare)


def find_pairs(rows: Sequence[Row], delimiter: str) -> Iterator[tuple[str, str]]:
    """The most trustworthy first."""
    lines = list(_lines(rows, delimiter))
    stacked = set()
    for index, (upper, lower) in enumerate(pairwise(lines)):
        if _are_stacked(upper.cells, lower.cells):
            stacked |= {index, index + 1}
            yield from zip(upper.cells, lower.cells)
    for index, line in enumerate(lines):
        if index not in stacked:
            yield from _along(line)
