"""Ratings, ranges and accuracy of each model."""

Accuracy = dict[float, tuple[float, float]]  # range: (share of reading, offset), for a year, at 1 PLC

OVER_RANGE = 1.05
# Most volts; most amperes; the voltage above which only the last number of amperes is allowed.
RATINGS = {
    "2400": (210.0, 1.05, 21.0, 0.105),
    "2401": (21.0, 1.05, 21.0, 1.05),
    "2420": (63.0, 3.15, 21.0, 1.05),
    "2425": (105.0, 3.15, 21.0, 1.05),
    "2440": (42.0, 5.25, 10.5, 1.05),
    "2450": (210.0, 1.05, 21.0, 0.105),
    "2460": (105.0, 7.35, 21.0, 1.05),
}
VOLT_LIMITS: Accuracy = {0.2: (1.2e-4, 3e-4), 2.0: (1.2e-4, 3e-4)}
AMPERE_LIMITS: Accuracy = {
    1e-5: (2.7e-4, 7e-10),
    1e-4: (2.5e-4, 6e-9),
    1e-3: (2.7e-4, 6e-8),
    1e-2: (3.5e-4, 6e-7),
    0.1: (5.5e-4, 6e-6),
}
_AMPERES_2400 = AMPERE_LIMITS | {1e-6: (2.9e-4, 3e-10), 1.0: (2.2e-3, 5.7e-4)}
_AMPERES_2420 = AMPERE_LIMITS | {1.0: (6.6e-4, 5.7e-4), 3.0: (5.2e-4, 1.71e-3)}
_AMPERES_2450 = {
    1e-8: (1e-3, 5e-11),
    1e-7: (6e-4, 1e-10),
    1e-6: (2.5e-4, 3e-10),
    1e-5: (2.5e-4, 7e-10),
    1e-4: (2e-4, 6e-9),
    1e-3: (2e-4, 6e-8),
    1e-2: (2e-4, 6e-7),
    0.1: (2.5e-4, 6e-6),
    1.0: (3e-4, 5e-4),
}
_AMPERES_2460 = {
    1e-6: (2.5e-4, 7e-10),
    1e-5: (2.5e-4, 1e-9),
    1e-4: (2e-4, 1e-8),
    1e-3: (2e-4, 1e-7),
    1e-2: (2e-4, 1e-6),
    0.1: (2e-4, 1e-5),
    1.0: (5e-4, 5e-4),
    4.0: (1e-3, 2.5e-3),
    5.0: (1e-3, 2.5e-3),
    7.0: (1.5e-3, 5e-3),
}
ACCURACY: dict[str, dict[str, Accuracy]] = {
    "2400": {"VOLT": VOLT_LIMITS | {20.0: (1.5e-4, 1.5e-3), 200.0: (1.5e-4, 1e-2)}, "CURR": _AMPERES_2400},
    "2401": {"VOLT": VOLT_LIMITS | {20.0: (1.5e-4, 1.5e-3)}, "CURR": _AMPERES_2400},
    "2420": {"VOLT": VOLT_LIMITS | {20.0: (1.5e-4, 1e-3), 60.0: (1.5e-4, 3e-3)}, "CURR": _AMPERES_2420},
    "2425": {"VOLT": VOLT_LIMITS | {20.0: (1.5e-4, 1e-3), 100.0: (1.5e-4, 5e-3)}, "CURR": _AMPERES_2420},
    "2440": {
        "VOLT": VOLT_LIMITS | {10.0: (1.5e-4, 7.5e-4), 40.0: (1.5e-4, 3e-3)},
        "CURR": AMPERE_LIMITS | {1.0: (6e-4, 5.7e-4), 5.0: (1e-3, 3.42e-3)},
    },
    "2450": {
        "VOLT": VOLT_LIMITS | {0.02: (1e-3, 1.5e-4), 20.0: (1.5e-4, 1e-3), 200.0: (1.5e-4, 1e-2)},
        "CURR": _AMPERES_2450,
    },
    "2460": {
        "VOLT": VOLT_LIMITS | dict.fromkeys((7.0, 10.0, 20.0), (1.5e-4, 1e-3)) | {100.0: (1.5e-4, 5e-3)},
        "CURR": _AMPERES_2460,
    },
}
DIGITAL_LINES = {"2400": 4, "2401": 0, "2420": 4, "2425": 4, "2440": 4, "2450": 6, "2460": 6}
PROTECTION_STEPS = {
    "2400": (20, 40, 60, 80, 100, 120, 160),
    "2401": (20,),
    "2420": (6, 12, 18, 24, 30, 36, 48),
    "2425": (10, 20, 30, 40, 50, 60, 80),
    "2440": (4, 8, 12, 16, 20, 24, 32),
    "2450": (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
    "2460": (2, 5, 10, 20, 40, 60, 80),
}


def speed_offset(quantity: str, scale: float, cycles: float) -> float:
    """What the 2400 series adds to its offset below 1 PLC: ten times as much again below 0.1 PLC."""
    if cycles >= 1:
        return 0.0
    share = 5e-4 if (quantity, scale) in (("VOLT", 0.2), ("CURR", 1.0)) else 5e-5
    return scale * (share if cycles >= 0.1 else 10 * share)
