"""Rename and merge modules, with all that belongs to them. The old name goes on standing for the module."""

from typing import Any

import sqlalchemy as sa

from tracer.curve import Json
from tracer.errors import InputError, NotFoundError
from tracer.store import schema
from tracer.store.changes import Change, log_change
from tracer.store.database import Database
from tracer.store.former_names import current_temperatures, forget_name, name_in_campaign, read_former_names
from tracer.store.schema import modules, slots, weather

FACTS = ("type", "serial", "installed")
BELONGINGS = (schema.curves, schema.logs, schema.inspections, schema.module_records, schema.former_names)
ROWS_AT_ONCE = 5000


def _locked(db: Database, connection: sa.Connection, name: str) -> sa.Row[Any]:
    if row := connection.execute(modules.select().where(modules.c.name == name).with_for_update()).first():
        return row
    if current := read_former_names(connection).get(name):
        raise NotFoundError(f'Module "{name}" is now "{current}". Use that name.')
    raise NotFoundError(f'There is no module "{name}" in {db.name}; `tracer module list` shows those there are.')


def _facts(row: sa.Row[Any]) -> Json:
    return {name: getattr(row, name) for name in ("name", *FACTS)}


def rename(db: Database, old: str, new: str, reason: str | None) -> list[Change]:
    with db.writing() as connection:
        row = _locked(db, connection, old)
        if new == old:
            return []
        if connection.scalar(sa.select(modules.c.id).where(modules.c.name == new)):
            raise InputError(f'There is a module "{new}" already. If both are one module, use `tracer module merge`.')
        _take_over_name(db, connection, row, new)
        connection.execute(modules.update().where(modules.c.id == row.id).values(name=new))
        _leave_name(connection, old, row.id)
        return [log_change(connection, "rename", f"module {old}", {"name": old}, {"name": new}, reason)]


def _take_over_name(db: Database, connection: sa.Connection, row: sa.Row[Any], name: str) -> None:
    """A bench or a campaign may still mean another module by that name, and must not get other ratings for it."""
    if owner := read_former_names(connection).get(name):
        kind = _locked(db, connection, owner).type
        if kind not in (None, row.type):
            raise InputError(
                f'"{name}" is a former name of "{owner}", and benches may still use it for the ratings of {kind}. '
                "Choose another name."
            )
        forget_name(db, connection, name)


def merge(db: Database, source: str, into: str, reason: str | None) -> list[Change]:
    """What `into` does not state, it takes from `source`."""
    with db.writing() as connection:
        gone, kept = _locked(db, connection, source), _locked(db, connection, into)
        if gone.id == kept.id:
            raise InputError(f'Module "{source}" cannot be merged into itself. Name two modules.')
        if gone.type and kept.type and gone.type != kept.type:
            raise InputError(
                f'"{source}" is of type {gone.type} and "{into}" of type {kept.type}, so they were not merged. '
                "If one type is wrong, correct it first with `tracer module add NAME --type TYPE`."
            )
        owned = {}
        for table in BELONGINGS:
            update = table.update().where(table.c.module_id == gone.id).values(module_id=kept.id)
            owned[table.name] = connection.scalars(update.returning(*table.primary_key)).all()
        facts = {name: getattr(kept, name) or getattr(gone, name) for name in FACTS}
        connection.execute(modules.update().where(modules.c.id == kept.id).values(facts))
        connection.execute(modules.delete().where(modules.c.id == gone.id))
        _leave_name(connection, source, kept.id)
        before = _facts(gone) | {name: _runs(ids) for name, ids in owned.items() if ids} | {"into": _facts(kept)}
        return [log_change(connection, "merge", f"module {source}", before, {"name": into} | facts, reason)]


def _runs(keys: Any) -> str:
    """As "1-3, 7", so that the log can say which of thousands of curves were whose."""
    runs: list[list[Any]] = []
    for key in sorted(keys):
        if runs and isinstance(key, int) and key == runs[-1][-1] + 1:
            runs[-1][1:] = [key]
        else:
            runs.append([key])
    return ", ".join("-".join(map(str, run)) for run in runs)


def _leave_name(connection: sa.Connection, old: str, module_id: int) -> None:
    connection.execute(schema.former_names.insert(), {"name": old, "module_id": module_id})
    former = read_former_names(connection)
    for campaign in connection.scalars(sa.select(slots.c.campaign).where(slots.c.module == old).distinct()).all():
        current = name_in_campaign(connection, campaign, old, former)
        other = slots.alias()
        taken = sa.exists().where(other.c.campaign == campaign, other.c.time == slots.c.time, other.c.module == current)
        own = slots.update().where(slots.c.campaign == campaign, slots.c.module == old, ~taken)
        connection.execute(own.values(module=current))
        _rename_in_weather(connection, campaign, {old: former[old]})


def _rename_in_weather(connection: sa.Connection, campaign: str, former: dict[str, str]) -> None:
    own = weather.c.campaign == campaign
    query = sa.select(weather.c.time, weather.c.temperatures).where(own).order_by(weather.c.time).limit(ROWS_AT_ONCE)
    update = weather.update().where(own, weather.c.time == sa.bindparam("moment"))
    rows = connection.execute(query).all()
    while rows:
        renamed = [
            {"moment": row.time, "temperatures": current_temperatures(row.temperatures, former)}
            for row in rows
            if former.keys() & (row.temperatures or {})
        ]
        if renamed:
            connection.execute(update, renamed)
        rows = connection.execute(query.where(weather.c.time > rows[-1].time)).all()
