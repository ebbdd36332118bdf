"""One process at a time for a bench or a campaign. The system frees the lock of a killed one."""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from tracer.errors import BusyError


def _user() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "an unnamed user"


@contextmanager
def exclusive(key: str, what: str) -> Iterator[None]:
    # The temporary folder, because other users of this computer share the bench too.
    path = Path(tempfile.gettempdir()) / f"tracer-{hashlib.sha256(key.lower().encode()).hexdigest()[:20]}.lock"
    note, lock = path.with_suffix(".holder"), FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except (Timeout, PermissionError):
        holder = "another process"
        with suppress(OSError):
            holder = note.read_text(encoding="utf-8") or holder
        raise BusyError(f"{what} is held by {holder}. Wait for it, or stop that process.") from None
    try:
        with suppress(OSError):
            # Only the subcommand: arguments can hold a password or a token.
            command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:2]])
            since = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
            note.write_text(f"process {os.getpid()} ({command}) of {_user()} since {since}", encoding="utf-8")
        yield
    finally:
        with suppress(OSError):
            note.unlink()
        lock.release()
