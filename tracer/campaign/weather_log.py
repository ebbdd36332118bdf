"""The weather that a campaign logs between its sweeps."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from statistics import fmean

from tracer.bench.engine import Bench
from tracer.campaign.spec import CampaignSpec
from tracer.quantities import QUANTITIES
from tracer.store import schema
from tracer.store.rows import WeatherRow

LOGGED = [column.name for column in schema.weather.columns if column.name in QUANTITIES]
TEMPERATURE_DECIMALS = 3


def _module_temperature(bench: Bench, module: str, values: Mapping[str, float]) -> float | None:
    own = [s for s in bench.spec.sensors if s.quantity == "temperature" and s.module in (None, module)]
    sound = [values[sensor.name] for sensor in own if math.isfinite(values[sensor.name])]
    return round(fmean(sound), TEMPERATURE_DECIMALS) if sound else None


def read_weather_row(spec: CampaignSpec, bench: Bench, time: float) -> WeatherRow:
    """A sensor that fails leaves a gap, and stops nothing."""
    values = bench.read_sensors(strict=False)
    means = bench.conditions(values)
    temperatures = {module: _module_temperature(bench, module, values) for module in spec.modules}
    row = WeatherRow(campaign=spec.name, time=datetime.fromtimestamp(time, UTC), temperatures=temperatures)
    return row.replace(**{name: means.get(name) for name in LOGGED})
