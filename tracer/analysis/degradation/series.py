"""A module's rates from a long series of curves: one value a day at STC, and its trend."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from tracer.analysis.degradation.choosing import for_series
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.measurements import (
    RESISTANCES,
    Measurements,
    at_stc,
    correct_rs,
    history_of,
    with_resistances,
)
from tracer.analysis.degradation.rates import RATED, Rate
from tracer.analysis.degradation.shared_errors import is_common, relative_parts
from tracer.analysis.degradation.times import DAYS_PER_YEAR
from tracer.analysis.degradation.trend import LEAST_DAYS, Trends, trends
from tracer.analysis.uncertainty.estimates import Estimates, number
from tracer.curve import STC_TEMPERATURE, Array
from tracer.errors import InputError
from tracer.module import Module


def as_series(measured: Measurements, module: Module, method: str) -> Degradation:
    """Year on year where the series is long enough, unless `method` is "linear"."""
    measured, least_irradiance = for_series(measured)
    years = measured.years
    days = _split_days(years)
    if len(days) < LEAST_DAYS:
        raise InputError(
            "A trend needs bright curves from at least six days. Use --method pairwise, or measure for longer."
        )
    stc = at_stc(measured, module)
    resistances = with_resistances(measured)
    correct_rs(resistances, STC_TEMPERATURE - measured.column("temperature"), module)
    found = {name: _daily_trends(resistances if name in RESISTANCES else stc, name, years, days) for name in RATED}
    if found["pmp"].year_on_year is None and method == "yoy":
        raise InputError(
            "Year-on-year rates need two years of curves, with dates a year apart. Use --method linear for now."
        )
    linear = {name: own.linear for name, own in found.items()}
    if found["pmp"].year_on_year is None or method == "linear":
        method = "linear"
        rates = linear
    else:
        method = "yoy"
        rates = {name: own.year_on_year or Rate() for name, own in found.items()}
    note = f"The trend uses curves without steps from {least_irradiance} W/m² up, translated to STC, one median a day."
    return Degradation(
        module.name,
        method,
        rates,
        float(np.ptp(years)),
        linear=linear,
        level=number(found["pmp"].level),
        history=history_of(measured, stc, days),
        notes=[note],
    )


def _split_days(years: Array) -> list[Array]:
    day = np.floor(years * DAYS_PER_YEAR)
    return np.split(np.arange(len(years)), np.flatnonzero(np.diff(day)) + 1)


def _known_median(values: Array) -> float:
    known = [value for value in values.tolist() if math.isfinite(value)]
    return median(known) if known else math.nan


def _daily_trends(table: Estimates, name: str, years: Array, days: Sequence[Array]) -> Trends:
    """A day has its curves' median, and the time and the lasting errors of its first one."""
    column = table[name]
    daily = np.array([_known_median(column[rows]) for rows in days])
    first = np.array([rows[0] for rows in days])
    shares: dict[str, Array] = {
        line: share[first] for line, share in relative_parts(table, name).items() if is_common(line)
    }
    return trends(years[first], daily, shares)
