"""A part of a log as the spool keeps it."""

from dataclasses import asdict
from datetime import datetime

import numpy as np

from tracer.curve import Json
from tracer.module import Module
from tracer.store.logs import LogPart, details_of, head_of

_FACTS = ("label", "module", "campaign", "time", "hold", "simulated", "curve_id", "ended", "snapshot")


def part_as_json(part: LogPart) -> Json:
    """Arrays and times are left to the encoder."""
    return {
        "key": part.key,
        "head": details_of(part.head) | {name: getattr(part.head, name) for name in _FACTS},
        "module": asdict(part.module) if part.module else None,
        "start": part.start,
        "columns": dict(part.columns),
        "runner": part.runner,
        "written": part.written,
        "energy": part.energy,
    }


def part_of(data: Json, module: Module | None) -> LogPart:
    start = data["head"]["time"]
    head = head_of(data["head"] | {"time": start and datetime.fromisoformat(start)})
    columns = {name: np.array(column, dtype=float) for name, column in data["columns"].items()}
    written = datetime.fromisoformat(data["written"])
    return LogPart(data["key"], head, module, data["start"], columns, data["runner"], written, data["energy"])
