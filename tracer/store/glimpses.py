"""A few results out of many, found by index, so that the cost is the same in a database of any size."""

from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from tracer.result import Result
from tracer.store.database import Database
from tracer.store.results import CURRENT
from tracer.store.rows import WeatherRow
from tracer.store.schema import Utc, curves, is_present, logs, modules, results, slots, weather

WINDOWS = 40  # a history is cut into this many, and each gives one curve
TRIED_IN_A_WINDOW = 24
QUANTITIES = ("isc", "voc", "ff", "pmp", "jsc", "efficiency", "irradiance", "effective_irradiance", "stc_pmp")
COLUMNS = (*QUANTITIES, "temperature", "pmp_u95", "efficiency_u95", "stc_pmp_u95", "stc_procedure")
COUNTS = curves.c.excluded.is_(None)
BRIEF = (
    sa.select(
        *(curves.c[name] for name in ("id", "label", "campaign", "time", "simulated", "points")),
        modules.c.name.label("module"),
        *(results.c[name] for name in COLUMNS),
    )
    .select_from(curves)
    .outerjoin(modules)
    .outerjoin(results, CURRENT)
    .where(COUNTS)
)


class MeasuredModule(NamedTuple):
    """The times are None if none of its curves has one."""

    id: int
    name: str
    first: datetime | None
    last: datetime | None


def _brief(db: Database, query: Any) -> list[Result]:
    return [Result.of(row) for row in db.rows(query)]


def latest_dated(db: Database, campaign: str | None = None) -> Result | None:
    """A campaign stores its curves in the order of their time, and its index has that order."""
    query = BRIEF.where(curves.c.time.is_not(None))
    if campaign is None:
        query = query.order_by(curves.c.time.desc(), curves.c.id.desc())
    else:
        query = query.where(curves.c.campaign == campaign).order_by(curves.c.id.desc())
    return next(iter(_brief(db, query.limit(1))), None)


def latest_stored(db: Database, limit: int, module_id: int | None = None) -> list[Result]:
    """Oldest first."""
    query = BRIEF if module_id is None else BRIEF.where(curves.c.module_id == module_id)
    return _brief(db, query.order_by(curves.c.id.desc()).limit(limit))[::-1]


def between(db: Database, since: datetime, until: datetime, limit: int, campaign: str | None = None) -> list[Result]:
    """The latest ones, oldest first."""
    query = BRIEF.where(curves.c.time >= since, curves.c.time < until)
    if campaign is not None:
        # Adding nothing keeps the planner on the index of times, instead of reading the whole campaign.
        query = query.where(curves.c.campaign + "" == campaign)
    return _brief(db, query.order_by(curves.c.time.desc(), curves.c.id.desc()).limit(limit))[::-1]


def weather_between(db: Database, campaign: str, since: datetime, until: datetime, limit: int) -> list[WeatherRow]:
    """The latest readings, oldest first."""
    query = weather.select().where(weather.c.campaign == campaign, weather.c.time >= since, weather.c.time < until)
    return db.records(WeatherRow, query.order_by(weather.c.time.desc()).limit(limit))[::-1]


def measured_modules(db: Database, limit: int) -> list[MeasuredModule]:
    """The most recently measured first."""
    own = curves.c.module_id == modules.c.id
    times = sa.select(curves.c.time).where(own, COUNTS, curves.c.time.is_not(None)).limit(1)
    first = times.order_by(curves.c.time).scalar_subquery().label("first")
    last = times.order_by(curves.c.time.desc()).scalar_subquery().label("last")
    query = sa.select(modules.c.id, modules.c.name, first, last).where(sa.exists().where(own, COUNTS))
    return [MeasuredModule(**row) for row in db.rows(query.order_by(last.desc().nulls_last(), "name").limit(limit))]


@cache
def _brightest_in_windows() -> Any:
    brightest = []
    for index in range(WINDOWS):
        own = curves.alias()
        since, until = (sa.bindparam(f"edge_{edge}", type_=Utc()) for edge in (index, index + 1))
        is_early_enough = own.c.time <= until if index == WINDOWS - 1 else own.c.time < until
        inside = sa.select(own.c.id, own.c.irradiance, own.c.pmp, own.c.excluded, own.c.label).where(
            own.c.module_id == sa.bindparam("module_id"), own.c.time >= since, is_early_enough
        )
        tried = inside.order_by(own.c.time).limit(TRIED_IN_A_WINDOW).subquery()
        usable = sa.select(tried.c.id).where(tried.c.pmp.is_not(None), tried.c.excluded.is_(None))
        # Of a pair of scans it is always the reverse one, or hysteresis would look like scatter.
        order = (tried.c.label == "forward", tried.c.irradiance.desc().nulls_last(), tried.c.id)
        brightest.append(usable.order_by(*order).limit(1).scalar_subquery())
    return BRIEF.where(curves.c.id.in_(brightest)).order_by(curves.c.time)


def across_history(db: Database, module: MeasuredModule) -> list[Result]:
    """Bright curves from all of a module's time, oldest first."""
    if module.first is None or module.last is None:
        return latest_stored(db, WINDOWS, module.id)
    span = module.last - module.first
    edges = {f"edge_{index}": module.first + span * index / WINDOWS for index in range(WINDOWS + 1)}
    with db.reading() as connection:
        rows = connection.execute(_brightest_in_windows(), {"module_id": module.id, **edges}).mappings()
        return [Result.of(dict(row)) for row in rows]


def has_more_slots(db: Database, campaign: str, than: int) -> bool:
    return bool(db.rows(sa.select(slots.c.day).where(slots.c.campaign == campaign).offset(than).limit(1)))


def latest_log_ids(db: Database, campaign: str | None, limit: int) -> list[int]:
    """Of one campaign, or of none."""
    query = sa.select(logs.c.id).where(logs.c.campaign == campaign).order_by(logs.c.id.desc()).limit(limit)
    with db.reading() as connection:
        return list(connection.scalars(query)) if is_present(connection, logs) else []
