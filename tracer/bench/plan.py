"""What to sweep: the user's plan, and the set points and limits that it becomes."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from drivers import roles
from tracer.bench import ratings
from tracer.bench.errors import DarkModuleError
from tracer.bench.spec import BenchSpec, Direction
from tracer.curve import Array
from tracer.errors import InputError, ModuleError
from tracer.module import Module

POINTS = (10, 2400)
LONGEST_DURATION, LONGEST_SETTLE, LONGEST_SOAK = 600, 10, 3600  # s
SHORTEST_DWELL = 0.0011  # s for a point, which the meters can still follow
OVERSHOOT = 1.03  # of Voc: far enough into negative current to translate upward
LEAST_OVERSHOOT = 1.005
UNDERSHOOT = 0.008  # of Voc, below 0 V
MOST_UNDERSHOOT = 0.2  # V; further down, a single bypass diode conducts
LEAD_MARGIN = 1.2  # nobody knows their leads exactly
DARK_SHARE = 0.3  # of a dark sweep's highest voltage, above which it counts as lit
DARK_CROWDING = 0.6  # an exponent that makes a dark sweep's points denser where the diodes conduct
METER_HEADROOM, SOURCE_OVER_RANGE = 1.02, 1.05
STEPPED_POINT_SECONDS = 0.1  # for two meters to read
LOAD_POINTS = 100  # unless the bench file says: a load takes up to half a second for each
# Where set points crowd: how many more than elsewhere, then the place and the width as shares of Voc.
NEAR_MPP = (3, 0.82, 0.12)
NEAR_VOC = (9, 1, 0.03)
NEAR_ISC = 0.2  # of Voc, below which they are twice as dense
SPREAD_GRID = 1000  # voltages at which that density is computed
NOTHING_ON = "Nothing was switched on."


@dataclass(frozen=True)
class SweepPlan:
    """`duration` is for sweeps timed by the instruments, `settle` for each point of a stepped one."""

    points: int = 300
    duration: float = 1.0
    settle: float = 0.02
    direction: str = "forward"
    stepped: bool = False
    dark: bool = False
    max_current: float | None = None  # of a dark sweep
    max_voltage: float | None = None
    soak: float = 0.0  # s of light at open circuit, before the first lit curve
    with_dark: bool = False  # a dark curve first, behind the shutter
    reverse_first: bool = False  # of both directions

    def __post_init__(self) -> None:
        if not POINTS[0] <= self.points <= POINTS[1]:
            raise InputError(f"A sweep has {POINTS[0]} to {POINTS[1]} points, not {self.points}.")
        if not 0 < self.duration <= LONGEST_DURATION:
            raise InputError(f"A sweep's duration is above 0 and at most {LONGEST_DURATION} s.")
        if not 0 <= self.settle <= LONGEST_SETTLE:
            raise InputError(f"The settling time is 0 to {LONGEST_SETTLE} s.")
        if not 0 <= self.soak <= LONGEST_SOAK:
            raise InputError(f"A light soak takes 0 to {LONGEST_SOAK} s.")
        if self.direction not in get_args(Direction):
            raise InputError(f'The direction is forward, reverse or both, not "{self.direction}".')
        for limit in (self.max_current, self.max_voltage):
            if limit is not None and not ((self.dark or self.with_dark) and limit > 0):
                raise InputError("--max-current and --max-voltage are positive, and for dark sweeps only.")

    @property
    def directions(self) -> tuple[str, ...]:
        if self.direction != "both":
            return (self.direction,)
        return ("reverse", "forward") if self.reverse_first else ("forward", "reverse")


def plan_for(spec: BenchSpec, **changes: Any) -> SweepPlan:
    """The bench's usual sweep, with those changes that are not None."""
    given: dict[str, Any] = {name: value for name, value in changes.items() if value is not None}
    # More points than the meters can take in the usual time make the sweep longer.
    duration = min(max(spec.sweep.duration, SHORTEST_DWELL * given.get("points", 0)), LONGEST_DURATION)
    if spec.has_load and "points" not in spec.sweep.model_fields_set:
        given.setdefault("points", LOAD_POINTS)
    if given.get("dark"):
        if given.get("soak") or given.get("with_dark"):
            raise InputError("--dark keeps the light off, so leave out --soak and --with-dark, or else --dark.")
        given |= {"soak": 0.0, "with_dark": False}
    settings: dict[str, Any] = {**spec.sweep.model_dump(), "duration": duration, **given}
    return SweepPlan(**settings)


@dataclass(frozen=True)
class Programme:
    """A sweep in the instruments' terms: rising set points, and the voltage at which no current flows."""

    levels: Array
    rest: float
    limits: roles.Limits
    voltage_range: float
    current_range: float
    shunt: float = 1.0  # the ammeter's signal for one ampere


def point_seconds(spec: BenchSpec, plan: SweepPlan) -> float:
    """About how long a point of a stepped sweep takes."""
    own: float = spec.source.driver.point_seconds if spec.has_load else 0.0
    meters = STEPPED_POINT_SECONDS if spec.shunt or not spec.has_load else 0.0
    third_meter = STEPPED_POINT_SECONDS / 2 if spec.lightmeter else 0.0
    return plan.settle + own + meters + third_meter


def sweep_seconds(spec: BenchSpec, plan: SweepPlan) -> float:
    """About how long the instruments need for one direction."""
    if spec.has_load or (spec.lightmeter and not spec.shunt):
        return plan.points * point_seconds(spec, plan)
    if not spec.shunt and not plan.stepped:
        return float(plan.duration + plan.points * spec.source.driver.point_seconds)
    if spec.wiring.trigger and not plan.stepped:
        return plan.duration
    return plan.points * point_seconds(spec, plan)


def ranges(spec: BenchSpec, volts: float, amperes: float) -> tuple[float, float]:
    """The meters' full scales for these sizes; the current's is in volts if there is a shunt."""
    if spec.voltmeter and spec.ammeter and spec.shunt:
        return (
            spec.voltmeter.range or roles.range_for(spec.voltmeter.driver.accuracy, METER_HEADROOM * volts),
            spec.ammeter.range or roles.range_for(spec.ammeter.driver.accuracy, amperes * spec.shunt.resistance),
        )
    source = spec.source.driver
    if spec.has_load:
        return max(source.voltage_accuracy), roles.range_for(source.current_accuracy, amperes)
    reach = getattr(source, "over_range", SOURCE_OVER_RANGE)
    return (
        roles.range_for(source.voltage_accuracy, volts / reach),
        roles.range_for(source.current_accuracy, amperes / reach),
    )


def spread(points: int, low: float, high: float, voc: float) -> Array:
    """Set points that crowd around the maximum power point and Voc."""
    grid = np.linspace(low, high, SPREAD_GRID)
    share = grid / voc
    density = np.ones(SPREAD_GRID)
    for more, place, width in (NEAR_MPP, NEAR_VOC):
        density += more * np.exp(-(((share - place) / width) ** 2))
    density[share < NEAR_ISC] += 1
    position = np.cumsum(density)
    return np.asarray(np.interp(np.linspace(position[0], position[-1], points), position, grid))


def programme_of(spec: BenchSpec, levels: Array, rest: float, limits: roles.Limits) -> Programme:
    scales = ranges(spec, float(levels.max()), limits.sink)
    return Programme(levels, rest, limits, *scales, spec.shunt.resistance if spec.shunt else 1.0)


def require_lit(module: Module, voc: float, conditions: ratings.Conditions, offset: float, remedy: str) -> None:
    """`offset` is what the meter may show beyond the usual at no voltage."""
    name = ratings.subject(module)
    sheet = module.datasheet
    if voc < -ratings.DARK_VOLTS - offset:
        raise ModuleError(f"{name} shows {voc:.3g} V: its leads are reversed. Swap plus and minus.")
    if voc < (ratings.LIT_SHARE * sheet.voc if sheet else ratings.DARK_VOLTS + offset):
        light = f" at {conditions['irradiance']:.0f} W/m²" if "irradiance" in conditions else ""
        raise DarkModuleError(f"{name} shows {voc:.3f} V{light}: it is dark or not connected. {remedy}")


def light_programme(
    spec: BenchSpec,
    source: roles.Source,
    module: Module,
    plan: SweepPlan,
    voc: float,
    conditions: dict[str, float],
    rested_voc: float = 0.0,
) -> Programme:
    """A sweep leaves a slow cell's Voc low for a while. `rested_voc` is what it was before, and may return to."""
    sheet = module.datasheet
    ratings.check_light(module, conditions)
    shorted = " A shorted cell shows the same." if module.is_cell else ""
    require_lit(module, voc, conditions, 0.0, f"Uncover or connect it, or use --dark.{shorted}")
    rest, voc = voc, max(voc, rested_voc)
    most_volts = ratings.most_volts(spec, source, module, LEAST_OVERSHOOT * voc)
    limits = ratings.light_limits(spec, source, module, voc, conditions)
    # The leads drop some voltage, so the supply must go further for the module to pass 0 V and Voc.
    leads = 0.0 if isinstance(source, roles.SourceMeter) else spec.wiring.lead_resistance  # four wires make up for them
    drop = leads * (ratings.expected_isc(sheet, conditions) or limits.sink / 2)
    low = -min(UNDERSHOOT * voc, MOST_UNDERSHOOT) - LEAD_MARGIN * drop
    high = min(OVERSHOOT * voc + ratings.REVERSE_SHARE_OF_BENCH * drop, ratings.HIGHEST_SET_POINT * voc, most_volts)
    return programme_of(spec, spread(plan.points, low, high, voc), rest, limits)


def dark_programme(spec: BenchSpec, source: roles.Source, module: Module, plan: SweepPlan, voc: float) -> Programme:
    high, limit = ratings.dark_limits(spec, source, module, plan.max_voltage, plan.max_current)
    if abs(voc) > DARK_SHARE * high:
        raise ModuleError(f"{ratings.subject(module)} shows {voc:.3g} V: it is lit. Cover it for a dark sweep.")
    levels = high * np.linspace(0, 1, plan.points) ** DARK_CROWDING
    return programme_of(spec, levels, max(voc, 0.0), roles.Limits(limit, limit))
