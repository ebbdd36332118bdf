"""Follow a cooled module while it warms up in the light."""

import threading
from collections.abc import Callable, Iterator

from tracer.bench.acquisition import Pace
from tracer.errors import BenchError, InputError
from tracer.services.open_bench import OpenBench

COOLED_TO = 8.0  # °C, under the simulated cold wrap
SETTLED = (120.0, 0.3)  # the warm-up ends when, in so many s, the module gains less than so many K
SMALLEST_STEP = 0.2  # K; less is a sensor's noise
READING_PAUSE = 4.0  # s
COLDER_THAN_ANY = -1e3  # °C


def warming_steps(
    opened: OpenBench, module: str, step: float, stop: threading.Event, watch: Callable[[float], None]
) -> Iterator[float]:
    """The module's temperature at once, then each time it has risen by `step` kelvin, until it settles."""
    bench = opened.bench
    if step < SMALLEST_STEP or not any(sensor.quantity == "temperature" for sensor in bench.spec.sensors):
        raise InputError(
            f"A warm-up needs a temperature sensor on the module, and a --step of at least {SMALLEST_STEP} K."
        )
    if opened.rig:
        for specimen in opened.rig.wiring.specimens.values():
            specimen.cooled = (bench.clock.now(), COOLED_TO)
    bench.make_safe()
    pace = Pace(bench.clock, stop)
    settled_seconds, settled_kelvin = SETTLED
    last_step = last_rise = COLDER_THAN_ANY
    last_rise_time = bench.clock.now()
    while True:
        temperature = bench.conditions(bench.read_sensors(module), required=True).get("temperature")
        if temperature is None:
            raise BenchError(f'No temperature sensor is on module "{module}".')
        watch(temperature)
        if temperature >= last_step + step:
            last_step = temperature
            yield temperature
        if temperature > last_rise + settled_kelvin:
            last_rise = temperature
            last_rise_time = bench.clock.now()
        elif bench.clock.now() > last_rise_time + settled_seconds:
            return
        pace.wait(READING_PAUSE)
