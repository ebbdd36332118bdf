"""The status of long campaigns, counted in the background, since years of slots take seconds."""

import threading
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime

from tracer.status import CampaignStatus
from tracer.store.database import Database
from tracer.store.glimpses import has_more_slots
from tracer.workflows.campaign_status import campaign_status
from tracer.workflows.glance import with_present_state

MOST_COUNTED_AT_ONCE = 5000  # slots
IDLE_SHARE = 30  # a count is kept this many times as long as it took


@dataclass(frozen=True)
class Known:
    """The state in `status` is always the present one. `counted_at` is set if the counts are older."""

    status: CampaignStatus
    is_counted: bool = True
    counted_at: datetime | None = None


@dataclass
class Count:
    status: CampaignStatus | None = None
    at: datetime | None = None
    good_until: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)

    def renew(self, name: str, db: Database) -> None:
        """The caller has taken the lock."""
        try:
            began, at = time.monotonic(), datetime.now(UTC)
            self.status, self.at = campaign_status(name, db), at
            self.good_until = time.monotonic() + IDLE_SHARE * (time.monotonic() - began)
        finally:
            self.lock.release()


class Statuses:
    def __init__(self) -> None:
        self._counts: dict[str, Count] = {}

    def of(self, name: str, db: Database) -> Known:
        if not has_more_slots(db, name, MOST_COUNTED_AT_ONCE):
            return Known(campaign_status(name, db))
        count = self._counts.setdefault(name, Count())
        status, at = count.status, count.at
        known = Known(with_present_state(db, name, status), status is not None, at)
        if time.monotonic() >= count.good_until and count.lock.acquire(blocking=False):
            threading.Thread(target=count.renew, args=(name, db), daemon=True).start()
        return known
