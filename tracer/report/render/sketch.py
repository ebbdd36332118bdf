"""A small I-V plot made of characters."""

import numpy as np

from tracer.curve import Array, Curve
from tracer.report.content.cells import cell_area, for_area
from tracer.report.content.curve import drawn
from tracer.report.content.expected import expected_label

PLOT_WIDTH = 56  # characters
PLOT_HEIGHT = 12
LABEL_WIDTH = 10
BRAILLE = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # each dot's bit in a character
BLANK_BRAILLE = 0x2800
DOTS_DOWN, DOTS_ACROSS = BRAILLE.shape
LAST_COLUMN = DOTS_ACROSS * PLOT_WIDTH - 1  # of dots
LAST_ROW = DOTS_DOWN * PLOT_HEIGHT - 1
SAMPLES = 3000  # along the curve: enough to leave no gap between its dots


def _dot_patterns(across: Array, down: Array) -> list[list[int]]:
    """Each character's dots, for points given as shares of the width and the height."""
    x = np.rint(across * LAST_COLUMN).astype(int)
    y = np.rint(down * LAST_ROW).astype(int)
    cells = np.zeros((PLOT_HEIGHT, PLOT_WIDTH), dtype=int)
    np.bitwise_or.at(cells, (y // DOTS_DOWN, x // DOTS_ACROSS), BRAILLE[y % DOTS_DOWN, x % DOTS_ACROSS])
    patterns: list[list[int]] = cells.tolist()
    return patterns


def _densely(values: Array) -> Array:
    return np.asarray(np.interp(np.linspace(0, len(values) - 1, SAMPLES), range(len(values)), values))


def _character(dots: int, background: str, unicode: bool) -> str:
    if not dots:
        return background
    return chr(BLANK_BRAILLE + dots) if unicode else "*"


def sketch(curve: Curve, unicode: bool = True, expected: Curve | None = None) -> str:
    """In Braille dots, or in asterisks where the terminal has none. `expected` is dotted where it has room."""
    voltage, current = drawn(curve)
    if len(voltage) < 2 or np.ptp(voltage) <= 0 or np.ptp(current) <= 0:
        return ""
    left, right = min(voltage[0], 0), voltage[-1]
    low, high = min(current.min(), 0), max(current.max(), 0)
    if expected:
        right, high = max(right, expected.voltage.max()), max(high, expected.current.max())

    def patterns_of(volts: Array, amperes: Array) -> list[list[int]]:
        down = np.clip((high - _densely(amperes)) / (high - low), 0, 1)
        return _dot_patterns((_densely(volts) - left) / (right - left), down)

    patterns = patterns_of(voltage, current)
    behind = np.array(patterns_of(expected.voltage, expected.current)) if expected else np.zeros_like(patterns)
    dot = "·" if unicode else "."

    zero_row = round(high / (high - low) * LAST_ROW) // DOTS_DOWN
    amperes, watts = (for_area(name, cell_area(curve)) for name in ("isc", "pmp"))
    lowest, highest = (f"{value * amperes.factor:.3g} {amperes.unit}" for value in (low, high))
    labels = {PLOT_HEIGHT - 1: lowest, 0: highest, zero_row: "0"}
    label_width = max(LABEL_WIDTH, *map(len, labels.values()))
    upright, level = ("│", "─") if unicode else ("|", "-")
    lines = []
    for row, cells in enumerate(patterns):
        background = level if row == zero_row else " "
        backgrounds = [dot if dots else background for dots in behind[row]]
        plot = "".join(_character(dots, own, unicode) for dots, own in zip(cells, backgrounds))
        lines.append(f"{labels.get(row, ''):>{label_width}} {upright}{plot.rstrip()}")

    indent = " " * (label_width + 2)
    half = PLOT_WIDTH // 2
    lines.append(indent + f"{left:.3g} V".ljust(half) + f"{right:.3g} V".rjust(half))
    if expected:
        peak = (expected.voltage * expected.current).max()
        lines.append(f"{indent}{dot * 3} {expected_label(expected)}: {peak * watts.factor:.4g} {watts.unit}")
    return "\n".join(lines)
