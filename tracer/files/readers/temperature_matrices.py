"""An infrared camera's export: one temperature for each pixel."""

from pathlib import Path

import numpy as np

from tracer._support.encodings import read_bytes
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.tables.units import SURELY_KELVIN, ZERO_CELSIUS
from tracer.files.tables.workbooks import grids_of

LARGEST_MATRIX = 30 << 20  # bytes
COLDEST = -60  # °C; beyond these the numbers are raw counts or colours
HOTTEST = 400
LEAST_SIDE = 2
LEAST_NUMBERED_SIDE = 4  # fewer pixels could count up by chance


def _numeric_block(values: Array) -> Array:
    """A row may lack one number, as the corner above the pixel numbers does."""
    counts = np.isfinite(values).sum(axis=1)
    values = values[counts >= max(counts.max(initial=0) - 1, LEAST_SIDE)]
    return np.asarray(values[:, np.isfinite(values[1:]).all(axis=0)])


def _without_numbering_row(values: Array) -> Array:
    if min(values.shape) >= LEAST_NUMBERED_SIDE and (np.diff(values[0, 1:]) == 1).all():
        return values[1:]
    return values


def read_temperature_matrix(path: Path) -> Array:
    """In °C, without the header and any row or column of pixel numbers."""
    grid = grids_of(read_bytes(path, LARGEST_MATRIX))[0]
    values = _without_numbering_row(_numeric_block(grid.values.T))
    values = _without_numbering_row(values.T).T
    if values.size and np.nanmedian(values) > SURELY_KELVIN:
        values = values - ZERO_CELSIUS
    if min(values.shape) < LEAST_SIDE or not ((values > COLDEST) & (values < HOTTEST)).all():
        raise InputError(f"{path.name} is no matrix of temperatures in °C. Export the image's temperatures as CSV.")
    return values
