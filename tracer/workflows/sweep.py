"""Sweep a module, store the curve, and analyse it."""

from typing import Any

from tracer.result import Result
from tracer.services.open_bench import BenchName, bench_spec
from tracer.services.session import plan_for, session
from tracer.store.database import Location


def sweep(
    bench: BenchName = None,
    module: str | None = None,
    *,
    points: int | None = None,
    repeat: int = 1,
    seed: int | None = None,
    method: str = "emery",
    db: Location = None,
    **plan: Any,
) -> list[Result]:
    """Measure and store; `plan` takes the fields of `SweepPlan`. The bench is left at open circuit."""
    spec = bench_spec(bench)
    chosen = plan_for(spec, points=points, **plan)
    with session(spec, module, db=db, method=method, seed=seed, dark=chosen.dark) as at:
        return [detail.result for _ in range(repeat) for detail in at.sweep(chosen)]
