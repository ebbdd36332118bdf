"""Each module's summary and verdict, kept so that a page costs the same however long the history is."""

import time
from dataclasses import dataclass

from tracer.analysis.conformity.findings import Verdict
from tracer.analysis.module_summary import ModuleSummary
from tracer.module import Module
from tracer.selection import Selection
from tracer.services.module_summaries import MOST_SAMPLED, module_summary
from tracer.store import results
from tracer.store.changes import latest_change_id
from tracer.store.database import Database
from tracer.workflows.verdict import module_verdict

FRESH_SECONDS = 20.0


@dataclass(frozen=True)
class Standing:
    summary: ModuleSummary
    verdict: Verdict | None  # None without a warranty
    made: float
    last_curve: int | None
    last_change: int | None


class Standings:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._kept: dict[str, Standing] = {}

    def of(self, module: Module) -> Standing:
        """A change shows at once. So does a new curve, unless it is one among very many."""
        last_change = latest_change_id(self._db)
        last_curve = next((row.id for row in results.page(self._db, Selection(modules=[module.name]), 1)), None)
        kept = self._kept.get(module.name)
        if kept and kept.summary.module == module and kept.last_change == last_change:
            has_all = kept.last_curve == last_curve or kept.summary.count > MOST_SAMPLED
            if has_all and time.monotonic() - kept.made < FRESH_SECONDS:
                return kept
        summary = module_summary(self._db, module)
        verdict = module_verdict(self._db, module) if summary.count else None
        kept = self._kept[module.name] = Standing(summary, verdict, time.monotonic(), last_curve, last_change)
        return kept
