"""Curves of different lengths as one padded array, sorted by voltage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tracer.curve import Array, Curve

POINTS_PER_BATCH = 100_000
# Once glibc has freed a block this large it keeps smaller ones for reuse, instead of fetching fresh
# pages for every temporary array. That is a third of a fit's time.
np.empty(30_000_000, dtype=np.uint8)


@dataclass(frozen=True)
class Batch:
    """Rows are curves. A short row repeats its last point, with `valid` false."""

    voltage: Array
    current: Array
    valid: Array

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Batch":
        lengths = np.array([len(curve.voltage) for curve in curves])
        filled = np.arange(max(lengths.max(), 2)) < lengths[:, None]
        voltage, current = np.full((2, *filled.shape), np.nan)
        voltage[filled] = np.concatenate([curve.voltage for curve in curves])
        current[filled] = np.concatenate([curve.current for curve in curves])
        return cls.sorted(voltage, current)

    @classmethod
    def sorted(cls, voltage: Array, current: Array) -> "Batch":
        # Overload codes such as 9.9e37 are no readings either.
        valid = (np.abs(voltage) < 1e9) & (np.abs(current) < 1e9)
        if valid.all() and (voltage[:, 1:] >= voltage[:, :-1]).all():
            return cls(voltage, current, valid)
        order = np.argsort(np.where(valid, voltage, np.inf), axis=1, kind="stable")
        count = valid.sum(axis=1)
        kept = np.arange(valid.shape[1]) < count[:, None]
        order = np.where(kept, order, pick(order, np.maximum(count - 1, 0))[:, None])
        order += np.arange(len(order))[:, None] * valid.shape[1]
        voltage, current = voltage.ravel()[order], current.ravel()[order]
        voltage[count == 0] = current[count == 0] = 0.0
        return cls(voltage, current, kept)

    def __len__(self) -> int:
        return len(self.voltage)

    @property
    def count(self) -> Array:
        return np.asarray(np.count_nonzero(self.valid, axis=1))


def batches(curves: Sequence[Curve]) -> Iterator[tuple[Array, Batch]]:
    """Group curves of similar length, so that one long curve does not pad all the others."""
    lengths = np.array([len(curve.voltage) for curve in curves], dtype=int)
    order = np.argsort(lengths, kind="stable")
    start = 0
    while start < len(order):
        ahead = lengths[order[start : start + 2000]]
        fitting = np.count_nonzero(ahead * np.arange(1, len(ahead) + 1) <= POINTS_PER_BATCH)
        rows = order[start : start + max(int(fitting), 1)]
        yield rows, Batch.of([curves[row] for row in rows])
        start += len(rows)


def pick(array: Array, index: Array) -> Array:
    """One element of each row."""
    picked: Array = array[np.arange(len(array)), index]
    return picked


def span(mask: Array) -> tuple[Array, Array]:
    """Index of the first and the last true element of each row."""
    return mask.argmax(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1)


def used_columns(mask: Array) -> slice:
    """The columns that any row's window touches; working on these alone saves most of the time."""
    columns = np.flatnonzero(mask.any(axis=0))
    return slice(columns[0], columns[-1] + 1) if len(columns) else slice(0, 1)
