"""The 2460: the 2450's dialect, with up to 7 A and 100 W."""

from typing import ClassVar

from drivers.keithley.model_2450 import Keithley2450
from drivers.keithley.specifications import VOLTS, swept_amperes, swept_volts
from drivers.roles import Accuracy

# The reach of a voltage range, and the most amperes on it.
CORNERS = ((7.35, 7.35), (10.5, 5.25), (21.0, 4.2))


class Keithley2460(Keithley2450):
    title = "Keithley 2460"
    identity_pattern = r"KEITHLEY.*MODEL 2460\b"
    max_voltage = 105.0
    max_current = 7.35
    power_corner = (21.0, 1.05)
    # Unconfirmed, so no range is taken to be better than its like in the 2400 series.
    voltage_accuracy: ClassVar[Accuracy] = swept_volts(
        {**VOLTS, 7.0: (1.5e-4, 1e-3), 10.0: (1.5e-4, 1e-3), 100.0: (1.5e-4, 5e-3)}
    )
    current_accuracy: ClassVar[Accuracy] = swept_amperes(
        {
            1e-5: (2.7e-4, 1e-9),
            1e-4: (2.5e-4, 1e-8),
            1e-3: (2.7e-4, 1e-7),
            1e-2: (3.5e-4, 1e-6),
            0.1: (5.5e-4, 1e-5),
            1.0: (6.6e-4, 5.7e-4),
            4.0: (1e-3, 3.42e-3),
            5.0: (1e-3, 3.42e-3),
            7.0: (1.5e-3, 5e-3),
        }
    )
    protection_steps: ClassVar[tuple[float, ...]] = (2, 5, 10, 20, 40, 60, 80)

    def current_rating(self, voltage: float) -> float:
        return next((amperes for volts, amperes in CORNERS if voltage <= volts), self.power_corner[1])
