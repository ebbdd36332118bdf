"""One process at a time for an instrument or a campaign. The system frees the lock of a killed one."""

import getpass
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from tracer._support import shared_files
from tracer.errors import BenchError, BusyError


def _user() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "an unnamed user"


def this_process() -> str:
    # Only the subcommand: arguments can hold a password or a token.
    command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:2]])
    return f"process {os.getpid()} ({command}) of {_user()}"


def try_lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            # A locked byte cannot be read, so it lies beyond the holder's name.
            os.lseek(handle, 2 * shared_files.LONGEST_TEXT, os.SEEK_SET)
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _is_still_at(path: Path, handle: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(handle))
    except FileNotFoundError:
        return False


@contextmanager
def _locked(path: Path, what: str, holder: str) -> Iterator[None]:
    while True:
        handle = shared_files.open_shared(path)
        try:
            if not try_lock(handle):
                other = shared_files.read_text(handle) or "another process"
                raise BusyError(f"{what} is held by {other}. Wait for it, or stop that process.")
            if not _is_still_at(path, handle):  # its last holder removed it just now
                continue
            with suppress(OSError):
                shared_files.write_text(handle, holder)
            try:
                yield
            finally:
                with suppress(OSError):
                    shared_files.write_text(handle, "")
                with suppress(OSError):
                    path.unlink()
            return
        finally:
            os.close(handle)


@contextmanager
def exclusive(key: str, what: str) -> Iterator[None]:
    """Hold `key` against every user and service of this computer, or raise BusyError that names `what`."""
    holder = f"{this_process()} since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    folders, held = shared_files.running_folders(), False
    with ExitStack() as stack:
        for folder in folders:
            with suppress(OSError):
                stack.enter_context(_locked(folder / shared_files.file_name(key, ".lock"), what, holder))
                held = True
        if not held:
            raise BenchError(f"{what} cannot be locked. Let this user write to {' or '.join(map(str, folders))}.")
        yield
