"""Stabilised power and drift of generated logs, with no bench to hide the readings' own part of the interval."""

from collections.abc import Callable, Iterator

import numpy as np
from proving_ground import draw
from scipy.signal import lfilter

from coverage_rows import Alarms, Coverage, Row, generator
from tracer.analysis.stability.judging import judge
from tracer.curve import Array
from tracer.tracking_log import Readings, TrackingLog

SECONDS, INTERVAL = 180.0, 0.25
TIME = np.arange(0, SECONDS, INTERVAL)
NOISE = 5e-4
Noise = Callable[[np.random.Generator], Array]


def wander(rng: np.random.Generator, size: float, seconds: float) -> Array:
    """Noise of this standard deviation that forgets itself in so many seconds."""
    memory = np.exp(-INTERVAL / seconds)
    shocks = rng.normal(0, size * np.sqrt(1 - memory**2), len(TIME))
    shocks[0] = rng.normal(0, size)
    return np.asarray(lfilter([1], [1, -memory], shocks))


NOISES: dict[str, Noise] = {
    "white noise": lambda rng: rng.normal(0, NOISE, len(TIME)),
    "a lamp that wanders in 1 s": lambda rng: wander(rng, NOISE, 1.0),
    "a lamp that wanders in 5 s": lambda rng: wander(rng, NOISE, 5.0),
}


def log_of(power: Array, voltage: Array | float = 1.0, irradiance: Array | None = None) -> TrackingLog:
    volts = np.broadcast_to(voltage, TIME.shape)
    return TrackingLog(Readings(TIME, volts, power / volts, irradiance))


def _noise_rows(kind: str, runs: int, rng: np.random.Generator) -> Iterator[Row]:
    power = Coverage("Held power", kind, group="noise", most_refused=0)
    drift = Coverage("Drift", kind, group="noise", unit="%/min", most_refused=0)
    passed = Alarms("stable at twice the drift limit", kind)
    for _ in range(runs):
        level = judge(log_of(1 + NOISES[kind](rng)))
        power.add(level.pmp, level.pmp_u95, 1.0)
        falling = judge(log_of(1 - 0.002 * (TIME - 150) / 60 + rng.choice([1, 2, 4]) * NOISES[kind](rng)))
        drift.add(falling.drift, falling.drift_u95, -0.2)
        passed.add(falling.stable)
    yield from (power, drift, passed)


def _settling(rng: np.random.Generator) -> TrackingLog:
    rise = rng.uniform(-0.05, 0.1) * np.exp(-TIME / rng.uniform(20, 150))
    return log_of(1 - rise + rng.normal(0, NOISE / 5, len(TIME)))


def _dithering(rng: np.random.Generator) -> TrackingLog:
    """Perturb and observe on a true curve, scaled to 1 W."""
    curve = draw(rng.choice(["cec silicon", "cec cdte", "hjt"]), rng).curve(1000, 25)
    step = rng.uniform(0.003, 0.02)
    steps = np.arange(-8, 9)
    levels = curve.vmp * (1 + step * (steps + rng.uniform(-0.5, 0.5)))
    powers = levels * curve.current_at(levels) / curve.pmp
    place, direction, places, read = len(steps) // 2, 1, [], [0.0]
    for noise in rng.normal(0, NOISE / 5, len(TIME)):
        places.append(place)
        read.append(powers[place] + noise)
        direction = direction if read[-1] > read[-2] else -direction
        place = min(max(place + direction, 0), len(steps) - 1)
    return log_of(np.array(read[1:]), levels[places])


def rows(quick: bool, seed: int) -> Iterator[Row]:
    runs = 10 if quick else 400
    for kind in NOISES:
        yield from _noise_rows(kind, runs, generator(seed, kind))
    for kind, generated in {"still settling, in 20 to 150 s": _settling, "steps of 0.3 to 2 %": _dithering}.items():
        rng = generator(seed, kind)
        row = Coverage("Held power", kind, most_refused=0)
        for _ in range(runs):
            result = judge(generated(rng))
            row.add(result.pmp, result.pmp_u95, 1.0)
        yield row
    rng = generator(seed, "clouds")
    drift = Coverage("Drift", "light that swings by 10 %", unit="%/min", most_refused=0)
    for _ in range(runs):
        light = 1 + wander(rng, 0.1, 30.0)
        result = judge(log_of(light + NOISES["white noise"](rng), irradiance=800 * light))
        drift.add(result.drift, result.drift_u95, 0.0)
    yield drift
