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
SMALL_MARKER = 4
BAND_OPACITY = "2e"  # the last two digits of a colour


def _x_value(value: Any) -> str | float:
    return str(value) if isinstance(value, str | date) else float(value)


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
    if series.style in ("points", "mark"):
        if series.error:
            trace["error_y"] = {"array": list(series.error), "color": colour, "thickness": 1}
        size = LARGE_MARKER if series.has_large_markers else SMALL_MARKER
        return [trace | {"mode": "markers", "marker": {"color": colour, "size": size}}]
    dash = "dash" if series.style == "dashed" else "solid"
    return [trace | {"mode": "lines", "line": {"color": colour, "width": 2, "dash": dash}}]


def plotly_json(chart: Chart) -> str:
    traces = [trace for series in chart.series for trace in _traces(series)]
    return json.dumps({"data": traces, "x": chart.x_label, "y": chart.y_label, "log": chart.log_y})
