"""Every mark of an unsafe bench on this computer, for a reader who knows no bench. Nothing is written or sent."""

import os
from contextlib import suppress
from pathlib import Path

from tracer._support import shared_files
from tracer._support.folders import data_folder
from tracer._support.locks import try_lock
from tracer.services.unsafe_mark import Note, mark_folders, read_note


def _copies() -> list[Path]:
    paths: list[Path] = []
    for folder in (*mark_folders(), data_folder() / "unsafe"):
        with suppress(OSError):
            paths += sorted(folder.glob("tracer-*.unsafe*"))  # on Windows, a user's name follows
    return paths


def _is_held(mark: Path) -> bool:
    """A supply's lock has the name of its mark."""
    for folder in shared_files.running_folders():
        with suppress(OSError):
            handle = shared_files.open_shared(folder / f"{mark.name.partition('.')[0]}.lock", create=False)
            try:
                if not try_lock(handle):
                    return True
            finally:
                os.close(handle)
    return False


def _is_alarm(path: Path, note: Note) -> bool:
    """A note of driving is none while its process holds the bench, or if the sweep has ended since it was read."""
    return not note.driving or (not _is_held(path) and read_note(path) == note)


def standing_marks() -> list[str]:
    """Why each marked bench is unsafe."""
    notes = {path: read_note(path) for path in _copies()}
    cleared = {own for note in notes.values() for own in note.cleared}
    standing = {path: note for path, note in notes.items() if note.reason and note.id not in cleared}
    return list({note.id: note.reason for path, note in standing.items() if _is_alarm(path, note)}.values())
