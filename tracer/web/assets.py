"""Scripts, styles and icons, each served with its own type.

Python's `mimetypes` reads the Windows registry, which can call a script `text/plain`. A browser then refuses to run it.
"""

from pathlib import Path

from fastapi import Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

SCRIPT = "text/javascript; charset=utf-8"
STYLE = "text/css; charset=utf-8"
MEDIA_TYPES = {".js": SCRIPT, ".css": STYLE, ".svg": "image/svg+xml", ".png": "image/png"}


class Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        # Also on "not modified", which mends the copy that a browser kept with a wrong type.
        if media_type := MEDIA_TYPES.get(Path(path).suffix.lower()):
            response.headers["Content-Type"] = media_type
        return response
