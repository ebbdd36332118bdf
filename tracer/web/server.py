"""Listen, and leave the bench safe on the way out."""

import json
import secrets
import socket
from collections.abc import Sequence
from urllib.parse import quote

import uvicorn

from tracer.errors import TracerError
from tracer.web.app import create_app
from tracer.web.security import Access, is_loopback
from tracer.web.site import Site
from tracer.workflows.desk import Desk
from tracer.workflows.stored import opened


def serve(
    db: str | None,
    host: str,
    port: int,
    control: bool,
    token: str | None,
    names: Sequence[str],
    bench: str | None,
    as_json: bool,
) -> None:
    made_up = secrets.token_urlsafe(24) if control and not token and is_loopback(host) and not names else None
    access = Access(host, control, token or made_up, names)
    desk = Desk(bench, db) if control else None
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise TracerError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Choose another --port or --host."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener, opened(db) as database:
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        lines = [
            f"Serving {database.name} at {url}/ {'with' if control else 'without'} control of the bench. "
            "Ctrl-C stops it."
        ]
        lines += [f"Sign in at {url}/login?token={quote(made_up)}"] if made_up else []
        print(json.dumps({"url": url, "token": made_up}) if as_json else "\n".join(lines), flush=True)
        config = uvicorn.Config(
            create_app(Site(database, access, desk)), log_level="warning", timeout_graceful_shutdown=3
        )
        try:
            uvicorn.Server(config).run([listener])
        finally:
            if desk:
                desk.end_sweep()
