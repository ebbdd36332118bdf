"""Memory during a simulated hold of 1000 hours; or, with --seeds, how close 180 s come to the truth."""

import argparse
import tempfile
import time
from pathlib import Path

import tracer
from tracer.services.open_bench import bench_spec
from tracer.services.session import session
from tracer.services.tracking import Progress, TrackRun, routine_for

BENCHES = ("sim-cell", "sim", "sim-1996", "sim-smu", "sim-load", "sim-field")
LOOKS = 10


def megabytes() -> float:
    """Resident now, on Linux."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) / 1024


def memory(hours: float, db: Path) -> None:
    seconds = 3600 * hours
    looks: list[float] = []

    def look(progress: Progress) -> None:
        if progress.point.time >= seconds * (len(looks) + 1) / LOOKS:
            looks.append(megabytes())
            print(f"{progress.point.time / 3600:6.0f} h  {looks[-1]:6.1f} MB", flush=True)

    spec = bench_spec("sim-cell")
    run = TrackRun(routine_for(spec, seconds), show=look)
    began = time.process_time()
    with session(spec, db=db, seed=1) as at:
        run.take(at)
    [result] = run.results
    print(f"Judged: {megabytes():.1f} MB. {result.points} readings in {time.process_time() - began:.0f} CPU-seconds.")
    print(f"The database has {db.stat().st_size / 1e6:.1f} MB.")
    print(f"T80: {result.t80 / 3600:.0f} h" if result.t80 else "T80 was not reached.")
    print(f"Pmp at the end is off by {100 * (result.pmp / result.truth['pmp'] - 1):+.3f} %.")


def closeness(seeds: int, db: Path) -> None:
    for bench in BENCHES:
        names = list(bench_spec(bench).positions) or [None]
        results = [
            tracer.track(bench, names[seed % len(names)], seconds=180, seed=seed, db=db)[0] for seed in range(seeds)
        ]
        errors = [abs(result.pmp - result.truth["pmp"]) for result in results]
        worst = max(error / result.truth["pmp"] for error, result in zip(errors, results))
        held = sum(error <= result.pmp_u95 for error, result in zip(errors, results))
        stable = sum(result.stable for result in results)
        print(f"{bench:10} of {seeds}: {stable} stable, {held} within the interval, worst {worst:.2%}", flush=True)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--hours", type=float, default=1000)
parser.add_argument("--seeds", type=int)
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as folder:
    if arguments.seeds:
        closeness(arguments.seeds, Path(folder) / "tracking.db")
    else:
        memory(arguments.hours, Path(folder) / "tracking.db")
