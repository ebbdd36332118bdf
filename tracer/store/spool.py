"""Entries that the database could not take, kept as files until it can."""

import json
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from tracer._support.folders import data_folder
from tracer.curve import Array, Json, Recording
from tracer.errors import StoreError
from tracer.module import Datasheet, Module
from tracer.store.database import Database, Location, database_keys
from tracer.store.logs import LogPart, add_parts
from tracer.store.recordings import Entry, add_entry
from tracer.store.rows import AlertRow, SlotRow, WeatherRow
from tracer.store.spooled_logs import part_as_json, part_of
from tracer.tracking_log import Ending

Content = TypeVar("Content")
ENTRY = ".json"
LOG_PART = ".part-of-log"


def _timed(row: Json) -> Json:
    return row | {"time": row["time"] and datetime.fromisoformat(row["time"])}


def _recording(row: Json) -> Recording:
    arrays: Json = {name: np.array(row[name]) for name in ("voltage", "current_signal")}
    return Recording(**_timed(row) | arrays)


def _module(row: Json) -> Module:
    sheet = Datasheet(**row["datasheet"]) if row["datasheet"] else None
    return Module(row["name"], sheet, datasheet_source=row.get("datasheet_source"))


def _entry(data: Json) -> Entry:
    return Entry(
        recordings=[_recording(row) for row in data["recordings"]],
        modules=[_module(row) for row in data["modules"]],
        slots=[SlotRow.of(_timed(row)) for row in data["slots"]],
        weather=[WeatherRow.of(_timed(row)) for row in data["weather"]],
        alerts=[AlertRow.of(_timed(row)) for row in data["alerts"]],
    )


def _log_part(data: Json) -> LogPart:
    return part_of(data, data["module"] and _module(data["module"]))


def _read(path: Path, convert: Callable[[Json], Content]) -> Content | None:
    try:
        return convert(json.loads(path.read_text(encoding="utf-8")))
    except FileNotFoundError:  # another process took it in
        return None
    except (ValueError, KeyError, TypeError):
        path.replace(path.with_suffix(".damaged"))
        return None


def _as_json(value: Array | np.generic | date) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value.isoformat()


def _is_own(folder: Path) -> bool:
    """Anyone can make a folder among the temporary files; only one's own is trusted."""
    user = getattr(os, "getuid", None)
    return folder.is_dir() and (user is None or folder.stat().st_uid == user())


class Spool:
    def __init__(self, location: Location) -> None:
        # The second is for when the first is on the disk that just filled up.
        self.folders = tuple(
            folder
            for key in database_keys(location)
            for folder in (data_folder() / "spool" / key, Path(tempfile.gettempdir()) / f"tracer-spool-{key}")
        )

    def put(self, entry: Entry) -> Path:
        return self._write(asdict(entry), ENTRY)

    def put_log(self, part: LogPart) -> Path:
        return self._write(part_as_json(part), LOG_PART)

    def _write(self, data: Json, suffix: str) -> Path:
        text = json.dumps(data, default=_as_json)
        for folder in self.folders:
            with suppress(OSError):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                handle, partial = tempfile.mkstemp(".partial", f"{time.time_ns()}-", folder)
                with os.fdopen(handle, "w", encoding="utf-8") as file:
                    file.write(text)
                    file.flush()
                    os.fsync(handle)
                return Path(partial).replace(Path(partial).with_suffix(suffix))
        raise StoreError(f"Neither the database nor the folder {self.folders[0]} can be written. Free some disk space.")

    def waiting(self) -> list[Path]:
        return self._files(ENTRY)

    def waiting_logs(self) -> list[Path]:
        return self._files(LOG_PART)

    def _files(self, suffix: str) -> list[Path]:
        paths = [path for folder in self.folders if _is_own(folder) for path in folder.glob(f"*{suffix}")]
        return sorted(paths, key=lambda path: path.name)

    def read(self, path: Path) -> Entry | None:
        return _read(path, _entry)

    def module(self, name: str) -> Module | None:
        """The latest waiting module of that name that has a datasheet."""
        for path in reversed(self.waiting()):
            with suppress(OSError):
                entry = self.read(path)
                for module in entry.modules if entry else ():
                    if module.name == name and module.datasheet:
                        return module
        return None

    def count(self) -> int:
        """How many files wait, of any kind."""
        return len(self.waiting()) + len(self.waiting_logs())

    def take_in(self, db: Database) -> list[int]:
        """Returns the ids of the curves. A file goes only after its entry is stored."""
        ids = []
        for path in self.waiting():
            if entry := self.read(path):
                ids += add_entry(db, entry)[0]
                path.unlink(missing_ok=True)
        self.take_in_logs(db)
        return ids

    def take_in_logs(self, db: Database) -> None:
        """Each log's parts in the order of their readings, whatever the computer's clock did meanwhile."""
        order = []
        for path in self.waiting_logs():
            if part := _read(path, _log_part):
                order.append((part.start, part.stop, part.head.ended != Ending.RUNNING, path))
        for *_, path in sorted(order):
            if part := _read(path, _log_part):
                add_parts(db, [part])
                path.unlink(missing_ok=True)
