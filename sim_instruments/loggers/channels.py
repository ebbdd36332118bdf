"""What a logger's channel reads from the sensor on it."""

import math

from sim_instruments.sensors import Sensor

TERMINAL_BLOCK = 23.0  # °C
PT100_SLOPE = 0.385  # ohm/K


def measure(sensor: Sensor | None, function: str, r0: float, open_check: bool) -> float:
    """`function` is VOLT, OHMS, RTD or a thermocouple's letter; infinity means open or overloaded."""
    if sensor is None:
        return math.inf
    if function in ("VOLT", "OHMS"):
        return sensor.volts() if function == "VOLT" else sensor.ohms()
    if function == "RTD":
        if not 0.5 < sensor.ohms() / r0 < 2:
            return math.inf
        nominal = float(sensor.spec["kind"][2:])
        return sensor.indicated() + 100 * sensor.ohms() * (1 / r0 - 1 / nominal) / PT100_SLOPE
    if sensor.broken or sensor.spec["kind"] != f"thermocouple-{function.lower()}":
        return math.inf if open_check else TERMINAL_BLOCK  # an unchecked open input reads as its terminal block
    return sensor.indicated()
