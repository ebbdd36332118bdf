"""The units in which a log is shown: a cell's for each cm², a module's as they are."""

import math
from typing import NamedTuple

from tracer.analysis.stability.criteria import SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from tracer.analysis.stability.result import Stability
from tracer.flags import Flag
from tracer.module import is_cell_sized
from tracer.report.words import rounded
from tracer.tracking_log import Hold

CM2_PER_M2 = 1e4
TO_MILLI_PER_CM2 = 0.1  # from a unit for each m²
MOST_IN_MILLIWATTS = 1.0  # W, for a cell of unknown area
LONGEST_IN_SECONDS = 600.0
LONGEST_IN_MINUTES = 2 * SECONDS_PER_HOUR


class Shown(NamedTuple):
    label: str
    unit: str
    factor: float = 1.0

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def text(self, value: float | None, u95: float | None = None, unit: bool = True) -> str:
        return rounded(value and value * self.factor, u95 and u95 * self.factor, self.unit if unit else "")


PLAIN = {
    "pmp": Shown("Pmp", "W"),
    "power": Shown("Power", "W"),
    "voltage": Shown("Voltage", "V"),
    "current": Shown("Current", "A"),
    "power_density": Shown("Power density", "W/m²"),
    "current_density": Shown("Current density", "mA/cm²", TO_MILLI_PER_CM2),
    "efficiency": Shown("Efficiency", "%"),
    "relative": Shown("Normalised output", ""),
    "irradiance": Shown("Irradiance", "W/m²"),
    "temperature": Shown("Temperature", "°C"),
}
OF_CELLS = {
    "pmp": Shown("Pmp", "mW", 1e3),
    "power": Shown("Power", "mW", 1e3),
    "current": Shown("Current", "mA", 1e3),
    "power_density": Shown("Power density", "mW/cm²", TO_MILLI_PER_CM2),
}
AT_AN_AXIS: dict[tuple[str, str], str] = {
    (Hold.VOC, "voltage"): "Voc",
    (Hold.ISC, "current"): "Isc",
    (Hold.ISC, "current_density"): "Jsc",
}


def is_cell(result: Stability) -> bool:
    """A log that has densities and no area is of a cell too."""
    if result.area:
        return bool(is_cell_sized(result.area, abs(result.voltage or 0.0)))
    if result.power is None and result.current is None:
        return True
    return abs(result.power or 0.0) < MOST_IN_MILLIWATTS and is_cell_sized(0.0, abs(result.voltage or math.inf))


def shown(result: Stability, name: str) -> Shown:
    if name == "per_light":
        held = shown(result, result.course.held if result.course else "power")
        return Shown(f"{held.label} at 1000 W/m²", held.unit, 1000 * held.factor)
    own = (PLAIN | OF_CELLS if is_cell(result) else PLAIN)[name]
    if name == "pmp" and Flag.VOLTAGE_FIXED in result.flags:
        return own._replace(label="Power")
    return own._replace(label=AT_AN_AXIS.get((result.hold, name), own.label))


def plotted(result: Stability, name: str) -> Shown:
    """As `shown`, with a cell's power and current over its area."""
    if name in ("power", "current") and result.area and is_cell(result):
        density = shown(result, f"{name}_density")
        return density._replace(factor=density.factor / result.area)
    return shown(result, name)


def time_unit(seconds: float) -> Shown:
    if seconds <= LONGEST_IN_SECONDS:
        return Shown("Time", "s")
    if seconds <= LONGEST_IN_MINUTES:
        return Shown("Time", "min", 1 / SECONDS_PER_MINUTE)
    return Shown("Time", "h", 1 / SECONDS_PER_HOUR)


def duration_text(seconds: float) -> str:
    unit = time_unit(seconds)
    value = seconds * unit.factor
    return f"{value:.0f} {unit.unit}" if value >= 100 else f"{value:.3g} {unit.unit}"


def area_text(result: Stability) -> str:
    unit = Shown("Area", "cm²", CM2_PER_M2) if is_cell(result) else Shown("Area", "m²")
    return unit.text(result.area, result.area_u95)


def stability_word(result: Stability) -> str:
    """A drift that the noise hides is not shown to be too large."""
    if result.stable:
        return "stable"
    return "undecided" if Flag.DRIFT_UNRESOLVED in result.flags else "not stable"
