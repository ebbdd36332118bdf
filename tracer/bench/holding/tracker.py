"""Which voltage to hold next. Nothing here speaks to an instrument."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

# Shares of Voc. The least is 1 to 2 mV a cell; the largest follows a morning at one reading a minute.
LEAST_STEP, FIRST_STEP, LARGEST_STEP = 0.002, 0.004, 0.032
DIRECTIONS_KEPT, ONE_WAY = 8, 3
WILD_LIGHT = 0.2  # a change of the power by this share within one trial spoils it
LEARNING = 0.2  # the weight of the latest trial in the choice between P and P/G
CORRECTION_GAIN = 0.7  # of a fixed voltage's miss, made up at each reading
# Shares of the sweep's Vmp. A reverse sweep of a slow device overstates it, so more of them lie below.
RUNGS = (1.06, 1.04, 1.02, 1.0, 0.98, 0.96, 0.94, 0.92, 0.90)
RUNG_SPACING, MOST_RUNGS = 0.02, 20
RUNGS_BEYOND = 2  # that must lie on each side of the best
SPARE_RUNGS = 2  # for which time is kept, beyond those planned


class Point(NamedTuple):
    time: float
    voltage: float
    current: float
    irradiance: float | None = None

    @property
    def power(self) -> float:
        return self.voltage * self.current


class Settling(Protocol):
    def add(self, time: float, value: float, irradiance: float | None = None) -> None: ...

    @property
    def stable(self) -> bool: ...


class Steering:
    """Holds one level."""

    done = False

    def __init__(self, level: float) -> None:
        self.level = level

    def resume(self, voc: float) -> None:
        """The device was at open circuit for lack of light, and now shows `voc`."""

    def follow(self, point: Point) -> None:
        """Choose the next level from what the present one gave."""


class FixedVoltage(Steering):
    """Makes up for the drop in the leads, which is at most `most_drop` volts."""

    def __init__(self, voltage: float, expected_drop: float, most_drop: float) -> None:
        super().__init__(max(voltage - min(expected_drop, most_drop), 0.0))
        self.voltage = voltage
        self.most_drop = most_drop

    def follow(self, point: Point) -> None:
        level = self.level + CORRECTION_GAIN * (self.voltage - point.voltage)
        self.level = min(max(level, self.voltage - self.most_drop, 0.0), self.voltage)


class _Trials:
    """Judges steps by P/G while that is steadier than P. Under a steady lamp, a sensor would only add its noise."""

    def __init__(self) -> None:
        self._advantage = 0.0  # of P/G: by how much less it has lately changed between two readings at one level

    def gain(self, before: Point, tried: Point, after: Point) -> float | None:
        """What the step gained, in any unit; None if the light hid it."""
        points = (before, tried, after)
        outputs = [point.power for point in points]
        change = _change(outputs)
        per_light = [point.power / point.irradiance for point in points if point.irradiance and point.irradiance > 0]
        if len(per_light) == len(points):
            self._advantage += LEARNING * (change - _change(per_light) - self._advantage)
            if self._advantage > 0:
                outputs = per_light
        if change > WILD_LIGHT:
            return None
        share = (tried.time - before.time) / (after.time - before.time) if after.time > before.time else 0.5
        return outputs[1] - (outputs[0] + share * (outputs[2] - outputs[0]))


def _change(values: list[float]) -> float:
    """From the first to the last, as a share of the larger."""
    larger = max(abs(values[0]), abs(values[-1]))
    return abs(values[-1] - values[0]) / larger if larger else 0.0


class Tracker(Steering):
    """Perturb and observe, with the step rule of EPFL's iv_lab.

    Each step is tried and taken back before it counts, and is compared with the mean of the readings on both sides
    of it. So whatever changes steadily cancels: slow hysteresis, warming, or a ramp of the light.
    """

    def __init__(self, level: float, voc: float) -> None:
        super().__init__(level)
        self._share = level / voc
        self._trials = _Trials()
        self._voc = voc
        self.resume(voc)

    def resume(self, voc: float) -> None:
        self._voc = max(self._voc, voc)  # steps that were sized at dawn would be too small for the morning
        self._centre = self.level = self._share * voc
        self._step = FIRST_STEP
        self._direction = -1
        self._directions: deque[int] = deque(maxlen=DIRECTIONS_KEPT)
        self._trial: list[Point] = []

    def follow(self, point: Point) -> None:
        self._trial.append(point)
        if len(self._trial) == 1:
            self.level = self._centre + self._direction * self._step * self._voc
            return
        if len(self._trial) == 3:
            gain = self._trials.gain(*self._trial)
            self._trial = []
            if gain is not None:
                self._move(self._direction if gain > 0 else -self._direction)
        self.level = self._centre

    def _move(self, direction: int) -> None:
        self._direction = direction
        self._centre = max(self._centre + direction * self._step * self._voc, 0.0)
        self._directions.append(direction)
        trend = abs(sum(self._directions))
        if trend > ONE_WAY and self._step < LARGEST_STEP:
            self._step *= 2
            self._directions.clear()
        elif trend == 0 and len(self._directions) > 2 and self._step > LEAST_STEP:
            self._step /= 2
            self._directions.clear()


class Ladder(Steering):
    """For the asymptotic Pmp: voltages around Vmp, each until it has settled, and then the first again."""

    def __init__(self, level: float, highest: float, seconds: float, settling: Callable[[], Settling]) -> None:
        self._spacing = RUNG_SPACING * level
        self._highest = highest
        self._waiting = [share * level for share in RUNGS if share * level < highest] or [level]
        super().__init__(self._waiting.pop(0))
        self._first = self.level
        self._seconds = seconds
        self._new_settling = settling
        self._outputs: dict[float, float] = {}
        self._repeating = False
        self.unsettled = 0  # how many voltages were left because their share of the time was up
        self._begin(0.0)

    def _begin(self, time: float) -> None:
        self._settling = self._new_settling()
        rungs = 1 if self._repeating else len(self._waiting) + 2 + SPARE_RUNGS
        self._deadline = time + (self._seconds - time) / rungs

    def follow(self, point: Point) -> None:
        self._settling.add(point.time, point.power, point.irradiance)
        if not self._settling.stable:
            if point.time < self._deadline:
                return
            self.unsettled += 1
        if self._repeating:
            self.done = True
            return
        self._outputs[self.level] = point.power / (point.irradiance or 1.0)
        self._waiting = self._waiting or self._beyond_the_best()
        self._repeating = not self._waiting
        self.level = self._first if self._repeating else self._waiting.pop(0)
        self._begin(point.time)

    def _beyond_the_best(self) -> list[float]:
        """One more voltage, if the maximum does not yet lie well inside those held."""
        levels = sorted(self._outputs)
        best = levels.index(max(levels, key=self._outputs.__getitem__))
        if len(levels) >= MOST_RUNGS:
            return []
        if best < RUNGS_BEYOND:
            return [levels[0] - self._spacing]
        if best >= len(levels) - RUNGS_BEYOND and levels[-1] + self._spacing < self._highest:
            return [levels[-1] + self._spacing]
        return []
