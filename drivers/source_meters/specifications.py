"""Ranges, and their accuracy for a year at the speed of a sweep."""

from drivers.roles import Accuracy

SWEEP_CYCLES = 0.1  # of the mains, for each reading
FAST_OFFSET = 1e-4  # of the range, added at 0.1 PLC


def _at_sweep_speed(one_cycle: Accuracy) -> Accuracy:
    return {scale: (gain, offset + FAST_OFFSET * scale) for scale, (gain, offset) in one_cycle.items()}


_TO_ONE_AMPERE = {
    1e-5: (2.5e-4, 1.5e-9),
    1e-4: (2e-4, 2.5e-8),
    1e-3: (2e-4, 2e-7),
    1e-2: (2e-4, 2.5e-6),
    0.1: (2e-4, 2e-5),
    1.0: (3e-4, 1.5e-3),
}
VOLTS_TO_40 = _at_sweep_speed({0.1: (1.5e-4, 1.5e-4), 1.0: (1.5e-4, 2e-4), 6.0: (1.5e-4, 1e-3), 40.0: (1.5e-4, 8e-3)})
VOLTS_TO_200 = _at_sweep_speed(
    {0.2: (1.5e-4, 2.25e-4), 2.0: (2e-4, 3.5e-4), 20.0: (1.5e-4, 5e-3), 200.0: (1.5e-4, 5e-2)}
)
AMPERES_2601B = _at_sweep_speed({**_TO_ONE_AMPERE, 3.0: (5e-4, 3.5e-3)})
AMPERES_2611B = _at_sweep_speed({**_TO_ONE_AMPERE, 1.5: (5e-4, 3.5e-3)})
AMPERES_B2900 = _at_sweep_speed({**_TO_ONE_AMPERE, 1.5: (5e-4, 3.5e-3), 3.0: (4e-3, 7e-3)})
