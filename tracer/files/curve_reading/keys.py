"""Group a table's rows by its columns of text."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tracer.curve import Array
from tracer.files.curve_reading.sweeps import LEAST_SWEEP
from tracer.files.tables.table import Table


@dataclass(frozen=True)
class Key:
    """A column of text, as each row's index into its distinct texts."""

    codes: Array
    texts: list[str]

    @classmethod
    def of(cls, table: Table, column: int, fill: bool) -> Self:
        """With `fill`, an empty cell repeats the one above, as under a merged cell."""
        codes, distinct = table.codes(column)
        texts = [text.replace("\xa0", " ").strip() for text in distinct]
        first_codes: dict[str, int] = {}
        same_as = np.array([first_codes.setdefault(text, code) for code, text in enumerate(texts)])
        if len(first_codes) < len(texts):
            codes = same_as[codes]
        if fill and "" in first_codes:
            codes = _filled_down(codes, empty=codes == first_codes[""])
        return cls(codes, texts)

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]


def _filled_down(codes: Array, empty: Array) -> Array:
    repeats_by_itself = ((codes[1:] == codes[:-1]) & ~empty[1:]).any()
    if repeats_by_itself:
        return codes
    last_filled = np.maximum.accumulate(np.where(empty, 0, np.arange(len(codes))))
    return np.asarray(codes[last_filled])


def equal_rows(keys: list[Key], size: int) -> list[Array]:
    """Rows with equal keys, in the order in which they first appear."""
    if not keys:
        return [np.arange(size)]
    changed = np.zeros(size, dtype=bool)
    changed[0] = True
    for key in keys:
        changed[1:] |= key.codes[1:] != key.codes[:-1]
    starts = np.flatnonzero(changed)
    numbers: dict[tuple[int, ...], int] = {}
    codes_of_runs = zip(*(key.codes[starts].tolist() for key in keys))
    group_of_run = [numbers.setdefault(codes, len(numbers)) for codes in codes_of_runs]
    if len(numbers) == len(starts):
        return np.split(np.arange(size), starts[1:])
    group_of_row = np.repeat(group_of_run, np.diff(np.append(starts, size)))
    return np.split(np.argsort(group_of_row, kind="stable"), np.cumsum(np.bincount(group_of_row))[:-1])


def without_strays(groups: list[Array], curve: Key) -> list[Array]:
    """A slip in another column of one row does not make that row a curve of its own."""
    homes = {curve.codes[rows[0]]: number for number, rows in enumerate(groups) if len(rows) >= LEAST_SWEEP}
    kept = dict(enumerate(groups))
    for number, rows in enumerate(groups):
        if len(rows) == 1 and (home := homes.get(curve.codes[rows[0]])) is not None:
            kept[home] = np.sort(np.append(kept[home], kept.pop(number)))
    return list(kept.values())
