"""The status of long campaigns, kept for a while, since counting years of slots takes too long for each visit."""

import time
from dataclasses import dataclass, field

from tracer.status import CampaignStatus
from tracer.store.changes import latest_change_id
from tracer.store.database import Database
from tracer.workflows.campaign_status import campaign_status, list_campaigns

QUICK_SECONDS = 0.1  # a count this quick is simply done again
IDLE_SHARE = 30  # a slower one is kept this many times as long as it took


@dataclass
class Statuses:
    _kept: dict[str, tuple[CampaignStatus, object, float]] = field(default_factory=dict)

    def of(self, name: str, db: Database) -> CampaignStatus:
        """A campaign that dies or becomes unsafe shows at once, and so does a change of the record."""
        circumstances = ([own.state for own in list_campaigns(db) if own.name == name], latest_change_id(db))
        status, then, good_until = self._kept.get(name, (None, None, 0.0))
        began = time.monotonic()
        if status and then == circumstances and began < good_until:
            return status
        status = campaign_status(name, db)
        cost = time.monotonic() - began
        if cost > QUICK_SECONDS:
            self._kept[name] = (status, circumstances, time.monotonic() + IDLE_SHARE * cost)
        return status
