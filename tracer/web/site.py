"""What every route shares: the open database, the bench, the templates and the curve filters."""

import html
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import jinja2
import numpy as np
from fastapi import Depends, Query, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, BeforeValidator, Field

from tracer.analysis.uncertainty.estimates import plain
from tracer.curve import Json
from tracer.report import words
from tracer.report.blocks import COLOURS, Chart, Series
from tracer.report.render.documents import TEMPLATES
from tracer.result import Result
from tracer.selection import Selection, moment
from tracer.store.database import Database
from tracer.version import __version__
from tracer.web.histories import Histories
from tracer.web.security import Access
from tracer.web.shared_bench import Desk
from tracer.workflows.list_curves import list_curves

LARGEST_PAGE = 500
Blank = BeforeValidator(lambda value: None if value == "" else value)  # an empty field of a form
Number = Annotated[Annotated[float, Field(allow_inf_nan=False)] | None, Blank]


def _trace(series: Series) -> list[Json]:
    colour = COLOURS[series.colour % len(COLOURS)]
    x = [v if isinstance(v, str) else str(v) if hasattr(v, "year") else float(v) for v in series.x]
    # plotly reads a little HTML in its labels.
    trace: Json = {
        "x": x,
        "y": plain(np.array(series.y, dtype=float)),
        "name": html.escape(series.label, False),
        "showlegend": bool(series.label),
    }
    if series.style == "band":
        edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
        return [
            trace | edge | {"showlegend": False},
            trace | edge | {"y": list(map(float, series.upper)), "fill": "tonexty", "fillcolor": colour + "2e"},
        ]
    if series.style in ("points", "mark"):
        size = 9 if series.style == "mark" or len(x) < 20 else 4
        errors = {"error_y": {"array": list(series.error), "color": colour, "thickness": 1}} if series.error else {}
        return [trace | errors | {"mode": "markers", "marker": {"color": colour, "size": size}}]
    return [
        trace
        | {
            "mode": "lines",
            "line": {"color": colour, "width": 2, "dash": "dash" if series.style == "dashed" else "solid"},
        }
    ]


def plotly_json(chart: Chart) -> str:
    traces = [trace for series in chart.series for trace in _trace(series)]
    return json.dumps({"data": traces, "x": chart.x_label, "y": chart.y_label, "log": chart.log_y})


@dataclass
class Site:
    db: Database
    access: Access
    desk: Desk | None

    @cached_property
    def histories(self) -> Histories:
        return Histories(self.db)

    @cached_property
    def templates(self) -> jinja2.Environment:
        loader = jinja2.FileSystemLoader([Path(__file__).parent / "templates", TEMPLATES])
        environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters |= {
            "segment": lambda text: quote(text, safe=""),
            "when": words.when,
            "plotly": plotly_json,
            "explain": words.explain,
        }
        shown = {"quantity": lambda result, name: words.quantity(vars(result), name, unit=False)}
        environment.globals |= shown | {"version": __version__, "control": self.access.control}
        return environment

    def page(self, request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        return HTMLResponse(self.templates.get_template(f"{template}.html").render(request=request, **values), status)


def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


class Filters(BaseModel):
    """Which curves, and in what order. `id` picks single ones."""

    module: str = ""
    campaign: str = ""
    since: str = ""
    until: str = ""
    min_irradiance: Number = None
    max_irradiance: Number = None
    min_temperature: Number = None
    max_temperature: Number = None
    flag: str = ""
    id: list[int] = Field([], max_length=LARGEST_PAGE)
    sort: str = "-id"
    limit: int = Field(50, ge=1, le=LARGEST_PAGE)
    after: int | None = Field(None, ge=0)

    def selection(self) -> Selection:
        return Selection(
            self.id,
            [self.module] if self.module else [],
            None,
            self.campaign,
            moment(self.since),
            moment(self.until, end=True),
            (self.min_irradiance, self.max_irradiance),
            (self.min_temperature, self.max_temperature),
            self.flag,
        )

    def page(self, site: Site, request: Request) -> tuple[list[Result], str | None]:
        """The curves, and the address of the next page."""
        found = list_curves(self.selection(), limit=self.limit + 1, sort=self.sort, after=self.after, db=site.db)
        following = (
            request.url.include_query_params(after=found[self.limit - 1].id) if len(found) > self.limit else None
        )
        return found[: self.limit], f"{following.path}?{following.query}" if following else None


Here = Annotated[Site, Depends(_site)]
Filtered = Annotated[Filters, Query()]
