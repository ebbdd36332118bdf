"""Store raw readings. They are written once, before anything is computed from them, and never changed."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import sqlalchemy as sa

from tracer.curve import Recording
from tracer.module import Module
from tracer.recording_columns import shared_snapshots
from tracer.snapshot import Snapshot
from tracer.store import schema
from tracer.store.changes import log_change
from tracer.store.database import Database
from tracer.store.former_names import current_slots, current_weather, former_names, read_former_names
from tracer.store.identities import identities
from tracer.store.modules import module_ids
from tracer.store.numbers import pass_the_logs
from tracer.store.other_digests import stored_digests
from tracer.store.packed import IDS_PER_QUERY, checksum, load_packed, pack
from tracer.store.rows import AlertRow, SlotRow, WeatherRow
from tracer.store.schema import curves, modules, readings, snapshots


@dataclass
class Entry:
    """What is stored in one transaction. A slot's `curve` is an index into `recordings`."""

    recordings: list[Recording] = field(default_factory=list)
    modules: list[Module] = field(default_factory=list)
    slots: list[SlotRow] = field(default_factory=list)
    weather: list[WeatherRow] = field(default_factory=list)
    alerts: list[AlertRow] = field(default_factory=list)


def add_entry(
    db: Database, entry: Entry, digests: list[str] | None = None, excluded: Sequence[str | None] = ()
) -> tuple[list[int], list[bool]]:
    """Each recording's id, and whether it was new. `excluded` holds each one's reason, if it is to be stored so."""
    digests = digests or _digests(db, entry.recordings)
    with db.writing() as connection:
        ids, new = _add_curves(db, connection, entry, digests)
        fresh = {number: recording for number, recording, is_new in zip(ids, entry.recordings, new) if is_new}
        _add_readings(db, connection, fresh)
        for number, reason in zip(ids, excluded):
            if reason and number in fresh:
                connection.execute(curves.update().where(curves.c.id == number).values(excluded=reason))
                log_change(connection, "exclude", f"curve {number}", {"excluded": None}, {"excluded": reason}, reason)
        slots = []
        for slot in map(SlotRow.of, entry.slots):
            slots.append(slot.replace(curve_id=None if slot.curve is None else ids[slot.curve]))
        former = read_former_names(connection) if slots or entry.weather else {}
        db.insert_new(connection, schema.slots, current_slots(connection, slots, former))
        db.insert_new(connection, schema.weather, current_weather(entry.weather, former))
        db.insert_new(connection, schema.alerts, entry.alerts)
    return ids, new


def _digests(db: Database, recordings: Sequence[Recording]) -> list[str]:
    """A sweep that is there already keeps its digest, which version 0.1 made of the calibrated curve."""
    if not recordings:
        return []
    former = former_names(db)
    swept = [recording for recording in recordings if recording.details.sensors is not None]
    twins = sweeps_at_the_times_of(db, swept)
    stored = dict(zip(identities(list(twins.values())), twins))
    digests = identities(recordings)
    stored |= stored_digests(db, digests)
    renamed = [replace(own, module=former[own.module]) if own.module in former else own for own in recordings]
    return [stored.get(own) or stored.get(current, own) for own, current in zip(digests, identities(renamed))]


def sweeps_at_the_times_of(db: Database, recordings: Sequence[Recording]) -> dict[str, Recording]:
    """By their stored digests: the sweeps of the same module and moment as any of these recordings."""
    former = former_names(db)
    moments = {
        (former.get(own.module or "", own.module), own.time.timestamp()): own.time for own in recordings if own.time
    }
    times = list(moments.values())
    query = sa.select(curves.c.id, curves.c.digest, modules.c.name, curves.c.time)
    query = query.select_from(curves).join(readings).outerjoin(modules).where(readings.c.details.contains('"sensors"'))
    digests = {}
    for start in range(0, len(times), IDS_PER_QUERY):
        for row in db.rows(query.where(curves.c.time.in_(times[start : start + IDS_PER_QUERY]))):
            if (row["name"], row["time"].timestamp()) in moments:
                digests[row["id"]] = row["digest"]
    if not digests:
        return {}
    return {digests[own.id]: own for own in load_packed(db, sorted(digests)).unpack()}


def _add_curves(
    db: Database, connection: sa.Connection, entry: Entry, digests: Sequence[str]
) -> tuple[list[int], list[bool]]:
    if not entry.recordings:
        return [], []
    named = [Module(recording.module) for recording in entry.recordings if recording.module]
    owners = module_ids(db, connection, [*named, *entry.modules]) if named else {}
    rows = [
        {
            "digest": digest,
            "module_id": owners.get(recording.module or ""),
            "campaign": recording.campaign,
            "label": recording.label,
            "bench": recording.bench,
            "time": recording.time,
            "points": len(recording.voltage),
            "simulated": bool(recording.details.simulated),
        }
        for digest, recording in zip(digests, entry.recordings)
    ]
    pass_the_logs(connection, rows)
    db.insert_new(connection, curves, rows)
    query = sa.select(curves.c.digest, curves.c.id, readings.c.curve_id).outerjoin(readings)
    stored = {row.digest: row for row in connection.execute(query.where(curves.c.digest.in_(digests)))}
    return [stored[digest].id for digest in digests], [stored[digest].curve_id is None for digest in digests]


def _add_readings(db: Database, connection: sa.Connection, recordings: dict[int, Recording]) -> None:
    benches = shared_snapshots(list(recordings.values()))
    distinct = {id(bench): bench for bench in benches if bench}
    bench_ids = {key: db.document_id(connection, snapshots, bench) for key, bench in distinct.items()}
    rows = []
    for (curve_id, recording), bench in zip(recordings.items(), benches):
        data = pack(recording)
        details = json.dumps(recording.details, separators=(",", ":"))
        rows.append(
            {
                "curve_id": curve_id,
                "snapshot_id": bench_ids.get(id(bench)),
                "details": details,
                "checksum": checksum(data, details),
                "data": data,
            }
        )
    db.insert_new(connection, readings, rows)


def load_snapshots(db: Database) -> list[Snapshot]:
    return [Snapshot.of(row["data"]) for row in db.rows(snapshots.select())]
