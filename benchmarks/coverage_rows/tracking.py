"""Tracked power through drivers, tracker and store. Each seed is a bench with calibration errors of its own."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coverage_rows import Coverage, Row, generator
from tracer.analysis.stability.result import Stability
from tracer.services.open_bench import bench_spec
from tracer.services.typed_conditions import with_conditions
from tracer.workflows.track import track

RUNS = 40
OUTDOORS = "sim-field"  # it has a sky of its own
WIDEST = 2.0  # per cent; a source meter's own specification takes 1.4


class Case(NamedTuple):
    bench: str
    seconds: float
    options: dict[str, Any]


CASES = {
    "sim-cell, 180 s": Case("sim-cell", 180, {}),
    "sim-cell, 40 s with no soak": Case("sim-cell", 40, {"soak": 0, "window": 20}),
    "sim-cell, asymptotic": Case("sim-cell", 300, {"hold": "asymptotic"}),
    "a supply with meters": Case("sim", 60, {}),
    "a source meter": Case("sim-smu", 60, {}),
    "a load alone": Case("sim-load", 60, {}),
    "outdoors": Case(OUTDOORS, 60, {}),
}


def tracked(case: Case, rng: np.random.Generator, db: Path) -> Stability:
    spec = bench_spec(case.bench)
    module = str(rng.choice([own.name for own in spec.selector.modules])) if spec.selector else None
    if case.bench != OUTDOORS:
        spec = with_conditions(spec, rng.uniform(600, 1050), rng.uniform(20, 50), None)
    [result] = track(spec, module, seconds=case.seconds, seed=int(rng.integers(2**31)), db=db, **case.options)
    return result


def rows(quick: bool, seed: int) -> Iterator[Row]:
    for kind, case in list(CASES.items())[: 1 if quick else None]:
        rng = generator(seed, kind)
        power = Coverage("Tracked Pmp", kind, most_refused=0, widest=WIDEST)
        efficiency = Coverage("Tracked efficiency", kind, most_refused=0)
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(2 if quick else RUNS):
                result = tracked(case, rng, Path(folder) / "logs.db")
                truth = result.truth or {}
                power.add(result.pmp, result.pmp_u95, truth["pmp"])
                if result.area and result.area_u95:
                    # The simulated device has the datasheet's area exactly, and a real one has not.
                    area = rng.normal(result.area, result.area_u95 / 2)
                    true_efficiency = 100 * truth["pmp"] / (truth["irradiance"] * area)
                    efficiency.add(result.efficiency, result.efficiency_u95, true_efficiency)
        yield from (row for row in (power, efficiency) if row.runs)
