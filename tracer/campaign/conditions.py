"""Whether the weather allows a sweep, and which cells of the goal are still empty."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from tracer.campaign.schedule import Slot
from tracer.campaign.spec import CampaignSpec, Conditions, Goal
from tracer.curve import Json

CLOUD, LOW_SUN, NOT_RUNNING = "cloud", "sun too low", "program not running"
Cell = tuple[str, float, float]


def objection(conditions: Conditions, slot: Slot, readings: Sequence[Mapping[str, float]]) -> str | None:
    """Why not to sweep now, given the sensors over the last seconds."""
    now, light = readings[-1], [reading["irradiance"] for reading in readings if "irradiance" in reading]
    if light and light[-1] < (least := conditions.min_irradiance or 0):
        return CLOUD if slot.clear_sky > 1.25 * least else LOW_SUN
    if light and light[-1] < (conditions.clear_sky or 0) * slot.clear_sky:
        return CLOUD
    if light and max(light) - min(light) > conditions.stable_percent / 100 * abs(light[-1]):
        return "unsteady light"
    if conditions.max_wind is not None and not now.get("wind", float("nan")) <= conditions.max_wind:
        return "wind" if "wind" in now else "wind sensor fault"
    heat = now.get("temperature", float("nan"))
    if conditions.temperature and not conditions.temperature[0] <= heat <= conditions.temperature[1]:
        return "temperature out of range"
    near = conditions.near
    if near and not (
        abs(light[-1] - near.irradiance) <= near.irradiance_within
        and abs(heat - near.temperature) <= near.temperature_within
    ):
        return "not near the wanted conditions"
    return None


def cell_of(goal: Goal, module: str, irradiance: float | None, temperature: float | None) -> Cell | None:
    if irradiance is None or temperature is None:
        return None
    g, t = (
        min(goal.irradiances, key=lambda g: abs(g - irradiance)),
        min(goal.temperatures, key=lambda t: abs(t - temperature)),
    )
    inside = (
        abs(irradiance - g) <= goal.irradiance_percent / 100 * g and abs(temperature - t) <= goal.temperature_within
    )
    return (module, g, t) if inside else None


def filled_cells(goal: Goal, measured: Iterable[Json]) -> set[Cell]:
    return {cell for row in measured if (cell := cell_of(goal, row["module"], row["irradiance"], row["temperature"]))}


def empty_cells(spec: CampaignSpec, goal: Goal, filled: set[Cell]) -> dict[str, list[tuple[float, float]]]:
    # IEC 61853-1 leaves out the corners that no module reaches.
    unreachable = {(1100, 15), (400, 75), (200, 75), (100, 75), (200, 50), (100, 50)}
    grid = [cell for cell in product(goal.irradiances, goal.temperatures) if cell not in unreachable]
    return {module: [cell for cell in grid if (module, *cell) not in filled] for module in spec.modules}
