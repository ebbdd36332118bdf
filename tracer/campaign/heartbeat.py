"""Whether a campaign is alive, as another process sees it."""

import socket

from tracer.campaign.ledger import UNSAFE, is_beating
from tracer.status import CampaignHeartbeat
from tracer.store.rows import CampaignRow


def _process_is_gone(runner: str) -> bool:
    """On this computer, a kill shows at once instead of when the heartbeat grows old."""
    import psutil

    host, pid = runner.rsplit(" ", 1)
    try:
        return host == socket.gethostname() and psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def heartbeat_of(row: CampaignRow) -> CampaignHeartbeat:
    alive = is_beating(row) and not _process_is_gone(row.runner)
    state = "dead" if row.state == "running" and not alive else row.state
    return CampaignHeartbeat(
        name=row.name,
        alive=alive,
        state=state,
        unsafe=UNSAFE if state == "unsafe" else None,
        heartbeat=row.heartbeat.isoformat(timespec="seconds"),
        bench=row.definition["bench"],
    )
