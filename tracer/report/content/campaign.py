"""A campaign: its state, its gaps and its weather."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo

from tracer.curve import Json
from tracer.report.blocks import GREY, ORANGE, Block, Chart, Charts, Heading, Series, Table, Text, section
from tracer.report.words import label, marked, titled, unit_of, when
from tracer.status import CampaignPlan, CampaignStatus, LoggedWeather

MOST_MODULES_DRAWN = 6  # the next colour is the air's
MOST_DAYS_SHOWN = 31
ENERGY_UNITS = (("kWh", 3.6e6), ("Wh", 3600.0), ("mWh", 3.6))  # with their joules
BETWEEN = {"open": "at open circuit", "mpp": "held at its maximum power point", "short": "held at short circuit"}


def plan_blocks(plan: CampaignPlan) -> list[Block]:
    titles = ["Local time", "Module"]
    rows = [[slot.time, slot.module] for slot in plan.next]
    light = "indoors and round the clock"
    if not plan.indoors:
        titles.append("Sun (°)")
        rows = [[slot.time, slot.module, f"{slot.elevation:.1f}"] for slot in plan.next]
        light = f"{plan.sweeps} with the sun high enough"
    last_day = plan.until.partition("T")[0]
    summary = f"{plan.slots} slots until {last_day}, {light}: about {plan.bytes / 1e6:.1f} MB."
    blocks: list[Block] = [Table(titles, rows), Text(summary)]
    if plan.dead_host:
        blocks.append(Text(f"Between sweeps the module is {BETWEEN[plan.between]}. {plan.dead_host}"))
    return blocks


def _energy_unit(joules: float) -> tuple[str, float]:
    return next((own for own in ENERGY_UNITS if abs(joules) >= own[1]), ENERGY_UNITS[-1])


def _watt_hours(joules: float, u95: float) -> str:
    unit, size = _energy_unit(joules)
    decimals = max(1 - math.floor(math.log10(u95 / size)), 0) if u95 > 0 else 0
    return f"{joules / size:.{decimals}f} ± {u95 / size:.{decimals}f} {unit}"


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:.2f} h" if seconds >= 3600 else f"{seconds:.0f} s"


def energy_blocks(status: CampaignStatus) -> list[Block]:
    days = list((status.energy_days or {}).items())
    rows = [[day, _watt_hours(own.energy, own.energy_u95), _hours(own.held)] for day, own in days[-MOST_DAYS_SHOWN:]]
    title = "Energy by day" if len(days) <= MOST_DAYS_SHOWN else f"Energy of the last {MOST_DAYS_SHOWN} days"
    return section(title, Table(["Day", "Energy", "Held"], rows))


def energy_section(status: CampaignStatus) -> list[Block]:
    """What the holds gave, as a sentence and a picture."""
    days = list((status.energy_days or {}).items())[-MOST_DAYS_SHOWN:]
    if not days or status.energy is None:
        return []
    unit, size = _energy_unit(max(own.energy for _, own in days))
    energies, errors = [own.energy / size for _, own in days], [own.energy_u95 / size for _, own in days]
    bars = Series([day for day, _ in days], energies, style="bars", error=errors)
    total = f"The holds between sweeps gave {_watt_hours(status.energy, status.energy_u95 or 0)}"
    chart = Chart(marked("Energy by day", status.simulated), "Day", f"Energy ({unit})", [bars])
    return [Heading("Energy"), Text(f"{total} in {_hours(status.held or 0)}."), Charts([chart])]


def campaign_facts(status: CampaignStatus) -> Table:
    slots = f"{status.slots}: {status.measured} measured, {status.skipped} skipped, {status.failed} failed"
    last_curve = f"{status.last_curve} at {when(status.last_curve_time)}" if status.last_curve else "none yet"
    facts = [
        ["State", f"{status.state}, last heartbeat {when(status.heartbeat)}"],
        ["Bench", f"{status.bench}, indoors under a lamp" if status.indoors else status.bench],
        ["Modules", ", ".join(status.modules)],
        ["Slots", slots],
        ["Last curve", last_curve],
    ]
    if status.energy is not None:
        energy = f"{_watt_hours(status.energy, status.energy_u95 or 0)} in {_hours(status.held or 0)} held"
        facts += [["Between sweeps", BETWEEN[status.between]], ["Energy", energy if status.held else "none yet"]]
    return Table([], facts)


def gap_blocks(status: CampaignStatus) -> list[Block]:
    """What was not measured, and why."""
    reasons = [[reason, str(count)] for reason, count in status.reasons.items()]
    failures = [[when(slot.time), slot.module, slot.detail or ""] for slot in status.failures]
    alerts = [[when(alert.time), alert.kind, alert.message] for alert in status.alerts]
    empty = []
    for module, cells in (status.empty_cells or {}).items():
        listed = ", ".join(f"{irradiance:g}/{temperature:g}" for irradiance, temperature in cells)
        empty.append([module, listed or "none"])
    cell_title = f"{unit_of('irradiance')} at {unit_of('temperature')}"
    left_on = [Text(status.left_on, "warning")] if status.left_on else []
    return [
        *left_on,
        *section("Reasons for gaps", Table(["Reason", "Slots"], reasons)),
        *section("Latest failures", Table(["Time", "Module", "Error"], failures)),
        *section("Alerts", Table(["Time", "Kind", "Message"], alerts)),
        *section("Empty cells of the goal", Table(["Module", cell_title], empty)),
    ]


def campaign_blocks(status: CampaignStatus | Json) -> list[Block]:
    status = CampaignStatus.of(status)
    return [campaign_facts(status), *energy_blocks(status), *gap_blocks(status)]


def _against_time(name: str, series: Sequence[Series], zone: tzinfo) -> Chart:
    return Chart(label(name), f"Time ({zone})", titled(name), series)


def weather_charts(rows: Sequence[LoggedWeather | Json], zone: tzinfo = UTC) -> Charts:
    log = [LoggedWeather.of(row) for row in rows]
    times = [datetime.fromisoformat(entry.time).astimezone(zone).replace(tzinfo=None) for entry in log]
    light = [Series(times, [entry.irradiance for entry in log], colour=ORANGE)]
    heat = [Series(times, [entry.ambient for entry in log], "Air", colour=GREY)]
    for index, module in enumerate(list(log[-1].temperatures)[:MOST_MODULES_DRAWN]):
        heat.append(Series(times, [entry.temperatures.get(module) for entry in log], module, colour=index))
    return Charts([_against_time("irradiance", light, zone), _against_time("temperature", heat, zone)])


def _has_readings(series: Series) -> bool:
    return any(value is not None for value in series.y)


def weather_blocks(log: Sequence[LoggedWeather], zone: tzinfo = UTC) -> list[Block]:
    """A sensor that the bench lacks gets no line, and no empty chart."""
    charts = weather_charts(log, zone).charts if log else []
    charts = [replace(chart, series=list(filter(_has_readings, chart.series))) for chart in charts]
    filled = [chart for chart in charts if chart.series]
    return [Heading("Latest weather"), Charts(filled)] if filled else []
