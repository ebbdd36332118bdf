"""A yearly rate with its verdict, and the bookkeeping of which errors two measurements share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from tracer._support.rounding import rounded
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import SECONDS_PER_YEAR, Array, Curve, ErrorSource, Json
from tracer.quantities import QUANTITIES

RATED = ("pmp", "isc", "voc", "ff", "rs", "rsh")
ORIGIN = "\x1f"  # joins a source's name and origin in a budget's label
COMMON_PREFIXES = ("coefficient", "Rs method", "assumed cell count")


@dataclass(frozen=True)
class Rate:
    """In per cent of the first value, per year; a loss is negative. `budget` holds standard uncertainties."""

    rate: float | None = None
    rate_u95: float | None = None
    significant: bool | None = None
    change: float | None = None
    change_u95: float | None = None
    limited_by: str | None = None
    years_to_settle: float | None = None  # None if significant, or if waiting cannot help
    budget: dict[str, float] = field(default_factory=dict)


def rates_to_json(rates: Mapping[str, Rate]) -> Json:
    return {name: vars(rate) for name, rate in rates.items()}


def rate_rows(rates: Mapping[str, Any]) -> list[tuple[str, str]]:
    known = {name: own for name, own in rates.items() if own.rate is not None}
    return [(QUANTITIES[n].label, rounded(own.rate, own.rate_u95, "%/year", signed=True)) for n, own in known.items()]


def verdict(rate: float, parts: Mapping[str, float], years: float, power: float = 1.0) -> Rate:
    """The uncertainty, apart from drift, falls as years to the `power`."""
    if not math.isfinite(rate):
        return Rate()
    budget: dict[str, float] = {}
    for label, part in parts.items():
        if math.isfinite(part) and abs(part) > 1e-9:
            name = label.split(ORIGIN)[0]
            budget[name] = math.hypot(budget.get(name, 0.0), part)
    if not budget:
        return Rate(rate, change=rate * years)
    u95 = 2 * math.hypot(*budget.values())
    drift = 2 * math.hypot(*(part for name, part in budget.items() if name.endswith("drift")))
    more = None
    if drift < abs(rate) <= u95:
        more = years * (math.sqrt((u95**2 - drift**2) / (rate**2 - drift**2)) ** (1 / power) - 1)
    ranked = dict(sorted(budget.items(), key=lambda line: -line[1]))
    return Rate(rate, u95, abs(rate) > u95, rate * years, u95 * years, next(iter(ranked)), more, ranked)


def is_common(label: str) -> bool:
    """Whether this budget line is the same error in every curve that has it."""
    return ORIGIN in label or label.startswith(COMMON_PREFIXES)


def years_of(time: datetime | None) -> float:
    return time.timestamp() / SECONDS_PER_YEAR if time else math.nan


def tagged(curves: Sequence[Curve], daily: bool = True) -> list[Curve]:
    """Name each error source after its origin, so that only what two curves really share can cancel.

    A drift becomes an error that grows from its sensor's first curve. Without `daily`, errors that
    change from day to day are dropped, because the scatter of a long series holds them already.
    """
    first: dict[str, float] = {}
    for curve in curves:
        for source in curve.sources:
            first[source.origin] = min(first.get(source.origin, math.inf), years_of(curve.time))

    def tag(source: ErrorSource, curve: Curve) -> ErrorSource:
        age = years_of(curve.time) - first[source.origin] if source.yearly else 1.0
        origin = source.origin or f"{curve.time:%Y-%m-%d}"
        return ErrorSource(
            f"{source.name}{ORIGIN}{origin}", source.channel, source.relative * age, source.absolute * age
        )

    def lasting(source: ErrorSource) -> bool:
        return bool(source.origin) and source.name != "back sheet to cell"

    return [replace(c, sources=tuple(tag(s, c) for s in c.sources if daily or lasting(s))) for c in curves]


def relative_parts(table: Estimates, name: str) -> dict[str, Array]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            label: np.nan_to_num(part / table[name], posinf=0, neginf=0)
            for label, part in table.parts.get(name, {}).items()
        }
