"""Which of a module's curves and rows a rate rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracer.analysis.degradation.measurements import Measurements
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array, Curve, KeyPointRow
from tracer.errors import InputError
from tracer.flags import Flag

SPOILT = (Flag.UNSTABLE_IRRADIANCE, Flag.TOO_FAST, Flag.DAMAGED)
# A series starts at the first of these, in W/m², that leaves it enough of its curves; weak light translates badly.
BRIGHT_LEVELS = (600, 400)
ENOUGH_SHARE = 0.25
WEAKEST_LEVEL = 150
# W/m² and K that count as equally far from STC.
IRRADIANCE_SCALE = 50
TEMPERATURE_SCALE = 5
NEAREST_CURVES = 3  # the fewest whose median ignores an outlier


@dataclass(frozen=True)
class Usable:
    curves: list[Curve]
    rows: list[KeyPointRow]
    notes: list[str]


def usable(curves: Sequence[Curve], rows: Sequence[KeyPointRow]) -> Usable:
    """Those that are lit, undisturbed and dated, and have their conditions. There must be two."""
    lit = [curve for curve in curves if not curve.dark and not any(flag in SPOILT for flag in curve.flags)]
    timed = [curve for curve in lit if curve.time]
    kept = [curve for curve in timed if (curve.irradiance or 0) > 0 and curve.temperature is not None]
    dated = [row for row in rows if row.time]
    if len(kept) + len(dated) < 2:
        lack_time = len(timed) < len(lit) or len(dated) < len(rows)
        raise InputError(_why_too_few(lack_time, lack_conditions=len(kept) < len(timed)))
    notes = []
    if left_out := len(curves) + len(rows) - len(kept) - len(dated):
        notes.append(f"{left_out} measurement(s) are left out: dark, unsteady, or without time or conditions.")
    if any(row.irradiance is None or row.temperature is None for row in dated):
        notes.append("Tabulated values without conditions are taken to be at STC.")
    return Usable(kept, [_with_conditions(row) for row in dated], notes)


def _why_too_few(lack_time: bool, lack_conditions: bool) -> str:
    if lack_time:
        return (
            "The measurements have no time, so no rate follows. Add a time column; for ambiguous dates give --dayfirst."
        )
    if lack_conditions:
        return (
            "The curves have no irradiance or no temperature, so they cannot be compared. Add those "
            "columns, or give --irradiance and --temperature."
        )
    return (
        "A rate needs undisturbed curves from two measuring periods, and there are fewer than two. "
        "Measure again later, or give --baseline."
    )


def _with_conditions(row: KeyPointRow) -> KeyPointRow:
    temperature = STC_TEMPERATURE if row.temperature is None else row.temperature
    return replace(row, irradiance=row.irradiance or STC_IRRADIANCE, temperature=temperature)


def for_series(measured: Measurements) -> tuple[Measurements, int]:
    """The bright curves without steps, and the irradiance from which a curve counted as bright."""
    irradiance = measured.column("irradiance")
    smooth = ~measured.keys.flagged(Flag.STEPPED)
    enough = ENOUGH_SHARE * len(irradiance)
    least = next((level for level in BRIGHT_LEVELS if (smooth & (irradiance >= level)).sum() >= enough), WEAKEST_LEVEL)
    return measured.take(np.flatnonzero(smooth & (irradiance >= least))), least


def nearest_stc(measured: Measurements, rows: Array) -> Array:
    """The few of these rows that need the least translation."""
    light = np.abs(measured.column("irradiance")[rows] - STC_IRRADIANCE) / IRRADIANCE_SCALE
    heat = np.abs(measured.column("temperature")[rows] - STC_TEMPERATURE) / TEMPERATURE_SCALE
    return np.asarray(rows[np.argsort(light + heat)[:NEAREST_CURVES]])
