"""Brief indoor campaigns, and events at set times of their simulated clock."""

import threading
from datetime import UTC, date, datetime
from pathlib import Path

from helpers import bench_file, edited

import tracer
from tracer.selection import Selection
from tracer.services.stored_logs import find_logs, open_log
from tracer.store import campaigns
from tracer.store.database import Database

START = datetime(2027, 3, 1, tzinfo=UTC).timestamp()
NO_SENSORS = {"sensors": None, "loggers": None}


def campaign(changes=(), bench=(), on="sim-cell"):
    """A slot every 200 s, and a reading every 40 s."""
    base = {
        "bench": str(Path(bench_file(on, bench)).resolve()),
        "end": date(2027, 3, 2),
        "schedule": {"every_minutes": 200 / 60, "weather_minutes": 2, "attempts": 1},
        "sweep": {"points": 30, "direction": "forward", "soak": 0},
        "conditions": {},
        "hold.every_seconds": 40,
    }
    return edited("campaigns", "sim-lamp", base | dict(changes), "c.toml")


def run(path, until, *events, at=None):
    """Times are in s from the start. Each event is a time and a function of the rig. Gives the rig, once stopped."""
    stop, rigs = threading.Event(), []
    waiting = sorted([*events, (until, lambda _: stop.set())], key=lambda event: event[0])

    def prepare(opened):
        clock = opened.rig.wiring.clock
        rigs.append(opened.rig)
        if at is not None:
            clock.time = START + at

        def sleep(seconds):
            while waiting and clock.time + seconds >= START + waiting[0][0]:
                passed = max(START + waiting[0][0] - clock.time, 0)
                clock.time, seconds = clock.time + passed, seconds - passed
                waiting.pop(0)[1](opened.rig)
            clock.time += max(seconds, 0)

        clock.sleep = sleep

    tracer.run_campaign(path, prepare=prepare, stop=stop)
    assert rigs[0].wiring.is_open() and not rigs[0].wiring.abuses
    return rigs[0]


def lamp(level):
    return lambda rig: setattr(rig.wiring.sky, "level", level)


def jump(seconds):
    return lambda rig: setattr(rig.wiring.clock, "time", rig.wiring.clock.time + seconds)


def reasons():
    with Database() as opened:
        return [row.reason for row in campaigns.load_slots(opened, "c")[::-1]]


def logs():
    with Database() as opened:
        return [open_log(opened, row.id).whole() for row in find_logs(opened, Selection(campaign="c"))]


def spans():
    """When each log began and ended."""
    return [(log.time.timestamp() - START, log.time.timestamp() - START + log.readings.time[-1]) for log in logs()]
