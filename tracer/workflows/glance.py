"""The state of the laboratory, and of one campaign, from queries that do not grow with the database."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta, tzinfo

from tracer.campaign.conditions import UNREACHABLE
from tracer.campaign.heartbeat import heartbeat_of
from tracer.campaign.identity import stored_spec
from tracer.campaign.spec import CampaignSpec
from tracer.curve import Curve
from tracer.report.content.day import Day, by_module
from tracer.report.content.running import TROUBLED, Answer, running_answer
from tracer.report.content.trends import Trend, trend_of
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.module_summaries import with_stc
from tracer.services.standing_marks import standing_marks
from tracer.services.stored_curves import stored_curves
from tracer.services.stored_logs import find_logs
from tracer.status import Alert, CampaignHeartbeat, CampaignStatus, LoggedWeather
from tracer.store import campaigns, glimpses
from tracer.store.database import DamagedError, Database
from tracer.store.log_rows import LogRow
from tracer.tracking_log import Ending
from tracer.workflows.campaign_status import LEFT_ON, campaign_status, list_alerts, list_campaigns

MOST_RESULTS = 1000  # of a day, or of a campaign's last week
MOST_WEATHER = 1500  # a day with a reading each minute
MOST_DRAWN = 12
MOST_TRENDS = 12
LOGS_SEARCHED = 50  # for those that still run
LOGS_SHOWN = 3
RECENT = timedelta(days=1)  # before the latest curve, for an alert
WEEK = timedelta(days=7)


@dataclass(frozen=True)
class Glance:
    answer: Answer
    day: Day | None
    trends: Sequence[Trend]
    has_more_modules: bool
    campaigns: Sequence[CampaignHeartbeat]
    recent_alerts: Sequence[Alert]
    earlier_alerts: Sequence[Alert]
    holds: Sequence[LogRow]

    @property
    def hold_to_draw(self) -> LogRow | None:
        """One that runs; or the latest, where there is no curve to draw."""
        return next((log for log in self.holds if log.ended == Ending.RUNNING or self.day is None), None)


@dataclass(frozen=True)
class ListedCampaign:
    heartbeat: CampaignHeartbeat
    day: Day | None


@dataclass(frozen=True)
class GoalGrid:
    """`lacking` names the modules without a curve, by irradiance and temperature. It omits cells out of reach."""

    irradiances: Sequence[float]
    temperatures: Sequence[float]
    lacking: dict[tuple[float, float], list[str]]
    filled: int
    wanted: int


@dataclass(frozen=True)
class CampaignGlance:
    zone: tzinfo
    day: Day | None
    week: Sequence[Result]
    goal: GoalGrid | None


def _spec(db: Database, campaign: str | None) -> CampaignSpec | None:
    rows = campaigns.load_campaigns(db, campaign) if campaign else []
    return stored_spec(rows[0].definition) if rows else None


def _to_draw(db: Database, results: Sequence[Result]) -> list[Curve]:
    """Spread over the modules, and over each one's day. A damaged curve must not take the page with it."""
    groups = list(by_module([result for result in results if result.points > 1]).values())[:MOST_DRAWN]
    ids = []
    for own in groups:
        count = min(MOST_DRAWN // len(groups), len(own))
        ids += [own[(2 * place + 1) * len(own) // (2 * count)].id or 0 for place in range(count)]
    try:
        found = [curve for batch in stored_curves(db, Selection(ids)) for curve in batch] if ids else []
    except DamagedError:
        return []
    return [curve for curve in found if len(curve.voltage) > 1]


def latest_day(db: Database, campaign: str | None = None, brief: bool = False) -> Day | None:
    """The day is that of the latest curve: in its campaign's time zone, or else in UTC. `brief` is results only."""
    last = glimpses.latest_dated(db, campaign)
    if last is None or last.time is None:
        undated = [] if campaign else glimpses.latest_stored(db, MOST_DRAWN)
        return Day(None, undated, curves=_to_draw(db, undated)) if undated else None
    spec = _spec(db, last.campaign)
    zone = spec.place.zone if spec else UTC
    start = datetime.combine(last.time.astimezone(zone).date(), time.min, zone)
    end = start + timedelta(days=1)
    found = glimpses.between(db, start, end, MOST_RESULTS + 1, campaign)
    results = found[-MOST_RESULTS:]
    day = Day(start.date(), results, zone, [] if brief else _to_draw(db, results), is_cut=len(found) > MOST_RESULTS)
    if brief or not last.campaign or any(result.campaign != last.campaign for result in results):
        return day  # one campaign's sensor says nothing of another bench's light
    rows = glimpses.weather_between(db, last.campaign, start, end, MOST_WEATHER)
    return replace(day, weather=[LoggedWeather.of({**row.to_json(), "time": row.time.isoformat()}) for row in rows])


def _holds(db: Database, heartbeats: Sequence[CampaignHeartbeat]) -> list[LogRow]:
    """Those that run, and the latest few of no campaign; newest first."""
    own = glimpses.latest_log_ids(db, None, LOGS_SEARCHED)
    ids = own + [number for each in heartbeats if each.alive for number in glimpses.latest_log_ids(db, each.name, 1)]
    rows = find_logs(db, Selection(ids))[::-1] if ids else []
    return [row for row in rows if row.ended == Ending.RUNNING or row.id in own[:LOGS_SHOWN]]


def _held(log: LogRow) -> str:
    return log.module or log.label or f"log {log.id}"


def _recent_since(db: Database) -> datetime:
    """A simulated campaign has a clock of its own, so the wall's alone would make all its alerts old."""
    now, last = datetime.now(UTC), glimpses.latest_dated(db)
    return min(now, last.time if last and last.time else now) - RECENT


def _answer(
    heartbeats: Sequence[CampaignHeartbeat],
    recent: Sequence[Alert],
    holds: Sequence[LogRow],
    since: datetime,
    alarm: str | None,
) -> Answer:
    running = [_held(log) for log in holds if log.ended == Ending.RUNNING]
    died = [
        _held(log)
        for log in holds[:1]
        if log.ended == Ending.CUT_SHORT and log.time and log.time + timedelta(seconds=log.duration) >= since
    ]
    unsafe = standing_marks() + ([alarm] if alarm else [])
    return running_answer(heartbeats, recent, running, died[0] if died else None, unsafe)


def _trend(db: Database, module: glimpses.MeasuredModule) -> Trend:
    """Imported curves are stored without their values at STC. A damaged one must not take the page with it."""
    sample = glimpses.across_history(db, module)
    with suppress(DamagedError):
        translated = {own.id: own for own in with_stc(db, module.name, [own for own in sample if own.points > 1])}
        sample = [translated.get(own.id, own) for own in sample]
    return trend_of(module.name, sample)


def _after(alerts: Sequence[Alert], since: datetime) -> list[Alert]:
    return [alert for alert in alerts if datetime.fromisoformat(alert.time) >= since]


def glance(db: Database, alarm: str | None = None) -> Glance:
    """`alarm` is why a bench is unsafe, where only the caller knows it."""
    heartbeats, alerts, since = list_campaigns(db), list_alerts(db), _recent_since(db)
    recent, holds = _after(alerts, since), _holds(db, heartbeats)
    modules = glimpses.measured_modules(db, MOST_TRENDS + 1)
    shown = sorted(modules[:MOST_TRENDS], key=lambda module: module.name)
    return Glance(
        answer=_answer(heartbeats, recent, holds, since, alarm),
        day=latest_day(db),
        trends=[_trend(db, module) for module in shown],
        has_more_modules=len(modules) > MOST_TRENDS,
        campaigns=heartbeats,
        recent_alerts=recent,
        earlier_alerts=alerts[len(recent) :],
        holds=holds,
    )


def campaigns_glance(db: Database, alarm: str | None = None) -> tuple[Answer, list[ListedCampaign]]:
    """Those in trouble come first, then those that run."""
    heartbeats, since = list_campaigns(db), _recent_since(db)
    answer = _answer(heartbeats, _after(list_alerts(db), since), _holds(db, heartbeats), since, alarm)
    heartbeats.sort(key=lambda own: (own.state not in TROUBLED, not own.alive))
    return answer, [ListedCampaign(own, latest_day(db, own.name, brief=True)) for own in heartbeats]


def _goal_grid(spec: CampaignSpec, status: CampaignStatus) -> GoalGrid | None:
    if not spec.goal or status.empty_cells is None:
        return None
    lights, heats = sorted(set(spec.goal.irradiances)), sorted(set(spec.goal.temperatures), reverse=True)
    cells = [(light, heat) for light in lights for heat in heats if (light, heat) not in UNREACHABLE]
    lacking = {cell: [name for name, empty in status.empty_cells.items() if cell in empty] for cell in cells}
    wanted = len(cells) * len(status.empty_cells)
    return GoalGrid(lights, heats, lacking, wanted - sum(map(len, lacking.values())), wanted)


def with_present_state(db: Database, name: str, earlier: CampaignStatus | None) -> CampaignStatus:
    """The present heartbeat with the counts of an `earlier` status, or with all counts at zero."""
    rows = campaigns.load_campaigns(db, name)
    if not rows:
        return campaign_status(name, db)  # which says that there is none
    heartbeat, spec = heartbeat_of(rows[0]), stored_spec(rows[0].definition)
    left_on = LEFT_ON if heartbeat.state == "dead" and spec.between != "open" else None
    if earlier:
        return earlier.replace(**heartbeat.to_json(), left_on=left_on)
    last = glimpses.latest_dated(db, name)
    return CampaignStatus(
        **heartbeat.to_json(),
        slots=0,
        measured=0,
        skipped=0,
        failed=0,
        reasons={},
        last_curve=None,
        last_curve_time=None,
        simulated=bool(last and last.simulated),
        modules=spec.modules,
        timezone=spec.place.timezone,
        days={},
        failures=[],
        alerts=[],
        empty_cells=None,
        left_on=left_on,
    )


def campaign_glance(db: Database, status: CampaignStatus) -> CampaignGlance:
    spec = _spec(db, status.name)
    assert spec  # it has a status, and no campaign is ever deleted
    zone = spec.place.zone
    day = latest_day(db, status.name)
    week: list[Result] = []
    if day and day.date:
        end = datetime.combine(day.date, time.min, zone) + timedelta(days=1)
        week = glimpses.between(db, end - WEEK, end, MOST_RESULTS, status.name)
    return CampaignGlance(zone, day, week, _goal_grid(spec, status))
