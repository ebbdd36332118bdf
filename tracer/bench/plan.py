"""What to sweep: the user's plan, and the set points and limits that it becomes."""

from dataclasses import dataclass

import numpy as np

from drivers import roles
from tracer.bench import ratings
from tracer.bench.ratings import DARK_IRRADIANCE as DARK_IRRADIANCE
from tracer.bench.ratings import DARK_VOLTS as DARK_VOLTS
from tracer.bench.spec import BenchSpec
from tracer.curve import Array
from tracer.errors import BenchError, InputError, ModuleError
from tracer.module import Module

POINTS = (10, 2400)
OVERSHOOT = 1.03  # of Voc: far enough into negative current to translate upward
LEAST_OVERSHOOT = 1.005
UNDERSHOOT = 0.008  # of Voc, below 0 V
MOST_UNDERSHOOT = 0.2  # V; further down, a single bypass diode conducts
LEAD_MARGIN = 1.2  # nobody knows their leads exactly
LIT_SHARE = 0.2  # of the rated Voc, below which a module counts as dark
DARK_SHARE = 0.3  # of a dark sweep's highest voltage, above which it counts as lit
REAL_DARK_CURRENT = 0.05  # of Isc
METER_HEADROOM, SOURCE_OVER_RANGE = 1.02, 1.05
STEPPED_POINT_SECONDS = 0.1  # for two meters to read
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

    def __post_init__(self) -> None:
        checks = {
            f"A sweep has {POINTS[0]} to {POINTS[1]} points, not {self.points}.": POINTS[0] <= self.points <= POINTS[1],
            "A sweep's duration is above 0 and at most 600 s.": 0 < self.duration <= 600,
            "The settling time is 0 to 10 s.": 0 <= self.settle <= 10,
            f'The direction is forward, reverse or both, not "{self.direction}".': self.direction
            in ("forward", "reverse", "both"),
            "--max-current and --max-voltage are positive, and for dark sweeps only.": all(
                limit is None or (self.dark and limit > 0) for limit in (self.max_current, self.max_voltage)
            ),
        }
        for problem, fine in checks.items():
            if not fine:
                raise InputError(problem)


@dataclass(frozen=True)
class Programme:
    """A sweep in the instruments' terms: rising set points, and the voltage at which no current flows."""

    levels: Array
    rest: float
    limits: roles.Limits
    voltage_range: float
    current_range: float
    shunt: float = 1.0  # the ammeter's signal for one ampere


def sweep_seconds(spec: BenchSpec, plan: SweepPlan) -> float:
    """About how long the instruments need for one direction."""
    if not spec.shunt and not plan.stepped:
        return float(plan.duration + plan.points * spec.source.driver.point_seconds)
    if spec.wiring.trigger and not plan.stepped:
        return plan.duration
    return plan.points * (plan.settle + STEPPED_POINT_SECONDS)


def ranges(spec: BenchSpec, volts: float, amperes: float) -> tuple[float, float]:
    """The meters' full scales for these sizes; the current's is in volts if there is a shunt."""
    if spec.voltmeter and spec.ammeter and spec.shunt:
        return (
            spec.voltmeter.range or roles.range_for(spec.voltmeter.driver.accuracy, METER_HEADROOM * volts),
            spec.ammeter.range or roles.range_for(spec.ammeter.driver.accuracy, amperes * spec.shunt.resistance),
        )
    source = spec.source.driver
    return (
        roles.range_for(source.voltage_accuracy, volts / SOURCE_OVER_RANGE),
        roles.range_for(source.current_accuracy, amperes / SOURCE_OVER_RANGE),
    )


def _spread(points: int, low: float, high: float, voc: float) -> Array:
    """Set points that crowd around the maximum power point and Voc."""
    grid = np.linspace(low, high, 1000)
    x = grid / voc
    density = 1 + 3 * np.exp(-(((x - 0.82) / 0.12) ** 2)) + 9 * np.exp(-(((x - 1) / 0.03) ** 2)) + (x < 0.2)
    position = np.cumsum(density)
    return np.asarray(np.interp(np.linspace(position[0], position[-1], points), position, grid))


def programme_of(spec: BenchSpec, levels: Array, rest: float, limits: roles.Limits) -> Programme:
    scales = ranges(spec, float(levels.max()), limits.sink)
    return Programme(levels, rest, limits, *scales, spec.shunt.resistance if spec.shunt else 1.0)


def light_programme(
    spec: BenchSpec, source: roles.Source, module: Module, plan: SweepPlan, voc: float, conditions: dict[str, float]
) -> Programme:
    name, sheet = ratings.subject(module), module.datasheet
    ratings.check_light(module, conditions)
    if voc < -DARK_VOLTS:
        raise ModuleError(f"{name} shows {voc:.3g} V: its leads are reversed. Swap plus and minus.")
    if voc < (LIT_SHARE * sheet.voc if sheet else DARK_VOLTS):
        light = f" at {conditions['irradiance']:.0f} W/m²" if "irradiance" in conditions else ""
        raise ModuleError(
            f"{name} shows {voc:.3f} V{light}: it is dark or not connected. Uncover or connect it, or use --dark."
        )
    most_volts = ratings.most_volts(spec, source, module, LEAST_OVERSHOOT * voc)
    limits = ratings.light_limits(spec, source, module, voc, conditions)
    # The leads drop some voltage, so the supply must go further for the module to pass 0 V and Voc.
    leads = 0.0 if isinstance(source, roles.SourceMeter) else spec.wiring.lead_resistance  # four wires make up for them
    drop = leads * (ratings.expected_isc(sheet, conditions) or limits.sink / 2)
    low = -min(UNDERSHOOT * voc, MOST_UNDERSHOOT) - LEAD_MARGIN * drop
    high = min(OVERSHOOT * voc + ratings.REVERSE_SHARE_OF_BENCH * drop, ratings.HIGHEST_SET_POINT * voc, most_volts)
    return programme_of(spec, _spread(plan.points, low, high, voc), voc, limits)


def dark_programme(spec: BenchSpec, source: roles.Source, module: Module, plan: SweepPlan, voc: float) -> Programme:
    high, limit = ratings.dark_limits(spec, source, module, plan.max_voltage, plan.max_current)
    if abs(voc) > DARK_SHARE * high:
        raise ModuleError(f"{ratings.subject(module)} shows {voc:.3g} V: it is lit. Cover it for a dark sweep.")
    levels = high * np.linspace(0, 1, plan.points) ** 0.6  # denser where the diodes conduct
    return programme_of(spec, levels, max(voc, 0.0), roles.Limits(limit, limit))


def conducts_too_early(voltage: Array, current: Array, module: Module) -> bool:
    """Whether a dark curve took a real current far below the module's voltage, as through its bypass diodes."""
    sheet = module.datasheet
    return bool(sheet and -current.min() > REAL_DARK_CURRENT * sheet.isc and voltage.max() < LIT_SHARE * sheet.voc)


def check_followed(
    programme: Programme, levels: Array, voltage: Array, current: Array, module: Module, timed: bool
) -> None:
    """Refuse readings that did not follow the set points: they may be no curve of this module at all."""
    limits, top = programme.limits, float(programme.levels[-1])
    if current.max() >= 0.985 * limits.sink:
        raise ModuleError(
            f'Module "{module.name}" drove the supply into its current limit of {limits.sink:.3g} A, so the curve '
            "stops short of Isc and was not kept. Check the module's type, or use a larger supply."
        )
    held = current > -0.9 * limits.source
    loaded = held & (np.abs(current) > 0.5 * np.abs(current).max())
    leads = np.median((voltage - levels)[loaded] / current[loaded]) if loaded.any() else 0.0
    seen = voltage - np.clip(leads, 0, 0.15 * top / max(np.abs(current).max(), 1e-9) + 0.1) * current
    # Timed readings may be a step or two early or late; both meters still saw the same instant.
    slack = timed * (1 + len(levels) // 150)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(levels, slack, "edge"), 1 + 2 * slack)
    astray = np.maximum(near.min(axis=1) - seen, seen - near.max(axis=1)) > 0.02 * top + 0.005
    if (astray & held).any():
        raise BenchError(
            "The module did not follow the supply's set points, so the curve was not kept. The supply may be in "
            "current limit or was reset; check it, the leads and the trigger wire."
        )
    if np.ptp(current) < 0.002 * limits.sink and np.ptp(current) < 8 * np.abs(np.diff(current)).mean():
        raise BenchError("No current flowed during the sweep. Check the fuse, the power leads and the shunt's wiring.")
    if current[levels.argmin()] < current[levels.argmax()]:
        raise BenchError(
            "The current reads backwards, so the curve was not kept. Swap the ammeter's leads on the shunt."
        )
