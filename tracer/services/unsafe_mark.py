"""The mark of an unsafe bench, kept in files so that it outlasts the process and a reboot.

No one folder both outlasts a reboot and is seen by every service, so there is a copy in each of several.
Whoever clears a mark may not reach them all, and therefore leaves its id behind as cleared.
"""

import json
import logging
import os
import secrets
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from tracer._support import shared_files
from tracer._support.folders import data_folder
from tracer._support.locks import this_process
from tracer.bench.mark import UnsafeMark

log = logging.getLogger("tracer.bench")
MOST_CLEARED = 20  # ids that a note remembers
LONGEST_REASON = 1000  # characters
REMEDY = "The supply may be live. Cover the module and open its disconnect, then run `tracer bench safe`."


@dataclass(frozen=True)
class Note:
    """One copy. Without a `reason` it only tells which marks were cleared."""

    id: str = ""
    reason: str = ""
    driving: bool = False
    cleared: list[str] = field(default_factory=list)


def mark_folders() -> list[Path]:
    if chosen := os.environ.get("TRACER_MARKS"):
        return [Path(chosen)]
    return list(dict.fromkeys([*shared_files.lasting_folders(), *shared_files.running_folders()]))


def read_note(path: Path) -> Note:
    try:
        handle = shared_files.open_shared(path, create=False)
        try:
            text = shared_files.read_text(handle)
        finally:
            os.close(handle)
    except OSError:
        return Note()
    try:
        data = json.loads(text) if text else asdict(Note())
        return Note(str(data["id"]), str(data["reason"]), bool(data["driving"]), list(map(str, data["cleared"])))
    except (ValueError, TypeError, KeyError):
        # A write that was cut short; only a bench in doubt is ever written about.
        return Note(shared_files.file_name(text, ""), f"The mark in {path} is damaged. {REMEDY}", driving=True)


def _write(path: Path, text: str, durable: bool) -> None:
    handle = shared_files.open_shared(path)
    try:
        shared_files.write_text(handle, text)
        if durable:
            os.fsync(handle)
    finally:
        os.close(handle)
    if durable and sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class DurableMark(UnsafeMark):
    """For the holder of the source that goes by `keys`. No failure of a disk is ever raised.

    With `in_use`, another process holds the bench, so its note that it is driving is no cause for alarm.
    """

    def __init__(self, keys: Sequence[str], in_use: bool = False) -> None:
        super().__init__()
        self._own_folder = data_folder() / "unsafe"
        names = [shared_files.file_name(key, ".unsafe") for key in keys]
        self._paths = [folder / name for folder in (*mark_folders(), self._own_folder) for name in names]
        if sys.platform == "win32":
            # There a file is written by its owner alone, so each user has a copy and reads everybody's.
            others = [found for path in self._paths for found in path.parent.glob(f"{path.name}*")]
            user = shared_files.file_name(str(Path.home()), "")
            self._paths = [path.with_name(f"{path.name}.{user}") for path in self._paths]
        else:
            others = self._paths
        notes = [read_note(path) for path in others]
        self._cleared = list(dict.fromkeys(cleared for note in notes for cleared in note.cleared))
        standing = [note for note in notes if note.reason and note.id not in self._cleared]
        standing = sorted((note for note in standing if not (in_use and note.driving)), key=lambda note: note.driving)
        self._standing = [note.id for note in standing]
        self._reason = standing[0].reason if standing else None
        self._noted_driving = False

    def _keep(self, reason: str, driving: bool = False, durable: bool = False) -> str:
        note = Note(secrets.token_hex(8), reason[:LONGEST_REASON], driving, self._cleared[-MOST_CLEARED:])
        text = json.dumps(asdict(note), ensure_ascii=False)
        kept = False
        with suppress(OSError):
            self._own_folder.mkdir(parents=True, exist_ok=True)
        for path in self._paths:
            with suppress(OSError, UnicodeError):
                _write(path, text, durable)
                kept = True
        if durable and not kept:
            log.error("The bench's mark cannot be written, so the next command will not know that it is unsafe.")
        return note.id

    def set(self, reason: str) -> None:
        if reason != self._reason:
            super().set(reason)
            self._standing.append(self._keep(reason, durable=True))

    def driving(self) -> None:
        """Leave word for a later process, in case this one is killed before it reads back open circuit."""
        if self._reason is None and not self._noted_driving:
            self._noted_driving = True
            when = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
            ending = f"switched the supply on at {when}, and ended before open circuit was read back"
            self._keep(f"DANGER: {this_process()} {ending}. {REMEDY}", driving=True)

    def clear(self) -> None:
        if not (self._standing or self._noted_driving):
            return
        super().clear()
        self._cleared = list(dict.fromkeys([*self._cleared, *self._standing]))
        self._standing = []
        self._noted_driving = False
        if self._cleared:
            self._keep("")
            return
        for path in self._paths:
            try:
                path.unlink(missing_ok=True)
            except OSError:  # another user's file
                with suppress(OSError):
                    _write(path, "", durable=False)
