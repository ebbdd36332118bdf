"""Raw readings as they are stored: one block of bytes, details as JSON, and a checksum over both."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from tracer.curve import UNEQUAL_LENGTHS, Recording
from tracer.flags import Flag
from tracer.recording import RecordingDetails
from tracer.recording_columns import RecordingColumns
from tracer.snapshot import Snapshot
from tracer.store.database import Database
from tracer.store.schema import LARGEST_ID, among, curves, modules, readings, snapshots

IDS_PER_QUERY = 2000
STORED_NUMBER = np.dtype("<f8")
DAMAGED_DETAILS = json.dumps({"flags": [Flag.DAMAGED]})
# The time is left as the driver gives it, since `_in_utc` converts it several times faster than its column's type.
_COLUMNS = (
    curves.c.id,
    curves.c.label,
    modules.c.name,
    sa.type_coerce(curves.c.time, sa.types.NullType()),
    curves.c.campaign,
    readings.c.snapshot_id,
    readings.c.details,
    readings.c.checksum,
    readings.c.data,
)
_ID, _LABEL, _MODULE, _TIME, _CAMPAIGN, _SNAPSHOT, _DETAILS, _CHECKSUM, _DATA = range(len(_COLUMNS))


def pack(recording: Recording) -> bytes:
    """All voltages, then all current signals, as little-endian doubles."""
    if np.shape(recording.voltage) != np.shape(recording.current_signal):
        raise ValueError(UNEQUAL_LENGTHS)
    return np.concatenate([recording.voltage, recording.current_signal]).astype(STORED_NUMBER).tobytes()


def checksum(data: bytes, details: str) -> int:
    return zlib.crc32(details.encode(), zlib.crc32(data))


def _checked(row: tuple[Any, ...]) -> tuple[bytes, str]:
    """The data and details of a row; no points and a flag if they are missing or fail their checksum."""
    data, details = row[_DATA], row[_DETAILS]
    if isinstance(data, bytes) and isinstance(details, str) and checksum(data, details) == row[_CHECKSUM]:
        return data, details
    return b"", DAMAGED_DETAILS


def _in_utc(time: str | datetime | None) -> datetime | None:
    if isinstance(time, str):
        return datetime.fromisoformat(time + "Z")
    return time.replace(tzinfo=UTC) if time and not time.tzinfo else time


@dataclass(frozen=True)
class Packed:
    """Stored rows as they come from the database, cheap to send to a worker.

    `partners` are the other directions of two-way sweeps, where those are not among the rows.
    """

    rows: list[tuple[Any, ...]]
    snapshots: dict[int, Snapshot]
    partners: Sequence[Recording] = ()

    def columns(self) -> RecordingColumns:
        checked = [_checked(row) for row in self.rows]
        voltages = [data[: len(data) // 2] for data, _ in checked]
        signals = [data[len(data) // 2 :] for data, _ in checked]
        return RecordingColumns(
            voltage=np.frombuffer(b"".join(voltages), STORED_NUMBER),
            current_signal=np.frombuffer(b"".join(signals), STORED_NUMBER),
            lengths=np.array(list(map(len, voltages)), dtype=np.intp) // STORED_NUMBER.itemsize,
            ids=[row[_ID] for row in self.rows],
            modules=[row[_MODULE] for row in self.rows],
            times=[_in_utc(row[_TIME]) for row in self.rows],
            details=json.loads("[" + ",".join([details for _, details in checked]) + "]"),
            snapshots=[self.snapshots.get(row[_SNAPSHOT]) for row in self.rows],
        )

    def unpack(self) -> list[Recording]:
        return [self._recording(row) for row in self.rows]

    def two_way(self) -> dict[int, Recording]:
        """The recordings of two-way sweeps, by their place among the rows. The others are not even parsed."""
        likely = {place: row for place, row in enumerate(self.rows) if '"pair"' in _text(row[_DETAILS])}
        unpacked = {place: self._recording(row) for place, row in likely.items()}
        return {place: recording for place, recording in unpacked.items() if recording.details.pair}

    def _recording(self, row: tuple[Any, ...]) -> Recording:
        data, details = _checked(row)
        voltage, signal = np.frombuffer(data, STORED_NUMBER).reshape(2, -1)
        return Recording(
            voltage,
            signal,
            label=row[_LABEL],
            module=row[_MODULE],
            time=_in_utc(row[_TIME]),
            campaign=row[_CAMPAIGN],
            details=RecordingDetails.of(json.loads(details)),
            snapshot=self.snapshots.get(row[_SNAPSHOT]),
            id=row[_ID],
        )


def _text(details: object) -> str:
    return details if isinstance(details, str) else ""


def load_packed(db: Database, ids: Sequence[int]) -> Packed:
    """In the order asked for; ids that do not exist are left out."""
    query = sa.select(*_COLUMNS).select_from(curves).outerjoin(readings).outerjoin(modules)
    possible = [curve_id for curve_id in ids if 0 < curve_id <= LARGEST_ID]
    found: dict[int, tuple[Any, ...]] = {}
    with db.reading() as connection:
        for start in range(0, len(possible), IDS_PER_QUERY):
            rows = connection.execute(query.where(among(curves.c.id, possible[start : start + IDS_PER_QUERY])))
            fetched: list[tuple[Any, ...]] = [row[:] for row in rows.all()]
            found.update((row[_ID], row) for row in fetched)
        used = {row[_SNAPSHOT] for row in found.values()} - {None}
        stored = connection.execute(sa.select(snapshots).where(snapshots.c.id.in_(used)))
        benches = {row.id: Snapshot.of(row.data) for row in stored}
    return Packed([found[curve_id] for curve_id in ids if curve_id in found], benches)
