"""Ratings, ranges and accuracy of each model."""

from dataclasses import dataclass, replace

Accuracy = dict[float, tuple[float, float]]  # range: (share of reading, offset), for a year, at 1 PLC
SLACK = 1 + 1e-9  # for comparing products of decimal fractions


@dataclass(frozen=True)
class Model:
    name: str
    channels: int
    digital_lines: int
    accuracy: dict[str, Accuracy]  # of VOLT and of CURR
    corners: tuple[tuple[float, float], ...]  # up to these volts, these amperes
    reach: float  # of a range, as a share of its name

    def most(self, quantity: str) -> float:
        return self.corners[-1][0] if quantity == "VOLT" else self.corners[0][1]

    def allows(self, volts: float, amperes: float) -> bool:
        return any(abs(volts) <= corner[0] * SLACK and abs(amperes) <= corner[1] * SLACK for corner in self.corners)

    def range_for(self, quantity: str, value: float) -> float:
        scales = self.accuracy[quantity]
        return min((scale for scale in scales if abs(value) <= self.reach * scale * SLACK), default=max(scales))


_AMPERES: Accuracy = {
    1e-7: (6e-4, 1e-10),
    1e-6: (2.5e-4, 5e-10),
    1e-5: (2.5e-4, 1.5e-9),
    1e-4: (2e-4, 2.5e-8),
    1e-3: (2e-4, 2e-7),
    1e-2: (2e-4, 2.5e-6),
    0.1: (2e-4, 2e-5),
    1.0: (3e-4, 1.5e-3),
}
_VOLTS_TO_40: Accuracy = {0.1: (1.5e-4, 1.5e-4), 1.0: (1.5e-4, 2e-4), 6.0: (1.5e-4, 1e-3), 40.0: (1.5e-4, 8e-3)}
_VOLTS_TO_200: Accuracy = {0.2: (1.5e-4, 2.25e-4), 2.0: (2e-4, 3.5e-4), 20.0: (1.5e-4, 5e-3), 200.0: (1.5e-4, 5e-2)}
_2601B = Model(
    name="2601B",
    channels=1,
    digital_lines=14,
    accuracy={"VOLT": _VOLTS_TO_40, "CURR": _AMPERES | {3.0: (5e-4, 3.5e-3)}},
    corners=((6.06, 3.03), (40.4, 1.01)),
    reach=1.01,
)
_2611B = replace(
    _2601B,
    name="2611B",
    accuracy={"VOLT": _VOLTS_TO_200, "CURR": _AMPERES | {1.5: (5e-4, 3.5e-3)}},
    corners=((20.2, 1.515), (202.0, 0.101)),
)
_B2901A = Model(
    name="B2901A",
    channels=1,
    digital_lines=14,
    accuracy={"VOLT": _VOLTS_TO_200, "CURR": _AMPERES | {1.5: (5e-4, 3.5e-3), 3.0: (4e-3, 7e-3)}},
    corners=((6.0, 3.03), (21.0, 1.515), (210.0, 0.105)),
    reach=1.05,
)
SOURCE_METERS = {
    "keithley-2601b": _2601B,
    "keithley-2602b": replace(_2601B, name="2602B", channels=2),
    "keithley-2604b": replace(_2601B, name="2604B", channels=2, digital_lines=0),
    "keithley-2611b": _2611B,
    "keithley-2612b": replace(_2611B, name="2612B", channels=2),
    "keithley-2614b": replace(_2611B, name="2614B", channels=2, digital_lines=0),
    "keysight-b2901a": _B2901A,
    "keysight-b2901b": replace(_B2901A, name="B2901B"),
    "keysight-b2902a": replace(_B2901A, name="B2902A", channels=2),
    "keysight-b2902b": replace(_B2901A, name="B2902B", channels=2),
}
SOURCE_METERS |= {"keithley-2600b": SOURCE_METERS["keithley-2602b"], "keysight-b2900": SOURCE_METERS["keysight-b2902a"]}


def speed_offset(scale: float, cycles: float) -> float:
    """What is added to the offset below 1 PLC."""
    if cycles >= 1:
        return 0.0
    return scale * (1e-4 if cycles >= 0.1 else 7e-4 if cycles >= 0.01 else 1e-2)
