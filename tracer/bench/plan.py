"""What to sweep, and whether this module may be driven on this bench at all."""

from dataclasses import dataclass

import numpy as np

from drivers import roles
from tracer.bench.spec import BenchSpec
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array
from tracer.errors import BenchError, InputError, ModuleError
from tracer.module import Module

POINTS = (10, 2400)
OVERSHOOT = 1.03  # of Voc: far enough into negative current to translate upward
DARK_VOLTS, DARK_IRRADIANCE = 0.05, 5.0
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


def _ratings(spec: BenchSpec, source: roles.Source, voltage: float) -> tuple[dict[str, float], dict[str, float]]:
    """Most volts and most amperes, by the part of the bench that sets them."""
    volts = {f"the supply {source.title} gives": source.max_voltage}
    amperes = {f"the supply {source.title} sinks": source.current_rating(voltage)}
    if spec.source.max_voltage:
        volts["the bench file allows"] = spec.source.max_voltage
    if spec.source.max_current:
        amperes["the bench file allows"] = spec.source.max_current
    if spec.voltmeter and spec.ammeter and spec.shunt:
        volts["the voltmeter reads"] = spec.voltmeter.range or max(spec.voltmeter.driver.accuracy)
        amperes["the shunt carries"] = spec.shunt.max_current
        amperes["the ammeter reads"] = (spec.ammeter.range or max(spec.ammeter.driver.accuracy)) / spec.shunt.resistance
    return volts, amperes


def _within(ratings: dict[str, float], needed: float, unit: str, subject: str) -> float:
    part = min(ratings, key=lambda name: ratings[name])
    if needed > ratings[part]:
        raise ModuleError(f"{subject} {needed:.3g} {unit}, but {part} {ratings[part]:g} {unit}. {NOTHING_ON}")
    return ratings[part]


def ranges(spec: BenchSpec, volts: float, amperes: float) -> tuple[float, float]:
    """The meters' full scales for these sizes; the current's is in volts if there is a shunt."""
    if spec.voltmeter and spec.ammeter and spec.shunt:
        return (
            spec.voltmeter.range or roles.range_for(spec.voltmeter.driver.accuracy, 1.02 * volts),
            spec.ammeter.range or roles.range_for(spec.ammeter.driver.accuracy, amperes * spec.shunt.resistance),
        )
    source = spec.source.driver
    return roles.range_for(source.voltage_accuracy, volts / 1.05), roles.range_for(
        source.current_accuracy, amperes / 1.05
    )


def _spread(points: int, low: float, high: float, voc: float) -> Array:
    """Set points that crowd around the maximum power point and Voc."""
    grid = np.linspace(low, high, 1000)
    x = grid / voc
    density = 1 + 3 * np.exp(-(((x - 0.82) / 0.12) ** 2)) + 9 * np.exp(-(((x - 1) / 0.03) ** 2)) + (x < 0.2)
    position = np.cumsum(density)
    return np.asarray(np.interp(np.linspace(position[0], position[-1], points), position, grid))


def light_programme(
    spec: BenchSpec, source: roles.Source, module: Module, plan: SweepPlan, voc: float, conditions: dict[str, float]
) -> Programme:
    name, sheet = f'Module "{module.name}"', module.datasheet
    irradiance = conditions.get("irradiance", STC_IRRADIANCE)
    if voc < -DARK_VOLTS:
        raise ModuleError(f"{name} shows {voc:.3g} V: its leads are reversed. Swap plus and minus. {NOTHING_ON}")
    if voc < (0.2 * sheet.voc if sheet else DARK_VOLTS) or irradiance < DARK_IRRADIANCE:
        light = f" at {irradiance:.0f} W/m²" if "irradiance" in conditions else ""
        raise ModuleError(
            f"{name} shows {voc:.3f} V{light}: it is dark or not connected. Uncover or connect it, or use --dark. "
            + NOTHING_ON
        )
    volts, amperes = _ratings(spec, source, (OVERSHOOT + 0.02) * voc)
    warmth = 1 + 0.0006 * (conditions.get("temperature", STC_TEMPERATURE) - STC_TEMPERATURE)
    expected = sheet.isc * irradiance / STC_IRRADIANCE * warmth if sheet else 0.0
    most_volts = _within(volts, 1.005 * voc, "V", f"{name} is too large: sweeping it takes")
    most = _within(amperes, expected, "A", f"{name} is too large: it gives up to")
    sink = min(most, 1.3 * max(expected, sheet.isc)) if sheet else most
    back = min(sink, 0.5 * sheet.isc, sheet.max_reverse_current or sink) if sheet else 0.3 * most
    # The leads drop some voltage, so the supply must go lower for the module to pass 0 V.
    drop = spec.wiring.lead_resistance * (expected or most / 2)
    low, high = -0.008 * voc - 1.2 * drop, min(OVERSHOOT * voc + min(0.3 * drop, 0.02 * voc), most_volts)
    scales = ranges(spec, high, sink)
    return Programme(_spread(plan.points, low, high, voc), voc, roles.Limits(sink, back), *scales)


def dark_programme(spec: BenchSpec, source: roles.Source, module: Module, plan: SweepPlan, voc: float) -> Programme:
    sheet, name = module.datasheet, f'Module "{module.name}"'
    high = plan.max_voltage or (1.1 * sheet.voc if sheet else None)
    limit = plan.max_current or (min(sheet.isc, sheet.max_reverse_current or sheet.isc) if sheet else None)
    if high is None or limit is None:
        raise InputError(
            f"{name} has no datasheet, so a dark sweep needs --max-voltage and --max-current. {NOTHING_ON}"
        )
    volts, amperes = _ratings(spec, source, high)
    if sheet:
        amperes["its datasheet allows"] = sheet.max_reverse_current or 1.35 * sheet.isc
    _within(volts, high, "V", "The dark sweep asks for")
    _within(amperes, limit, "A", "The dark sweep asks for")
    if abs(voc) > 0.3 * high:
        raise ModuleError(f"{name} shows {voc:.3g} V: it is lit. Cover it for a dark sweep. {NOTHING_ON}")
    levels = high * np.linspace(0, 1, plan.points) ** 0.6
    return Programme(levels, max(voc, 0.0), roles.Limits(limit, limit), *ranges(spec, high, limit))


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
