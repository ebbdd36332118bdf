"""Raw readings in and out. They are written once and never changed."""

import hashlib
import json
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from tracer.analysis.calibration.recordings import Correction, calibrate
from tracer.curve import Json, Recording
from tracer.module import Module
from tracer.selection import moment
from tracer.store import schema
from tracer.store.database import Database, digest_of
from tracer.store.modules import module_ids
from tracer.store.rows import AlertRow, SlotRow, WeatherRow
from tracer.store.schema import curves, modules, readings, snapshots

IDS_PER_QUERY = 2000


@dataclass
class Entry:
    """What is stored in one transaction. A slot's `curve` is an index into `recordings`."""

    recordings: list[Recording] = field(default_factory=list)
    modules: list[Module] = field(default_factory=list)
    slots: list[SlotRow] = field(default_factory=list)
    weather: list[WeatherRow] = field(default_factory=list)
    alerts: list[AlertRow] = field(default_factory=list)


def pack(recording: Recording) -> bytes:
    """All voltages, then all current signals, as little-endian doubles."""
    return np.concatenate([recording.voltage, recording.current_signal]).astype("<f8").tobytes()


def checksum(data: bytes, details: str) -> int:
    return zlib.crc32(details.encode(), zlib.crc32(data))


def identities(recordings: Sequence[Recording], seen: Counter[str] | None = None) -> list[str]:
    """The same curve is the same from any file. Its repeats within one file are counted apart."""
    seen, found = Counter() if seen is None else seen, []
    for curve in calibrate(recordings):
        about = repr((curve.module, curve.time and curve.time.timestamp(), curve.irradiance, curve.temperature))
        content = hashlib.blake2b(
            about.encode() + (curve.voltage + 0.0).tobytes() + (curve.current + 0.0).tobytes(), digest_size=16
        )
        digest = content.hexdigest()
        found.append(digest_of([digest, seen[digest]]) if seen[digest] else digest)
        seen[digest] += 1
    return found


def add_entry(db: Database, entry: Entry, digests: list[str] | None = None) -> tuple[list[int], list[bool]]:
    """Each recording's id, and whether it was new."""
    recordings = entry.recordings
    digests = digests or identities(recordings)
    with db.writing() as connection:
        named = [Module(r.module) for r in recordings if r.module]
        owner = module_ids(db, connection, [*named, *entry.modules]) if named else {}
        rows = [
            {
                "digest": digest, "module_id": owner.get(r.module or ""), "campaign": r.campaign, "label": r.label,
                "bench": (r.snapshot or {}).get("bench"), "time": r.time, "points": len(r.voltage),
                "simulated": bool(r.details.get("simulated")),
            }
            for digest, r in zip(digests, recordings)
        ]  # fmt: skip
        db.insert_new(connection, curves, rows)
        query = sa.select(curves.c.digest, curves.c.id, readings.c.curve_id).outerjoin(readings)
        stored = (
            {row.digest: row for row in connection.execute(query.where(curves.c.digest.in_(digests)))} if rows else {}
        )
        ids, new = [stored[d].id for d in digests], [stored[d].curve_id is None for d in digests]
        benches = {id(r.snapshot): r.snapshot for r in recordings if r.snapshot}
        bench_ids = {key: db.document_id(connection, snapshots, snapshot) for key, snapshot in benches.items()}
        raw: list[Json] = [
            {"curve_id": curve_id, "snapshot_id": bench_ids.get(id(r.snapshot)), "data": pack(r)}
            | {"details": json.dumps(r.details, separators=(",", ":"))}
            for curve_id, fresh, r in zip(ids, new, recordings)
            if fresh
        ]
        db.insert_new(connection, readings, [row | {"checksum": checksum(row["data"], row["details"])} for row in raw])
        slots = [slot | {"curve_id": None if slot["curve"] is None else ids[slot["curve"]]} for slot in entry.slots]
        for table, own in ((schema.slots, slots), (schema.weather, entry.weather), (schema.alerts, entry.alerts)):
            db.insert_new(connection, table, own)
    return ids, new


@dataclass(frozen=True)
class Packed:
    """Stored rows as they come from the database, cheap to send to a worker."""

    rows: list[tuple[Any, ...]]
    snapshots: dict[int, Json]

    def unpack(self) -> list[Recording]:
        recordings = []
        for curve_id, label, module, time, campaign, snapshot_id, details, expected, data in self.rows:
            if isinstance(data, bytes) and isinstance(details, str) and checksum(data, details) == expected:
                (voltage, signal), known = np.frombuffer(data, "<f8").reshape(2, -1), json.loads(details)
            else:
                (voltage, signal), known = np.empty((2, 0)), {"flags": ["damaged"]}
            snapshot = self.snapshots.get(snapshot_id)
            recordings.append(Recording(voltage, signal, label, module, time, campaign, known, snapshot, curve_id))
        return recordings


def load_packed(db: Database, ids: Sequence[int]) -> Packed:
    """In the order asked for; ids that do not exist are left out."""
    columns = (curves.c.id, curves.c.label, modules.c.name, curves.c.time, curves.c.campaign)
    raw = (readings.c.snapshot_id, readings.c.details, readings.c.checksum, readings.c.data)
    query = sa.select(*columns, *raw).select_from(curves).outerjoin(readings).outerjoin(modules)
    found: dict[int, tuple[Any, ...]] = {}
    with db.reading() as connection:
        for start in range(0, len(ids), IDS_PER_QUERY):
            part = [curve_id for curve_id in ids[start : start + IDS_PER_QUERY] if 0 < curve_id < 2**31]
            found |= {row[0]: tuple(row) for row in connection.execute(query.where(curves.c.id.in_(part)))}
        used = sa.select(snapshots).where(snapshots.c.id.in_({row[5] for row in found.values()} - {None}))
        benches = {row.id: row.data for row in connection.execute(used)}
    return Packed([found[curve_id] for curve_id in ids if curve_id in found], benches)


def load_snapshots(db: Database) -> list[Json]:
    return [row["data"] for row in db.rows(snapshots.select())]


def load_corrections(db: Database) -> list[Correction]:
    return [correction_of(row["id"], row["data"]) for row in db.rows(schema.corrections.select().order_by("id"))]


def correction_of(number: int, data: Json) -> Correction:
    return Correction(number, data, moment(data.get("since")), moment(data.get("until"), end=True), data.get("bench"))


def add_correction(db: Database, data: Json) -> None:
    """Applying the same file again, as when a stopped replay is resumed, adds nothing."""
    if [correction.changes for correction in load_corrections(db)][-1:] != [data]:
        with db.writing() as connection:
            connection.execute(schema.corrections.insert(), {"entered": datetime.now(UTC), "data": data})
