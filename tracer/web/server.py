"""Listen, and leave the bench safe on the way out."""

import json
import secrets
import socket
from collections.abc import Sequence
from contextlib import nullcontext
from urllib.parse import quote

import uvicorn

from tracer._support.signals import guarded, on_stop
from tracer.errors import TracerError, UnsafeBenchError
from tracer.services.stored_curves import opened
from tracer.web.app import create_app
from tracer.web.security import Access, is_loopback
from tracer.web.shared_bench import Desk
from tracer.web.site import Site


class _Server(uvicorn.Server):
    """A signal ends the sweep at once, and the server once its requests are answered."""

    def __init__(self, config: uvicorn.Config, desk: Desk | None) -> None:
        super().__init__(config)
        self._desk = desk
        self._signals: list[int] = []

    def handle_exit(self, sig: int, frame: object = None) -> None:
        self._signals.append(sig)
        self.should_exit = True
        if self._desk:
            self._desk.close()

    def serve_until_stopped(self, listener: socket.socket) -> None:
        # Raising from the handler would not do: inside a request, the server catches everything.
        on_stop(self.handle_exit)
        with guarded() if self._desk else nullcontext():
            try:
                self.run([listener])
            finally:
                if self._desk:
                    self._desk.end_sweep()
        if self._desk and self._desk.state["state"] == "unsafe":
            raise UnsafeBenchError(self._desk.state["error"])
        if self._signals:
            raise SystemExit(128 + self._signals[0])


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
        _Server(config, desk).serve_until_stopped(listener)
