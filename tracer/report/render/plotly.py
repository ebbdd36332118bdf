"""A chart as the JSON from which a page draws it with plotly.js."""

import html
import json
from datetime import date
from typing import Any

import numpy as np

from tracer.analysis.uncertainty.estimates import plain
from tracer.curve import Json
from tracer.report.blocks import Chart, Series

LARGE_MARKER = 9  # pixels
SMALL_MARKER = 5
INK = "#1c2733"
BAND_OPACITY = "2e"  # the last two digits of a colour


def _x_value(value: Any) -> str | float:
    if isinstance(value, str):
        return html.escape(value, quote=False)
    return str(value) if isinstance(value, date) else float(value)


def _traces(series: Series) -> list[Json]:
    colour = series.hex_colour
    trace: Json = {
        "x": [_x_value(value) for value in series.x],
        "y": plain(np.array(series.y, dtype=float)),
        "name": html.escape(series.label, quote=False),  # plotly reads a little HTML in its labels
        "showlegend": bool(series.label),
    }
    if series.style == "band":
        edge = trace | {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
        lower = edge | {"showlegend": False}
        upper = edge | {"y": list(map(float, series.upper)), "fill": "tonexty", "fillcolor": colour + BAND_OPACITY}
        return [lower, upper]
    if series.error is not None and len(series.error):
        bar_colour = INK if series.style == "bars" else colour
        trace["error_y"] = {"array": plain(np.array(series.error, dtype=float)), "color": bar_colour, "thickness": 1}
    if series.style == "bars":
        return [trace | {"type": "bar", "marker": {"color": colour}}]
    if series.style in ("points", "mark"):
        size = LARGE_MARKER if series.has_large_markers else SMALL_MARKER
        return [trace | {"mode": "markers", "marker": {"color": colour, "size": size}}]
    dash = "dash" if series.style == "dashed" else "solid"
    return [trace | {"mode": "lines", "line": {"color": colour, "width": 2, "dash": dash}}]


def _backdrop(light: Series) -> Json:
    [trace] = _traces(light)
    if light.style == "line":
        trace |= {"fill": "tozeroy", "fillcolor": light.hex_colour + BAND_OPACITY}
        trace["line"]["width"] = 1
    else:
        trace["marker"]["symbol"] = "x-thin-open"
    return trace | {"yaxis": "y2", "showlegend": False}


def plotly_json(chart: Chart, light: Series | None = None) -> str:
    """`light` is drawn behind the rest, on a second axis that its label names."""
    traces = [trace for series in chart.series for trace in _traces(series)]
    drawn: Json = {"data": traces, "x": chart.x_label, "y": chart.y_label, "log": chart.log_y}
    if any(isinstance(value, str) for series in chart.series for value in series.x):
        drawn["named"] = True  # or plotly would take a module called "7" for a number
    if light:
        drawn |= {"data": [*traces, _backdrop(light)], "y2": light.label}
    return json.dumps(drawn)
