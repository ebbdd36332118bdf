"""What to hold, for how long, and how often to read."""

import math
from dataclasses import dataclass

from tracer.errors import InputError
from tracer.tracking_log import Hold

LONGEST_HOLD = 10 * 365 * 86400.0  # s
SHORTEST_INTERVAL, LONGEST_INTERVAL = 0.05, 3600.0  # s
# Unless an interval is given, it is one of these or between them, so that a hold has about so many readings.
USUAL_INTERVALS = (1.0, 60.0)
USUAL_READINGS = 3600
FEWEST_READINGS = 10  # of a brief hold


@dataclass(frozen=True)
class HoldPlan:
    """Times are in s. With `waits_for_light`, darkness is spent at open circuit and does not end the hold."""

    seconds: float
    hold: str = Hold.MPP
    voltage: float | None = None
    interval: float | None = None
    waits_for_light: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.seconds <= LONGEST_HOLD:
            raise InputError(f"--seconds is above 0 and at most ten years, not {self.seconds:g}.")
        if self.hold not in set(Hold):
            raise InputError(f'--hold is one of {", ".join(Hold)}, not "{self.hold}".')
        if self.hold == Hold.VOLTAGE and self.voltage is None:
            raise InputError("--hold voltage needs the volts to hold; give --voltage.")
        if self.voltage is not None and self.hold != Hold.VOLTAGE:
            raise InputError(f"--voltage holds a fixed voltage, so leave out --hold {self.hold}.")
        if self.voltage is not None and not 0 <= self.voltage < math.inf:
            raise InputError(f"--voltage lies between 0 and the device's Voc, not at {self.voltage:g} V.")
        if self.interval is not None and not SHORTEST_INTERVAL <= self.interval <= LONGEST_INTERVAL:
            raise InputError(f"--interval is {SHORTEST_INTERVAL:g} to {LONGEST_INTERVAL:g} s, not {self.interval:g}.")

    @property
    def period(self) -> float:
        """The seconds from one reading to the next, if the instruments keep up."""
        if self.interval:
            return self.interval
        shortest, longest = USUAL_INTERVALS
        usual = min(max(round(self.seconds / USUAL_READINGS), shortest), longest)
        return max(min(usual, self.seconds / FEWEST_READINGS), SHORTEST_INTERVAL)

    @property
    def seeks_maximum(self) -> bool:
        return self.hold in (Hold.MPP, Hold.ASYMPTOTIC)
