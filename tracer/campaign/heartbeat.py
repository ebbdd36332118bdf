"""Whether a campaign is alive, as another process sees it."""

from tracer._support.processes import is_gone
from tracer.campaign.ledger import UNSAFE, is_beating
from tracer.status import CampaignHeartbeat
from tracer.store.rows import CampaignRow


def heartbeat_of(row: CampaignRow) -> CampaignHeartbeat:
    # On this computer, a kill shows at once instead of when the heartbeat grows old.
    alive = is_beating(row) and not is_gone(row.runner)
    state = "dead" if row.state == "running" and not alive else row.state
    return CampaignHeartbeat(
        name=row.name,
        alive=alive,
        state=state,
        unsafe=UNSAFE if state == "unsafe" else None,
        heartbeat=row.heartbeat.isoformat(timespec="seconds"),
        bench=row.definition["bench"],
    )
