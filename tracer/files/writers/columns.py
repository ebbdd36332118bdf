"""The columns of an export, and the values that curves and results give them."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import numpy as np

from tracer.curve import POINT_COLUMNS, STATED_NUMBERS, Array, Curve, Json
from tracer.quantities import CONDITIONS, DERIVED, DIODE_PARAMETERS, KEY_POINTS, QUANTITIES, TRANSLATED
from tracer.result import FIT_PREFIX, STC_PREFIX, Result

Columns = dict[str, type]
# One row's values, and the points that repeat it if it is a curve.
Record = tuple[list[Any], Array | None]


def _with_intervals(names: Iterable[str], prefix: str = "") -> Columns:
    return {prefix + column: float for name in names for column in (name, QUANTITIES[name].u95_name)}


# Programs read these by position, and the voltage and current behind them. All further columns come after those.
CURVE_COLUMNS: Columns = {
    "curve": int,
    "module": str,
    "time": datetime,
    "irradiance": float,
    "temperature": float,
    "label": str,
    "cells": int,
    "area": float,
    "ambient": float,
    "wind": float,
    "dark": bool,
    "simulated": bool,
    "technology": str,
}
FURTHER_COLUMNS = (
    *(name for name in CONDITIONS if name not in CURVE_COLUMNS),
    *STATED_NUMBERS,
    *POINT_COLUMNS,
    "excluded",
    "current_density",  # A/m², of a curve with no area, whose `current` is empty
)
RESULT_COLUMNS: Columns = {
    "id": int,
    "label": str,
    "module": str,
    "campaign": str,
    "time": datetime,
    "simulated": bool,
    "points": int,
    **_with_intervals(("irradiance", "temperature")),
    **_with_intervals(KEY_POINTS),
    **_with_intervals(DIODE_PARAMETERS, FIT_PREFIX),
    **_with_intervals(TRANSLATED, STC_PREFIX),
    f"{FIT_PREFIX}rmse": float,
    f"{FIT_PREFIX}model": str,
    f"{STC_PREFIX}procedure": str,
    "steps": int,
    "flags": str,
    "error": str,
    **_with_intervals((*CONDITIONS, *DERIVED)),
    f"{STC_PREFIX}pmp_bnpi": float,
    f"{STC_PREFIX}pmp_bnpi_u95": float,
    "hysteresis_index": float,
    "hysteresis_index_u95": float,
}


class CurveLayout(dict[str, type]):
    """Columns of curves whose records have `further` rows after their voltages and currents; NaN is unknown."""

    def __init__(self, columns: Columns, further: tuple[str, ...]) -> None:
        super().__init__(columns)
        self.further = further


def header(columns: Columns) -> list[str]:
    if isinstance(columns, CurveLayout):
        return [*columns, "voltage", "current", *columns.further]
    return [*columns, "voltage", "current"] if columns is CURVE_COLUMNS else list(columns)


def curve_record(curve: Curve, number: int) -> Record:
    _, *attributes = CURVE_COLUMNS
    return [curve.id or number, *(getattr(curve, name) for name in attributes)], np.stack(
        [curve.voltage, curve.current]
    )


def curve_records(curves: Iterable[Curve]) -> Iterator[Record]:
    """Without the further columns, which `write_curves` adds."""
    return (curve_record(curve, number) for number, curve in enumerate(curves, 1))


def flat_result(result: Result) -> Json:
    row = vars(result) | result.conditions | {"flags": " ".join(result.flags)}
    for prefix, part in ((FIT_PREFIX, result.fit), (STC_PREFIX, result.stc)):
        if part is not None:
            row |= {prefix + name: value for name, value in part.to_json().items()}
    return {name: row.get(name) for name in RESULT_COLUMNS}
