"""What was found in one file, for people and as JSON."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime

import numpy as np

from tracer._support.summary import Rows, Summarised
from tracer.analysis.prediction.weather import Weather
from tracer.curve import CONDITION_FIELDS, Array, Curve, Json, KeyPointRow
from tracer.files.seen_tables import SeenTable
from tracer.flags import Flag
from tracer.result import Result
from tracer.tracking_log import TrackingLog

CURVES, KEY_POINTS, WEATHER, LOGS = KINDS = ("curves", "key-points", "weather", "logs")


def span(values: Array) -> list[float] | None:
    known = values[np.isfinite(values)]
    return [float(known.min()), float(known.max())] if len(known) else None


def _curve_json(curve: Curve, result: Result) -> Json:
    return {
        **{name: getattr(curve, name) for name in ("label", "module", "dark", "cells", "area", "technology")},
        **{name: curve.condition(name) for name in (*CONDITION_FIELDS, *curve.conditions)},
        **{name: getattr(result, name) for name in ("isc", "voc", "imp", "vmp", "pmp", "ff", "jsc", "error")},
        "time": curve.time and curve.time.isoformat(),
        "points": len(curve.voltage),
        "voltage_range": span(curve.voltage),
        "current_range": span(curve.current),
        "current_density_range": None if curve.current_density is None else span(curve.current_density),
        "flags": list(result.flags),
        "notes": list(curve.notes),
    }


def _row_json(row: KeyPointRow) -> Json:
    about = {name: value for name, value in vars(row).items() if name != "values"}
    return about | {"time": row.time and row.time.isoformat()} | row.values


def log_series(log: TrackingLog) -> dict[str, Array]:
    """Those that it has, without its times."""
    columns = {"power": log.readings.power} | log.readings.columns()
    if Flag.NORMALISED in log.flags:
        columns["normalised"] = columns.pop("efficiency")
    return {name: own for name, own in columns.items() if name not in ("time", "stated_power") and span(own)}


def _log_json(log: TrackingLog) -> Json:
    return {
        **{name: getattr(log, name) for name in ("label", "module", "hold", "area", "irradiance", "temperature")},
        "time": log.time and log.time.isoformat(),
        "points": len(log.readings),
        "duration": float(np.ptp(log.readings.time)),
        "ranges": {name: span(values) for name, values in log_series(log).items()},
        "flags": list(log.flags),
        "notes": list(log.notes),
    }


def period(weather: Weather) -> list[datetime] | None:
    seconds = None if weather.time is None else span(weather.time)
    start = datetime.fromtimestamp(0, UTC)
    return [start + np.timedelta64(round(own), "s").item() for own in seconds] if seconds else None


def _weather_json(weather: Weather) -> Json:
    times = period(weather)
    return {
        "rows": len(weather),
        "time_range": times and [time.isoformat() for time in times],
        "series": {
            name: {"readings": int(np.isfinite(values).sum()), "range": span(values)}
            for name, values in weather.columns.items()
        },
    }


@dataclass(repr=False)
class FileContents(Summarised):
    """What a file holds. `kind` is "curves", "key-points", "weather" or "logs"; it is None for a refused file.

    `tables` has the numbered columns and what each was taken for, also after a refusal, which is in `error`.
    `results` has the key points of each of `curves`; `rows` are those of a table of key points.
    `notes` has each assumption once.
    """

    file: str
    kind: str | None = None
    layout: str | None = None
    tables: list[SeenTable] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    rows: list[KeyPointRow] = field(default_factory=list)
    weather: Weather | None = None
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    logs: list[TrackingLog] = field(default_factory=list)

    @property
    def holding(self) -> str:
        if self.weather is not None:
            return f"weather, {len(self.weather)} row(s)"
        if self.logs:
            return f"{len(self.logs)} tracking log(s)"
        if self.rows:
            return f"a table of key points, {len(self.rows)} row(s)"
        return "refused" if self.error else f"{len(self.curves)} curve(s)"

    def to_json(self) -> Json:
        return {
            "file": self.file,
            "kind": self.kind,
            "layout": self.layout,
            "tables": [asdict(table) for table in self.tables],
            "curves": list(map(_curve_json, self.curves, self.results)),
            "rows": list(map(_row_json, self.rows)),
            "weather": None if self.weather is None else _weather_json(self.weather),
            "notes": self.notes,
            "error": self.error,
            "logs": list(map(_log_json, self.logs)),
        }

    def _summary(self) -> tuple[str, Rows]:
        rows = [("Refused", self.error)] if self.error else [("Holds", self.holding)]
        for table in self.tables[:1]:
            rows += [(own.taken_for, own.name or f"column {own.number}") for own in table.columns if own.taken_for]
        return self.file, rows + [("Note", note) for note in self.notes]
