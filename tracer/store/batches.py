"""Batches are kept as slots, which like a campaign's are stored with their curves and can wait in the spool.

Each position has a planned slot from the start, so that a run which was cut short shows as such. It then gets one
for each curve, or one with its error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from tracer.curve import Recording
from tracer.store.database import Database
from tracer.store.rows import SlotRow
from tracer.store.schema import slots

PREFIX = "batch/"  # no campaign's name has a slash
PLANNED, MEASURED, FAILED = "planned", "measured", "failed"
TICK = timedelta(microseconds=1)  # slots of one module need times of their own


@dataclass(frozen=True)
class BatchSlots:
    """Makes the slots of one batch. `started` is by the bench's clock."""

    id: str
    started: datetime

    @classmethod
    def new(cls, started: datetime) -> "BatchSlots":
        """Its id is from the computer's clock, since a simulated one may start at the same time in each run."""
        return cls(f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}", started)

    def _slot(self, module: str, time: datetime, outcome: str, detail: str | None = None) -> SlotRow:
        day = self.started.date().isoformat()
        return SlotRow(
            campaign=PREFIX + self.id, time=time, module=module, day=day, outcome=outcome, reason=None, detail=detail
        )

    def planned(self, modules: Sequence[str], bench: str) -> list[SlotRow]:
        """In their order, and all before `started`."""
        first = self.started - len(modules) * TICK
        return [self._slot(module, first + place * TICK, PLANNED, bench) for place, module in enumerate(modules)]

    def measured(self, recordings: Sequence[Recording]) -> list[SlotRow]:
        return [
            self._slot(recording.module or "", recording.time or self.started, MEASURED).replace(curve=place)
            for place, recording in enumerate(recordings)
        ]

    def failed(self, module: str, time: datetime, error: str) -> SlotRow:
        return self._slot(module, time, FAILED, error)


def batch_ids(db: Database, limit: int | None = None) -> list[str]:
    """The newest first."""
    # An id begins with a digit. The range finds them by the index, in any collation.
    is_batch = sa.and_(slots.c.campaign.between(f"{PREFIX}0", f"{PREFIX}a"), slots.c.campaign.startswith(PREFIX))
    query = sa.select(slots.c.campaign).where(is_batch).distinct().order_by(slots.c.campaign.desc()).limit(limit)
    return [row["campaign"].removeprefix(PREFIX) for row in db.rows(query)]


def batch_slots(db: Database, batch_id: str) -> list[SlotRow]:
    return db.records(SlotRow, slots.select().where(slots.c.campaign == PREFIX + batch_id).order_by(slots.c.time))
