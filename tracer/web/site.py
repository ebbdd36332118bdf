"""What every route shares: the open database, the bench and the templates."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import quote

import jinja2
from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from tracer.flags import explain, explanation
from tracer.models.translation import PROCEDURES
from tracer.report import words
from tracer.report.content.curve import LISTED, index_text
from tracer.report.content.curve_answers import listed_figures, listed_text, output_of
from tracer.report.render.html import template_environment, with_commands
from tracer.report.render.plotly import plotly_json
from tracer.services.browsing import modules_by_name
from tracer.services.reading import opened_to_read
from tracer.services.stored_curves import opened
from tracer.services.undo import LONGEST_TEXT
from tracer.store.database import Database, Location
from tracer.store.results import SORTS
from tracer.version import __version__
from tracer.web.flag_notes import split_flag
from tracer.web.forms import LONGEST_SIGNATURE
from tracer.web.histories import Histories
from tracer.web.security import Access
from tracer.web.shared_bench import SharedBench
from tracer.web.sparkline import sparkline
from tracer.web.statuses import Statuses

PAGES = Path(__file__).parent / "templates"
TEMPLATE_FILTERS = {
    "segment": lambda text: quote(text, safe=""),
    "when": words.when,
    "to_the_minute": words.to_the_minute,
    "logged": words.logged,
    "titled": words.titled,
    "short_title": words.short_title,
    "plotly": plotly_json,
    "explain": explain,
    "index_text": index_text,
    "split_flag": split_flag,
    "commands": with_commands,
}
TEMPLATE_GLOBALS = {
    "explanation": explanation,
    "sparkline": sparkline,
    "stated": words.stated,
    "bare": words.bare,
    "shown_conditions": words.shown_conditions,
    "stc": words.AT_STC,
    "listed": LISTED,
    "listed_figures": listed_figures,
    "listed_text": listed_text,
    "output_of": output_of,
    "sortable": SORTS,
    "procedures": tuple(PROCEDURES),
    "longest_text": LONGEST_TEXT,
    "longest_signature": LONGEST_SIGNATURE,
    "version": __version__,
}


@dataclass
class Site:
    db: Database
    access: Access
    desk: SharedBench | None  # None without --control
    location: Location = None  # where a database that is missing will appear
    statuses: Statuses = field(default_factory=Statuses, init=False, repr=False)
    _resources: ExitStack = field(default_factory=ExitStack, init=False, repr=False)
    _opening: threading.Lock = field(default_factory=threading.Lock, init=False, repr=False)

    @classmethod
    @contextmanager
    def opened(cls, location: Location, access: Access, desk: SharedBench | None) -> Iterator[Self]:
        """A database that does not exist reads as empty, and is not made."""
        with opened_to_read(location) as database:
            site = cls(database, access, desk, location)
            with site._resources:
                yield site

    def find_database(self, create: bool = False) -> None:
        """Take up a database that was missing, if something has made it since, or with `create`."""
        with self._opening:
            if not self.db.missing:
                return
            with Database(self.location, create=create) as found:
                if found.missing:
                    return
            self.db = self._resources.enter_context(opened(self.location))
            self.histories = Histories(self.db)

    @cached_property
    def histories(self) -> Histories:
        return Histories(self.db)

    @cached_property
    def templates(self) -> jinja2.Environment:
        environment = template_environment(PAGES)
        environment.filters.update(TEMPLATE_FILTERS)
        environment.globals.update(TEMPLATE_GLOBALS, control=self.access.control, signed_in=self.access.signed_in)
        return environment

    @property
    def alarm(self) -> str | None:
        return self.desk.unmarked_alarm() if self.desk else None

    def names_to_offer(self, own: str | None) -> list[str]:
        """The other modules, for the forms that only --control shows."""
        return [name for name in modules_by_name(self.db) if name != own] if self.access.control else []

    def page(self, request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        text = self.templates.get_template(f"{template}.html").render(request=request, database=self.db, **values)
        return HTMLResponse(text, status)


def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


Here = Annotated[Site, Depends(_site)]


async def find_database(request: Request) -> None:
    """For the routes that use it. Stop is not among them: it must work whatever state the database is in."""
    site = _site(request)
    if site.db.missing:
        await run_in_threadpool(site.find_database)


WITH_DATABASE = [Depends(find_database)]


def controlled_bench(request: Request, site: Here) -> SharedBench:
    """Refuses a request that may not control the bench."""
    site.access.require_control(request)
    assert site.desk
    return site.desk


def wants_fragment(request: Request) -> bool:
    """The bench page asks for a piece of HTML, where a program gets JSON."""
    return request.headers.get("accept") == "text/html"
