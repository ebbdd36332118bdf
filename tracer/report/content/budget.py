"""Where the uncertainty of a curve's key points and conditions comes from."""

import math
from collections.abc import Mapping, Sequence

from tracer.analysis.efficiency import AREA
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.curve import Json
from tracer.quantities import CONDITIONS, DERIVED, TRANSLATED
from tracer.report.blocks import Block, Heading, Table, Text
from tracer.report.words import distinct, scaled, titled

Budget = Mapping[str, Mapping[str, float]]  # standard uncertainties by quantity and source


def _row(title: str, values: Mapping[str, float], names: Sequence[str]) -> list[str]:
    return [title, *(f"{scaled(name, values[name]):.2g}" if name in values else "" for name in names)]


def _table(budget: Budget, names: Sequence[str], paper_u95: Mapping[str, float] | None) -> Table:
    rows = []
    for source in distinct(source for name in names for source in budget[name]):
        parts = {name: budget[name][source] for name in names if source in budget[name]}
        rows.append(_row(source, parts, names))
    if paper_u95 and "isc" in names:
        rows.append(_row("Paper's terms alone, 95 %", paper_u95, names))
    combined = {name: COVERAGE_FACTOR * math.hypot(*budget[name].values()) for name in names}
    rows.append(_row(f"Combined, 95 % (k = {COVERAGE_FACTOR:g})", combined, names))
    return Table(["Standard uncertainty from", *map(titled, names)], rows)


def budget_blocks(extra: Json) -> list[Block]:
    """From a result's `extra`; nothing if that has no budget."""
    budget: Budget = extra.get("budget", {})
    tables: list[Block] = []
    for group in (TRANSLATED, CONDITIONS, DERIVED):
        if names := [name for name in group if budget.get(name)]:
            tables.append(_table(budget, names, extra.get("paper_u95")))
    if budget.get("jsc") and AREA not in budget["jsc"] and extra.get("area_u95") is None:
        tables.append(Text("No uncertainty of the area is in this budget; `area_u95` states one.", "note"))
    return [Heading("Uncertainty budget"), *tables] if tables else []
