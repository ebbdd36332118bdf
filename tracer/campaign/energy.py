"""The energy of a campaign's holds. No log has a gap inside, so a sum over logs bridges none."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from datetime import tzinfo
from typing import Self

import numpy as np

from tracer.curve import ErrorSource
from tracer.services.stored_logs import open_log
from tracer.status import DayEnergy, HeldEnergy
from tracer.store.campaign_logs import summaries
from tracer.store.corrections import load_corrections
from tracer.store.database import Database
from tracer.tracking_log import Readings, TrackingLog

COVERAGE = 1.96
# A change between two readings may have come at any moment: the variance of a rectangle, as a share of its square.
CHANGE_VARIANCE = 1 / 3


@dataclass(frozen=True)
class Tally:
    """In J and s. The meters err alike all the time, so their share adds up; that of the sampling averages out."""

    energy: float = 0.0
    held: float = 0.0
    meters_u: float = 0.0
    sampling_variance: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, own.name) + getattr(other, own.name) for own in fields(self)))

    @classmethod
    def noted_in(cls, settings: Mapping[str, float]) -> Self | None:
        names = [own.name for own in fields(cls)]
        return cls(*(settings[name] for name in names)) if all(name in settings for name in names) else None

    def as_settings(self) -> dict[str, float]:
        return asdict(self)

    @property
    def u95(self) -> float:
        return COVERAGE * math.sqrt(self.meters_u**2 + self.sampling_variance)


class Integrator:
    """For one log's readings, in order. Each stands for the time since the one before, as its level was set then."""

    def __init__(self, sources: tuple[ErrorSource, ...]) -> None:
        self._sources = [own for own in sources if own.channel in ("voltage", "current") and not own.yearly]
        self._effects = np.zeros(len(self._sources))
        self._sum = Tally()
        self._time = 0.0
        self._power: float | None = None

    def add(self, readings: Readings) -> None:
        steps = np.diff(readings.time, prepend=self._time)
        self._time = float(readings.time[-1])
        is_sound = np.isfinite(readings.power)
        if not is_sound.any():
            return
        readings, steps = readings[is_sound], steps[is_sound]
        power = readings.power
        changes = np.diff(power, prepend=power[0] if self._power is None else self._power)
        self._power = float(power[-1])
        variance = CHANGE_VARIANCE * float(np.sum((changes * steps) ** 2))
        self._sum += Tally(float(power @ steps), float(steps.sum()), 0.0, variance)
        for place, source in enumerate(self._sources):
            other = readings.current if source.channel == "voltage" else readings.voltage
            self._effects[place] += (source.relative * np.abs(power) + source.absolute * np.abs(other)) @ steps

    @property
    def tally(self) -> Tally:
        return self._sum + Tally(meters_u=float(np.linalg.norm(self._effects)))


def tally_of(log: TrackingLog) -> Tally:
    integrator = Integrator(log.sources)
    for readings in log.chunks():
        integrator.add(readings)
    return integrator.tally


def held_energy(db: Database, name: str, zone: tzinfo) -> HeldEnergy:
    """A log that ended has noted its sum. One that runs, was killed, or has been recalibrated is summed here."""
    corrections = load_corrections(db)
    days: dict[str, Tally] = defaultdict(Tally)
    count, last, simulated = 0, None, False
    for log in summaries(db, name):
        tally = Tally.noted_in(log.settings)
        if tally is None or any(correction.covers(log.time, log.bench) for correction in corrections):
            tally = tally_of(open_log(db, log.id))
        days[log.time.astimezone(zone).date().isoformat()] += tally  # no hold runs past midnight
        count, last, simulated = count + 1, log.id, simulated or log.simulated
    total = sum(days.values(), Tally())
    by_day = {day: DayEnergy(energy=own.energy, energy_u95=own.u95, held=own.held) for day, own in sorted(days.items())}
    return HeldEnergy(
        energy=total.energy,
        energy_u95=total.u95,
        held=total.held,
        days=by_day,
        logs=count,
        last_log=last,
        simulated=simulated,
    )
