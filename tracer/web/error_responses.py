"""An error as a page or as JSON, with the status that suits it."""

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.exceptions import HTTPException

from tracer.errors import BusyError, InputError, NotFoundError, StoreError, TracerError
from tracer.web.site import Site, wants_fragment

# The first that fits is taken.
STATUS = ((NotFoundError, 404), (InputError, 400), (BusyError, 409), (StoreError, 503), (TracerError, 502))
ANSWERED = (TracerError, HTTPException, RequestValidationError)


def _status_and_message(error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return 422, f"{first['loc'][-1]}: {first['msg']}."
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    return next(status for kind, status in STATUS if isinstance(error, kind)), str(error)


def error_response(request: Request, error: Exception) -> Response:
    site: Site = request.app.state.site
    status, message = _status_and_message(error)
    if status == 400 and wants_fragment(request):  # a file's fault is the preview's content
        return site.page(request, "fragment", problem=message)
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    if status != 401:
        return site.page(request, "error", status, message=message, code=status)
    if "text/html" in request.headers.get("accept", ""):
        return RedirectResponse("/login", 303)
    return JSONResponse({"detail": message}, status)
