"""A yearly rate with its verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from tracer._support.rounding import rounded
from tracer._support.summary import Rows, Summarised
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Json
from tracer.quantities import QUANTITIES

RATED = ("pmp", "isc", "voc", "ff", "rs", "rsh")
NEGLIGIBLE = 1e-9  # per cent a year; what rounding leaves of an error that cancelled

# Released names that nothing here reads: a line's origin and kind say what they did.
ORIGIN = "\x1f"
COMMON_PREFIXES = ("coefficient", "Rs method", "assumed cell count")


@dataclass(frozen=True, repr=False)
class Rate(Summarised):
    """In per cent of the first value, per year; a loss is negative. `budget` holds standard uncertainties by line."""

    rate: float | None = None
    rate_u95: float | None = None
    significant: bool | None = None
    change: float | None = None
    change_u95: float | None = None
    limited_by: str | None = None
    years_to_settle: float | None = None  # None if significant, or if waiting cannot help
    budget: dict[str, float] = field(default_factory=dict)

    @property
    def drift(self) -> float:
        """The standard uncertainty from the instruments' drift."""
        return _drift(self.budget)

    def _summary(self) -> tuple[str, Rows]:
        rows = [("Change", rounded(self.change, self.change_u95, "%", signed=True))]
        if self.limited_by:
            rows.append(("Limited by", self.limited_by))
        return _text(self), rows


class HasRate(Protocol):
    @property
    def rate(self) -> float | None: ...

    @property
    def rate_u95(self) -> float | None: ...


def _text(found: HasRate) -> str:
    return rounded(found.rate, found.rate_u95, "%/year", signed=True)


def rate_rows(rates: Mapping[str, HasRate]) -> Rows:
    return [(QUANTITIES[name].label, _text(own)) for name, own in rates.items() if own.rate is not None]


def rates_to_json(rates: Mapping[str, Rate]) -> Json:
    return {
        name: vars(rate) | {"budget": {Line.of(key).label: part for key, part in rate.budget.items()}}
        for name, rate in rates.items()
    }


def _drift(parts: Mapping[str, float]) -> float:
    return math.hypot(*(part for key, part in parts.items() if Line.of(key).kind is Kind.DRIFT))


def _ranked(parts: Mapping[str, float]) -> dict[str, float]:
    """One line for all origins of a label, the largest first."""
    merged: dict[str, float] = {}
    for key, part in parts.items():
        line = Line.of(key).from_origin("")
        merged[line] = math.hypot(merged.get(line, 0.0), part)
    return dict(sorted(merged.items(), key=lambda item: -item[1]))


def verdict(rate: float, parts: Mapping[str, float], years: float, power: float = 1.0) -> Rate:
    """The uncertainty, apart from drift, falls as years to the `power`."""
    if not math.isfinite(rate):
        return Rate()
    parts = {key: part for key, part in parts.items() if math.isfinite(part) and abs(part) > NEGLIGIBLE}
    if not parts:
        return Rate(rate, change=rate * years)
    budget = _ranked(parts)
    u95 = COVERAGE_FACTOR * math.hypot(*budget.values())
    drift_u95 = COVERAGE_FACTOR * _drift(parts)
    years_to_settle = None
    if drift_u95 < abs(rate) <= u95:
        too_wide_by = math.sqrt((u95**2 - drift_u95**2) / (rate**2 - drift_u95**2))
        years_to_settle = years * (too_wide_by ** (1 / power) - 1)
    return Rate(
        rate=rate,
        rate_u95=u95,
        significant=abs(rate) > u95,
        change=rate * years,
        change_u95=u95 * years,
        limited_by=Line.of(next(iter(budget))).label,
        years_to_settle=years_to_settle,
        budget=budget,
    )
