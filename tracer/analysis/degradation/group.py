"""The degradation of a group of modules."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean, stdev
from typing import Any

from tracer._support.record import Record
from tracer._support.summary import Rows, Summarised
from tracer.analysis.degradation.findings import CoefficientChange, Degradation
from tracer.analysis.degradation.pairwise import Comparison
from tracer.analysis.degradation.rates import Rate, rate_rows
from tracer.analysis.translation.coefficients import SYMBOLS
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.curve import Json

_AVERAGED = ("then", "now", "then_rel", "now_rel", "rate")  # of a coefficient's change


class GroupRate(Record):
    """In per cent a year. `rate` is the mean, and `std` the standard deviation over so many `modules`."""

    mean: float | None
    std: float | None
    modules: int
    rate: float | None
    rate_u95: float | None
    significant: bool | None


class GroupPeriod(Record):
    """The rates between two calendar years."""

    years: float
    rates: Mapping[str, GroupRate]

    @property
    def start(self) -> int:
        return int(self.value("from"))

    @property
    def end(self) -> int:
        return int(self.value("to"))


class Spread(Record):
    """The modules' standard deviation in Pmp at STC, in per cent of their mean."""

    then: float | None
    now: float | None


class GroupSummary(Record):
    rates: Mapping[str, GroupRate]
    years: float
    periods: Sequence[GroupPeriod]
    spread: Spread
    coefficients: Mapping[str, CoefficientChange]


@dataclass(frozen=True, repr=False)
class Study(Summarised):
    """The degradation of each module. `errors` says why a module has no rate."""

    modules: list[Degradation]
    errors: dict[str, str] = field(default_factory=dict)

    @property
    def summary(self) -> GroupSummary:
        return summarise(self.modules)

    @property
    def rate(self) -> float | None:
        """The modules' mean rate of Pmp, in per cent a year."""
        return self.summary.rates["pmp"].rate

    @property
    def rate_u95(self) -> float | None:
        return self.summary.rates["pmp"].rate_u95

    @property
    def simulated(self) -> bool:
        return any(module.simulated for module in self.modules)

    def to_json(self) -> Json:
        if len(self.modules) == 1 and not self.errors:
            return self.modules[0].to_json()
        members = [module.to_json() for module in self.modules]
        return self.summary.to_json() | {"modules": members, "errors": self.errors, "simulated": self.simulated}

    def _summary(self) -> tuple[str, Rows]:
        subject = f"of {self.modules[0].module}" if len(self.modules) == 1 else f"of {len(self.modules)} modules"
        if self.simulated:
            subject += " (simulated)"
        rows = [("Without a rate", ", ".join(self.errors))] if self.errors else []
        return subject, rows + (rate_rows(self.summary.rates) if self.modules else [])


def summarise(group: Sequence[Degradation]) -> GroupSummary:
    """Mean and standard deviation over modules, by period and in total, and the growth of their spread."""
    histories = [member.history for member in group if len(member.history) > 1]
    return GroupSummary(
        rates=_group_rates([member.rates for member in group]),
        years=fmean(member.years for member in group),
        periods=_group_periods(group),
        spread=Spread(
            then=_relative_spread([history[0].pmp for history in histories]),
            now=_relative_spread([history[-1].pmp for history in histories]),
        ),
        coefficients=_mean_coefficients(group),
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _relative_spread(powers: Sequence[float]) -> float | None:
    return 100 * stdev(powers) / fmean(powers) if len(powers) > 1 else None


def _group_rate(members: Sequence[Rate]) -> GroupRate:
    """The mean's interval keeps the modules' own in full: on one bench, their errors do not average out."""
    known = [member.rate for member in members if member.rate is not None]
    mean = _mean(known)
    std = stdev(known) if len(known) > 1 else None
    common = _mean([member.rate_u95 for member in members])
    u95 = significant = None
    if mean is not None and (common or std):
        u95 = math.hypot(common or 0, COVERAGE_FACTOR * (std or 0) / math.sqrt(len(known)))
        significant = abs(mean) > u95
    return GroupRate(mean=mean, std=std, modules=len(known), rate=mean, rate_u95=u95, significant=significant)


def _group_rates(members: Sequence[Mapping[str, Rate]]) -> dict[str, GroupRate]:
    names = dict.fromkeys(name for member in members for name in member)
    return {name: _group_rate([member[name] for member in members if name in member]) for name in names}


def _group_periods(group: Sequence[Degradation]) -> list[GroupPeriod]:
    by_years: dict[tuple[int, int], list[Comparison]] = {}
    for member in group:
        for period in member.periods:
            by_years.setdefault((period.start.year, period.end.year), []).append(period)
    periods = []
    for (start, end), alike in sorted(by_years.items()):
        years = fmean(period.years for period in alike)
        rates = _group_rates([period.rates for period in alike])
        periods.append(GroupPeriod.of({"from": start, "to": end, "years": years, "rates": rates}))
    return periods


def _mean_coefficients(group: Sequence[Degradation]) -> dict[str, CoefficientChange]:
    means = {}
    for symbol in SYMBOLS.values():
        if changes := [member.coefficients[symbol] for member in group if symbol in member.coefficients]:
            mean: dict[str, Any] = {name: _mean([change.value(name) for change in changes]) for name in _AVERAGED}
            means[symbol] = CoefficientChange.of(mean)
    return means
