"""A campaign seen from outside: what it has done, what it will do, and how to keep it running."""

import socket
from collections import Counter
from pathlib import Path

from tracer.campaign.conditions import empty_cells, filled_cells
from tracer.campaign.ledger import UNSAFE, is_beating
from tracer.campaign.spec import CampaignSpec, load_campaign
from tracer.curve import Json
from tracer.errors import NotFoundError
from tracer.selection import Selection
from tracer.services.stored_curves import opened
from tracer.store import campaigns, results
from tracer.store.database import Database, Location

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
