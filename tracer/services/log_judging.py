"""Judge a log by the criteria of its own run."""

from collections.abc import Mapping
from typing import Any

from tracer.analysis.stability.criteria import Criteria
from tracer.analysis.stability.judging import judge
from tracer.analysis.stability.result import Stability
from tracer.services.stored_logs import open_log
from tracer.store.database import Database
from tracer.tracking_log import TrackingLog

RUN_CRITERIA = ("window", "limit")  # that a log keeps among its settings


def criteria_for(log: TrackingLog, given: Mapping[str, Any]) -> Criteria:
    """What is given, else what the log was run with, so that it gets the same verdict again."""
    own: dict[str, Any] = {name: log.settings[name] for name in RUN_CRITERIA if log.settings.get(name)}
    return Criteria(**own | {name: value for name, value in given.items() if value is not None})


def judge_stored(db: Database, number: int, criteria: Criteria | None = None) -> Stability:
    log = open_log(db, number)
    return judge(log, criteria or criteria_for(log, {}))
