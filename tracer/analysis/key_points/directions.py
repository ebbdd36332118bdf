"""Compare the forward and the reverse curve of one device: the hysteresis index, and what can have caused it.

At the maximum power point a junction's conductance is Imp / Vmp. If it stores its current for a lifetime τ, its
capacitance is τ Imp / Vmp, and ramps of r₁ and r₂ volts a second differ in power by the share τ (r₁ + r₂) / Vmp.
So an index tells the lifetime that capacitance would need, whatever the area and the number of cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from tracer.analysis.densities import per_square_metre
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, Estimates, number
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import STC_IRRADIANCE, Array, Curve
from tracer.flags import Flag
from tracer.recording import MOST_HYSTERESIS
from tracer.technology import Technology, typical_of

SHARED = (Kind.INSTRUMENT, Kind.DRIFT)  # errors that are the same in both directions
SILICON_LIFETIME = 0.05  # s; beyond the best wafers'
THIN_FILM_LIFETIME = 1e-3  # s; theirs are microseconds
PLATE_SECONDS = 1e-5  # that one sun needs to charge the electrodes; weaker light needs longer
THIN_FILMS = (Technology.PEROVSKITE, Technology.CDTE, Technology.CIGS, Technology.A_SI)
# Of one cell. Below, it may be silicon; above, a tandem on silicon.
WIDE_GAP_VOC = (0.8, 1.45)  # V
SMALL_CELL_ISC, SMALL_CELL_VOC = 0.2, 2.5  # A and V, below which a device is a laboratory's single cell
SMALL_CELL_STEP = 0.01  # s; a source meter takes longer than this for a point of such a cell
NEAR_VMP = 0.15  # of Vmp, over which a ramp's speed is taken
LEAST_TIMED_POINTS = 5
MOST_UNLIKE = 0.25  # in Isc or Voc, between two directions of one device


class Cause(Enum):
    CAPACITANCE = auto()  # it could be that
    SLOW = auto()  # it could not
    UNKNOWN = auto()


@dataclass(frozen=True)
class Hysteresis:
    """`index` is (reverse − forward) / reverse of Pmp. `alike` says that Isc and Voc may be those of one device."""

    index: float
    u95: float | None
    cause: Cause
    alike: bool

    @property
    def flags(self) -> tuple[str, ...]:
        if abs(self.index) <= max(MOST_HYSTERESIS, self.u95 or 0.0):
            return ()
        if self.cause is Cause.SLOW:
            return (Flag.SLOW_HYSTERESIS,)
        # Capacitance only ever favours the reverse sweep.
        return (Flag.TOO_FAST,) if self.cause is Cause.CAPACITANCE and self.index > 0 else ()


@dataclass(frozen=True)
class _Way:
    """One direction with its key points."""

    curve: Curve
    isc: float
    voc: float
    vmp: float
    pmp: float

    @property
    def is_small_cell(self) -> bool:
        return self.voc < SMALL_CELL_VOC and (self.curve.current_density is not None or self.isc < SMALL_CELL_ISC)

    def speed(self) -> float:
        """V/s near the maximum power point; NaN without times."""
        voltage, time = self.curve.voltage, self.curve.point_time
        if time is None:
            return math.nan
        timed = np.isfinite(voltage + time)
        voltage, time = voltage[timed], time[timed]
        distance = np.abs(voltage - self.vmp)
        near = distance.argsort()[: max(LEAST_TIMED_POINTS, int((distance < NEAR_VMP * self.vmp).sum()))]
        # A coarse clock may not tick between those points.
        for points in (near, slice(None)):
            if len(voltage) and (seconds := np.ptp(time[points])):
                return float(np.ptp(voltage[points]) / seconds)
        return math.nan

    def greatest_speed(self) -> float:
        """Without times, what the instruments of a small cell can do at most."""
        voltage = self.curve.voltage[np.isfinite(self.curve.voltage)]
        return float(np.ptp(voltage)) / len(voltage) / SMALL_CELL_STEP if self.is_small_cell else math.nan

    def may_hold_silicon(self) -> bool:
        technology = self.curve.technology
        if technology and typical_of(technology).crystalline:
            return True
        cells = self.curve.cells or (1 if self.is_small_cell else math.nan)
        low, high = WIDE_GAP_VOC
        if technology in THIN_FILMS:
            return technology == Technology.PEROVSKITE and self.voc / cells > high
        return not low < self.voc / cells < high


def _not_from_the_light(forward: _Way, reverse: _Way) -> float:
    """The size of the index, less what a change of the light between the two may have made of it."""
    lights = [1.0]
    if forward.curve.irradiance and reverse.curve.irradiance:
        lights.append(reverse.curve.irradiance / forward.curve.irradiance)
    if reverse.may_hold_silicon() and forward.isc > 0 and reverse.isc > 0:
        lights.append(reverse.isc / forward.isc)
    return min(abs(1 - light * forward.pmp / reverse.pmp) for light in lights)


def _cause(forward: _Way, reverse: _Way) -> Cause:
    longest = SILICON_LIFETIME if reverse.may_hold_silicon() else THIN_FILM_LIFETIME
    if (light := reverse.curve.irradiance) and light > 0:
        longest += PLATE_SECONDS * STC_IRRADIANCE / light
    speeds = forward.speed() + reverse.speed()
    is_timed = math.isfinite(speeds)
    if not is_timed:
        speeds = forward.greatest_speed() + reverse.greatest_speed()
    if _not_from_the_light(forward, reverse) * reverse.vmp > longest * speeds:
        return Cause.SLOW
    return Cause.CAPACITANCE if is_timed else Cause.UNKNOWN


def _are_alike(forward: _Way, reverse: _Way) -> bool:
    pairs = ((forward.isc, reverse.isc), (forward.voc, reverse.voc))
    return not any(abs(one - other) > MOST_UNLIKE * max(one, other) for one, other in pairs)


def _u95(keys: Estimates, count: int) -> Array:
    forward, reverse = np.split(keys["pmp"], [count])
    variance = np.zeros(count)
    for line, part in keys.parts.get("pmp", {}).items():
        lower, higher = part[:count] / reverse, part[count:] * forward / reverse**2
        variance += (higher - lower) ** 2 if Line.of(line).kind in SHARED else higher**2 + lower**2
    return COVERAGE_FACTOR * np.sqrt(variance)


def both_key_points(forward: Sequence[Curve], reverse: Sequence[Curve], method: str = "emery") -> Estimates:
    """The rows of all forward curves, then those of the reverse ones."""
    return key_points([per_square_metre(curve) for curve in (*forward, *reverse)], method)


def compared(forward: Sequence[Curve], reverse: Sequence[Curve], keys: Estimates) -> list[Hysteresis | None]:
    """For each pair; None where a Pmp is unknown. `keys` are from `both_key_points`."""
    count = len(forward)
    values = zip(*(keys[name].tolist() for name in ("isc", "voc", "vmp", "pmp")))
    ways = [_Way(curve, *own) for curve, own in zip((*forward, *reverse), values)]
    found: list[Hysteresis | None] = []
    for rising, falling, u95 in zip(ways[:count], ways[count:], _u95(keys, count)):
        if rising.pmp > 0 and falling.pmp > 0:
            index = (falling.pmp - rising.pmp) / falling.pmp
            found.append(Hysteresis(index, number(u95), _cause(rising, falling), _are_alike(rising, falling)))
        else:
            found.append(None)
    return found
