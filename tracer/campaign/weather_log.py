"""The weather that a campaign logs between its sweeps."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from statistics import fmean

from tracer.bench.engine import Bench
from tracer.campaign.schedule import day_start
from tracer.campaign.spec import CampaignSpec
from tracer.quantities import QUANTITIES
from tracer.store import schema
from tracer.store.rows import WeatherRow

LOGGED = [column.name for column in schema.weather.columns if column.name in QUANTITIES]
TEMPERATURE_DECIMALS = 3
LONGEST_WEATHER_LEAD = 10.0  # s before its mark that the weather is read
WEATHER_LEAD_PARTS = 3  # the lead is at most one such part of a turn, or of the weather's step
WEATHER_GRACE = 1.0  # s by which that reading may be late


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


class WeatherGrid:
    """The weather is read on its own grid, a little before each mark so that no slot waits for it."""

    def __init__(self, spec: CampaignSpec, bench: Bench, last: float) -> None:
        self._spec = spec
        self._bench = bench
        self.step = 60 * spec.schedule.weather_minutes
        self._lead = min(min(self.step, spec.turn) / WEATHER_LEAD_PARTS, LONGEST_WEATHER_LEAD)
        self.time = last  # of the latest row
        self.go_on_from(last)

    def go_on_from(self, time: float) -> None:
        self.time = max(time, day_start(self._spec.start, self._spec.place) - 1)

    def rows_due(self) -> list[WeatherRow]:
        """In a hold, it is read with the reading that follows its mark, and bears that time."""
        now = self._bench.clock.now()
        mark = math.floor((now + self._lead) / self.step) * self.step
        if not self._bench.spec.sensors or mark <= self.time:
            return []
        self.time = mark if now - mark <= self._lead else float(math.floor(now))
        return [read_weather_row(self._spec, self._bench, self.time)]

    def rows_until(self, target: float, sleep_until: Callable[[float], None]) -> Iterator[WeatherRow]:
        clock = self._bench.clock
        while self._bench.spec.sensors:
            passed = max(self.time, clock.now() + self._lead - WEATHER_GRACE)
            mark = (math.floor(passed / self.step) + 1) * self.step
            if mark > target:
                return
            sleep_until(mark - self._lead)
            self.time = mark
            if abs(clock.now() - mark) < self.step:
                yield read_weather_row(self._spec, self._bench, mark)
