"""The six rates between two single sweeps ten years apart, unaged and aged, in equal and unequal conditions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from proving_ground import Device, Meter, draw, measure
from proving_ground.devices import DiodeModule

from coverage_rows import Alarms, Coverage, Row, available, generator, to_curve, to_datasheet
from sim_instruments.module import SolarModule
from sim_instruments.sky import SteadySky
from tracer.analysis.calibration.completion import completed
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.degradation.measurements import measurements_of
from tracer.analysis.degradation.pairwise import compare
from tracer.analysis.degradation.rates import RATED, Rate
from tracer.bench.plan import SweepPlan
from tracer.curve import SECONDS_PER_YEAR, Curve, ErrorSource
from tracer.errors import InputError
from tracer.module import Module
from tracer.services.modules import load_datasheet
from tracer.services.open_bench import open_bench

Conditions = tuple[float, float]  # W/m² and °C

YEARS = 10
THEN = datetime(2000, 6, 1, 12, tzinfo=UTC)
NOW = THEN + timedelta(seconds=YEARS * SECONDS_PER_YEAR)
# In W/m² and K. The last is nearly as far as a pair may be.
DISTANCES = {"equal": (0, 0), "8 K and 80 W/m² apart": (80, 8), "30 K and 270 W/m² apart": (270, 30)}
LABELS = {"pmp": "Pmp", "isc": "Isc", "voc": "Voc", "ff": "FF", "rs": "Rs", "rsh": "Rsh"}
DEVICES = {
    "CEC silicon": ["cec silicon"],
    "silicon with a constant Rsh": ["two-diode", "hjt"],
    "CEC thin films": ["cec cdte", "cec cigs"],
    "measured thin films": ["measured cdte", "measured cigs", "measured a-si"],
}
MOST_REFUSED = 0.25  # some curves are too flat to tell Rsh
QUICK_RUNS, RUNS = 4, 80
RUNS_IN_EQUAL_CONDITIONS = 300  # no allowance widens these, and 80 runs cannot tell 5 % of false alarms from 8 %
SENSOR_ERRORS = (0.01, 0.5)  # of a bench's calibration: a share of the irradiance, and K


@dataclass(frozen=True)
class Pair:
    """`true` holds the rates at the later conditions, in %/year; it is None for an unaged module."""

    then: Curve
    now: Curve
    module: Module
    true: dict[str, float] | None = None

    def rates(self) -> dict[str, Rate]:
        both = measurements_of([self.then, self.now], [], self.module, daily=True)
        return compare(both.take(np.array([0])), both.take(np.array([1])), self.module).rates


def _apart(distance: Conditions, rng: np.random.Generator) -> list[Conditions]:
    """Either period may be the brighter, and either the warmer."""
    light, heat = distance
    return list(zip(rng.permutation([1000.0, 1000.0 - light]), rng.permutation([45 - heat / 2, 45 + heat / 2])))


def _yearly(new: dict[str, float], old: dict[str, float]) -> dict[str, float]:
    return {name: 100 * (old[name] / new[name] - 1) / YEARS for name in RATED}


def _simulated_values(module: SolarModule, at: Conditions) -> dict[str, float]:
    points = module.key_points(*at)
    rs = module.rs + module.kappa * (at[1] - 25)
    return points | {"ff": points["pmp"] / (points["isc"] * points["voc"]), "rs": rs, "rsh": module.rsh}


def simulated_pairs(distance: Conditions, runs: int, rng: np.random.Generator) -> Iterator[Pair]:
    """Through the drivers. Runs take turns at a change of bench, and at going without the datasheet."""
    racked = Module("field-1", load_datasheet("isofoton-i-53"))

    def sweeps(seed: int, visits: list[tuple[datetime, Conditions, bool]]) -> tuple[list[Curve], list[SolarModule]]:
        with open_bench("sim", seed=seed, start=visits[0][0].timestamp()) as opened:
            assert opened.rig
            wiring = opened.rig.wiring
            new = wiring.specimen.new
            old = replace(new, iph=0.95 * new.iph, i01=1.3 * new.i01, rs=1.3 * new.rs, rsh=0.6 * new.rsh)
            curves = []
            for time, at, aged in visits:
                wiring.clock.sleep(max(time.timestamp() - wiring.clock.now(), 0))
                wiring.sky, wiring.specimen.new = SteadySky(*at), old if aged else new
                curves += calibrate(opened.bench.sweep(racked, SweepPlan(points=100)))
        return [completed(curve, racked) for curve in curves], [new, old]

    for run in range(runs):
        first, second = _apart(distance, rng)
        visits = [(THEN, first, False), (NOW, second, False), (NOW, second, True)]
        benches = [visits[:1], visits[1:]] if run % 2 else [visits]
        swept = [sweeps(int(rng.integers(2**31)), own) for own in benches]
        then, same, worn = (curve for curves, _ in swept for curve in curves)
        module = racked if run % 4 < 2 else Module(racked.name)
        yield Pair(then, same, module)
        yield Pair(then, worn, module, _yearly(*(_simulated_values(own, second) for own in swept[0][1])))


def _sweep(device: Device, at: Conditions, time: datetime, bench: bool, rng: np.random.Generator) -> Curve:
    """A bench has sensors that are off, and says by how much they may be; without one they are right."""
    curve = to_curve(measure(device, rng, *at, Meter(stop=1.02)), time=time, technology=device.technology)
    if not bench:
        return curve
    light, heat = SENSOR_ERRORS
    sources = (
        ErrorSource("pyranometer", "irradiance", relative=light, origin=f"pyranometer of {time.year}"),
        ErrorSource("thermometer", "temperature", absolute=heat, origin=f"thermometer of {time.year}"),
    )
    return replace(curve, irradiance=at[0] * rng.normal(1, light), temperature=rng.normal(at[1], heat), sources=sources)


def generated_pairs(kinds: list[str], distance: Conditions, runs: int, rng: np.random.Generator) -> Iterator[Pair]:
    """Runs take turns at having a bench, and at having a datasheet."""
    for run in range(runs):
        device = draw(str(rng.choice(kinds)), rng)
        first, second = _apart(distance, rng)
        bench = bool(run % 2)
        module = Module("drawn", to_datasheet(device) if run % 4 < 2 else None)
        then = _sweep(device, first, THEN, bench, rng)
        yield Pair(then, _sweep(device, second, NOW, bench, rng), module)
        if isinstance(device, DiodeModule):
            aged = device.aged(*rng.uniform((0.9, 0.98, 1.0, 0.4), (1.0, 1.0, 1.5, 1.0)))
            values = (own.curve(*second).key_points | own.parameters(*second) for own in (device, aged))
            yield Pair(then, _sweep(aged, second, NOW, bench, rng), module, _yearly(*values))


def _counted(kind: str, group: str, pairs: Iterable[Pair]) -> Iterator[Row]:
    alarms = {name: Alarms(f"{LABELS[name]} rate of a pair", kind) for name in RATED}
    held = {name: Coverage(f"{LABELS[name]} rate of a pair", kind, group, "%/year", MOST_REFUSED) for name in RATED}
    for pair in pairs:
        try:
            rates = pair.rates()
        except InputError:  # a sensor's error can put a pair beyond the method's limits
            rates = dict.fromkeys(RATED, Rate())
        for name in RATED:
            found = rates[name]
            if pair.true is None:
                alarms[name].add(bool(found.significant))
            else:
                held[name].add(found.rate, found.rate_u95, pair.true[name])
    yield from (row for row in (*held.values(), *alarms.values()) if row.runs)


def rows(quick: bool, seed: int) -> Iterator[Row]:
    for apart, distance in DISTANCES.items():
        runs = QUICK_RUNS if quick else RUNS if any(distance) else RUNS_IN_EQUAL_CONDITIONS
        rng = generator(seed, "pairs", apart)
        yield from _counted(f"sim, {apart}", apart, simulated_pairs(distance, runs, rng))
        for name, kinds in list(DEVICES.items())[: 1 if quick else None]:
            if present := available(kinds):
                pairs = generated_pairs(present, distance, runs, generator(seed, "pairs", apart, name))
                yield from _counted(f"{name}, {apart}", apart, pairs)
