"""The SourceMeters' ranges, and their accuracy at the speed of a sweep."""

from drivers.roles import Accuracy

OVER_RANGE = 1.05  # every range reaches this far beyond its name
SWEEP_CYCLES = 0.1  # of the mains, for each reading of a list
LOWEST_SOURCE_RANGE = 1e-5  # A; the largest among the models' lowest

# One year, at 1 PLC.
VOLTS: Accuracy = {0.2: (1.2e-4, 3e-4), 2.0: (1.2e-4, 3e-4), 20.0: (1.5e-4, 1.5e-3)}
AMPERES: Accuracy = {
    1e-5: (2.7e-4, 7e-10),
    1e-4: (2.5e-4, 6e-9),
    1e-3: (2.7e-4, 6e-8),
    1e-2: (3.5e-4, 6e-7),
    0.1: (5.5e-4, 6e-6),
}
FAST_OFFSET, FAST_OFFSET_WORST_RANGE = 5e-5, 5e-4  # of the range, added at 0.1 PLC


def _at_sweep_speed(one_cycle: Accuracy, worst_range: float) -> Accuracy:
    return {
        scale: (gain, offset + scale * (FAST_OFFSET_WORST_RANGE if scale == worst_range else FAST_OFFSET))
        for scale, (gain, offset) in one_cycle.items()
    }


def swept_volts(one_cycle: Accuracy) -> Accuracy:
    return _at_sweep_speed(one_cycle, worst_range=0.2)


def swept_amperes(one_cycle: Accuracy) -> Accuracy:
    return _at_sweep_speed(one_cycle, worst_range=1.0)
