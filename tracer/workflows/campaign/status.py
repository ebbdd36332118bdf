"""A campaign seen from outside: what it has done, what it will do, and how to keep it running."""

import shlex
import socket
import sys
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from pathlib import Path
from subprocess import list2cmdline
from xml.sax.saxutils import escape

from tracer.curve import Json
from tracer.errors import NotFoundError
from tracer.selection import Selection
from tracer.store import campaigns, results
from tracer.store.database import Database, Location, database_url, describe
from tracer.workflows.campaign.conditions import empty_cells, filled_cells
from tracer.workflows.campaign.ledger import UNSAFE, is_beating
from tracer.workflows.campaign.schedule import day_start, slots
from tracer.workflows.campaign.spec import CampaignSpec, load_campaign
from tracer.workflows.stored import opened

BYTES_PER_POINT, BYTES_PER_CURVE, BYTES_PER_ROW = 17, 2400, 250
OUTCOMES = ("measured", "skipped", "failed")


def _process_is_gone(runner: str) -> bool:
    """On this computer, a kill shows at once instead of when the heartbeat grows old."""
    import psutil

    host, pid = runner.rsplit(" ", 1)
    try:
        return host == socket.gethostname() and psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _heartbeat(row: Json) -> Json:
    alive = is_beating(row) and not _process_is_gone(row["runner"])
    state = "dead" if row["state"] == "running" and not alive else row["state"]
    return {
        "name": row["name"],
        "alive": alive,
        "state": state,
        "unsafe": UNSAFE if state == "unsafe" else None,
        "heartbeat": row["heartbeat"].isoformat(timespec="seconds"),
        "bench": row["definition"]["bench"],
    }


def _dated(rows: list[Json]) -> list[Json]:
    return [row | {"time": row["time"].isoformat(timespec="seconds")} for row in rows]


def list_campaigns(db: Location | Database = None) -> list[Json]:
    with opened(db) as database:
        return [_heartbeat(row) for row in campaigns.load_campaigns(database)]


def list_alerts(db: Location | Database = None) -> list[Json]:
    with opened(db) as database:
        return _dated(campaigns.load_alerts(database))


def weather_log(name: str, latest: int, db: Location | Database = None) -> list[Json]:
    with opened(db) as database:
        return _dated(campaigns.load_weather(database, name, latest))


def campaign_name(campaign: str) -> str:
    return load_campaign(campaign)[0].name if Path(campaign).is_file() else campaign


def campaign_status(name: str, db: Location | Database = None) -> Json:
    """A slot is one module at one time. `last_curve` is the id of the latest curve."""
    with opened(db) as database:
        if not (rows := campaigns.load_campaigns(database, name)):
            raise NotFoundError(
                f'Campaign "{name}" has not run in {database.name}. Start it with `tracer campaign run`.'
            )
        spec, tally = CampaignSpec.model_validate(rows[0]["definition"]), campaigns.tally(database, name)
        outcomes, reasons, days = Counter[str](), Counter[str](), dict[str, Counter[str]]()
        for row in tally:
            outcomes[row["outcome"]] += row["slots"]
            days.setdefault(row["day"], Counter())[row["outcome"]] += row["slots"]
            if row["outcome"] != "measured":
                reasons[row["reason"]] += row["slots"]
        last = next(iter(results.page(database, Selection(campaign=name), 1)), {})
        empty = spec.goal and empty_cells(
            spec, spec.goal, filled_cells(spec.goal, campaigns.measured_conditions(database, name))
        )
        return _heartbeat(rows[0]) | {
            "slots": outcomes.total(),
            **{outcome: outcomes[outcome] for outcome in OUTCOMES},
            "reasons": dict(reasons.most_common()),
            "last_curve": last.get("id"),
            "last_curve_time": last["time"].isoformat(timespec="seconds") if last else None,
            "simulated": bool(last.get("simulated")),
            "modules": spec.modules,
            "timezone": spec.site.timezone,
            "days": {day: {outcome: own[outcome] for outcome in OUTCOMES} for day, own in days.items()},
            "failures": _dated(campaigns.load_slots(database, name, failed_only=True, limit=5))
            if outcomes["failed"]
            else [],
            "alerts": _dated(campaigns.load_alerts(database, name)),
            "empty_cells": empty,
        }


def plan_campaign(campaign: str | Path, shown: int = 20) -> Json:
    """The coming slots, of a year at most, and the storage that they need. It touches no bench and no database."""
    spec, bench, _ = load_campaign(campaign)
    begin = max(day_start(spec.start, spec.site), 0 if bench.simulation else time.time())
    end = min(begin + 366 * 86400, day_start(spec.end + timedelta(days=1), spec.site) if spec.end else float("inf"))
    count, sweeps, first, plan = 0, 0, list[Json](), spec.plan(bench)
    for slot in takewhile(lambda slot: slot.time < end, slots(spec, begin - 1)):
        count += 1
        sweeps += slot.elevation >= (-90 if spec.schedule.min_elevation is None else spec.schedule.min_elevation)
        if len(first) < shown:
            first.append(
                {
                    "time": slot.when.astimezone(spec.site.zone).isoformat(),
                    "module": slot.module,
                    "elevation": slot.elevation,
                }
            )
    rows = count + max(end - begin, 0) / 60 / spec.schedule.weather_minutes
    size = (
        sweeps * (1 + (plan.direction == "both")) * (BYTES_PER_CURVE + BYTES_PER_POINT * plan.points)
        + BYTES_PER_ROW * rows
    )
    return {
        "name": spec.name,
        "slots": count,
        "sweeps": sweeps,
        "until": datetime.fromtimestamp(end, UTC).isoformat(),
        "bytes": round(size),
        "next": first,
    }


def service_file(campaign: str | Path, db: Location, windows: bool) -> str:
    """A systemd unit, or a Windows scheduled task, that starts the campaign at boot and after a crash."""
    import getpass

    spec, _, path = load_campaign(campaign)
    url = database_url(db)
    # The password stays out of a file that every user can read.
    where = describe(url) if url.drivername == "sqlite" else describe(url._replace(password=None))
    command = [sys.executable, "-m", "tracer", "campaign", "run", str(path.resolve()), "--db", where]
    if windows:
        return f"""<!-- Save as task.xml, then: schtasks /Create /TN tracer /XML task.xml /RU USER /RP * -->
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers><BootTrigger><Enabled>true</Enabled></BootTrigger></Triggers>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <RestartOnFailure><Interval>PT1M</Interval><Count>255</Count></RestartOnFailure>
  </Settings>
  <Actions><Exec>
    <Command>{escape(command[0])}</Command>
    <Arguments>{escape(list2cmdline(command[1:]))}</Arguments>
  </Exec></Actions>
</Task>"""
    return f"""# Save as /etc/systemd/system/tracer-campaign.service, then: systemctl enable --now tracer-campaign
# A PostgreSQL password belongs in this user's ~/.pgpass.
[Unit]
Description=tracer campaign {spec.name}
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
User={getpass.getuser()}
ExecStart={shlex.join(command).replace("%", "%%").replace("$", "$$")}
Restart=on-failure
RestartSec=30
RestartPreventExitStatus=2
TimeoutStopSec=120
# Where every user finds the mark of an unsafe bench, also after a reboot.
StateDirectory=tracer
StateDirectoryMode=1777

[Install]
WantedBy=multi-user.target"""
