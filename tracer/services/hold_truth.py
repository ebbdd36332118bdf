"""What a simulated device really was while it was held."""

from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from tracer.tracking_log import Hold

if TYPE_CHECKING:
    from sim_instruments.rig import Rig

INSTANTS = 30  # over which the truth is averaged


def true_power(
    rig: "Rig", start: float, end: float, hold: str = Hold.MPP, voltage: float | None = None
) -> dict[str, float]:
    """The steady key points and the conditions, as means from `start` to `end`. A fixed voltage adds its own."""
    instants = (start + (end - start) * (np.arange(INSTANTS) + 0.5) / INSTANTS).tolist()
    truths = [rig.truth(instant) for instant in instants]
    truth = {name: fmean(own[name] for own in truths) for name in truths[0]}
    if hold == Hold.VOLTAGE and voltage is not None:
        current = fmean(max(rig.wiring.steady_current(voltage, instant), 0.0) for instant in instants)
        truth |= {"current": current, "power": voltage * current}
    return truth
