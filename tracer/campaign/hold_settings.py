"""What `between` asks of the bench, and whether it can be had, before anything is switched on."""

import math

from tracer.bench.holding.continuous import check_datasheet
from tracer.bench.holding.dead_host import left_behind
from tracer.bench.holding.plan import HoldPlan
from tracer.bench.spec import BenchSpec
from tracer.campaign.spec import CampaignSpec
from tracer.errors import ModuleError
from tracer.module import Module
from tracer.tracking_log import Hold

HOLDS = {"mpp": Hold.MPP, "short": Hold.ISC}
# Seconds between readings. A rehearsal of weeks should take minutes, and a lamp has no clouds to follow.
USUAL_SECONDS, SIMULATED_SUN_SECONDS, SIMULATED_LAMP_SECONDS = 5.0, 120.0, 300.0
FEWEST_READINGS = 4  # between two sweeps
SHORTEST_SECONDS = 0.25


def reading_interval(spec: CampaignSpec, bench: BenchSpec) -> float:
    simulated = SIMULATED_SUN_SECONDS if spec.site else SIMULATED_LAMP_SECONDS
    wanted = spec.hold.every_seconds or (simulated if bench.simulation else USUAL_SECONDS)
    weather = 60 * spec.schedule.weather_minutes if bench.sensors else math.inf  # which is read between readings
    return max(min(wanted, weather, spec.turn / FEWEST_READINGS), SHORTEST_SECONDS)


def hold_plan(spec: CampaignSpec, bench: BenchSpec, seconds: float) -> HoldPlan:
    return HoldPlan(seconds, HOLDS[spec.between], interval=reading_interval(spec, bench))


def check_ratings(spec: CampaignSpec, bench: BenchSpec, module: Module) -> None:
    """For a cold module in full sun, or in the light that its lamp is stated to give."""
    if spec.between == "open":
        return
    lamp = spec.lamp and spec.lamp.irradiance
    try:
        check_datasheet(bench, module, hold_plan(spec, bench, spec.turn), {"irradiance": lamp} if lamp else None)
    except ModuleError as error:
        raise ModuleError(f'{error} Use a larger source, or between = "open". Nothing was switched on.') from error


def dead_host(spec: CampaignSpec, bench: BenchSpec) -> str | None:
    return None if spec.between == "open" else left_behind(bench, HOLDS[spec.between])
