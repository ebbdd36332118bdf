"""Follow a cooled module while it warms up in the light."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from statistics import median

from tracer.bench.acquisition import Pace
from tracer.bench.engine import Bench
from tracer.bench.ratings import DARK_IRRADIANCE
from tracer.errors import BenchError, InputError
from tracer.services.open_bench import OpenBench

COOLED_TO = 8.0  # °C, under the simulated cold wrap
SETTLED = (120.0, 0.3)  # the warm-up ends when, in so many s, the module gains less than so many K
SMALLEST_STEP = 0.2  # K; less is a sensor's noise
READING_PAUSE = 4.0  # s
COLDER_THAN_ANY = -1e3  # °C
SHADE_SHARE = 0.85  # of the usual light, below which the module is shaded
COOLING = 1.0  # K; a module that loses this much has not settled, whatever the light reads
LONGEST_STALL = 1800.0  # s without a new highest temperature, after which shade is no longer waited out


class StalledWarmUpError(BenchError):
    """The warm-up was given up before the module settled. Its sweeps so far are sound."""


@dataclass
class _Warming:
    """Tells a module that has settled in the light from one that shade keeps from warming."""

    level_since: float
    highest_since: float
    level: float = COLDER_THAN_ANY
    highest: float = COLDER_THAN_ANY
    is_shaded: bool = False
    light: list[float] = field(default_factory=list)  # the readings without shade

    def note(self, now: float, temperature: float, irradiance: float | None) -> None:
        if irradiance is not None:
            self.is_shaded = irradiance < max(DARK_IRRADIANCE, SHADE_SHARE * median(self.light or [0.0]))
            if not self.is_shaded:
                self.light.append(irradiance)
        _, least_rise = SETTLED
        if self.is_shaded or not -COOLING < temperature - self.level <= least_rise:
            self.level, self.level_since = temperature, now
        if temperature > self.highest + least_rise:
            self.highest, self.highest_since = temperature, now

    def has_settled(self, now: float) -> bool:
        seconds, _ = SETTLED
        return now > self.level_since + seconds

    def has_stalled(self, now: float) -> bool:
        return now > self.highest_since + LONGEST_STALL


def warming_steps(
    opened: OpenBench,
    module: str,
    step: float,
    stop: threading.Event,
    watch: Callable[[float], None],
    tell: Callable[[str], None] = lambda _: None,
) -> Iterator[float]:
    """The module's temperature at once, then each time it has risen by `step` kelvin, until it settles in the light."""
    bench = opened.bench
    if step < SMALLEST_STEP or not any(sensor.quantity == "temperature" for sensor in bench.spec.sensors):
        raise InputError(
            f"A warm-up needs a temperature sensor on the module, and a --step of at least {SMALLEST_STEP} K."
        )
    if opened.rig:
        for specimen in opened.rig.wiring.specimens.values():
            specimen.cooled = (bench.clock.now(), COOLED_TO)
    bench.make_safe()
    with bench.lit():
        yield from _follow(bench, module, step, Pace(bench.clock, stop), watch, tell)


def _follow(
    bench: Bench, module: str, step: float, pace: Pace, watch: Callable[[float], None], tell: Callable[[str], None]
) -> Iterator[float]:
    last_step = COLDER_THAN_ANY
    warming = _Warming(bench.clock.now(), bench.clock.now())
    while True:
        conditions = bench.conditions(bench.read_sensors(module), required=True)
        temperature = conditions.get("temperature")
        if temperature is None:
            raise BenchError(f'No temperature sensor is on module "{module}".')
        watch(temperature)
        now, was_shaded = bench.clock.now(), warming.is_shaded
        warming.note(now, temperature, conditions.get("irradiance"))
        if warming.is_shaded and not was_shaded:
            tell(f"The module is shaded at {temperature:.1f} °C. The warm-up goes on, and waits for the light.")
        if temperature >= last_step + step:
            last_step = temperature
            yield temperature
        if warming.has_settled(now):
            return
        if warming.has_stalled(now):
            raise StalledWarmUpError(
                f"The warm-up ended before the module settled: shade or cooling has kept it from passing "
                f"{warming.highest:.1f} °C for {LONGEST_STALL / 60:.0f} minutes. Repeat it in steady light."
            )
        pace.wait(READING_PAUSE)
