"""What a sweep costs beyond the instruments' own time, on the real-time simulator."""

import time
from dataclasses import replace
from statistics import median

from common import report, scratch

from tracer.bench.plan import SweepPlan
from tracer.workflows.measure import Session, session


def timings(at: Session, plan: SweepPlan) -> tuple[float, float, float]:
    """From call to stored result; what the instruments needed; and how long the module was driven."""
    assert at.opened.rig
    wiring = at.opened.rig.wiring
    wiring.forget()
    busy, began = wiring.busy_time, time.perf_counter()
    at.sweep(plan)
    whole, drives = time.perf_counter() - began, [drive for drive, _ in wiring.drives]
    driven = [k for k, drive in enumerate(drives) if drive.source > 0]
    return whole, wiring.busy_time - busy, drives[driven[-1] + 1].start - drives[driven[0]].start


with scratch(), session("sim", real_time=True) as at:
    plan = SweepPlan(points=300, duration=1.0)
    at.sweep(plan)
    whole, needed, loaded = map(median, zip(*(timings(at, plan) for _ in range(7))))
    report("Timed sweep of 300 points, from call to stored result, s", whole)
    report("  over what the instruments need", whole / needed, at_most=1.1)
    report("  module under load, s", loaded)
    report("The same point by point, module under load, s", timings(at, replace(plan, stepped=True))[2])
