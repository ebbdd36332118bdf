"""One module's degradation: its rates, its history, and where the power went."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.rates import Rate
from tracer.analysis.degradation.times import years_of
from tracer.curve import Array
from tracer.module_records import HistoryPoint
from tracer.report.blocks import (
    FEW_POINTS,
    GREY,
    RED,
    Block,
    Chart,
    Charts,
    Heading,
    Series,
    Table,
    Text,
    notes,
    section,
)
from tracer.report.content.cells import MILLI
from tracer.report.content.coefficients import module_coefficient_blocks
from tracer.report.content.curve import AMPERES, VOLTS, drawn
from tracer.report.content.events import course_sentences, event_blocks
from tracer.report.content.rates import rate_cells
from tracer.report.words import PMP_AT_STC, UNKNOWN, label, light_and_heat, marked, rounded

METHODS = {"pairwise": "Pairwise comparison", "yoy": "Year-on-year rates", "linear": "Linear rates"}
LONGEST_WAIT = 50  # years; beyond a module's life, the number says nothing
EPOCH_YEAR = 1970  # from which `years_of` counts
SMALL_LOSS = 1.0  # W; below it, two decimals would hide the parts
TINY_LOSS = 0.1  # W; a cell's, which is drawn in mW
MOST_BUDGET_LINES = 8


def _verdict(rate: Rate) -> str:
    if rate.significant is None:
        return "no uncertainty stated"
    if rate.significant:
        is_steady = abs(rate.rate or 0) > (rate.rate_u95 or 0)
        return "significant" if is_steady else "significant change"
    if rate.years_to_settle is None:
        return "not significant; below the sensors' drift"
    if rate.years_to_settle > LONGEST_WAIT:
        return f"not significant; over {LONGEST_WAIT} more years"
    years = round(max(rate.years_to_settle, 1))
    return f"not significant; about {years} more {'year' if years == 1 else 'years'}"


def _trend_series(years: Array, level: float, rate: float, rate_u95: float) -> list[Series]:
    def line(per_cent_a_year: float) -> Array:
        return np.asarray(level * (1 + per_cent_a_year / 100 * (years - years[0])))

    band = Series(years, line(rate - rate_u95), "95 % band of the rate", "band", RED, upper=line(rate + rate_u95))
    trend = Series(years, line(rate), f"{rate:+.2f} %/year", "line", RED)
    return [band, trend] if rate_u95 else [trend]


def _years(times: Iterable[str]) -> Array:
    """As numbers on the axis; a bare date counts from its midnight in UTC."""
    moments = [datetime.fromisoformat(time) for time in times]
    return np.array([EPOCH_YEAR + years_of(own.replace(tzinfo=own.tzinfo or UTC)) for own in moments])


def _course_series(course: Sequence[HistoryPoint], rate: Rate) -> list[Series]:
    years = _years(point.time for point in course)
    line = np.array([point.pmp for point in course])
    reach = line * (rate.rate_u95 or 0) / 100 * (years - years[0])
    return [
        Series(years, line - reach, "95 % band of the rate", "band", RED, upper=line + reach),
        Series(years, line, f"{rate.rate:+.2f} %/year", "line", RED),
    ]


def _event_series(found: Degradation) -> list[Series]:
    powers = [point.pmp for point in found.history]
    lines = []
    for event, year in zip(found.events, _years(event.date for event in found.events)):
        name = f"{event.date}: {rounded(event.change, event.change_u95, '%', signed=True)}"
        lines.append(Series([year, year], [min(powers), max(powers)], name, "dashed", GREY))
    return lines


def history_chart(found: Degradation) -> Chart:
    history = found.history
    years = _years(point.time for point in history)
    errors = [point.pmp_u95 or 0 for point in history] if len(history) < FEW_POINTS else None
    series = [Series(years, [point.pmp for point in history], "Pmp at STC", "points", error=errors)]
    if found.course and found.rate is not None:
        series += _course_series(found.course, found.rates["pmp"])
    elif found.level and found.rate is not None and not found.events:
        series += _trend_series(years, found.level, found.rate, found.rate_u95 or 0)
    series += _event_series(found)
    return Chart(marked(f"History of {found.module}", found.simulated), "Year", PMP_AT_STC, series)


def _only_key_points(model: Series) -> Series:
    """Isc, the maximum power point and Voc: a table tells nothing of the curve between them."""
    voltage, current = np.asarray(model.x), np.asarray(model.y)
    peak = np.argmax(voltage * current)
    isc = np.interp(0, voltage, current)
    voc = np.interp(0, current[peak:][::-1], voltage[peak:][::-1])
    return Series([0, voltage[peak], voc], [isc, current[peak], 0], f"{model.label} (table)", "mark", model.colour)


def overlay_chart(found: Degradation) -> list[Chart]:
    """The first curve against the last; a table's row shows as its key points, if it has all of them."""
    total = found.total
    if total is None or not len(total.now.voltage) or not len(total.then.voltage):
        return []
    series = [
        Series(*drawn(total.then), f"{total.start:%Y-%m-%d}, translated", "dashed"),
        Series(*drawn(total.now), f"{total.end:%Y-%m-%d}", "line", RED),
    ]
    series = [_only_key_points(own) if tabulated else own for own, tabulated in zip(series, total.tabulated)]
    title = f"{found.module} at {light_and_heat(total.now.irradiance, total.now.temperature)}"
    return [Chart(marked(title, found.simulated), VOLTS, AMPERES, series)]


def _rate_table(rates: Mapping[str, Rate]) -> Table:
    rows = []
    for name, own in rates.items():
        change = rounded(own.change, own.change_u95, signed=True)
        rate = rounded(own.rate, own.rate_u95, signed=True)
        rows.append([label(name), change, rate, _verdict(own), own.limited_by or UNKNOWN])
    return Table(["", "Change (%)", "Rate (%/year)", "Verdict", "Limited by"], rows)


def _other_rates(found: Degradation, names: Sequence[str]) -> list[Block]:
    """By period, and by a straight line where that was not the method."""
    rows = []
    if len(found.periods) > 1:
        in_periods = [name for period in found.periods for name, own in period.rates.items() if own.rate is not None]
        names = list(dict.fromkeys([*names, *in_periods]))
        for period in found.periods:
            rows.append([f"{period.start:%Y-%m} to {period.end:%Y-%m}", *rate_cells(period.rates, names)])
    if found.method == "yoy":
        rows.append(["Linear fit", *rate_cells(found.linear, names)])
    return [Table(["%/year", *map(label, names)], rows)] if rows else []


def loss_chart(found: Degradation) -> list[Chart]:
    """Only of a significant change: the parts of any other are noise."""
    if not found.losses or not found.total or not found.rates["pmp"].significant:
        return []
    causes = found.losses.by_cause()
    whole = causes.pop("total")
    unit, factor = ("mW", MILLI) if abs(whole) < TINY_LOSS else ("W", 1.0)
    largest_first = sorted(causes, key=lambda cause: -causes[cause])
    watts = [factor * causes[cause] for cause in largest_first]
    bars = Series([cause.capitalize() for cause in largest_first], watts, style="bars", colour=RED)
    now = found.total.now
    conditions = light_and_heat(now.irradiance, now.temperature)
    title = f"{factor * abs(whole):.3g} {unit} {'lost' if whole > 0 else 'gained'} at {conditions}"
    return [Chart(marked(title, found.simulated), "Cause", f"Lost ({unit})", [bars])]


def _loss_blocks(found: Degradation) -> list[Block]:
    """With the first curve against the last, which shows the same loss."""
    if not found.losses or not found.total:
        return [Charts(overlay_chart(found))]
    whole = found.losses.total
    rows = []
    for cause, watts in found.losses.by_cause().items():
        lost = f"{watts:.3g}" if abs(whole) < SMALL_LOSS else f"{watts:z.2f}"
        share = f"{100 * watts / whole:z.0f}" if found.rates["pmp"].significant else UNKNOWN
        rows.append([cause.capitalize(), lost, share])
    now = found.total.now
    header = [f"At {light_and_heat(now.irradiance, now.temperature)}", "Lost (W)", "Share (%)"]
    return [Heading("Where the power went"), Charts(loss_chart(found) + overlay_chart(found)), Table(header, rows)]


def degradation_blocks(found: Degradation, history: bool = True) -> list[Block]:
    """Without `history`, its chart is left to whoever shows it elsewhere."""
    known = {name: own for name, own in found.rates.items() if own.rate is not None}
    charts = [history_chart(found)] if history and found.history else []
    hints = [[hint.hint, hint.evidence] for hint in found.hints]
    warnings = found.warnings
    return [
        Text(f"{METHODS[found.method]} over {found.years:.1f} years, with 95 % intervals."),
        *(Text(warning, "warning") for warning in warnings),
        *map(Text, course_sentences(found)),
        _rate_table(known),
        *_other_rates(found, list(known)),
        *event_blocks(found),
        Charts(charts),
        *_loss_blocks(found),
        *module_coefficient_blocks(found.coefficients),
        *section("Hints", Table(["Hint, not a finding", "Evidence"], hints)),
        *notes(note for note in found.notes if note not in warnings),
    ]


def rate_budget_table(found: Degradation) -> Table:
    rows = [[source, f"{size:.2g}"] for source, size in found.rates["pmp"].budget.items()]
    return Table(["Budget of the Pmp rate", "Standard uncertainty (%/year)"], rows[:MOST_BUDGET_LINES])
