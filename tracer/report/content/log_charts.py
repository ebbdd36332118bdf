"""A log's output against time, its last window, and what its lifetime was read from."""

from collections.abc import Sequence

import numpy as np

from tracer.analysis.stability.lifetime import LEVELS
from tracer.analysis.stability.result import Course, Stability, Trace
from tracer.report.blocks import BLUE, GREEN, GREY, ORANGE, RED, SKY, Chart, Series, Style
from tracer.report.content.log_units import Shown, duration_text, plotted, shown, stability_word, time_unit
from tracer.report.words import distinct, marked

BESIDE = {"voltage": GREEN, "irradiance": ORANGE, "temperature": RED}
MOST_OF_THE_REFERENCE = 2.0  # an efficiency beyond it, or below zero, is a night's noise over no light


def _series(trace: Trace, x: Shown, y: Shown, label: str = "", style: Style = "line", colour: int = BLUE) -> Series:
    return Series(trace.time * x.factor, trace.value * y.factor, label, style, colour)


def _chart(result: Stability, title: str, x: Shown, y: Shown, series: Sequence[Series]) -> Chart:
    return Chart(marked(title, result.simulated), x.title, y.title, series)


def _window_chart(result: Stability, course: Course) -> Chart:
    x, y = time_unit(result.duration or 0), plotted(result, course.held)
    title = f"Last {duration_text(result.window or 0)}" + (", at the mean irradiance" if course.per_light else "")
    last = course.last
    if (result.window or 0) < (result.duration or 0) / 100:  # the ticks of its own times would all look alike
        x = time_unit(result.window or 0)._replace(label="Time to the end")
        last = Trace(last.time - last.time[-1], last.value)
    series = [_series(last, x, y, style="points")]
    if course.line and result.drift is not None:
        label = f"{result.drift:+.2g} %/min: {stability_word(result)}"
        series.append(_series(Trace(last.time[[0, -1]], course.line.value), x, y, label, colour=RED))
    return _chart(result, title, x, y, series)


def _levels_chart(result: Stability, course: Course) -> Chart:
    x, y = shown(result, "voltage"), plotted(result, "power")
    voltage, power = np.array([(level.voltage, level.power) for level in result.levels]).T
    series = [Series(voltage, power * y.factor, "End of each voltage", "points")]
    if course.peak_fit:
        series.append(_series(Trace(*course.peak_fit), x, y, "Fit", colour=GREY))
    if result.pmp is not None:
        series.append(Series([result.voltage], [result.pmp * y.factor], "Asymptotic Pmp", "mark", RED))
    return _chart(result, "Settled power", x, y, series)


def _lifetime_chart(result: Stability, readings: Trace, smoothed: Trace, y: Shown) -> Chart:
    x, reference = time_unit(result.duration or 0), result.reference or 0.0
    sound = (readings.value >= 0) & (readings.value <= MOST_OF_THE_REFERENCE * smoothed.value.max())
    series = [
        _series(Trace(readings.time, np.where(sound, readings.value, np.nan)), x, y, "Readings", colour=SKY),
        _series(smoothed, x, y, "By the rule"),
    ]
    for (name, share), colour in zip(LEVELS.items(), (RED, ORANGE)):
        level = np.full(2, share * reference)
        series.append(_series(Trace(readings.time[[0, -1]], level), x, y, style="dashed", colour=colour))
        if (seconds := getattr(result, name)) is not None:
            label = f"{name.upper()} {duration_text(seconds)}"
            series.append(_series(Trace(np.array([seconds]), level[:1]), x, y, label, "mark", colour))
    return _chart(result, "Lifetime", x, y, series)


def log_charts(result: Stability) -> list[Chart]:
    if (course := result.course) is None:
        return []
    x = time_unit(result.duration or 0)

    def against_time(name: str, colour: int) -> Chart:
        y = plotted(result, name)
        return _chart(result, y.label, x, y, [_series(course.traces[name], x, y, colour=colour)])

    charts = [against_time(course.held, BLUE)]
    if course.smoothed and course.ageing:
        unit = plotted(result, course.ageing)
        charts.append(_lifetime_chart(result, course.traces[course.ageing], course.smoothed, unit))
    charts.append(_levels_chart(result, course) if result.levels else _window_chart(result, course))
    beside = [name for name in BESIDE if name in course.traces and name != course.held]
    return charts + [against_time(name, BESIDE[name]) for name in beside]


def overview_charts(results: Sequence[Stability], labels: Sequence[str]) -> list[Chart]:
    """One chart for each unit that the logs are in."""
    units = [plotted(result, result.course.held).title if result.course else "" for result in results]
    charts = []
    for unit in distinct(filter(None, units)):
        alike = [place for place, own in enumerate(units) if own == unit]
        x = time_unit(max(results[place].duration or 0 for place in alike))
        series = [
            _series(course.traces[course.held], x, plotted(results[place], course.held), labels[place], colour=place)
            for place in alike
            if (course := results[place].course)
        ]
        title = marked("Held output", any(results[place].simulated for place in alike))
        charts.append(Chart(title, x.title, unit, series))
    return charts
