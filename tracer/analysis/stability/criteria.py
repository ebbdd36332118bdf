"""What a log is judged by."""

import math
from dataclasses import dataclass

from tracer.errors import InputError

RULES = ("medians", "nomad")
FEWEST_READINGS = 10  # a window is widened until it holds this many
SECONDS_PER_MINUTE = 60.0
SECONDS_PER_HOUR = 3600.0


@dataclass(frozen=True)
class Criteria:
    """The last `window` seconds are stable if they drift by less than `limit` per cent a minute.

    `rule` says how T80 and T95 are found. The rule "medians" takes one median every `median_hours`.
    """

    window: float = 60.0
    limit: float = 0.1
    rule: str = "medians"
    median_hours: float = 6.0

    def __post_init__(self) -> None:
        for name, value, unit in (
            ("window", self.window, "seconds"),
            ("drift limit", self.limit, "per cent a minute"),
            ("span of a median", self.median_hours, "hours"),
        ):
            if isinstance(value, str) or not (math.isfinite(value) and value > 0):
                raise InputError(f"The {name} must be a number of {unit} above zero, not {value!r}.")
        if self.rule not in RULES:
            raise InputError(f'There is no rule "{self.rule}" for T80. Choose {" or ".join(RULES)}.')
