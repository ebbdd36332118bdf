"""A calibration found wrong after the fact. The raw readings stay; their meaning changes."""

from datetime import date, datetime
from pathlib import Path

from pydantic import Field

from tracer._support.toml_files import Section, read_toml, validate
from tracer.errors import InputError
from tracer.selection import Selection
from tracer.store.database import Database
from tracer.store.recordings import add_correction, correction_of, load_snapshots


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


class CorrectionFile(Section):
    since: date | datetime | None = None
    until: date | datetime | None = None
    bench: str | None = None
    note: str | None = None
    shunt: ShuntChange | None = None
    sensors: dict[str, SensorChange] | None = None
    voltage: Gain | None = None
    current: Gain | None = None
    irradiance: GainAndOffset | None = None
    temperature: GainAndOffset | None = None


def enter_correction(db: Database, path: Path, selection: Selection) -> Selection:
    """Store the correction, and return the curves that it may touch."""
    if selection.ids or selection.modules or selection.campaign or selection.type:
        raise InputError(
            "A calibration holds for a bench and a range of dates, so only --since and --until go with it."
        )
    data = validate(CorrectionFile, read_toml(path), path).model_dump(mode="json", exclude_none=True)
    data = {name: when.isoformat() for name in ("since", "until") if (when := getattr(selection, name))} | data
    benches = [s for s in load_snapshots(db) if data.get("bench") in (None, s["bench"])]
    known = sorted({sensor["name"] for snapshot in benches for sensor in snapshot["sensors"]})
    if not data.keys() - {"since", "until", "bench", "note"}:
        raise InputError(f"{path} corrects nothing. Add [shunt], [sensors.NAME], [irradiance] or [temperature].")
    if not benches and data.keys() & {"bench", "shunt", "sensors"}:
        raise InputError(f"{path}: no stored curve is from that bench. For imported curves, use [current] with a gain.")
    for name in data.get("sensors", {}).keys() - set(known):
        raise InputError(f'{path}: no stored bench has a sensor "{name}"; they have {", ".join(known)}.')
    add_correction(db, data)
    correction = correction_of(0, data)
    return Selection(since=correction.since, until=correction.until)
