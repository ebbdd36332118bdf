"""How `tracer read` shows a file."""

import sys
from collections.abc import Sequence

import numpy as np

from tracer.analysis.prediction.weather import Weather
from tracer.cli.log_lists import time_span
from tracer.cli.results import MOST_PLOTTED
from tracer.curve import CONDITION_FIELDS, Curve, KeyPointRow
from tracer.files.seen_tables import SeenTable
from tracer.quantities import QUANTITIES
from tracer.report.blocks import Block, Chart, Charts, Heading, Series, Table, Text, notes, simulation_warning
from tracer.report.content.curve import flag_texts, iv_charts
from tracer.report.render.sketch import sketch
from tracer.report.words import titled, when
from tracer.result import Result
from tracer.services.file_contents import FileContents, log_series, period, span
from tracer.tracking_log import TrackingLog

MOST_TABLES = 4  # these limits hold for the terminal; --json has the rest
MOST_COLUMNS = 60
MOST_ROWS = 20
MOST_NOTES = 30
MOST_DRAWN = 5000  # rows of weather
STRIP_WIDTH = 56  # characters
BARS = {True: "▁▂▃▄▅▆▇█", False: "_.-=*#"}  # with and without Unicode
UNKNOWN = "–"
SERIES_TITLES = {"module": "Module temperature (°C)"}
SERIES_TITLES |= {"power": "Power (W)", "voltage": "Voltage (V)", "current": "Current (A)", "level": "Set level"}
SERIES_TITLES |= {"current_density": "Current density (A/m²)", "power_density": "Power density (W/m²)"}
SERIES_TITLES |= {"normalised": "Normalised output"}


def _has_unicode() -> bool:
    return "utf" in (sys.stdout.encoding or "").lower()


def _number(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.5g}"


def _range(ends: Sequence[float | None] | None) -> str:
    return f"{_number(ends[0])} to {_number(ends[1])}" if ends and ends[0] is not None else UNKNOWN


def _more(count: int, shown: int, what: str) -> list[Block]:
    return [Text(f"… and {count - shown} more {what}; --json has them.")] if count > shown else []


def _title(name: str) -> str:
    return SERIES_TITLES.get(name) or (titled(name) if name in QUANTITIES else name)


def _known_columns(columns: dict[str, list[str]]) -> Table:
    known = {title: cells for title, cells in columns.items() if set(cells) - {UNKNOWN}}
    return Table(list(known), list(zip(*known.values())))


def _table_blocks(number: int, table: SeenTable) -> list[Block]:
    sheet = f', sheet "{table.sheet}"' if table.sheet else ""
    rows = [
        [str(c.number), c.name, c.taken_for or UNKNOWN, c.unit or UNKNOWN, c.first, _range((c.lowest, c.highest))]
        for c in table.columns[:MOST_COLUMNS]
    ]
    return [
        Text(f"Table {number}{sheet}: {table.rows} row(s)"),
        Table(["Column", "Name", "Taken for", "Unit", "First", "Range"], rows),
        *_more(len(table.columns), MOST_COLUMNS, "columns"),
    ]


def _conditions(items: Sequence[Curve] | Sequence[KeyPointRow]) -> dict[str, list[str]]:
    columns = {
        "Module": [item.module or UNKNOWN for item in items],
        "Time": [when(item.time) if item.time else UNKNOWN for item in items],
    }
    numbers = {_title(name): name for name in CONDITION_FIELDS} | {"Cells": "cells", "Area (m²)": "area"}
    return columns | {title: [_number(getattr(item, name, None)) for item in items] for title, name in numbers.items()}


def _curve_blocks(curves: Sequence[Curve], results: Sequence[Result]) -> list[Block]:
    shown, own_results = curves[:MOST_ROWS], results[:MOST_ROWS]
    labels = {"Curve": [f"{curve.label} (dark)" if curve.dark else curve.label for curve in shown]}
    points = {
        "Points": [str(len(curve.voltage)) for curve in shown],
        "Voltage (V)": [_range(span(curve.voltage)) for curve in shown],
        "Current (A)": [_range(span(curve.current)) for curve in shown],
        "Density (A/m²)": [UNKNOWN if c.current_density is None else _range(span(c.current_density)) for c in shown],
    }
    for title, name in {"Isc (A)": "isc", "Voc (V)": "voc", "Pmp (W)": "pmp", "FF": "ff", "Jsc (A/m²)": "jsc"}.items():
        points[title] = [_number(getattr(result, name)) for result in own_results]
    conditions = _known_columns(labels | _conditions(shown))
    blocks: list[Block] = [*simulation_warning(any(curve.simulated for curve in curves))]
    blocks.append(_known_columns(labels | points))
    blocks.append(conditions if len(conditions.header) > 1 else Text("No conditions are known."))
    blocks += _more(len(curves), MOST_ROWS, "curves")
    blocks += [Text(f"{result.label}: {result.error}", "warning") for result in own_results if result.error]
    return blocks + flag_texts(flag for result in results for flag in result.flags)


def _key_point_blocks(rows: Sequence[KeyPointRow]) -> list[Block]:
    shown = rows[:MOST_ROWS]
    names = dict.fromkeys(name for row in shown for name in row.values)
    values = {name: [_number(row.values.get(name)) for row in shown] for name in names}
    return [_known_columns(_conditions(shown) | values), *_more(len(rows), MOST_ROWS, "rows")]


def _strip(values: np.ndarray) -> str:
    """The means of equal parts of a series, as bars."""
    bars = BARS[_has_unicode()]
    parts = [part[np.isfinite(part)] for part in np.array_split(values, min(STRIP_WIDTH, len(values)))]
    means = np.array([part.mean() if len(part) else np.nan for part in parts])
    low, high = span(means) or (0, 0)
    levels = (means - low) / (high - low or 1) * (len(bars) - 1)
    return "".join(bars[round(level)] if np.isfinite(level) else " " for level in levels)


def _weather_blocks(weather: Weather) -> list[Block]:
    times = period(weather)
    rows = [
        [_title(name), str(np.isfinite(values).sum()), _range(span(values)), _strip(values)]
        for name, values in weather.columns.items()
    ]
    return [
        Text(f"From {when(times[0])} to {when(times[1])}." if times else "It has no times."),
        Table(["Series", "Readings", "Range", "Course"], rows),
    ]


def _log_blocks(logs: Sequence[TrackingLog]) -> list[Block]:
    shown = logs[:MOST_ROWS]
    columns = {
        "Log": [log.label for log in shown],
        "Module": [log.module or UNKNOWN for log in shown],
        "Start": [when(log.time) if log.time else UNKNOWN for log in shown],
        "Hold": [str(log.hold) for log in shown],
        "Readings": [str(len(log.readings)) for log in shown],
        "Duration": [time_span(np.ptp(log.readings.time)) for log in shown],
        "Area (m²)": [_number(log.area) for log in shown],
        _title("irradiance"): [_number(log.irradiance) for log in shown],
    }
    series = [[_title(name), _range(span(values)), _strip(values)] for name, values in log_series(logs[0]).items()]
    return [
        *simulation_warning(any(log.simulated for log in logs)),
        _known_columns(columns),
        *_more(len(logs), MOST_ROWS, "logs"),
        Table([logs[0].label or "Series", "Range", "Course"], series),
        *flag_texts(flag for log in logs for flag in log.flags),
    ]


def _sketch(curve: Curve) -> str:
    if curve.current_density is None:
        return sketch(curve, _has_unicode())
    return "On each m²\n" + sketch(Curve(curve.voltage, curve.current_density), _has_unicode())


def contents_blocks(found: FileContents) -> list[Block]:
    blocks: list[Block] = [Heading(f"{found.file}: {found.holding}" + (f" ({found.layout})" if found.layout else ""))]
    for number, table in enumerate(found.tables[:MOST_TABLES], 1):
        blocks += _table_blocks(number, table)
    blocks += _more(len(found.tables), MOST_TABLES, "tables")
    if found.curves:
        blocks += _curve_blocks(found.curves, found.results)
    if found.logs:
        blocks += _log_blocks(found.logs)
    if found.rows:
        blocks += _key_point_blocks(found.rows)
    if found.weather is not None:
        blocks += _weather_blocks(found.weather)
    blocks += [*notes(found.notes[:MOST_NOTES]), *_more(len(found.notes), MOST_NOTES, "notes")]
    if found.curves:
        first = next((curve for curve in found.curves if not curve.dark), found.curves[0])
        blocks += [Text(f"\n{first.label}:"), Text(_sketch(first))]
    return blocks


def _weather_charts(name: str, weather: Weather) -> list[Chart]:
    rows = np.arange(0, len(weather), len(weather) // MOST_DRAWN + 1)
    return [
        Chart(name, "Row", _title(series), [Series(rows + 1, values[rows])])
        for series, values in weather.columns.items()
    ]


def _log_charts(logs: Sequence[TrackingLog]) -> list[Chart]:
    series: dict[str, list[Series]] = {}
    for log in logs:
        rows = slice(None, None, len(log.readings) // MOST_DRAWN + 1)
        for name, values in log_series(log).items():
            series.setdefault(name, []).append(Series(log.readings.time[rows], values[rows], log.label))
    return [Chart("Tracking logs", "Time (s)", _title(name), own) for name, own in series.items()]


def _key_point_chart(name: str, rows: Sequence[KeyPointRow]) -> Chart:
    shown = "pmp" if any("pmp" in row.values for row in rows) else next(iter(rows[0].values))
    values = np.array([row.values.get(shown, np.nan) for row in rows])
    return Chart(name, "Row", shown, [Series(np.arange(len(rows)) + 1, values, style="points")])


def contents_charts(files: Sequence[FileContents]) -> list[Block]:
    """All curves together, all logs together, then the first file of weather and the first of key points."""
    curves = [curve for found in files for curve in found.curves][:MOST_PLOTTED]
    weather = next((_weather_charts(found.file, found.weather) for found in files if found.weather is not None), [])
    tables = next(([_key_point_chart(found.file, found.rows)] for found in files if found.rows), [])
    logs = _log_charts([log for found in files for log in found.logs][:MOST_PLOTTED])
    return [Charts([*(iv_charts(curves).charts if curves else ()), *logs, *weather, *tables])]
