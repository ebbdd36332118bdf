"""Which errors two measurements share, so that those cancel in a rate and no others do."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracer.analysis.degradation.times import years_of
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array, Curve, ErrorSource

COMMON_KINDS = (Kind.COEFFICIENT, Kind.ASSUMPTION)  # one error in all curves, whatever measured them


def is_common(label: str) -> bool:
    """Whether this budget line is the same error in every curve that has it."""
    line = Line.of(label)
    return bool(line.origin) or line.kind in COMMON_KINDS


def _is_lasting(source: ErrorSource) -> bool:
    return bool(source.origin) and not source.daily


def tagged(curves: Sequence[Curve], daily: bool = True) -> list[Curve]:
    """Give each error source's line its origin, so that only what two curves really share can cancel.

    A drift becomes an error that grows from its sensor's first curve. Without `daily`, errors that
    change from day to day are dropped, because the scatter of a long series holds them already.
    """
    first_use: dict[str, float] = {}
    for curve in curves:
        for source in curve.sources:
            first_use[source.origin] = min(first_use.get(source.origin, math.inf), years_of(curve.time))

    def tag(source: ErrorSource, curve: Curve) -> ErrorSource:
        age = years_of(curve.time) - first_use[source.origin] if source.yearly else 1.0
        line = Line.of_source(source).from_origin(source.origin or f"{curve.time:%Y-%m-%d}")
        return ErrorSource(line, source.channel, source.relative * age, source.absolute * age)

    def sources_of(curve: Curve) -> tuple[ErrorSource, ...]:
        return tuple(tag(source, curve) for source in curve.sources if daily or _is_lasting(source))

    return [replace(curve, sources=sources_of(curve)) for curve in curves]


def relative_parts(table: Estimates, name: str) -> dict[Line, Array]:
    """A quantity's budget, as signed shares of its values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            Line.of(key): np.nan_to_num(part / table[name], posinf=0, neginf=0)
            for key, part in table.parts.get(name, {}).items()
        }
