"""Small files that every user and every service of this computer can read and write."""

import hashlib
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

LONGEST_TEXT = 8192  # bytes
# In a folder that anyone can write to, a name may be a link or a pipe.
CAREFULLY = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


def _fixed_folders(*posix: str) -> list[Path]:
    if sys.platform == "win32":
        folder = Path(os.environ.get("PROGRAMDATA", "C:/ProgramData")) / "tracer"
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
        return [folder]
    return [Path(folder) for folder in posix]


def running_folders() -> list[Path]:
    """All are used at once: /run/lock may be root's alone, and a service may have a /tmp of its own."""
    return _fixed_folders("/run/lock", "/dev/shm", "/tmp")


def lasting_folders() -> list[Path]:
    """These outlast a reboot. The campaign's systemd unit makes the first."""
    return _fixed_folders("/var/lib/tracer", "/var/tmp")


def file_name(key: str, suffix: str) -> str:
    return f"tracer-{hashlib.sha256(key.lower().encode()).hexdigest()[:20]}{suffix}"


def open_shared(path: Path, create: bool = True) -> int:
    """A descriptor to read and write, or only to read if the file's owner allows no more."""
    try:
        # Not O_CREAT: with fs.protected_regular, that is refused on another user's file.
        handle = os.open(path, os.O_RDWR | CAREFULLY)
    except FileNotFoundError:
        if not create:
            raise
        try:
            handle = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | CAREFULLY, 0o666)
        except FileExistsError:
            return open_shared(path, create=False)
        if sys.platform != "win32":
            with suppress(OSError):
                os.fchmod(handle, 0o666)  # whatever the umask
    except OSError:
        handle = os.open(path, os.O_RDONLY | CAREFULLY)
    found = os.fstat(handle)
    if not stat.S_ISREG(found.st_mode) or found.st_nlink > 1:
        os.close(handle)
        raise OSError(f"{path} is not a plain file")
    return handle


def read_text(handle: int) -> str:
    os.lseek(handle, 0, os.SEEK_SET)
    return os.read(handle, LONGEST_TEXT).decode("utf-8", "replace")


def write_text(handle: int, text: str) -> None:
    """In place, since only its owner may replace a file in a shared folder."""
    os.lseek(handle, 0, os.SEEK_SET)
    os.ftruncate(handle, os.write(handle, text.encode()))
