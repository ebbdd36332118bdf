"""The means of a window with their uncertainty budgets."""

import math
from collections.abc import Mapping

import numpy as np

from tracer.analysis.point_corrections.correcting import LEADS_DOUBT, LEADS_LINE
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, NEGLIGIBLE_PART, number
from tracer.curve import Json
from tracer.tracking_log import TrackingLog

Parts = dict[str, float]  # standard uncertainties by source
SCATTER = "scatter of the readings"


def _times(parts: Mapping[str, float], factor: float) -> Parts:
    return {source: abs(factor * part) for source, part in parts.items()}


def _relative(parts: Mapping[str, float], value: float) -> Parts:
    return _times(parts, 1 / value) if value else {}


def type_b(log: TrackingLog, channel: str, reading: float) -> Parts:
    parts: Parts = {}
    for source in log.sources:
        if source.channel == channel and not source.yearly:
            parts[str(source.name)] = math.hypot(parts.get(source.name, 0.0), source.at(reading))
    return parts


def _of_voltage(log: TrackingLog, voltage: float, current: float) -> Parts:
    """The drop in two-wire leads was added to the readings, from their stated resistance."""
    ohms = float(log.settings.get("lead_resistance", 0.0))
    leads = {str(LEADS_LINE): LEADS_DOUBT * ohms * abs(current)} if ohms else {}
    return type_b(log, "voltage", voltage) | leads


def of_power(log: TrackingLog, voltage: float, current: float) -> Parts:
    """What the bench adds, in W."""
    return _times(_of_voltage(log, voltage, current), current) | _times(type_b(log, "current", current), voltage)


def budgets(
    log: TrackingLog, means: Mapping[str, float], scatter: Mapping[str, float], held: Mapping[str, Parts]
) -> dict[str, Parts]:
    """By quantity. `scatter` is that of each mean; `held` has the relative lines that replace it, for some."""

    def own(name: str) -> Parts:
        return _times(held[name], means[name]) if name in held else {SCATTER: scatter[name]}

    voltage, current = means["voltage"], means["current"]
    found = {
        "voltage": own("voltage") | _of_voltage(log, voltage, current),
        "current": own("current") | type_b(log, "current", current),
    }
    for name in ("irradiance", "temperature"):
        found[name] = type_b(log, name, means[name])
    area = {"area": log.area_u95 / COVERAGE_FACTOR / log.area} if log.area and log.area_u95 else {}
    meters = of_power(log, voltage, current)
    found["power"] = own("power") | meters
    per_area = _relative(meters, means["power"]) | area
    found["power_density"] = own("power_density") | _times(per_area, means["power_density"])
    light = _relative(found["irradiance"], means["irradiance"])
    found["efficiency"] = own("efficiency") | _times(per_area | light, means["efficiency"])
    per_area = _relative(type_b(log, "current", current), current) | area
    found["current_density"] = own("current_density") | _times(per_area, means["current_density"])
    return {
        name: {source: float(part) for source, part in parts.items() if part > NEGLIGIBLE_PART * abs(means[name])}
        for name, parts in found.items()
        if np.isfinite(means[name])
    }


def u95_of(parts: Mapping[str, float]) -> float | None:
    return number(COVERAGE_FACTOR * math.hypot(*parts.values())) if parts else None


def with_intervals(means: Mapping[str, float], budget: Mapping[str, Parts]) -> Json:
    values: Json = {}
    for name, parts in budget.items():
        values |= {name: float(means[name]), f"{name}_u95": u95_of(parts)}
    return values
