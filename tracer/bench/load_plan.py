"""Whether an electronic load may sweep this module, and between which levels and trips."""

from dataclasses import dataclass

import numpy as np

from drivers import roles
from tracer.bench import ratings
from tracer.bench.plan import Programme, SweepPlan, point_seconds, ranges, require_lit, spread
from tracer.bench.ratings import Conditions
from tracer.bench.spec import BenchSpec
from tracer.errors import InputError, ModuleError
from tracer.module import Module

CURRENT_RATING = 1.25  # of Isc, which the load must be rated for
POWER_RATING = 1.05  # of Pmp: a specimen may exceed its datasheet, and a sensor may read low
VOLTAGE_RATING = 1.02  # of Voc, above which the input is switched on
RANGE_HEADROOM = 1.1  # of Isc. The next range may be ten times as coarse, so a bright edge is left to the trip
HIGHEST_FLOOR = 0.6  # of Voc; above it not even the maximum power point is sure to be reached
TIMER_FACTOR, TIMER_SECONDS = 3, 10.0  # the timer ends a sweep after so many times its length, and so many s more
# Shares of Voc on the first way down an unknown module's curve: close together where the current rises fast.
SCOUTING = (0.995, 0.99, 0.98, 0.965, 0.95, 0.93, 0.91, 0.89, 0.87, 0.85, 0.825, 0.8, 0.77, 0.73, 0.68, 0.6, 0.5, 0.35)


@dataclass(frozen=True, kw_only=True)
class LoadProgramme(Programme):
    power: float  # W at which the load trips
    seconds: float  # after which its timer switches it off


def most_watts(spec: BenchSpec, load: roles.Load, module: Module, needed: float = 0.0) -> float:
    watts = {f"the load {load.title} takes": load.max_power}
    if spec.source.max_power:
        watts["the bench file allows"] = spec.source.max_power
    return ratings.within(watts, needed, "W", f"{ratings.subject(module)} is too large: its power is up to")


def _most_amperes(spec: BenchSpec, load: roles.Load, module: Module, isc: float) -> float:
    asking = f"{ratings.subject(module)} is too large: its current of {isc:.3g} A calls for a rating of"
    ratings.within({f"the load {load.title} sinks": load.max_current}, CURRENT_RATING * isc, "A", asking)
    return ratings.most_amperes(spec, load, module, isc, 0.0)


def refuse_dark(load: roles.Load, plan: SweepPlan) -> None:
    if plan.dark:
        raise InputError(f"The load {load.title} cannot drive a current, so a dark curve needs a supply instead.")


def check_ratings(spec: BenchSpec, load: roles.Load, module: Module, conditions: Conditions) -> None:
    """All that the datasheet shows."""
    ratings.check_light(module, conditions, "Uncover it.")
    ratings.check_rated_voltage(spec, load, module, conditions)
    if sheet := module.datasheet:
        most_watts(spec, load, module, POWER_RATING * ratings.expected_pmp(sheet, conditions))
        _most_amperes(spec, load, module, ratings.expected_isc(sheet, conditions))


def check_voc(spec: BenchSpec, load: roles.Load, module: Module, voc: float, conditions: Conditions) -> None:
    offset = 0.0 if spec.voltmeter else max(offset for _, offset in load.voltage_accuracy.values())
    require_lit(module, voc, conditions, offset, "Uncover or connect it.")
    ratings.most_volts(spec, load, module, VOLTAGE_RATING * voc)


def _current_trip(spec: BenchSpec, load: roles.Load, module: Module, isc: float) -> float:
    rated_isc = module.datasheet.isc if module.datasheet else 0.0
    trip = min(_most_amperes(spec, load, module, isc), ratings.ISC_HEADROOM * max(isc, rated_isc))
    if spec.ammeter:
        return trip
    # The trip chooses the range on which the load reads.
    return min(trip, roles.range_for(load.current_accuracy, RANGE_HEADROOM * isc))


def holding_trip(spec: BenchSpec, load: roles.Load, module: Module, isc: float | None) -> float:
    """The current at which a hold trips. If nothing tells the Isc, that is all that the bench allows."""
    most = _most_amperes(spec, load, module, 0.0)
    trip = most if isc is None else min(most, ratings.ISC_HEADROOM * isc)
    if isc is not None and not spec.ammeter:
        trip = min(trip, roles.range_for(load.current_accuracy, RANGE_HEADROOM * isc))
    return load.kept_limit(max(trip, load.least_current))


def _lowest_level(spec: BenchSpec, load: roles.Load, module: Module, voc: float, isc: float) -> float:
    leads = spec.wiring.lead_resistance * isc
    floor = load.lowest_voltage(isc) + leads
    if floor > HIGHEST_FLOOR * voc:
        raise ModuleError(
            f"{ratings.subject(module)} shows {voc:.3g} V, but the load {load.title} and its leads cannot take it "
            f"below {floor:.2g} V. Use a supply or a SourceMeter."
        )
    return floor if spec.source.senses_remotely else floor - leads


def _programme(
    spec: BenchSpec, load: roles.Load, module: Module, plan: SweepPlan, levels: list[float], voc: float, trip: float
) -> LoadProgramme:
    limits = roles.Limits(load.kept_limit(max(trip, load.least_current)), 0.0)
    return LoadProgramme(
        np.array(levels),
        voc,
        limits,
        *ranges(spec, voc, limits.sink),
        spec.shunt.resistance if spec.shunt else 1.0,
        power=most_watts(spec, load, module),
        seconds=TIMER_FACTOR * len(levels) * point_seconds(spec, plan) + TIMER_SECONDS,
    )


def scouting_programme(spec: BenchSpec, load: roles.Load, module: Module, plan: SweepPlan, voc: float) -> LoadProgramme:
    """For a module without a datasheet: all that the bench allows."""
    low = _lowest_level(spec, load, module, voc, 0.0)
    levels = [share * voc for share in reversed(SCOUTING) if share * voc > low]
    return _programme(spec, load, module, plan, [low, *levels], voc, _most_amperes(spec, load, module, 0.0))


def load_programme(
    spec: BenchSpec, load: roles.Load, module: Module, plan: SweepPlan, voc: float, isc: float
) -> LoadProgramme:
    """The reading at open circuit is the last of the plan's points."""
    levels = spread(plan.points, _lowest_level(spec, load, module, voc, isc), voc, voc)[:-1]
    return _programme(spec, load, module, plan, levels.tolist(), voc, _current_trip(spec, load, module, isc))


def harmless_programme(spec: BenchSpec, load: roles.Load, plan: SweepPlan, voc: float) -> LoadProgramme:
    """At a level near the top of the load's range, and above Voc."""
    nothing = Module("")
    level = min(max(load.max_voltage / VOLTAGE_RATING, VOLTAGE_RATING * voc), load.max_voltage)
    trip = min(*load.current_accuracy, _most_amperes(spec, load, nothing, 0.0))
    return _programme(spec, load, nothing, plan, [level], max(voc, load.least_voltage), trip)
