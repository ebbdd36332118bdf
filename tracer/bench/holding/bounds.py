"""The limits, ranges and levels within which one hold stays."""

from dataclasses import dataclass

from drivers import roles
from tracer.bench import load_plan, ratings
from tracer.bench.holding.opening import Opening
from tracer.bench.plan import ranges
from tracer.bench.plausibility import AT_SINK_LIMIT
from tracer.bench.ratings import Conditions
from tracer.bench.spec import BenchSpec
from tracer.curve import STC_IRRADIANCE
from tracer.errors import ModuleError
from tracer.module import Module

VOC_RISE = 1.15  # of the rated Voc or the first one, for a device that cools or gets more light
IDLE_SHARE = 0.003  # of Isc; with less, the device counts as giving nothing


@dataclass(frozen=True)
class Bounds:
    limits: roles.Limits
    highest: float  # V that may be set
    voltage_range: float
    current_range: float
    idle: float  # A, up to which the device counts as giving nothing
    power: float | None = None  # W at which a load trips


def _brightest_isc(module: Module, opening: Opening | None, conditions: Conditions) -> float | None:
    """Of a device without a datasheet in full sun, if its curve and a sensor tell."""
    light = conditions.get("irradiance", 0.0)
    if module.datasheet or opening is None or light < ratings.DARK_IRRADIANCE:
        return None
    return opening.isc * max(STC_IRRADIANCE / light, 1.0)


def _supply_limits(
    spec: BenchSpec, source: roles.Source, module: Module, voc: float, conditions: Conditions, isc: float | None
) -> roles.Limits:
    allowed = ratings.light_limits(spec, source, module, voc, conditions)
    sink = allowed.sink if source.separate_limits else min(allowed.sink, allowed.source)
    if isc is not None:
        sink = source.kept_limit(max(min(sink, ratings.ISC_HEADROOM * isc), source.least_current))
    # A hold never means to push, so where that direction has a limit of its own, it is the lowest.
    return roles.Limits(sink, source.least_current if source.separate_limits else sink)


def bounds_for(
    spec: BenchSpec, source: roles.Source, module: Module, voc: float, conditions: Conditions, opening: Opening | None
) -> Bounds:
    """They leave room for the light to rise, since ranges and limits stay as they are until the hold ends."""
    sheet = module.datasheet
    most_volts = ratings.most_volts(spec, source, module, voc)
    known_voc = max(voc, opening.voc if opening else 0.0, sheet.voc if sheet else 0.0)
    highest = min(VOC_RISE * known_voc, most_volts) if sheet or opening or voc > ratings.DARK_VOLTS else most_volts
    brightest = _brightest_isc(module, opening, conditions)
    power = None
    if isinstance(source, roles.Load):
        isc = max(sheet.isc, ratings.expected_isc(sheet, conditions)) if sheet else brightest
        limits = roles.Limits(load_plan.holding_trip(spec, source, module, isc), 0.0)
        power = load_plan.most_watts(spec, source, module)
    else:
        limits = _supply_limits(spec, source, module, voc, conditions, brightest)
        if source.current_rating(highest) < limits.sink:  # a range above its corner would forbid the current
            highest = min(highest, ratings.HIGHEST_SET_POINT * voc)
    usual_isc = opening.isc if opening else sheet.isc if sheet else 0.0
    return Bounds(limits, highest, *ranges(spec, highest, limits.sink), IDLE_SHARE * usual_isc, power)


def require_within_limit(source: roles.Source, module: Module, bounds: Bounds, current: float) -> None:
    """At its limit, the source no longer holds the voltage that it was given."""
    if current >= AT_SINK_LIMIT * bounds.limits.sink:
        shared = "" if source.separate_limits else " That one limit also guards the device against reverse current."
        raise ModuleError(
            f"{ratings.subject(module)} gives {current:.3g} A, and the {ratings.noun(source)}'s current limit is "
            f"{bounds.limits.sink:.3g} A.{shared} If the light has grown much brighter, begin the hold again in that "
            f"light. Otherwise check the module's type, or use a larger {ratings.noun(source)}."
        )
