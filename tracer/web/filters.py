"""The filters in the address of a list of curves, and its pages."""

from typing import Annotated

from fastapi import Query, Request
from pydantic import BaseModel, Field

from tracer.result import Result
from tracer.selection import Selection, moment
from tracer.web.forms import Number
from tracer.web.site import Site
from tracer.workflows.list_curves import list_curves

USUAL_PAGE = 50
LARGEST_PAGE = 500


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
    limit: int = Field(USUAL_PAGE, ge=1, le=LARGEST_PAGE)
    after: int | None = Field(None, ge=0)

    def selection(self) -> Selection:
        return Selection(
            ids=self.id,
            modules=[self.module] if self.module else [],
            campaign=self.campaign,
            since=moment(self.since),
            until=moment(self.until, end=True),
            irradiance=(self.min_irradiance, self.max_irradiance),
            temperature=(self.min_temperature, self.max_temperature),
            flag=self.flag,
        )

    def page(self, site: Site, request: Request) -> tuple[list[Result], str | None]:
        """The curves, and the address of the next page."""
        # One more than fits tells whether another page follows.
        found = list_curves(self.selection(), limit=self.limit + 1, sort=self.sort, after=self.after, db=site.db)
        if len(found) <= self.limit:
            return found, None
        shown = found[: self.limit]
        following = request.url.include_query_params(after=shown[-1].id)
        return shown, f"{following.path}?{following.query}"


Filtered = Annotated[Filters, Query()]
