"""Whether the bench bears an operating point for hours, where a sweep asks it for a second."""

from drivers import roles
from drivers.kepco import Bop1004M
from tracer.bench import load_plan, ratings
from tracer.bench.holding.plan import HoldPlan
from tracer.bench.ratings import Conditions
from tracer.bench.spec import BenchSpec
from tracer.errors import ModuleError
from tracer.module import Datasheet, Module
from tracer.tracking_log import Hold

# A 2400 that sinks without pause takes 0.6 of its 1.05 A at 20 V. Other source meters are taken to do no better.
DERATED_SHARE, DERATED_VOLTS = 0.6 / 1.05, 20.0
COOL_SHUNT = 2 / 3  # of its rated current, up to which a shunt is usually run without pause
USUAL_IMP, USUAL_VMP = 0.95, 0.85  # of Isc and Voc, for a datasheet without them


def sink_rating(spec: BenchSpec, voltage: float) -> float:
    """The amperes that the source takes without pause at this voltage."""
    driver = spec.source.driver
    voltage = max(voltage, 0.0)
    if issubclass(driver, roles.SourceMeter):
        return float(driver.max_current * (1 - (1 - DERATED_SHARE) * min(voltage / DERATED_VOLTS, 1)))
    if issubclass(driver, Bop1004M):
        # A linear supply burns the current across its own rail and the device's voltage together.
        return float(driver.max_current * driver.max_voltage / (driver.max_voltage + voltage))
    return float(driver.max_current)


def check_point(spec: BenchSpec, module: Module, voltage: float, current: float, verb: str = "would give") -> None:
    driver = spec.source.driver
    source = f"the {'load' if spec.has_load else 'supply'} {driver.title}"
    asking = f"{ratings.subject(module)} is too large to hold: at {voltage:.3g} V it {verb}"
    amperes = {f"without pause {source} sinks": float(f"{sink_rating(spec, voltage):.3g}")}
    if spec.source.max_current:
        amperes["the bench file allows"] = spec.source.max_current
    if spec.shunt:
        amperes["the shunt carries"] = spec.shunt.max_current
    ratings.within(amperes, current, "A", asking)
    if spec.has_load:
        watts = {f"{source} takes": driver.max_power}
        if spec.source.max_power:
            watts["the bench file allows"] = spec.source.max_power
        ratings.within(watts, voltage * current, "W", asking)


def _rated_point(sheet: Datasheet, plan: HoldPlan, conditions: Conditions) -> tuple[float, float]:
    """The volts and amperes that the datasheet lets one expect; never less than the device will give."""
    isc = ratings.expected_isc(sheet, conditions)
    if plan.hold == Hold.ISC:
        return 0.0, isc
    pmp = load_plan.POWER_RATING * ratings.expected_pmp(sheet, conditions)
    if plan.voltage is not None:
        return plan.voltage, min(isc, pmp / plan.voltage) if plan.voltage else isc
    imp = isc * (sheet.imp / sheet.isc if sheet.imp else USUAL_IMP)
    return pmp / imp if imp > 0 else USUAL_VMP * sheet.voc, imp


def check_datasheet(spec: BenchSpec, module: Module, plan: HoldPlan, conditions: Conditions | None = None) -> None:
    """All that can be refused with no instrument. Without `conditions`, it is for a cold module in full sun."""
    if plan.voltage is not None and spec.has_load and plan.voltage < spec.source.driver.least_voltage:
        raise ModuleError(f"A load cannot hold {plan.voltage:g} V. With --hold isc it goes as low as it can.")
    if module.datasheet and plan.hold != Hold.VOC:
        check_point(spec, module, *_rated_point(module.datasheet, plan, conditions or {}))


def warm_shunt(spec: BenchSpec, current: float) -> str | None:
    """A remark on a shunt that is within its rating, but not by the usual margin."""
    shunt = spec.shunt
    if shunt is None or current <= COOL_SHUNT * shunt.max_current:
        return None
    return (
        f"The shunt carries {current:.3g} of its {shunt.max_current:g} A and burns {current**2 * shunt.resistance:.2g} "
        "W. Above two thirds of its rating it warms and may drift; a larger one is better for long holds."
    )
