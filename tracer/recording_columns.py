"""Many recordings as columns, which is how they go from the store to their calibration."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from tracer.curve import UNEQUAL_LENGTHS, Array, Json, Recording
from tracer.snapshot import Snapshot


@dataclass(frozen=True)
class RecordingColumns:
    """The points lie end to end. Recordings of one bench share their snapshot object.

    `details` have the keys of `RecordingDetails`, but stay as JSON gave them: typing each costs more than reading it.
    """

    voltage: Array
    current_signal: Array
    lengths: Array
    ids: Sequence[int | None]
    modules: Sequence[str | None]
    times: Sequence[datetime | None]
    details: Sequence[Json]
    snapshots: Sequence[Snapshot | None]

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> "RecordingColumns":
        if any(np.shape(own.voltage) != np.shape(own.current_signal) for own in recordings):
            raise ValueError(UNEQUAL_LENGTHS)
        return cls(
            voltage=np.concatenate([own.voltage for own in recordings] or [np.empty(0)], dtype=float),
            current_signal=np.concatenate([own.current_signal for own in recordings] or [np.empty(0)], dtype=float),
            lengths=np.array([len(own.voltage) for own in recordings], dtype=np.intp),
            ids=[own.id for own in recordings],
            modules=[own.module for own in recordings],
            times=[own.time for own in recordings],
            details=[own.details.to_json() for own in recordings],
            snapshots=shared_snapshots(recordings),
        )

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def benches(self) -> list[str | None]:
        distinct = {id(snapshot): snapshot for snapshot in self.snapshots}
        names = {key: snapshot.bench if snapshot else None for key, snapshot in distinct.items()}
        return [names[id(snapshot)] for snapshot in self.snapshots]

    def detail(self, name: str) -> Array:
        """A number among the details, NaN where there is none."""
        return np.array([own.get(name, np.nan) for own in self.details], dtype=float)


def shared_snapshots(recordings: Sequence[Recording]) -> list[Snapshot | None]:
    """Each recording's snapshot, with one object for a run of equal ones."""
    shared: list[Snapshot | None] = []
    for recording in recordings:
        snapshot = recording.snapshot
        if shared and snapshot is not shared[-1] and snapshot == shared[-1]:
            snapshot = shared[-1]
        shared.append(snapshot)
    return shared
