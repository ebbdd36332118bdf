"""Charts as matplotlib figures, and those as pictures. Neither pyplot nor the chosen backend is touched."""

import functools
import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tracer.report.blocks import Chart, Series
from tracer.report.render.fonts import chart_texts, further_fonts, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANEL = (4.9, 3.4)  # inches
ABREAST = 2
DOTS_PER_INCH = 170
LONGEST_TITLE = 70  # characters; more would run into the next panel
LONGEST_LABEL = 40
MOST_IN_LEGEND = 12  # a longer legend would hide the data
LEGEND_COLUMNS = 3
UNDER_AXES = (0.5, -0.22)  # in shares of the axes
LARGE_MARKER = 6
SMALL_MARKER = 2.5
STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_drawing = threading.RLock()  # matplotlib's settings are shared by all threads


@functools.cache
def _family(path: Path) -> str:
    """Makes a font known to matplotlib, whose list may be older than the font."""
    from matplotlib import font_manager

    font_manager.fontManager.addfont(path)
    return font_manager.get_font(path).family_name


@contextmanager
def _styled(charts: Sequence[Chart]) -> Iterator[None]:
    import matplotlib

    with _drawing, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        if families := [_family(path) for path in dict.fromkeys(further_fonts(chart_texts(charts)))]:
            matplotlib.rcParams["font.family"] = ["DejaVu Sans", *families]
        yield


def _draw_series(axes: Any, series: Series) -> Any:
    """Gives the handle for the legend."""
    colour = series.hex_colour
    y = np.array(series.y, dtype=float)
    if series.style == "band":
        return axes.fill_between(series.x, y, series.upper, color=colour, alpha=0.18, linewidth=0)
    if series.style == "bars":
        axes.tick_params("x", labelrotation=30)
        return axes.bar([printable(x) if isinstance(x, str) else x for x in series.x], y, color=colour)
    if series.style in ("points", "mark"):
        size = LARGE_MARKER if series.has_large_markers else SMALL_MARKER
        return axes.errorbar(
            series.x, y, series.error, fmt="o", color=colour, markersize=size, markeredgewidth=0, zorder=3
        )
    return axes.plot(series.x, y, "--" if series.style == "dashed" else "-", color=colour, linewidth=1.5)[0]


def _draw_chart(axes: Any, chart: Chart) -> None:
    from matplotlib import dates, ticker

    axes.set(title=printable(chart.title)[:LONGEST_TITLE], xlabel=chart.x_label, ylabel=chart.y_label)
    handles, labels = [], []
    for series in chart.series:
        handle = _draw_series(axes, series)
        if series.label:
            handles.append(handle)
            labels.append(printable(series.label)[:LONGEST_LABEL])
    is_over_time = bool(chart.series) and isinstance(next(iter(chart.series[0].x), None), datetime)
    if is_over_time and LEGEND_COLUMNS < len(labels) <= MOST_IN_LEGEND:  # a series over time leaves no corner free
        axes.legend(handles, labels, fontsize=8, loc="upper center", bbox_to_anchor=UNDER_AXES, ncols=LEGEND_COLUMNS)
    elif 0 < len(labels) <= MOST_IN_LEGEND:
        axes.legend(handles, labels, fontsize=8)
    if chart.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%.0e"))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    if is_over_time:
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))


def figure(charts: Sequence[Chart]) -> "Figure":
    """One figure with an axes for each chart, two abreast."""
    from matplotlib.figure import Figure

    columns = min(len(charts), ABREAST)
    rows = math.ceil(len(charts) / ABREAST)
    with _styled(charts):
        drawn = Figure((PANEL[0] * columns, PANEL[1] * rows), layout="constrained")
        for place, chart in enumerate(charts, 1):
            _draw_chart(drawn.add_subplot(rows, columns, place), chart)
    return drawn


def render(charts: Sequence[Chart], form: str) -> bytes:
    """The figure as png, svg or pdf."""
    picture = io.BytesIO()
    with _styled(charts):  # ticks are made only when the figure is saved
        figure(charts).savefig(picture, format=form, dpi=DOTS_PER_INCH)
    return picture.getvalue()
