"""Whether the weather allows a sweep, and which cells of the goal are still empty."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from tracer.bench.ratings import DARK_IRRADIANCE
from tracer.campaign.outcomes import Reason
from tracer.campaign.schedule import Slot
from tracer.campaign.spec import CampaignSpec, Conditions, Goal
from tracer.store.rows import MeasuredConditions

CLOUD, LOW_SUN, NOT_RUNNING = Reason.CLOUD, Reason.LOW_SUN, Reason.NOT_RUNNING  # for earlier programs
CLEAR_SKY_MARGIN = 1.25  # too little light is put down to cloud only if a clear sky would give this much more
NEAR_PEAK = 0.9  # of the day's clearest light, above which the sun is not what is lacking
# In W/m² and °C: IEC 61853-1 leaves out the corners that no module reaches.
UNREACHABLE = {(1100, 15), (400, 75), (200, 75), (100, 75), (200, 50), (100, 50)}
Cell = tuple[str, float, float]  # module, irradiance and temperature


def _why_too_dim(slot: Slot, light: float, least: float) -> Reason:
    if slot.elevation is None:
        return Reason.LAMP_OFF if light < DARK_IRRADIANCE else Reason.LAMP_DIM
    if slot.clear_peak is not None and slot.clear_peak < least:
        return Reason.OUT_OF_REACH
    if slot.clear_sky > CLEAR_SKY_MARGIN * least:
        return Reason.CLOUD
    is_at_its_best = slot.clear_peak is not None and slot.clear_sky > NEAR_PEAK * slot.clear_peak
    if not is_at_its_best:
        return Reason.LOW_SUN
    return Reason.CLOUD if slot.clear_sky > CLEAR_SKY_MARGIN * light else Reason.OUT_OF_REACH


def _light_objection(conditions: Conditions, slot: Slot, light: Sequence[float]) -> Reason | None:
    least = conditions.min_irradiance or 0
    if slot.elevation is None:
        least = max(least, DARK_IRRADIANCE)
    if light[-1] < least:
        return _why_too_dim(slot, light[-1], least)
    if light[-1] < (conditions.clear_sky or 0) * slot.clear_sky:
        return Reason.CLOUD
    if max(light) - min(light) > conditions.stable_percent / 100 * abs(light[-1]):
        return Reason.UNSTEADY_LIGHT
    return None


def objection(conditions: Conditions, slot: Slot, readings: Sequence[Mapping[str, float]]) -> Reason | None:
    """Why not to sweep now, given the sensors over the last seconds."""
    now = readings[-1]
    light = [reading["irradiance"] for reading in readings if "irradiance" in reading]
    if light and (reason := _light_objection(conditions, slot, light)):
        return reason
    if conditions.max_wind is not None and not now.get("wind", math.nan) <= conditions.max_wind:
        return Reason.WIND if "wind" in now else Reason.WIND_SENSOR_FAULT
    heat = now.get("temperature", math.nan)
    if conditions.temperature and not conditions.temperature[0] <= heat <= conditions.temperature[1]:
        return Reason.TEMPERATURE
    if near := conditions.near:
        light_is_near = abs(light[-1] - near.irradiance) <= near.irradiance_within
        heat_is_near = abs(heat - near.temperature) <= near.temperature_within
        if not (light_is_near and heat_is_near):
            return Reason.NOT_NEAR
    return None


def cell_of(goal: Goal, module: str, irradiance: float | None, temperature: float | None) -> Cell | None:
    if irradiance is None or temperature is None:
        return None
    light = min(goal.irradiances, key=lambda wanted: abs(wanted - irradiance))
    heat = min(goal.temperatures, key=lambda wanted: abs(wanted - temperature))
    light_is_near = abs(irradiance - light) <= goal.irradiance_percent / 100 * light
    heat_is_near = abs(temperature - heat) <= goal.temperature_within
    return (module, light, heat) if light_is_near and heat_is_near else None


def filled_cells(goal: Goal, measured: Iterable[MeasuredConditions]) -> set[Cell]:
    return {cell for row in measured if (cell := cell_of(goal, row.module, row.irradiance, row.temperature))}


def empty_cells(spec: CampaignSpec, goal: Goal, filled: set[Cell]) -> dict[str, list[tuple[float, float]]]:
    grid = [cell for cell in product(goal.irradiances, goal.temperatures) if cell not in UNREACHABLE]
    return {module: [cell for cell in grid if (module, *cell) not in filled] for module in spec.modules}
