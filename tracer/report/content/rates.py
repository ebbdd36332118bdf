"""Yearly rates as the cells of a table."""

from collections.abc import Mapping, Sequence

from tracer.analysis.degradation.rates import Rate
from tracer.report.words import UNKNOWN, rounded


def rate_cells(rates: Mapping[str, Rate], names: Sequence[str]) -> list[str]:
    return [
        rounded(rates[name].rate, rates[name].rate_u95, signed=True) if name in rates else UNKNOWN for name in names
    ]
