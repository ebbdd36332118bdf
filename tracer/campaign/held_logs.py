"""All that a campaign has held, as one log: for T80 over many intervals and restarts."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from tracer.errors import NotFoundError
from tracer.flags import Flag
from tracer.selection import Selection
from tracer.services.stored_logs import find_logs, open_log
from tracer.store.database import Database
from tracer.store.log_chunks import CHUNK_READINGS
from tracer.tracking_log import Ending, Readings, TrackingLog


def _joined(db: Database, name: str, ids: list[int]) -> TrackingLog:
    def reader() -> Iterator[Readings]:
        held_before = 0.0
        parts: list[Readings] = []
        count = 0
        for number in ids:
            offset = held_before
            for chunk in open_log(db, number).chunks():
                parts.append(replace(chunk, time=chunk.time + offset))
                held_before, count = float(parts[-1].time[-1]), count + len(chunk)
                if count >= CHUNK_READINGS:
                    yield Readings.joined(parts)
                    parts, count = [], 0
        yield Readings.joined(parts)

    first, last = open_log(db, ids[0]), open_log(db, ids[-1])
    return replace(
        last,
        reader=reader,
        id=None,
        label=f"campaign {name}",
        time=first.time,
        curve_id=first.curve_id,
        ended=Ending.RUNNING if last.ended == Ending.RUNNING else Ending.COMPLETE,
        flags=tuple(flag for flag in dict.fromkeys((*first.flags, *last.flags)) if flag != Flag.CUT_SHORT),
        notes=(f"{len(ids)} holds are joined. Time counts only while the device was held.",),
        settings={},
    )


def whole_hold(db: Database, name: str) -> list[TrackingLog]:
    """One log for each module and kind of hold, in chunks that can be read while `db` is open.

    Its time is the time held, so neither a gap nor a clock that jumped adds to it.
    """
    groups: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for row in find_logs(db, Selection(campaign=name)):
        if row.points:
            groups[row.module, row.hold].append(row.id)
    if not groups:
        raise NotFoundError(
            f'Campaign "{name}" has held nothing in {db.name}. Check the name, and that its file has between = "mpp".'
        )
    return [_joined(db, name, ids) for ids in groups.values()]
