"""What the benchmarks share: curves, the peers that they are measured against, and the verdict."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import psutil
from scipy.optimize import least_squares

from sim_instruments.module import module_like
from tracer import Curve
from tracer.curve import Array
from tracer.services.file_recordings import specified
from tracer.services.modules import find_module
from tracer.store.database import Database
from tracer.store.recordings import Entry, add_entry

TRACER = (sys.executable, "-m", "tracer")
MODULE = "isofoton-i-53"
CELLS = 36
POINTS = 200
SHAPES = 200  # distinct conditions, used in turn; each curve has its own noise
VOLTAGE_NOISE = 2e-3  # V
CURRENT_NOISE = 1e-3  # A
FIRST_TIME = datetime(2018, 1, 1, tzinfo=UTC)
FILLED_HOURS = 5 * 8766
CURVES_PER_ENTRY = 2000
BOLTZMANN = 8.617333262e-5  # eV/K
MEMORY_POLL = 0.01  # s
missed: list[str] = []


def curves(count: int, first: int = 0, hours: float = 0.5) -> list[Curve]:
    """Noisy curves of a simulated I-53 under mixed conditions, so many `hours` apart."""
    module = module_like(3.27, 21.6, 53.0, CELLS, 0.288, None, 0.00129, -0.08)
    generator = np.random.default_rng(first)
    shapes = []
    for irradiance, temperature in generator.uniform((300, 20), (1100, 65), (min(count, SHAPES), 2)).tolist():
        voltage = np.linspace(-0.005, 1.03, POINTS) * float(module.voltage(0.0, irradiance, temperature))
        current = module.current(voltage, irradiance, temperature)
        shapes.append(Curve(voltage, current, "", MODULE, None, irradiance, temperature, CELLS))
    made = []
    for number in range(first, first + count):
        shape = shapes[number % len(shapes)]
        voltage = shape.voltage + generator.normal(0, VOLTAGE_NOISE, POINTS)
        current = shape.current + generator.normal(0, CURRENT_NOISE, POINTS)
        made.append(replace(shape, voltage=voltage, current=current, time=FIRST_TIME + timedelta(hours=hours * number)))
    return made


def fill(path: Path, count: int) -> Path:
    """Five years of raw curves, each with the accuracy of the 2017 bench."""
    with Database(path) as db:
        for first in range(0, count, CURVES_PER_ENTRY):
            made = curves(min(CURVES_PER_ENTRY, count - first), first, FILLED_HOURS / count)
            add_entry(db, Entry(specified(made, "benchmark", "lab"), [find_module(MODULE, db)]))
    return path


def peer_fit(curve: Curve) -> float:
    """The RMSE of a double-diode fit as a laboratory's script does it, from a good start."""
    v, i = curve.voltage, curve.current
    vt = CELLS * BOLTZMANN * ((curve.temperature or 0) + 273.15)

    def errors(x: Array) -> Array:
        iph, i01, i02, rs, rsh = x[0], 10 ** x[1], 10 ** x[2], x[3], x[4]
        current = i
        for _ in range(30):
            vd = v + current * rs
            first, second = i01 * np.exp(vd / vt), i02 * np.exp(vd / (2 * vt))
            miss = iph - (first - i01) - (second - i02) - vd / rsh - current
            current = current + miss / (1 + rs * ((first + second / 2) / vt + 1 / rsh))
            if np.abs(miss).max() < 1e-10:
                break
        return np.asarray(current - i)

    voc = v[np.abs(i).argmin()]
    start = [
        i[0],
        np.log10(0.8 * i[0]) - voc / vt / np.log(10),
        np.log10(0.2 * i[0]) - voc / vt / np.log(100),
        0.2,
        300,
    ]
    best = least_squares(errors, start, bounds=([0, -14, -10, 0, 10], [10, -4, -2, 2, 1e5]), x_scale="jac")
    return float(np.sqrt(np.mean(best.fun**2)))


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def run(*command: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole process."""
    began = time.perf_counter()
    peak = 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=log)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(MEMORY_POLL)
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read())
    return time.perf_counter() - began, peak / 1e6


def report(what: str, value: float, at_least: float = -np.inf, at_most: float = np.inf) -> None:
    target = ""
    if at_least > -np.inf:
        target = f"at least {at_least:g}"
    elif at_most < np.inf:
        target = f"at most {at_most:g}"
    met = at_least <= value <= at_most
    print(f"{what:<76}{value:>10.4g}  {target}{'' if met else '  MISSED'}", flush=True)
    if not met:
        missed.append(what)


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that also stands in for the user's own. Leaving it exits with 1 if a target was missed."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("TRACER_DB", None)
        os.environ["TRACER_HOME"] = folder
        yield Path(folder)
    sys.exit(bool(missed))
