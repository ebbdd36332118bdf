"""A module in pictures, from its first curve on: power over time, its curves, and power against the conditions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from tracer.analysis.conformity.findings import Verdict
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.module_summary import ModuleSummary, brightest_class, is_tabulated, light_of, power_at_stc
from tracer.curve import SECONDS_PER_YEAR, STC_IRRADIANCE, STC_TEMPERATURE, Curve
from tracer.models.light import BNPI_REAR
from tracer.quantities import Quantity
from tracer.report.blocks import (
    BLUE,
    FEW_POINTS,
    GREEN,
    GREY,
    OLIVE,
    ORANGE,
    PINK,
    RED,
    SKY,
    Block,
    Chart,
    Charts,
    Heading,
    Series,
    Text,
)
from tracer.report.content.conformity import warranty_series
from tracer.report.content.curve import iv_charts
from tracer.report.content.degradation import EPOCH_YEAR, history_chart
from tracer.report.content.module_answer import DIRECTIONS, Found
from tracer.report.content.power_units import power_quantity
from tracer.report.words import marked, titled
from tracer.result import Result
from tracer.selection import moment

Power = Callable[[Result], tuple[float, float | None] | None]  # in W, with its interval
TIME = "Time (UTC)"
MARGIN = 0.03  # of the span, by which a level line reaches beyond the data
LEAST_MARGIN = timedelta(minutes=1)
AROUND_ONE_TIME = timedelta(days=3)
OTHER_LIGHT = 50  # W/m²
OTHER_HEAT = 3  # K
PRESENT = timedelta(days=365)  # older curves are set apart, since ageing would pass for an effect of the conditions


def _as_measured(result: Result) -> tuple[float, float | None] | None:
    return None if result.pmp is None else (result.pmp, result.pmp_u95)


def _over_time(results: Sequence[Result], power: Power, name: str, colour: int) -> list[Series]:
    known = [(own.time, found) for own in results if own.time and (found := power(own))]
    if not known:
        return []
    times = [time for time, _ in known]
    errors = [u95 or 0 for _, (_, u95) in known] if len(known) < FEW_POINTS else None
    return [Series(times, [pmp for _, (pmp, _) in known], name, "points", colour, error=errors)]


def _scaled(series: Series, unit: Quantity) -> Series:
    """From watts."""

    def scale(values: Sequence[float] | None) -> list[float] | None:
        return None if values is None else [unit.factor * value for value in values]

    return replace(series, y=scale(series.y), upper=scale(series.upper), error=scale(series.error))


def _history_series(found: Degradation) -> list[Series]:
    """The rate's own points, its line and the events, on an axis of dates."""
    epoch = datetime(EPOCH_YEAR, 1, 1, tzinfo=UTC)
    series = []
    for own in history_chart(found).series:
        times = [epoch + timedelta(seconds=round((year - EPOCH_YEAR) * SECONDS_PER_YEAR)) for year in own.x]
        series.append(replace(own, x=times))
    return series


def _curve_series(summary: ModuleSummary) -> list[Series]:
    bright = brightest_class(summary.at_stc)
    chosen = {own.id for own in bright}
    dim = _over_time([own for own in summary.at_stc if own.id not in chosen], power_at_stc, "In weak light", SKY)
    series = _over_time(bright, power_at_stc, "Pmp at STC", BLUE)
    if summary.module.is_cell and {own.label for own in bright} == set(DIRECTIONS):  # hysteresis parts them
        series = []
        for direction, colour in zip(DIRECTIONS, (BLUE, ORANGE)):
            scans = [own for own in bright if own.label == direction]
            series += _over_time(scans, power_at_stc, f"{direction.capitalize()} scans", colour)
    return series + [replace(own, error=None) for own in dim]


def _stated_point(summary: ModuleSummary, found: Found, verdict: Verdict | None) -> list[Series]:
    """The power that the answer states. Many points have no bars, and their scatter is not their uncertainty."""
    if verdict and verdict.pmp is not None and verdict.time:
        time = moment(verdict.time)
        return [Series([time], [verdict.pmp], "Judged, ± 95 %", "mark", RED, error=[verdict.pmp_u95 or 0])]
    if isinstance(found, Degradation) or not summary.level or len(summary.at_stc) < FEW_POINTS:
        return []
    return _over_time([summary.level], power_at_stc, "Latest, ± 95 %", RED)


def _excluded_series(summary: ModuleSummary, power: Power) -> list[Series]:
    excluded = _over_time([own for own in summary.results if own.excluded], power, "Excluded", PINK)
    return [replace(own, style="mark", error=None) for own in excluded]


def _span(series: Sequence[Series]) -> tuple[datetime, datetime]:
    times = [time for own in series for time in own.x]
    span = max(times) - min(times)
    margin = max(MARGIN * span, LEAST_MARGIN) if span else AROUND_ONE_TIME
    return min(times) - margin, max(times) + margin


def _limits(summary: ModuleSummary, span: tuple[datetime, datetime], more: Sequence[Series]) -> list[Series]:
    """The rating and the warranty. One of `more` replaces the module's own line of that name."""
    lines = []
    if sheet := summary.module.datasheet:
        unit = power_quantity(summary)
        lines.append(
            Series(span, [sheet.pmp] * 2, f"Rating, {unit.factor * sheet.pmp:.4g} {unit.unit}", "dashed", GREEN)
        )
    if warranty := warranty_series(summary.module, *span):
        lines.append(replace(warranty, colour=OLIVE))
    return list({own.label: own for own in (*lines, *more)}.values())


def trend_chart(
    summary: ModuleSummary, found: Found = None, more: Sequence[Series] = (), verdict: Verdict | None = None
) -> list[Chart]:
    """Pmp at STC over time, or as measured if none can be translated. `more` are further series, in W."""
    unit = power_quantity(summary)
    series = _history_series(found) if isinstance(found, Degradation) and found.history else _curve_series(summary)
    if series:
        name = "Pmp at STC"
        series += _stated_point(summary, found, verdict) + _excluded_series(summary, power_at_stc)
        series += _limits(summary, _span(series), more)
    else:
        name = "Pmp as measured"
        series = _over_time(summary.sound, _as_measured, name, BLUE) + _excluded_series(summary, _as_measured)
    if len(series) == 1 and len(series[0].y) == 1:  # a lone point would get an axis of milliseconds
        series.append(Series(_span(series), [series[0].y[0]] * 2, "", "dashed", GREY))
    title = marked(f"{name} over time", summary.simulated)
    return [Chart(title, TIME, f"{name} ({unit.unit})", [_scaled(own, unit) for own in series])] if series else []


def _differences(curves: Sequence[Curve]) -> list[str]:
    """What tells the curves apart: their light, else their temperature, else their direction."""
    light = [curve.irradiance for curve in curves if curve.irradiance]
    heat = [curve.temperature for curve in curves if curve.temperature is not None]
    if len(light) == len(curves) and np.ptp(light) > OTHER_LIGHT:
        return [f"{value:.0f} W/m²" for value in light]
    if len(heat) == len(curves) and np.ptp(heat) > OTHER_HEAT:
        return [f"{value:.0f} °C" for value in heat]
    return [curve.label if curve.label in DIRECTIONS else "" for curve in curves]


def curve_chart(summary: ModuleSummary) -> list[Chart]:
    curves = summary.curves
    if not curves:
        return []
    labels = [f"#{curve.id} {own}".strip() for curve, own in zip(curves, _differences(curves))]
    days = sorted({f"{curve.time:%Y-%m-%d}" for curve in curves if curve.time})
    title = "I-V curve" if len(curves) == 1 else "I-V curves"
    title = f"{title} of {days[0]}" if len(days) == 1 else f"Latest {title}"
    return [replace(iv_charts(curves, labels).charts[0], title=marked(title, summary.simulated))]


def _then_and_now(results: Sequence[Result], x: Sequence[float], y: Sequence[float | None]) -> list[Series]:
    last = results[-1].time
    is_old = np.array([bool(last and own.time and last - own.time > PRESENT) for own in results])
    across, up = np.array(x), np.array(y, dtype=float)
    if not is_old.any():
        return [Series(across, up, "Measured", "points")]
    return [
        Series(across[is_old], up[is_old], "Earlier", "points", SKY),
        Series(across[~is_old], up[~is_old], "Latest year", "points"),
    ]


def _under_own_light(summary: ModuleSummary) -> list[Result]:
    """A table's row at STC was translated or assumed to be there, and tells nothing of the conditions."""
    return [own for own in summary.sound if light_of(own) and not (is_tabulated(own) and power_at_stc(own))]


def _against_light(summary: ModuleSummary) -> list[Chart]:
    lit = _under_own_light(summary)
    if not lit:
        return []
    light = [light_of(own) or 0.0 for own in lit]
    series = _then_and_now(lit, light, [own.pmp for own in lit])
    ends = np.array([0, max(STC_IRRADIANCE, *light)])
    if sheet := summary.module.datasheet:
        series.append(Series(ends, sheet.pmp * ends / STC_IRRADIANCE, "Rating, in proportion", "dashed", GREEN))
    else:
        slope = np.median([(own.pmp or 0) / value for own, value in zip(lit, light)])
        series.append(Series(ends, slope * ends, "In proportion", "dashed", GREY))
    has_rear = any(own.rear_irradiance is not None and light_of(own) != own.irradiance for own in lit)
    axis = titled("effective_irradiance" if has_rear else "irradiance")
    return [Chart("Power against irradiance", axis, "Pmp", series)]


def _against_temperature(summary: ModuleSummary) -> list[Chart]:
    """Outdoors a module is hot when the light is strong, so the power is first scaled to one irradiance."""
    known = brightest_class([own for own in _under_own_light(summary) if own.temperature is not None])
    if not known:
        return []
    heat = [own.temperature or 0.0 for own in known]
    power = [(own.pmp or 0) * STC_IRRADIANCE / (light_of(own) or STC_IRRADIANCE) for own in known]
    series = _then_and_now(known, heat, power)
    sheet = summary.module.datasheet
    ends = np.array([min(STC_TEMPERATURE, *heat) - OTHER_HEAT, max(STC_TEMPERATURE, *heat) + OTHER_HEAT])
    if sheet and sheet.gamma is not None:
        series.append(Series(ends, sheet.pmp + sheet.gamma * (ends - STC_TEMPERATURE), "Datasheet", "dashed", GREEN))
    elif np.ptp(heat) < OTHER_HEAT:  # the axis would span a sensor's noise, and the scatter look like a slope
        series.append(Series(ends, [np.median(power)] * 2, "Median", "dashed", GREY))
    return [Chart("Power against temperature", titled("temperature"), f"Pmp per {STC_IRRADIANCE:g} W/m²", series)]


def _rear_light(summary: ModuleSummary) -> list[Chart]:
    lit = [own for own in summary.sound if own.rear_irradiance is not None and own.irradiance]
    if not lit:
        return []
    front = [own.irradiance or 0.0 for own in lit]
    ends = np.array([0, max(STC_IRRADIANCE, *front)])
    series = [
        Series(front, [own.rear_irradiance for own in lit], "Measured", "points"),
        Series(ends, BNPI_REAR * ends / STC_IRRADIANCE, "Standard share (BNPI)", "dashed", GREEN),
    ]
    title = marked("Rear light against front light", summary.simulated)
    return [Chart(title, "Front irradiance (W/m²)", titled("rear_irradiance"), series)]


def condition_charts(summary: ModuleSummary) -> list[Chart]:
    """Power against irradiance and against temperature, and the rear's light where that was measured."""
    unit = power_quantity(summary)
    in_unit = [
        Chart(
            marked(chart.title, summary.simulated),
            chart.x_label,
            f"{chart.y_label} ({unit.unit})",
            [_scaled(own, unit) for own in chart.series],
        )
        for chart in _against_light(summary) + _against_temperature(summary)
    ]
    return in_unit + _rear_light(summary)


def measurement_blocks(summary: ModuleSummary) -> list[Block]:
    """Its curves, and how its power follows the conditions."""
    charts = curve_chart(summary) + condition_charts(summary)
    if not charts:
        return []
    blocks: list[Block] = [Heading("Curves and conditions"), Charts(charts)]
    if summary.count > len(summary.results):
        sampled = f"The points are {len(summary.results):,} of its {summary.count:,} curves, spread over all of them."
        blocks.append(Text(sampled))
    return blocks
