"""T80 and T95: the times after which a device stays below 80 and 95 % of what it first gave."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tracer.analysis.stability.criteria import SECONDS_PER_HOUR, Criteria
from tracer.analysis.stability.result import Trace
from tracer.curve import Array

LEVELS = {"t80": 0.80, "t95": 0.95}
FEWEST_SPANS = 2  # of the medians' length, for either rule
BRIGHT = 95  # the percentile that stands for full light or full power, which one spike cannot move
DIM = 0.2  # of full light; in less, efficiency tells more of the light than of the device
DARK = 0.05  # of full power; if the light is not logged, less counts as darkness
LONGEST_DARKNESS = 24 * SECONDS_PER_HOUR  # a log that ends in a longer one is of a dead device, or a dead lamp
THIN_SPAN = 0.1  # of the usual count of readings; a span at the edge of a gap or a night may hold only start-up rows
UNSTEADY_SPREAD = 0.25  # between a span's quartiles, as a share of its median
DAYLIGHT_SPREAD = 0.15  # the same of the light; a lamp has less
HOURS_PER_DAY = 24
SHORTEST_DAYLIGHT = 36 * SECONDS_PER_HOUR  # from the first median to the last
SUDDEN_RISE = 1.1  # from one median to the next
EARLY_SHARE = 10  # the first tenth of the first span shows a burn-in that its median hides,
FEWEST_EARLY = 3  # readings
HIDDEN_LOSS = 0.05
SMOOTHING_SHARE = 5  # NOMAD smooths over a fifth of the rows,
SMOOTHING_ORDER = 3  # with a cubic
MOST_SMOOTHED = 16384  # rows; those of a longer log are averaged in equal groups


class Span(NamedTuple):
    time: float
    median: float
    spread: float
    readings: int
    brightness: float
    light_spread: float  # as a share; 0 if the light is not logged
    early: float  # the median of its first readings


@dataclass
class Lifetime:
    rule: str
    smoothed: Trace
    times: dict[str, float | None]
    notes: list[str] = field(default_factory=list)

    @property
    def reference(self) -> float:
        return float(self.smoothed.value[0])


class Medians:
    """Holds the readings of one span at a time. `light` is NaN where it was not measured."""

    def __init__(self, hours: float) -> None:
        self._hours = hours
        self._spans: list[Span] = []
        self._open: list[Array] = []
        self._number = 0
        self._knows_light = False

    def add(self, time: Array, value: Array, light: Array) -> None:
        self._knows_light |= bool(np.isfinite(light).any())
        numbers = (time // (self._hours * SECONDS_PER_HOUR)).astype(int)
        edges = np.flatnonzero(np.diff(numbers)) + 1
        for number, rows in zip(numbers[np.r_[0, edges]], np.split(np.array([time, value, light]), edges, axis=1)):
            if number != self._number:
                self._close()
                self._number = number
            self._open.append(rows)

    def _close(self) -> None:
        if not self._open:
            return
        time, value, light = np.concatenate(self._open, axis=1)
        self._open = []
        signal, least = (light, DIM) if self._knows_light else (value, DARK)
        known = np.isfinite(value) & np.isfinite(signal)
        if not known.any():
            return
        brightness = float(np.percentile(signal[known], BRIGHT))
        # A span at dusk is measured against the day before it, not against its own last light.
        day = [own.brightness for own in self._spans if time[0] - own.time < LONGEST_DARKNESS and self._knows_light]
        lit = known & (signal >= min(least * max([brightness, *day]), brightness))
        low, median, high = np.percentile(value[lit], [25, 50, 75])
        count = int(lit.sum())
        early = float(np.median(value[lit][: max(count // EARLY_SHARE, FEWEST_EARLY)]))
        dim, usual, bright = np.percentile(signal[lit], [25, 50, 75])
        swing = (bright - dim) / usual if self._knows_light and usual > 0 else 0.0
        self._spans.append(Span(float(np.median(time[lit])), median, high - low, count, brightness, swing, early))

    def _counting(self, notes: list[str]) -> list[Span]:
        least = (DIM if self._knows_light else DARK) * np.percentile([own.brightness for own in self._spans], BRIGHT)
        lit = [span for span in self._spans if span.brightness >= least and span.brightness > 0]
        if not lit:
            return []
        after = [span for span in self._spans if span.time > lit[-1].time]
        dead = not self._knows_light and bool(after) and after[-1].time - lit[-1].time > LONGEST_DARKNESS
        if dead:
            notes.append(
                "The log ends with over a day of no power. That counts as the device's failure, not the lamp's."
            )
            lit += after
        if len(lit) < len(self._spans):
            notes.append(
                "Times of darkness or dim light are left out of the medians. The clock of T80 runs on in them."
            )
        counts = [span.readings for span in lit]
        # Against its neighbours, since a logger may slow down.
        usual = [np.median(counts[max(place - 2, 0) : place + 3]) for place in range(len(lit))]
        return [span for span, count in zip(lit, usual) if span.readings >= THIN_SPAN * count]

    def lifetime(self, name: str, notes: list[str]) -> Lifetime | None:
        self._close()
        spans = self._counting(notes) if self._spans else []
        if len(spans) < FEWEST_SPANS or spans[0].median <= 0:
            return None
        time, median, spread, *_ = np.array(spans).T
        if not self._knows_light:
            alive = median > DARK * median[0]
            if np.median(spread[alive] / median[alive]) > UNSTEADY_SPREAD:
                notes.append("The power swings as in changing light, and the light is not logged, so there is no T80.")
                return None
            if (rises := np.flatnonzero((median[1:] > SUDDEN_RISE * median[:-1]) & alive[1:])).size:
                notes.append(
                    f"The output jumps up near {time[rises[0] + 1] / SECONDS_PER_HOUR:.0f} h. The light is not logged, "
                    "so a change of lamp cannot be told from recovery."
                )
        if np.median([span.light_spread for span in spans]) > DAYLIGHT_SPREAD:
            if np.ptp(time) < SHORTEST_DAYLIGHT:
                notes.append("In daylight, heat and dim light move the output, so T80 needs a log of several days.")
                return None
            if self._hours % HOURS_PER_DAY:
                notes.append(
                    "In daylight, heat and dim light move these medians, and T80 and T95 with them. "
                    "Give --median-hours 24."
                )
        if median[0] < (1 - HIDDEN_LOSS) * spans[0].early:
            notes.append(
                f"The reference is already {100 * (1 - median[0] / spans[0].early):.0f} % below the first readings, "
                "so T80 and T95 leave out that burn-in. A shorter --median-hours counts it."
            )
        rule = f"{self._hours:g}-hour medians of {name}, the first as reference, the last crossing interpolated"
        return _lifetime(rule, Trace(time, median))


class Smoothing:
    """NOMAD's rule takes every row, dark or not. Beyond `MOST_SMOOTHED` rows, it is given means of equal groups."""

    def __init__(self) -> None:
        self._rows = np.empty((2, 0))
        self._waiting = np.empty((2, 0))
        self._group = 1

    def add(self, time: Array, value: Array, light: Array) -> None:
        rows = np.hstack([self._waiting, np.array([time, value])[:, np.isfinite(value)]])
        whole = rows.shape[1] - rows.shape[1] % self._group
        self._waiting = rows[:, whole:]
        self._rows = np.hstack([self._rows, rows[:, :whole].reshape(2, -1, self._group).mean(axis=2)])
        while (count := self._rows.shape[1]) > MOST_SMOOTHED:
            if count % 2:
                self._waiting = np.hstack([np.repeat(self._rows[:, -1:], self._group, axis=1), self._waiting])
            self._rows = self._rows[:, : count - count % 2].reshape(2, -1, 2).mean(axis=2)
            self._group *= 2

    def lifetime(self, name: str, notes: list[str]) -> Lifetime | None:
        from scipy.signal import savgol_filter

        time, value = self._rows
        length = len(value) // SMOOTHING_SHARE
        if length <= SMOOTHING_ORDER:
            notes.append("The log has too few rows for NOMAD's smoothing.")
            return None
        smoothed = savgol_filter(value, length, SMOOTHING_ORDER)
        rule = (
            f"NOMAD's smoothing of {name} (cubic Savitzky-Golay over a fifth of the rows), "
            "its start as reference, the last crossing interpolated"
        )
        return _lifetime(rule, Trace(time, smoothed)) if smoothed[0] > 0 else None


def _lifetime(rule: str, smoothed: Trace) -> Lifetime:
    time, value = smoothed
    found = Lifetime(rule, smoothed, {})
    for name, share in LEVELS.items():
        level = share * found.reference
        last = int(np.flatnonzero(value >= level)[-1])
        found.times[name] = None
        if last + 1 < len(value):
            part = (value[last] - level) / (value[last] - value[last + 1])
            found.times[name] = float(time[last] + part * (time[last + 1] - time[last]))
        if (dips := np.flatnonzero(value[:last] < level)).size:
            hours = math.ceil(time[dips[0]] / SECONDS_PER_HOUR)
            found.notes.append(
                f"It was below {100 * share:.0f} % by {hours} h, and recovered. The last crossing counts."
            )
    return found


def smoother_for(criteria: Criteria) -> Medians | Smoothing:
    return Smoothing() if criteria.rule == "nomad" else Medians(criteria.median_hours)
