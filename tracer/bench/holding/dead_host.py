"""What a hold leaves behind if its computer dies."""

from drivers import roles
from tracer.bench.spec import BenchSpec
from tracer.tracking_log import Hold

TIMER_SECONDS = 600.0  # that a load's timer is set to
MENDING = "`tracer bench safe`, or the next command on this bench, returns it to open circuit."


def _source_left(spec: BenchSpec) -> str:
    driver = spec.source.driver
    if spec.has_load and driver.has_timer:
        return f"the load's timer switches it off within {TIMER_SECONDS / 60:g} minutes. It cannot feed the device."
    if spec.has_load:
        return "the load stays on at its last voltage, for it has no timer. It cannot feed the device."
    kind = "source meter" if issubclass(driver, roles.SourceMeter) else "supply"
    stays = f"the {kind} stays on at its last voltage, for it has no timer."
    if driver.separate_limits:
        return f"{stays} In the dark it then feeds the device up to {driver.least_current:g} A, its lowest limit."
    return f"{stays} In the dark it then feeds the device its dark current at that voltage, up to the current limit."


def left_behind(spec: BenchSpec, hold: str = Hold.MPP) -> str:
    """For the operator to read before a hold starts."""
    left = "the device stays at open circuit." if hold == Hold.VOC else _source_left(spec)
    shutter = " The shutter stays open." if spec.shutter else ""
    return f"If this computer dies, {left}{shutter} {MENDING}"
