"""The 2460: the 2450's command set, with a power corner for each of its upper ranges."""

from typing import Any

from sim_instruments.keithley.model_2450 import Keithley2450
from sim_instruments.keithley.shared import OTHER, SLACK
from sim_instruments.scpi import ScpiError
from sim_instruments.wiring import Wiring

CORNERS = ({"VOLT": 7.35, "CURR": 7.35}, {"VOLT": 10.5, "CURR": 5.25}, {"VOLT": 21.0, "CURR": 4.2})
HIGHEST_CORNER = {"VOLT": 105.0, "CURR": 1.05}
FIRST_VOLTAGE_LIMIT = 7.35  # V


def most_allowed(sourced: str, size: float) -> float:
    """The highest limit of the other quantity while it sources `size`."""
    reaching = [corner for corner in (*CORNERS, HIGHEST_CORNER) if abs(size) <= corner[sourced] * SLACK]
    return max(corner[OTHER[sourced]] for corner in reaching)


class Keithley2460(Keithley2450):
    def __init__(self, wiring: Wiring, name: str, serial: str, model: str = "2460") -> None:
        super().__init__(wiring, name, serial, model)
        parser, _ = self.settings[self.voltage_limit]
        self.settings[self.voltage_limit] = (parser, FIRST_VOLTAGE_LIMIT)

    def _check_power(self, header: str, value: Any) -> None:
        sourced = self.state["SOUR:FUNC"]
        level = f"SOUR:{sourced}"
        limit = self.limit_headers[OTHER[sourced]]
        if header in (level, limit) and value:
            wanted = self.state | {header: value}
            size = wanted[level] if wanted[f"{level}:RANG:AUTO"] else wanted[f"{level}:RANG"]
            if wanted[limit] > most_allowed(sourced, size) * SLACK:
                raise ScpiError(self.power_error)

    def limit(self, levels: tuple[float, ...]) -> float:
        return min(super().limit(levels), most_allowed(self.state["SOUR:FUNC"], self.source_range(levels)))
