"""The latest day with curves: what it gave, and its power against the light."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo

from tracer.curve import Curve
from tracer.quantities import QUANTITIES, Quantity
from tracer.report.blocks import COLOURS, ORANGE, Chart, Charts, Series
from tracer.report.content.cells import cell_area, in_thousandths
from tracer.report.content.curve import LISTED, LISTED_OF_CELLS, iv_charts
from tracer.report.words import marked, titled
from tracer.result import Result
from tracer.status import LoggedWeather

# A module needs this many curves, over this long, for its day to have a course.
FEWEST_FOR_A_COURSE = 3
SHORTEST_COURSE = timedelta(hours=1)
NIGHT = 5.0  # W/m²
STEADY_LIGHT = 0.9  # the least share of its highest value
FORWARD, REVERSE = "forward", "reverse"  # the labels of a pair of scans
NO_MODULE = "no module"


@dataclass(frozen=True)
class Day:
    """`results` are oldest first, and none is excluded. Where no curve has a time, they are the latest stored."""

    date: date | None
    results: Sequence[Result]
    zone: tzinfo = UTC
    curves: Sequence[Curve] = ()  # a few of them, to draw
    weather: Sequence[LoggedWeather] = ()
    is_cut: bool = False  # the day has more curves than these

    @property
    def simulated(self) -> bool:
        return any(result.simulated for result in self.results)


@dataclass(frozen=True)
class Panel:
    """A chart, and the irradiance to draw behind it on an axis of its own."""

    chart: Chart
    light: Series | None = None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def on_the_clock(time: datetime | str | None, zone: tzinfo) -> datetime | None:
    if isinstance(time, str):
        time = datetime.fromisoformat(time)
    return time.astimezone(zone).replace(tzinfo=None) if time else None


def by_module(results: Sequence[Result]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.module or NO_MODULE, []).append(result)
    return dict(sorted(groups.items()))


def _by_direction(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Empty unless there are scans in both directions."""
    forward = [result for result in results if result.label == FORWARD]
    others = [result for result in results if result.label != FORWARD]
    name = REVERSE if all(result.label == REVERSE for result in others) else f"{REVERSE} or single"
    return {name: others, FORWARD: forward} if forward and others else {}


def has_course(results: Sequence[Result]) -> bool:
    for own in by_module(results).values():
        times = [result.time for result in own if result.time and result.pmp is not None]
        if len(times) >= FEWEST_FOR_A_COURSE and max(times) - min(times) >= SHORTEST_COURSE:
            return True
    return False


def are_cells(results: Sequence[Result]) -> bool:
    lit = [result for result in results if result.pmp is not None]
    return bool(lit) and all(map(cell_area, lit))


def shown_as(name: str, results: Sequence[Result]) -> Quantity:
    return in_thousandths(name) if are_cells(results) else QUANTITIES[name]


def _series(results: Sequence[Result], across: str, up: Quantity, zone: tzinfo = UTC) -> list[Series]:
    """One for each module, while there are colours to tell them apart."""
    groups = by_module(results)
    if len(groups) > len(COLOURS):
        groups = {counted(len(groups), "module"): list(results)}
    elif len(groups) == 1:
        groups = _by_direction(results) or groups
    series = []
    for colour, (name, own) in enumerate(groups.items()):
        known = [result for result in own if result.value(across) is not None and result.value(up.name) is not None]
        x = [on_the_clock(result.time, zone) if across == "time" else result.value(across) for result in known]
        if known:
            series.append(Series(x, [up.factor * result.value(up.name) for result in known], name, "points", colour))
    return series


def _titled(title: str, results: Sequence[Result]) -> str:
    return marked(title, any(result.simulated for result in results))


def over_time(results: Sequence[Result], name: str, zone: tzinfo, title: str = "") -> Chart:
    shown = shown_as(name, results)
    series = _series(results, "time", shown, zone)
    return Chart(_titled(title or shown.label, results), f"Time ({zone})", shown.title, series)


def key_point_charts(results: Sequence[Result], zone: tzinfo) -> Charts:
    charts = [over_time(results, name, zone) for name in (LISTED_OF_CELLS if are_cells(results) else LISTED)]
    return Charts([chart for chart in charts if chart.series])


def _without_night(weather: Sequence[LoggedWeather]) -> Sequence[LoggedWeather]:
    lit = [place for place, entry in enumerate(weather) if (entry.irradiance or 0) > NIGHT]
    return weather[max(lit[0] - 1, 0) : lit[-1] + 2] if lit else []


def _course(day: Day) -> Panel:
    logged = _without_night(day.weather)
    readings: Sequence[LoggedWeather | Result] = logged or day.results
    values = [entry.irradiance for entry in readings]
    if all(value is None for value in values):
        return Panel(over_time(day.results, "pmp", day.zone, "Power through the day"))
    times = [on_the_clock(entry.time, day.zone) for entry in readings]
    light = Series(times, values, titled("irradiance"), "line" if logged else "points", ORANGE)
    return Panel(over_time(day.results, "pmp", day.zone, "Power and light through the day"), light)


def _against_light(day: Day) -> Chart:
    power = shown_as("pmp", day.results)
    series = _series(day.results, "irradiance", power)
    return Chart(_titled("Power against irradiance", day.results), titled("irradiance"), power.title, series)


def _side_by_side(day: Day) -> Chart:
    cells = are_cells(day.results)
    shown = shown_as("efficiency" if cells else "pmp", day.results)
    known = [result for result in day.results if result.value(shown.name) is not None]
    series = []
    for colour, (name, own) in enumerate((_by_direction(known) or {"": known}).items()):
        values = [shown.factor * result.value(shown.name) for result in own]
        series.append(Series([result.module or NO_MODULE for result in own], values, name, "mark", colour))
    title = _titled(f"{shown.label} of each curve", known)
    return Chart(title, "Cell" if cells else "Module", shown.title, series if known else [])


def _light_varied(results: Sequence[Result]) -> bool:
    light = [result.irradiance for result in results if result.irradiance and result.pmp is not None]
    return bool(light) and min(light) < STEADY_LIGHT * max(light)


def _curve_charts(day: Day) -> list[Chart]:
    """Each module keeps the colour that it has in the other charts, and is named once."""
    if not day.curves:
        return []
    modules = list(by_module(day.results))
    names = [curve.module or NO_MODULE for curve in day.curves]
    labels = [name if name not in names[:place] else "" for place, name in enumerate(names)]
    charts = []
    for chart in iv_charts(day.curves, labels).charts:
        series = [replace(own, colour=modules.index(name)) for own, name in zip(chart.series, names)]
        charts.append(replace(chart, series=series))
    return charts


def day_panels(day: Day, with_curves: bool = False) -> list[Panel]:
    """The two pictures that say the most about this day."""
    curves = [Panel(chart) for chart in _curve_charts(day)]
    # Against a steady lamp, the power would be drawn over the sensor's noise.
    light = [Panel(_against_light(day))] if _light_varied(day.results) else []
    compared = Panel(_side_by_side(day))
    if has_course(day.results):
        wanted = [_course(day), *curves[:1], *light] if with_curves else [_course(day), *light, *curves]
    elif len(by_module(day.results)) > 1:
        wanted = [*curves[:1], *light, compared]
    else:
        wanted = [*curves[:1], *light, *curves[1:]] or [compared]
    return [panel for panel in wanted if panel.chart.series][:2]


def _best(results: Sequence[Result]) -> str:
    name = "efficiency" if are_cells(results) and any(own.efficiency for own in results) else "pmp"
    known = [result for result in results if result.value(name) is not None]
    if not known:
        return ""
    best = max(known, key=lambda result: result.value(name))
    noun = "efficiency" if name == "efficiency" else "power"
    sentence = f" The {'highest ' if len(known) > 1 else ''}{noun} was {shown_as(name, results).text_of(best)}"
    if best.irradiance is not None:
        sentence += f" at {best.irradiance:.0f} {QUANTITIES['irradiance'].unit}"
    return f"{sentence}, from {best.module}." if best.module and len(by_module(results)) > 1 else f"{sentence}."


def day_sentence(day: Day) -> str:
    names = sorted({result.module for result in day.results if result.module})
    what = counted(len(day.results), "simulated curve" if all(own.simulated for own in day.results) else "curve")
    if names and all(result.module for result in day.results):
        kind = "cell" if are_cells(day.results) else "module"
        what += f" of {names[0] if len(names) == 1 else counted(len(names), kind)}"
    if day.date is None:
        return f"Stored last, without a time: {what}.{_best(day.results)}"
    return f"Latest day with curves, {day.date}: {'the last ' if day.is_cut else ''}{what}.{_best(day.results)}"
