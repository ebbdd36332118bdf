"""Charts as pictures, by matplotlib."""

import io
import threading
import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from tracer.report.blocks import COLOURS, Chart, Series

PANEL = (4.9, 3.4)  # inches
STYLE: Any = {
    "text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
    "grid.color": "#e6e6e6", "axes.axisbelow": True, "axes.titlesize": 10, "axes.titlelocation": "left",
    "axes.formatter.useoffset": False, "legend.frameon": False,
}  # fmt: skip
_drawing = threading.Lock()  # matplotlib's settings are shared by all threads


def _draw(axes: Any, series: Series) -> Any:
    colour, y = COLOURS[series.colour % len(COLOURS)], np.array(series.y, dtype=float)
    if series.style == "band":
        return axes.fill_between(series.x, y, series.upper, color=colour, alpha=0.18, linewidth=0)
    if series.style == "bars":
        axes.tick_params("x", labelrotation=30)
        return axes.bar(series.x, y, color=colour)
    if series.style in ("points", "mark"):
        size = 6 if series.style == "mark" or len(y) < 20 else 2.5
        return axes.errorbar(
            series.x, y, series.error, fmt="o", color=colour, markersize=size, markeredgewidth=0, zorder=3
        )
    return axes.plot(series.x, y, "--" if series.style == "dashed" else "-", color=colour, linewidth=1.5)[0]


def render(charts: Sequence[Chart], form: str) -> bytes:
    """One figure, two charts abreast, as png, svg or pdf."""
    import matplotlib
    from matplotlib import dates, ticker
    from matplotlib.figure import Figure

    columns, rows, out = min(len(charts), 2), (len(charts) + 1) // 2, io.BytesIO()
    with _drawing, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure((PANEL[0] * columns, PANEL[1] * rows), layout="constrained")
        for place, chart in enumerate(charts, 1):
            axes = figure.add_subplot(
                rows, columns, place, title=chart.title[:70], xlabel=chart.x_label, ylabel=chart.y_label
            )
            named = [(handle, s.label[:40]) for s in chart.series for handle in [_draw(axes, s)] if s.label]
            if 0 < len(named) <= 12:
                axes.legend(*zip(*named), fontsize=8)
            if chart.log_y:
                axes.set_yscale("log")
                axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%.0e"))
                axes.yaxis.set_minor_formatter(ticker.NullFormatter())
            if chart.series and isinstance(next(iter(chart.series[0].x), None), datetime):
                axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
        figure.savefig(out, format=form, dpi=170)
    return out.getvalue()
