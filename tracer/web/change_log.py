"""The log of changes, newest first, as a page and in the API."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from tracer.curve import Json
from tracer.report.content.change_answers import changes_opening
from tracer.store.changes import Change, load_changes
from tracer.store.schema import LARGEST_ID
from tracer.web.filters import LARGEST_PAGE, USUAL_PAGE
from tracer.web.site import Here, Site

router = APIRouter()


class LogFilters(BaseModel):
    """`subject` is as the log writes it, such as "curve 12" or "module roof-1"."""

    subject: str = ""
    limit: int = Field(USUAL_PAGE, ge=1, le=LARGEST_PAGE)
    before: int | None = Field(None, ge=1, le=LARGEST_ID)

    def page(self, site: Site, request: Request) -> tuple[list[Change], str | None]:
        """The changes, and the address of the next page."""
        found = load_changes(site.db, self.subject or None, limit=self.limit + 1, before=self.before)
        if len(found) <= self.limit:
            return found, None
        shown = found[: self.limit]
        following = request.url.include_query_params(before=shown[-1].id)
        return shown, f"{following.path}?{following.query}"


def change_json(change: Change) -> Json:
    return change.to_json() | {"time": change.time.isoformat()}


@router.get("/api/changes")
def changes(request: Request, site: Here, filters: Annotated[LogFilters, Query()]) -> Json:
    """A page of the log, newest first; `next` is the address of the following page, or null."""
    items, following = filters.page(site, request)
    return {"items": [change_json(change) for change in items], "next": following}


@router.get("/changes", include_in_schema=False)
def changes_page(request: Request, site: Here, filters: Annotated[LogFilters, Query()]) -> Response:
    items, following = filters.page(site, request)
    opening = changes_opening(items, is_latest=filters.before is None) if items else None
    return site.page(request, "changes", opening=opening, items=items, following=following, filters=filters)
