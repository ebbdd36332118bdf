"""The costly ways to a key point or a step, taken only for the rows whose first result is in doubt."""

from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import take_rows, with_rows
from tracer.analysis.key_points.crossing import doubtful_crossings, local_crossing
from tracer.analysis.key_points.intercepts import Intercept, SteepSide
from tracer.analysis.key_points.narrow_steps import find_ledges, may_have_ledges
from tracer.analysis.key_points.noise import Noise
from tracer.analysis.key_points.peak import Peak
from tracer.analysis.key_points.sharp_peak import sharp_peak
from tracer.analysis.key_points.steps import LEAST_STEP_DISTANCE, distinct_steps
from tracer.curve import Array

MOST_VOLTAGE_NOISE = 3  # times the current's; more at Voc may be a ledge there, and no noise


@dataclass(frozen=True)
class CloserLook:
    """At a batch of scaled curves."""

    x: Array
    y: Array
    valid: Array
    least_noise: Array  # of the current, from its converter

    def _rows(self, rows: Array) -> tuple[Array, Array, Array, Noise]:
        x, y, valid = self.x[rows], self.y[rows], self.valid[rows]
        return x, y, valid, Noise.of(x, y, valid, self.least_noise[rows])

    def with_ledges(
        self, steps: dict[int, list[float]], steep: SteepSide, short: Intercept, opened: Intercept
    ) -> dict[int, list[float]]:
        """These steps, and the narrow ones."""
        noise = np.fmin(opened.noise, MOST_VOLTAGE_NOISE * short.noise)
        rows = may_have_ledges(steep, self.x.shape[1], short.noise, noise).nonzero()[0]
        if not len(rows):
            return steps
        steps = dict(steps)
        for place, ledges in find_ledges(*self._rows(rows)).items():
            row = int(rows[place])
            # A ledge is placed more finely than the same step is by the bins.
            wide = [
                step for step in steps.get(row, []) if np.abs(np.subtract(ledges, step)).min() > LEAST_STEP_DISTANCE
            ]
            valid = self.valid[row]
            steps[row] = distinct_steps(sorted(wide + ledges), self.x[row, valid], self.y[row, valid], 0.0)
        return steps

    def peak(self, first: Peak, window: Array, degree: int, doubtful: Array) -> Peak:
        rows = (doubtful & self.valid[:, 0]).nonzero()[0]
        if not len(rows):
            return first
        x, y, valid, noise = self._rows(rows)
        return with_rows(first, rows, sharp_peak(x, y, valid, window[rows], degree, noise))

    def crossing(self, first: Intercept, last_step: Array, current_noise: Array) -> Intercept:
        doubtful = first.convex | (last_step > first.start) | doubtful_crossings(first, current_noise)
        rows = doubtful.nonzero()[0]
        if not len(rows):
            return first
        x, y, valid, noise = self._rows(rows)
        return with_rows(first, rows, local_crossing(take_rows(first, rows), x, y, valid, last_step[rows], noise))
