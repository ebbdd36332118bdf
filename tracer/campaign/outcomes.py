"""How a slot can end. Each value is what is stored and shown."""

from dataclasses import dataclass
from enum import StrEnum


class Outcome(StrEnum):
    MEASURED = "measured"
    SKIPPED = "skipped"
    FAILED = "failed"


class Reason(StrEnum):
    # Of a measured slot
    SPOILT = "spoilt by cloud"
    WRONG_TIME = "swept while the clock was ahead"
    LAMP_UNSTEADY = "spoilt by unsteady light"
    # Of a skipped one
    CLOUD = "cloud"
    LOW_SUN = "sun too low"
    OUT_OF_REACH = "min_irradiance out of reach"
    UNSTEADY_LIGHT = "unsteady light"
    WIND = "wind"
    WIND_SENSOR_FAULT = "wind sensor fault"
    TEMPERATURE = "temperature out of range"
    NOT_NEAR = "not near the wanted conditions"
    NO_EMPTY_CELL = "no empty cell of the goal"
    REFERENCE_TAKEN = "this year's reference is taken"
    NOT_RUNNING = "program not running"
    CLOCK_AHEAD = "clock was ahead"
    # Of a failed one
    LAMP_OFF = "no light from the lamp"
    LAMP_DIM = "lamp below min_irradiance"
    MODULE_FAULT = "module fault"
    INSTRUMENT_FAULT = "instrument fault"
    UNSAFE_BENCH = "unsafe bench"
    UNEXPECTED_ERROR = "unexpected error"


# The detail of a slot whose time went by although the program was running.
OVERTAKEN = "The clock jumped ahead, or the computer slept or was held up."

# What may be over a little later in the same slot.
PASSING = (
    Reason.SPOILT,
    Reason.LAMP_UNSTEADY,
    Reason.CLOUD,
    Reason.UNSTEADY_LIGHT,
    Reason.WIND,
    Reason.INSTRUMENT_FAULT,
)

# After these the shutter is opened again, so that the other devices keep their light and the lamp is watched.
NO_FAULT_OF_THE_BENCH = (Reason.MODULE_FAULT, Reason.LAMP_OFF, Reason.LAMP_DIM)


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: Reason | None = None
    detail: str | None = None

    @property
    def worth_retrying(self) -> bool:
        return self.reason in PASSING


MEASURED = Verdict(Outcome.MEASURED)
SPOILT = Verdict(Outcome.MEASURED, Reason.SPOILT)


def spoilt(indoors: bool) -> Verdict:
    return Verdict(Outcome.MEASURED, Reason.LAMP_UNSTEADY) if indoors else SPOILT
