"""The asymptotic Pmp: the maximum of P(V) through the settled ends of several voltages."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import lambertw, stdtrit

from tracer.analysis.stability.criteria import SECONDS_PER_MINUTE, Criteria
from tracer.analysis.stability.line import FEWEST_FOR_A_LINE, Fitted, fit_line
from tracer.analysis.stability.losses import unsettled
from tracer.analysis.stability.result import Level
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, number
from tracer.analysis.uncertainty.type_b import RECTANGULAR
from tracer.curve import Array
from tracer.tracking_log import Columns, column_rows, joined_columns

SETTLED_SHARE = 3  # the last third of each level counts
MOST_ROWS = 30_000  # that are kept of one level
FEWEST_LEVELS = 4
DEGREES = {2: FEWEST_LEVELS, 3: 6, 4: 8}  # of the polynomial, with the levels that each needs
GRID = 401
LEAST_SLOWING = 1.5  # the first slope over the mean one; below it, the change is as good as even
REAL_CHANGE = 0.005  # of the light between levels; less may be the sensor's noise


@dataclass
class Peak:
    """`shares` are relative standard uncertainties. The drift is that between the first level and its repeat."""

    power: float = math.nan
    voltage: float = math.nan
    irradiance: float = math.nan
    drift: float = math.nan
    drift_u95: float = math.nan
    shares: dict[str, float] = field(default_factory=dict)
    levels: list[Level] = field(default_factory=list)
    curve: tuple[Array, Array] | None = None
    problem: str = ""


class Levels:
    """Keeps the end of each level."""

    def __init__(self, criteria: Criteria) -> None:
        self._criteria = criteria
        self._ends: list[Columns] = []
        self._open: Columns = {"time": np.empty(0), "level": np.empty(0)}

    def add(self, block: Columns) -> None:
        rows = joined_columns([self._open, column_rows(block, np.isfinite(block["level"]))])
        start = 0
        for edge in (np.flatnonzero(np.diff(rows["level"])) + 1).tolist():
            self._close(column_rows(rows, slice(start, edge)))
            start = edge
        self._open = column_rows(rows, slice(max(start, len(rows["time"]) - MOST_ROWS), None))

    def _close(self, rows: Columns) -> None:
        time = rows["time"]
        if len(time) < FEWEST_FOR_A_LINE:  # on the way to a level
            return
        last = time >= time[-1] - min(np.ptp(time) / SETTLED_SHARE, self._criteria.window)
        last[-FEWEST_FOR_A_LINE:] = True
        self._ends.append(column_rows(rows, last))

    def peak(self) -> Peak:
        self._close(self._open)
        ends = self._ends
        if len({end["level"][0] for end in ends}) < FEWEST_LEVELS:
            return Peak(problem=f"An asymptotic Pmp needs {FEWEST_LEVELS} voltages or more. Hold for longer.")
        light = np.array([end["irradiance"].mean() for end in ends])
        peak = Peak(irradiance=float(light.mean()))
        changed = light.min() > 0 and np.ptp(light) > REAL_CHANGE * light.mean()
        lines = [
            fit_line(end["time"], end["power"] * light.mean() / end["irradiance"] if changed else end["power"])
            for end in ends
        ]
        for end, line in zip(ends, lines):
            settled = bool(abs(line.drift) - line.drift_u95 <= self._criteria.limit)
            time, voltage = float(end["time"].mean()), float(end["voltage"].mean())
            peak.levels.append(Level(time, voltage, line.mean, number(line.drift), settled))
        if min(line.mean for line in lines) <= 0:
            peak.problem = "The device gave no power at some of the voltages. Check the light and the contacts."
            return peak
        _fit(peak, lines, repeated=ends[0]["level"][0] == ends[-1]["level"][0])
        if not peak.problem:
            nearest = int(np.argmin([abs(level.voltage - peak.voltage) for level in peak.levels]))
            # Its slope is watched for a few seconds only, so the time that the level took stands in for its slowing.
            window = float(np.ptp(ends[nearest]["time"]))
            slowed = lines[nearest].slope * math.exp(1 / SETTLED_SHARE)
            peak.shares["not yet settled"] = unsettled(lines[nearest], window, slowed) * RECTANGULAR
        return peak


def _progress(elapsed: Array, first: Fitted, drift: float) -> Array:
    """How much of the change had come at each share of the hold. It is even, unless the first level shows it slowing.

    Then it is the exponential that starts with that level's slope.
    """
    is_faster = first.drift * drift > 0 and abs(first.drift) - first.drift_u95 > LEAST_SLOWING * abs(drift)
    if not is_faster:
        return elapsed
    ratio = first.drift / drift
    rate = ratio + lambertw(-ratio * math.exp(-ratio)).real  # solves rate / (1 - exp(-rate)) = ratio
    return np.asarray(np.expm1(-rate * elapsed) / math.expm1(-rate))


def _fit(peak: Peak, lines: list[Fitted], repeated: bool) -> None:
    time, voltage, power = np.array([(level.time, level.voltage, level.power) for level in peak.levels]).T
    if repeated:
        change, seconds = power[-1] / power[0] - 1, time[-1] - time[0]
        per_minute = 100 * SECONDS_PER_MINUTE / seconds
        peak.drift = change * per_minute
        peak.drift_u95 = math.hypot(lines[0].mean_u95, lines[-1].mean_u95) / power[0] * per_minute
        # Every level is brought to the end of the hold.
        elapsed, highest = (time - time[0]) / seconds, int(np.argmax(power))
        progress = _progress(elapsed, lines[0], peak.drift)
        done, ahead = progress[highest], progress[highest] - elapsed[highest]
        # An even change may have come all before the best level, or all after. One that was seen to slow may have
        # been over by then, or have slowed half as much.
        doubt = max(1 - done, ahead / 2) if ahead > 0 else max(done, 1 - done)
        power = (power * (1 + change) / (1 + change * progress))[:-1]
        voltage = voltage[:-1]
        peak.shares["ageing during the hold"] = abs(change) * float(doubt) * RECTANGULAR
    degree = max(degree for degree, fewest in DEGREES.items() if len(voltage) >= fewest)
    grid = np.linspace(voltage.min(), voltage.max(), GRID)
    fitted = Polynomial.fit(voltage, power, degree)
    peak.curve = grid, fitted(grid)
    best = int(np.argmax(fitted(grid)))
    if best in (0, GRID - 1):
        side = "below" if best == 0 else "above"
        peak.problem = f"The maximum lies {side} the voltages that were held. Soak the device, and hold it again."
        return
    peak.voltage, peak.power = float(grid[best]), float(fitted(grid[best]))
    freedom = len(voltage) - degree - 1
    design = np.vander((np.append(voltage, peak.voltage) - voltage.mean()) / np.ptp(voltage), degree + 1)
    weights = design[-1] @ np.linalg.pinv(design[:-1])
    misfit = stdtrit(freedom, 0.975) * math.sqrt(np.sum((power - fitted(voltage)) ** 2) / freedom)
    noise = float(np.median([line.mean_u95 for line in lines]))
    peak.shares["fit of P(V)"] = max(misfit, noise) * float(np.linalg.norm(weights)) / COVERAGE_FACTOR / peak.power
