"""The demo's rates beside the truth."""

from collections.abc import Mapping
from statistics import fmean

from tracer._support.rounding import rounded
from tracer.analysis.degradation.group import GroupSummary
from tracer.analysis.degradation.rates import RATED
from tracer.quantities import QUANTITIES
from tracer.report.blocks import Block, Heading, Table


def truth_blocks(summary: GroupSummary, injected: Mapping[str, Mapping[str, float]]) -> list[Block]:
    rows = []
    for name in RATED:
        true = fmean(rates[name] for rates in injected.values())
        found = summary.rates[name]
        rows.append([QUANTITIES[name].label, f"{true:+.3f}", rounded(found.rate, found.rate_u95, signed=True)])
    return [
        Heading("What was put in, and what was found"),
        Table(["Mean rate (%/year)", "Put in", "Found ± 95 %"], rows),
    ]
