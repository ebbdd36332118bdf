"""From a raw recording to a calibrated curve, also under calibrations corrected since."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, stdev

import numpy as np

from tracer.analysis.uncertainty.type_b import RECTANGULAR, meter_source
from tracer.correction import Correction as Correction  # forward
from tracer.curve import Curve, ErrorSource, Json, Recording
from tracer.models.sensors import by_quantity, convert_all
from tracer.models.thermal import THERMAL_MODELS
from tracer.module import Module

MOST_IRRADIANCE_CHANGE = 0.01


def sensor_sources(sensor: Json, origin: str) -> list[ErrorSource]:
    """Table 8 of Piliougine et al., for any sensor."""
    channel = sensor["quantity"]
    sensor_name = "pyranometer" if channel == "irradiance" else "temperature sensor"
    sources = [
        ErrorSource(f"{sensor_name} calibration", channel, relative=sensor["uncertainty"] / 200),
        ErrorSource(f"{sensor_name} tolerance", channel, absolute=sensor["tolerance"] * RECTANGULAR),
        ErrorSource(f"{channel} logger", channel, absolute=sensor["logger_uncertainty"] / 2),
        ErrorSource(f"{sensor_name} drift", channel, relative=sensor["drift"] / 200, yearly=True),
    ]
    return [replace(source, origin=origin) for source in sources if source.relative or source.absolute]


class Calibration:
    """One bench snapshot with its corrections applied, ready for many recordings."""

    def __init__(self, snapshot: Json | None, corrections: Sequence[Correction] = ()) -> None:
        self.snapshot = bench = copy.deepcopy(snapshot or {})
        self.recorded_shunt = (bench.get("shunt") or {}).get("resistance")
        self.adjustments: Json = {}
        self.sensors: list[Json] = bench.get("sensors", [])
        self.corrected = bool(corrections)
        for correction in corrections:
            if bench.get("shunt"):
                bench["shunt"] |= correction.changes.get("shunt", {})
            for sensor in self.sensors:
                sensor |= correction.changes.get("sensors", {}).get(sensor["name"], {})
            self.adjustments |= correction.changes
        self.shunt = (bench.get("shunt") or {}).get("resistance", 1.0)
        self.meters = []
        for channel, name, scale in (("voltage", "voltmeter", 1.0), ("current", "ammeter", self.shunt)):
            if meter := bench.get(channel):
                self.meters.append(
                    meter_source(name, channel, meter["reading"], meter["offset"] / scale, meter["origin"])
                )
        if shunt := bench.get("shunt"):
            self.meters.append(
                ErrorSource("shunt", "current", shunt["tolerance"] / 100 * RECTANGULAR, 0, shunt["origin"])
            )
        self._sensor_sources = {s["name"]: sensor_sources(s, s["origin"]) for s in self.sensors}

    def _adjusted(self, channel: str, value: float | None) -> float | None:
        change = self.adjustments.get(channel, {})
        return None if value is None else value * change.get("gain", 1.0) + change.get("offset", 0.0)

    def _conditions(self, details: Json, flags: list[str], sources: list[ErrorSource]) -> dict[str, float]:
        readings = [convert_all(self.sensors, signals) for signals in details["sensors"]]
        if len(readings) < 2 or any(math.isnan(value) for values in readings for value in values.values()):
            flags.append("sensor_fault")
        grouped, means = [by_quantity(self.sensors, values) for values in readings], {}
        for quantity in grouped[0]:
            if not (moments := [fmean(group[quantity]) for group in grouped if group[quantity]]):
                continue
            means[quantity], change = fmean(moments), abs(moments[-1] - moments[0])
            if quantity in ("irradiance", "temperature"):
                sources.append(ErrorSource(f"{quantity} change", quantity, absolute=change / 2 * RECTANGULAR))
            if quantity == "irradiance" and change > MOST_IRRADIANCE_CHANGE * means[quantity] and not details["dark"]:
                flags.append("unstable_irradiance")
        if len(spots := grouped[0].get("temperature", [])) > 1:
            sources.append(
                ErrorSource("back-sheet spread", "temperature", absolute=stdev(spots) / math.sqrt(len(spots)))
            )
            flags += ["uneven_temperature"] * (max(spots) - min(spots) > 4)
        return means

    def curve(self, recording: Recording) -> Curve:
        details = recording.details
        flags, sources = list(details.get("flags", ())), list(self.meters)
        if "sensors" in details:
            conditions: Json = self._conditions(details, flags, sources)
            current, read = recording.current_signal / self.shunt, details["sensors"][0]
        else:
            conditions, read = details, self._sensor_sources
            current = recording.current_signal * ((self.recorded_shunt or 1.0) / self.shunt)
        for quantity in ("irradiance", "temperature"):
            # Sensors of one quantity share a logger and a kind, so their errors are not taken to average out.
            sensor = next((s for s in self.sensors if s["quantity"] == quantity and s["name"] in read), None)
            if sensor and conditions.get(quantity) is not None:
                sources += self._sensor_sources[sensor["name"]]
                if sensor["back_sheet"]:
                    day = f"{sensor['origin']} {recording.time.date()}" if recording.time else ""
                    sources.append(
                        ErrorSource("back sheet to cell", quantity, 0, sensor["back_sheet"] * RECTANGULAR, day)
                    )
        return Curve(
            voltage=recording.voltage * self.adjustments.get("voltage", {}).get("gain", 1.0),
            current=current * self.adjustments.get("current", {}).get("gain", 1.0),
            label=recording.label,
            module=recording.module,
            time=recording.time,
            irradiance=self._adjusted("irradiance", conditions.get("irradiance")),
            temperature=self._adjusted("temperature", conditions.get("temperature")),
            cells=details.get("cells"),
            area=details.get("area"),
            dark=details.get("dark", False),
            simulated=bool(details.get("simulated")),
            sources=tuple(sources),
            flags=tuple(flags + ["recalibrated"] * self.corrected),
            notes=tuple(details.get("notes", ())),
            id=recording.id,
            campaign=recording.campaign,
            ambient=conditions.get("ambient"),
            wind=conditions.get("wind"),
        )


def calibrate(recordings: Sequence[Recording], corrections: Sequence[Correction] = ()) -> list[Curve]:
    ready: dict[tuple[int, ...], Calibration] = {}
    curves = []
    for recording in recordings:
        bench = (recording.snapshot or {}).get("bench")
        applying = [correction for correction in corrections if correction.covers(recording.time, bench)]
        key = (id(recording.snapshot), *(correction.id for correction in applying))
        if key not in ready:
            ready[key] = Calibration(recording.snapshot, applying)
        curves.append(ready[key].curve(recording))
    return curves


def completed(curve: Curve, module: Module | None) -> Curve:
    """Fill in what the module knows: its cells, its area, and a modelled temperature where none was measured."""
    if module is None:
        return curve
    if (curve.cells is None and module.cells) or (curve.area is None and module.area):
        curve = replace(curve, cells=curve.cells or module.cells, area=curve.area or module.area)
    saved = module.records.get("thermal")
    if not saved or curve.temperature is not None or curve.ambient is None or curve.irradiance is None:
        return curve
    model = THERMAL_MODELS[saved["model"]]
    if model.needs_wind and curve.wind is None:
        return curve
    weather = np.array([curve.irradiance, curve.ambient, curve.wind or 0.0])
    return replace(
        curve,
        temperature=float(model.predict(*weather, **saved["parameters"], **saved["fixed"])),
        flags=(*curve.flags, "temperature_modelled"),
        sources=(
            *curve.sources,
            ErrorSource("thermal model", "temperature", 0, saved["validation_rmse"] or saved["rmse"]),
        ),
    )
