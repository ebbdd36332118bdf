"""A calibration found wrong after the fact. The raw readings stay; their meaning changes."""

from datetime import date, datetime
from pathlib import Path
from typing import Any

from pydantic import Field, create_model

from tracer._support.toml_files import Section, read_toml, validate
from tracer.correction import Changes
from tracer.errors import InputError
from tracer.quantities import CONDITIONS
from tracer.selection import Selection
from tracer.store.corrections import add_correction, correction_of
from tracer.store.database import Database
from tracer.store.recordings import load_snapshots


class Gain(Section):
    gain: float | None = Field(None, gt=0)


class GainAndOffset(Gain):
    offset: float | None = None


class SensorChange(GainAndOffset):
    sensitivity: float | None = Field(None, gt=0)
    loop_resistor: float | None = Field(None, gt=0)
    span: tuple[float, float] | None = None
    uncertainty: float | None = Field(None, ge=0)
    tolerance: float | None = Field(None, ge=0)


class ShuntChange(Section):
    resistance: float | None = Field(None, gt=0)
    tolerance: float | None = Field(None, ge=0)


class _BenchCorrection(Section):
    since: date | datetime | None = None
    until: date | datetime | None = None
    bench: str | None = None
    note: str | None = None
    shunt: ShuntChange | None = None
    sensors: dict[str, SensorChange] | None = None
    voltage: Gain | None = None
    current: Gain | None = None


_CONDITION_SECTIONS: dict[str, Any] = dict.fromkeys(CONDITIONS, (GainAndOffset | None, None))
CorrectionFile = create_model("CorrectionFile", __base__=_BenchCorrection, **_CONDITION_SECTIONS)


def enter_correction(db: Database, path: Path, selection: Selection) -> Selection:
    """Store the correction, and return the curves that it may touch."""
    if selection.ids or selection.modules or selection.campaign or selection.type:
        raise InputError(
            "A calibration holds for a bench and a range of dates, so only --since and --until go with it."
        )
    dates = {name: when.isoformat() for name in ("since", "until") if (when := getattr(selection, name))}
    data = dates | validate(CorrectionFile, read_toml(path), path).model_dump(mode="json", exclude_none=True)
    if not data.keys() - {"since", "until", "bench", "note"}:
        raise InputError(f"{path} corrects nothing. Add [shunt], [sensors.NAME], [irradiance] or [temperature].")
    changes = Changes.of(data)
    _check_against_benches(db, changes, path)
    add_correction(db, changes)
    correction = correction_of(0, changes)
    return Selection(since=correction.since, until=correction.until)


def _check_against_benches(db: Database, changes: Changes, path: Path) -> None:
    benches = [snapshot for snapshot in load_snapshots(db) if changes.bench in (None, snapshot.bench)]
    needs_bench = any(part is not None for part in (changes.bench, changes.shunt, changes.sensors))
    if needs_bench and not benches:
        raise InputError(f"{path}: no stored curve is from that bench. For imported curves, use [current] with a gain.")
    known = sorted({sensor.name for snapshot in benches for sensor in snapshot.sensors})
    for name in changes.sensors or ():
        if name not in known:
            raise InputError(f'{path}: no stored bench has a sensor "{name}"; they have {", ".join(known)}.')
