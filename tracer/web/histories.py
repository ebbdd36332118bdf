"""Long histories of modules, analysed in the background so that a page need not wait."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.module_summary import ModuleSummary
from tracer.errors import TracerError
from tracer.module import Module
from tracer.report.content.module_list import Listed
from tracer.selection import Selection
from tracer.services.browsing import count_curves
from tracer.services.studies import MOST_CURVES
from tracer.store import results
from tracer.store.changes import latest_change_id
from tracer.store.database import Database
from tracer.web.standings import Standings
from tracer.workflows.degradation import degradation

FRESH_SECONDS = 20.0  # a study younger than this is shown as it is
QUICK_SECONDS = 0.3  # a study this quick is simply done again
IDLE_SHARE = 20  # a refresh waits this many times as long as it took
LIST_SECONDS = 2.0  # a list of modules waits this long for their studies


@dataclass
class Known:
    """A module's latest study: when it was made, the seconds that it took, and the newest curve in it."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    found: Degradation | str | None = None  # or why there is no rate
    at: float = 0.0
    cost: float = 0.0
    last_curve: int | None = None
    last_change: int | None = None  # the log's newest entry before the study began

    def is_old(self, now: float) -> bool:
        return now - self.at > max(FRESH_SECONDS, IDLE_SHARE * self.cost)


class Histories:
    """Each module's degradation. A long history takes seconds, so it is kept and refreshed in the background."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._known: dict[str, Known] = {}
        self.standings = Standings(db)
        self._listed: dict[str, tuple[int | None, Listed]] = {}  # each with the change that it is as new as
        self._listing = threading.Lock()

    def _last_curve(self, name: str) -> int | None:
        return next((row.id for row in results.page(self._db, Selection(modules=[name]), 1)), None)

    def _refresh(self, name: str, known: Known, asked: float) -> None:
        with known.lock:
            if known.at >= asked:  # another request has just done it
                return
            began = time.time()
            last_curve = self._last_curve(name)
            try:
                known.found = degradation(name, db=self._db).modules[0]
            except TracerError as error:
                known.found = str(error)
            known.at = time.time()
            known.cost = known.at - began
            known.last_curve = last_curve

    def _current(self, name: str) -> Known:
        """A study begun before the latest change is never shown: it may rest on a curve that is now excluded."""
        last_change = latest_change_id(self._db)
        known = self._known.setdefault(name, Known(last_change=last_change))
        if known.last_change != last_change:
            # The same lock, so that a run of changes starts no heap of studies.
            known = self._known[name] = Known(known.lock, last_change=last_change)
        return known

    def of(self, name: str, wait: bool = True) -> tuple[Degradation | str | None, float]:
        """The study, and when it was made. Without `wait`, a long history is None until its first study is done."""
        known = self._current(name)
        now = time.time()
        old = known.is_old(now)
        if known.found is None:
            at_once = wait or count_curves(self._db, Selection(modules=[name])) <= MOST_CURVES
        else:
            at_once = known.cost < QUICK_SECONDS and (old or known.last_curve != self._last_curve(name))
        if at_once:
            self._refresh(name, known, now)
        elif old and not known.lock.locked():
            threading.Thread(target=self._refresh, args=(name, known, now), daemon=True).start()
        return known.found, known.at

    def summary(self, module: Module) -> ModuleSummary:
        return self.standings.of(module).summary

    def _study_all(self, modules: Sequence[Module], last_change: int | None) -> None:
        """One at a time, since a list may hold many long histories. Their powers are quick, and come first."""
        try:
            standings = {}
            for module in modules:
                standing = standings[module.name] = self.standings.of(module)
                found = self._current(module.name).found
                self._listed[module.name] = last_change, Listed(standing.summary, found, standing.verdict)
            for name, standing in standings.items():
                known, now = self._current(name), time.time()
                has_grown = known.cost < QUICK_SECONDS and known.last_curve != standing.last_curve
                if known.found is None or has_grown or known.is_old(now):
                    self._refresh(name, known, now)
                self._listed[name] = last_change, Listed(standing.summary, known.found, standing.verdict)
        finally:
            self._listing.release()

    def listed(self, modules: Sequence[Module]) -> dict[str, Listed]:
        """By name, as far as they are known after a short wait. The rest goes on in the background."""
        last_change = latest_change_id(self._db)
        if self._listing.acquire(timeout=LIST_SECONDS):
            worker = threading.Thread(target=self._study_all, args=(modules, last_change), daemon=True)
            worker.start()
            worker.join(LIST_SECONDS)
        kept = [self._listed[module.name] for module in modules if module.name in self._listed]
        return {own.summary.module.name: own for change, own in kept if change == last_change}
