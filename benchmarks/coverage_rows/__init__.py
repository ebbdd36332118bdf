"""The coverage table: its rows, their limits, and the way from a generated curve into the product.

Each module of this package is a part of the table, and has `rows(quick, seed)`.
"""

import importlib
import pkgutil
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from proving_ground import KINDS, Device, MissingDataError, Sweep, matrix_modules
from scipy.stats import binom

from tracer.curve import Curve
from tracer.module import Datasheet

LEAST_COVERAGE = 0.90
MOST_EXCESS_WIDTH = 2.5
MOST_FALSE_ALARMS = 0.08
NOMINAL_COVERAGE = 0.95
# A quick row fails only if one that just keeps its limit would look as bad less often than this.
CHANCE = 0.002


@dataclass
class Coverage:
    """How one quantity's 95 % interval does on one kind of device.

    Rows of a quantity with the same `group` are kinds that the product cannot tell apart; their widths are judged
    together. Errors and widths count in per cent of the truth, or as they are if a `unit` is given.
    `most_refused` is the share that may be refused; `widest` limits the typical half-width.
    """

    quantity: str
    kind: str
    group: str = ""
    unit: str = ""
    most_refused: float = 1.0
    widest: float = np.inf
    refused: int = 0
    errors: list[float] = field(default_factory=list)
    widths: list[float] = field(default_factory=list)

    def add(self, value: float | None, u95: float | None, truth: float, refused: bool = False) -> None:
        """One run. No value counts as a refusal, and a value without an interval as one of no width."""
        if refused or value is None or np.isnan(value):
            self.refused += 1
            return
        scale = 1.0 if self.unit else 100 / abs(truth)
        self.errors.append(scale * abs(value - truth))
        self.widths.append(0.0 if u95 is None or np.isnan(u95) else scale * u95)

    @property
    def runs(self) -> int:
        return self.refused + len(self.errors)

    @property
    def missed(self) -> int:
        return int(np.sum(np.greater(self.errors, self.widths)))


@dataclass
class Alarms:
    """How often a verdict is wrong, such as a significant rate where nothing changed."""

    quantity: str
    kind: str
    limit: float = MOST_FALSE_ALARMS
    runs: int = 0
    alarms: int = 0

    def add(self, alarm: bool) -> None:
        self.runs += 1
        self.alarms += bool(alarm)


Row = Coverage | Alarms


def generator(seed: int, *names: object) -> np.random.Generator:
    """A row's own random numbers, which stay the same when other rows come and go."""
    return np.random.default_rng([seed, zlib.crc32(repr(names).encode())])


def available(kinds: Iterable[str] = KINDS) -> list[str]:
    """The kinds, without the measured ones if their data is absent."""
    try:
        matrix_modules()
    except MissingDataError:
        return [kind for kind in kinds if not kind.startswith("measured")]
    return list(kinds)


def to_curve(sweep: Sweep, **given: Any) -> Curve:
    """The readings and the true count of cells as the product's curve. `given` adds or replaces fields."""
    known = {
        "label": sweep.device.name,
        "time": sweep.time,
        "irradiance": sweep.irradiance,
        "temperature": sweep.temperature,
        "cells": sweep.device.cells,
    }
    return Curve(sweep.voltage, sweep.current, **known | given)


def to_datasheet(device: Device, **given: Any) -> Datasheet:
    keys = {item.name for item in fields(Datasheet)}
    return Datasheet(**{key: value for key, value in device.datasheet.items() if key in keys} | given)


def parts() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def rows_of(part: str, quick: bool, seed: int) -> list[Row]:
    return list(importlib.import_module(f"{__name__}.{part}").rows(quick, seed))


def excess_width(row: Coverage, rows: Sequence[Row], coverage: float = NOMINAL_COVERAGE) -> float:
    """The factor by which all intervals of the row's group could shrink, and each kind still have this coverage."""
    alike = [row]
    if row.group:
        key = (row.quantity, row.group)
        alike = [own for own in rows if isinstance(own, Coverage) and (own.quantity, own.group) == key]
    needed = [
        np.quantile(np.divide(own.errors, np.maximum(own.widths, 1e-300)), coverage, method="higher")
        for own in alike
        if own.errors
    ]
    return float(1 / max(needed)) if needed and max(needed) > 0 else np.inf


def _too_many(count: int, runs: int, limit: float, quick: bool) -> bool:
    return bool(binom.sf(count - 1, runs, limit) < CHANCE) if quick else count > limit * runs + 1e-9


def _problems(row: Row, rows: Sequence[Row], quick: bool) -> Iterator[str]:
    if not row.runs:
        yield "no runs"
    elif isinstance(row, Alarms):
        if _too_many(row.alarms, row.runs, row.limit, quick):
            yield f"wrong in {row.alarms} of {row.runs} runs"
    else:
        if _too_many(row.refused, row.runs, row.most_refused, quick):
            yield f"refused in {row.refused} of {row.runs} runs"
        if answered := len(row.errors):
            if _too_many(row.missed, answered, 1 - LEAST_COVERAGE, quick):
                yield f"held the truth in {answered - row.missed} of {answered} runs"
            # The largest errors of a few runs are often smaller than those of many.
            allowance = 1 + 4 / answered**0.5 if quick else 1
            if (excess := excess_width(row, rows)) > MOST_EXCESS_WIDTH * allowance:
                yield f"{excess:.1f} times as wide as needed"
            if (width := np.median(row.widths)) > row.widest:
                yield f"typically ± {width:.2g}, over {row.widest:g}"


def failures(rows: Iterable[Row], quick: bool = True) -> list[str]:
    """The limits that are missed. With `quick`, only those that a small number of runs cannot explain."""
    rows = list(rows)
    return [f"{row.quantity}, {row.kind}: {problem}" for row in rows for problem in _problems(row, rows, quick)]


def table(rows: Sequence[Row]) -> str:
    """The rows as Markdown: a table of the intervals and one of the verdicts."""
    intervals = [_cells(row, rows) for row in rows if isinstance(row, Coverage)]
    verdicts = [
        [row.quantity, row.kind, str(row.runs), _share(row.alarms, row.runs), f"{100 * row.limit:g} %"]
        for row in rows
        if isinstance(row, Alarms)
    ]
    headed = [
        (["Quantity", "Kind", "Runs", "Refused or flagged", "Held", "Typical width", "Over needed"], intervals),
        (["Verdict", "Kind", "Runs", "Wrong", "Limit"], verdicts),
    ]
    return "\n\n".join(
        "\n".join(f"| {' | '.join(line)} |" for line in [head, ["---"] * len(head), *body])
        for head, body in headed
        if body
    )


def _cells(row: Coverage, rows: Sequence[Row]) -> list[str]:
    cells = [row.quantity, row.kind, str(row.runs), _share(row.refused, row.runs)]
    if not row.errors:
        return [*cells, "–", "–", "–"]
    held = _share(len(row.errors) - row.missed, len(row.errors))
    excess = f"{excess_width(row, rows):.1f}" + (f" ({row.group})" if row.group else "")
    return [*cells, held, f"± {np.median(row.widths):.3g} {row.unit or '%'}", excess]


def _share(count: int, runs: int) -> str:
    return f"{100 * count / runs:.0f} %" if runs else "–"
