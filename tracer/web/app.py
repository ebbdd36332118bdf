"""Put the routes together behind the guard, with errors as pages or as JSON."""

import importlib.util
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import parse_qs

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from tracer.errors import BusyError, InputError, NotFoundError, StoreError, TracerError
from tracer.report.render.documents import TEMPLATES
from tracer.version import __version__
from tracer.web import api, control, pages
from tracer.web.security import HEADERS
from tracer.web.site import Here, Site

STATUS = ((NotFoundError, 404), (InputError, 400), (BusyError, 409), (StoreError, 503), (TracerError, 502))
LARGEST_FORM = 4096
router = APIRouter(include_in_schema=False)


@router.get("/static/plotly.min.js")
def plotly() -> Response:
    package = importlib.util.find_spec("plotly")
    assert package and package.origin
    return FileResponse(
        Path(package.origin).parent / "package_data" / "plotly.min.js", headers={"Cache-Control": "max-age=86400"}
    )


@router.get("/static/blocks.css")
def shared_style() -> Response:
    return FileResponse(TEMPLATES / "blocks.css")


@router.get("/openapi.json")
def description(request: Request) -> Response:
    return JSONResponse(request.app.openapi())


@router.api_route("/login", methods=["GET", "POST"])
async def login(request: Request, site: Here, token: str = "") -> Response:
    if request.method == "POST":
        token = parse_qs((await request.body()).decode(errors="replace")).get("token", [""])[0].strip()
    if not site.access.accepts(token):
        return site.page(request, "login", 401 if token else 200, wrong=bool(token))
    response = RedirectResponse("/bench" if site.access.control else "/", 303)
    response.set_cookie(
        site.access.cookie_name(request), token, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response


def _error_response(request: Request, error: Exception) -> Response:
    site: Site = request.app.state.site
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        status, message = 422, f"{first['loc'][-1]}: {first['msg']}."
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    else:
        status, message = next(status for kind, status in STATUS if isinstance(error, kind)), str(error)
    if request.headers.get("accept") == "text/html" and status == 400:  # a file's fault is the preview's content
        return site.page(request, "fragment", problem=message)
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    if status == 401:
        return (
            RedirectResponse("/login", 303)
            if "text/html" in request.headers.get("accept", "")
            else JSONResponse({"detail": message}, 401)
        )
    return site.page(request, "error", status, message=message, code=status)


def create_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(title="tracer", version=__version__, openapi_url="/api/openapi.json", docs_url=None, redoc_url=None)
    app.state.site = site

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        try:
            site.access.check(request)
            if "%00" in str(request.url.query) or "\0" in request.scope["path"]:
                raise HTTPException(400, "No name holds a NUL character.")
            size = request.headers.get("content-length", "0")
            small = size.isdigit() and int(size) <= LARGEST_FORM and "transfer-encoding" not in request.headers
            if not small and request.scope["path"] != "/api/uploads":
                raise HTTPException(
                    413, f"A request other than an upload states its length, of at most {LARGEST_FORM} bytes."
                )
        except HTTPException as error:
            response = _error_response(request, error)
        else:
            response = await proceed(request)
        response.headers.update(HEADERS)
        response.headers.setdefault("Cache-Control", "no-cache")
        return response

    for kind in (TracerError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _error_response)
    for routes in (router, api.router, control.router, pages.router):
        app.include_router(routes)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    return app
