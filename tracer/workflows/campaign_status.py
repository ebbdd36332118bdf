"""A campaign seen from outside: whether it runs, and what it has done."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

from tracer.campaign.conditions import empty_cells, filled_cells
from tracer.campaign.energy import held_energy
from tracer.campaign.heartbeat import heartbeat_of
from tracer.campaign.identity import require_same_campaign, stored_spec
from tracer.campaign.outcomes import Outcome
from tracer.campaign.spec import load_campaign
from tracer.curve import Json
from tracer.errors import NotFoundError, StoreError
from tracer.selection import Selection
from tracer.services.reading import opened_to_read
from tracer.status import Alert, CampaignHeartbeat, CampaignStatus, DayCounts, FailedSlot, HeldEnergy, LoggedWeather
from tracer.store import campaigns, results
from tracer.store.database import Database, Location, database_url
from tracer.store.rows import AlertRow, CampaignRow, SlotRow, WeatherRow

OUTCOMES = tuple(outcome.value for outcome in Outcome)
SHOWN_FAILURES = 5
LEFT_ON = (
    "This campaign died, and it holds its module between sweeps, so the source may still be on. Start the campaign "
    "again, or run `tracer bench safe`."
)


def _dated(row: AlertRow | SlotRow | WeatherRow) -> Json:
    return {**row.to_json(), "time": row.time.isoformat(timespec="seconds")}


def list_campaigns(db: Location | Database = None) -> list[CampaignHeartbeat]:
    with opened_to_read(db) as database:
        return [heartbeat_of(row) for row in campaigns.load_campaigns(database)]


def list_alerts(db: Location | Database = None) -> list[Alert]:
    with opened_to_read(db) as database:
        return [Alert.of(_dated(row)) for row in campaigns.load_alerts(database)]


def weather_log(name: str, latest: int, db: Location | Database = None) -> list[LoggedWeather]:
    with opened_to_read(db) as database:
        return [LoggedWeather.of(_dated(row)) for row in campaigns.load_weather(database, name, latest)]


def campaign_name(campaign: str) -> str:
    return load_campaign(campaign)[0].name if Path(campaign).is_file() else campaign


def require_own_name(campaign: str, db: Database) -> None:
    """Refuse a file whose name the database knows as another campaign's."""
    if Path(campaign).is_file():
        spec, _, file = load_campaign(campaign)
        for row in campaigns.load_campaigns(db, spec.name):
            require_same_campaign(spec, file, row.definition)


def require_startable(campaign: str, db: Location) -> None:
    """The same for a service, which may be made before its database is there. No server is asked."""
    with suppress(StoreError):
        if database_url(db).drivername == "sqlite":
            with Database(db, create=False) as database:
                require_own_name(campaign, database)


def _count_slots(db: Database, name: str) -> tuple[Counter[str], Counter[str], dict[str, DayCounts]]:
    """By outcome; those not measured by reason; and by day and outcome."""
    outcomes: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    days: dict[str, Counter[str]] = {}
    for row in campaigns.tally(db, name):
        outcomes[row.outcome] += row.slots
        days.setdefault(row.day, Counter())[row.outcome] += row.slots
        if row.outcome != Outcome.MEASURED:
            reasons[row.reason or ""] += row.slots
    by_day = {day: DayCounts.of({outcome: own[outcome] for outcome in OUTCOMES}) for day, own in days.items()}
    return outcomes, reasons, by_day


def _campaign_row(db: Database, name: str) -> CampaignRow:
    if not (rows := campaigns.load_campaigns(db, name)):
        raise NotFoundError(f'Campaign "{name}" has not run in {db.name}. Start it with `tracer campaign run`.')
    return rows[0]


def campaign_energy(name: str, db: Location | Database = None) -> HeldEnergy:
    """Sum the energy that a campaign's module gave while it was held between sweeps.

    Only time in which the module was held and read counts: no sweep, night, fault or stop is bridged.

    Parameters
    ----------
    name : str
        The campaign's name.
    db : str or path, optional
        The SQLite file or PostgreSQL URL that it runs in.

    Returns
    -------
    HeldEnergy
        The `energy` [J] with its `energy_u95`, and the time `held` [s]; the same by local day in `days`; the number of
        `logs`, and the id of the `last_log`. All is zero for a campaign that has held nothing.
    """
    with opened_to_read(db) as database:
        return held_energy(database, name, stored_spec(_campaign_row(database, name).definition).place.zone)


def campaign_status(name: str, db: Location | Database = None) -> CampaignStatus:
    """Tell whether a campaign is running, and account for its slots. A slot is one module at one time.

    Parameters
    ----------
    name : str
        The campaign's name.
    db : str or path, optional
        The SQLite file or PostgreSQL URL that it runs in.

    Returns
    -------
    CampaignStatus
        Its `state`; the slots `measured`, `skipped` and `failed`, also by `days` and `reasons`; the latest `failures`
        and `alerts`; the id of the `last_curve`; and the goal's `empty_cells` [W/m², °C]. With a hold `between` the
        sweeps, also its `energy` [J] and the time `held` [s], as a whole and in `energy_days`.
    """
    with opened_to_read(db) as database:
        row = _campaign_row(database, name)
        spec = stored_spec(row.definition)
        held = held_energy(database, name, spec.place.zone)
        outcomes, reasons, days = _count_slots(database, name)
        last = next(iter(results.page(database, Selection(campaign=name), 1)), None)
        alerts = campaigns.load_alerts(database, name)
        failures = []
        if outcomes[Outcome.FAILED]:
            failures = campaigns.load_slots(database, name, failed_only=True, limit=SHOWN_FAILURES)
        empty = None
        if spec.goal:
            measured = campaigns.measured_conditions(database, name, spec.modules)
            empty = empty_cells(spec, spec.goal, filled_cells(spec.goal, measured))
    heartbeat = heartbeat_of(row)
    holds = spec.between != "open" or held.logs > 0
    return CampaignStatus(
        **heartbeat.to_json(),
        slots=outcomes.total(),
        measured=outcomes[Outcome.MEASURED],
        skipped=outcomes[Outcome.SKIPPED],
        failed=outcomes[Outcome.FAILED],
        reasons=dict(reasons.most_common()),
        last_curve=last.id if last else None,
        last_curve_time=last.time.isoformat(timespec="seconds") if last and last.time else None,
        simulated=bool(last and last.simulated) or held.simulated,
        modules=spec.modules,
        timezone=spec.place.timezone,
        days=days,
        failures=[FailedSlot.of(_dated(row)) for row in failures],
        alerts=[Alert.of(_dated(row)) for row in alerts],
        empty_cells=empty,
        indoors=spec.site is None,
        between=spec.between,
        energy=held.energy if holds else None,
        energy_u95=held.energy_u95 if holds else None,
        held=held.held if holds else None,
        energy_days=held.days if holds else None,
        last_log=held.last_log,
        left_on=LEFT_ON if heartbeat.state == "dead" and spec.between != "open" else None,
    )
