"""Put the routes together behind the guard, with errors as pages or as JSON."""

import importlib.util
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import parse_qs

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse
from starlette.exceptions import HTTPException

from tracer.report.render.html import TEMPLATES
from tracer.version import __version__
from tracer.web import api, batch_pages, change_log, control, editing, log_pages, pages, uploads
from tracer.web.assets import SCRIPT, STYLE, Assets
from tracer.web.error_responses import ANSWERED, error_response
from tracer.web.log_verdicts import LogVerdicts
from tracer.web.security import HEADERS
from tracer.web.site import WITH_DATABASE, Here, Site

LARGEST_FORM = 32_768  # bytes; it holds a page of ids and the longest text, however that is escaped
KEEP_FOR_A_DAY = {"Cache-Control": "max-age=86400"}

router = APIRouter(include_in_schema=False)


@router.get("/static/plotly.min.js")
def plotly() -> Response:
    package = importlib.util.find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(script, media_type=SCRIPT, headers=KEEP_FOR_A_DAY)


@router.get("/static/blocks.css")
def shared_style() -> Response:
    return FileResponse(TEMPLATES / "blocks.css", media_type=STYLE)


@router.get("/openapi.json")
def description(request: Request) -> Response:
    return JSONResponse(request.app.openapi())


@router.api_route("/login", methods=["GET", "POST"])
async def login(request: Request, site: Here, token: str = "") -> Response:
    if request.method == "POST":
        form = parse_qs((await request.body()).decode(errors="replace"))
        token = form.get("token", [""])[0].strip()
    if not site.access.accepts(token):
        return site.page(request, "login", 401 if token else 200, wrong=bool(token))
    response = RedirectResponse("/bench" if site.access.control else "/", 303)
    response.set_cookie(
        site.access.cookie_name(request), token, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response


def _refuse_if_malformed(request: Request) -> None:
    path = request.scope["path"]
    if "%00" in str(request.url.query) or "\0" in path:
        raise HTTPException(400, "No name holds a NUL character.")
    size = request.headers.get("content-length", "0")
    small = size.isdigit() and int(size) <= LARGEST_FORM and "transfer-encoding" not in request.headers
    if not small and path != uploads.UPLOADS:
        raise HTTPException(413, f"A request other than an upload states its length, of at most {LARGEST_FORM} bytes.")


def create_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(title="tracer", version=__version__, openapi_url="/api/openapi.json", docs_url=None, redoc_url=None)
    app.state.site = site
    app.state.verdicts = LogVerdicts()

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        try:
            site.access.check(request)
            _refuse_if_malformed(request)
        except HTTPException as error:
            response = error_response(request, error)
        else:
            response = await proceed(request)
        response.headers.update(HEADERS)
        response.headers.setdefault("Cache-Control", "no-cache")
        return response

    for kind in ANSWERED:
        app.add_exception_handler(kind, error_response)
    app.include_router(router)
    app.include_router(control.router)
    for routes in (
        api.router,
        log_pages.router,
        batch_pages.router,
        change_log.router,
        editing.router,
        uploads.router,
        pages.router,
    ):
        app.include_router(routes, dependencies=WITH_DATABASE)
    app.mount("/static", Assets(directory=Path(__file__).parent / "static"))
    return app
