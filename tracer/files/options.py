"""What the user can say about a file where the file itself does not."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from tracer.errors import InputError
from tracer.files.tables.names import AREAS, CURRENTS, DENSITIES, VOLTAGES, unit_key
from tracer.files.tables.numbers import split_quantity


def time_zone(name: str) -> tzinfo:
    """An IANA name such as Europe/Madrid, or an offset such as +02:00."""
    try:
        if name[:1] in "+-":
            return datetime.fromisoformat(f"2000-01-01T00:00{name}").tzinfo or UTC
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'There is no time zone "{name}". Write it like Europe/Madrid, UTC or +02:00.') from None


def square_metres(text: str | float) -> float:
    value, unit = split_quantity(str(text))
    if value is None or not 0 < value < math.inf or unit_key(unit) not in ("", *AREAS):
        raise InputError(f'"{text}" is no area. Give m², or add the unit, as in 0.16cm2.')
    return value * AREAS.get(unit_key(unit), 1.0)


@dataclass(frozen=True)
class ReadOptions:
    """Columns go by name or by number from 1. Conditions fill gaps; module, cells and area overrule the file."""

    voltage_column: str | None = None
    current_column: str | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    voltage_scale: float | None = None
    current_scale: float | None = None
    timezone: str | None = None
    dayfirst: bool | None = None
    module: str | None = None
    cells: int | None = None
    area: float | None = None
    irradiance: float | None = None
    temperature: float | None = None
    ambient: float | None = None
    wind: float | None = None
    dark: bool = False

    def __post_init__(self) -> None:
        checks = {
            "--voltage-unit is V or mV.": unit_key(self.voltage_unit or "V") in VOLTAGES,
            "--current-unit is A, mA, uA, or one of those per cm2.": unit_key(self.current_unit or "A")
            in CURRENTS | DENSITIES,
            "A scale is a number other than 0.": all(
                scale is None or (scale != 0 and math.isfinite(scale))
                for scale in (self.voltage_scale, self.current_scale)
            ),
            "--cells is the number of cells in series, at least 1.": self.cells is None or 1 <= self.cells < 1e5,
            "--irradiance is in W/m², and not negative.": 0 <= (self.irradiance or 0) < 2e6,
            "--temperature is in °C, from -270 to 200; this looks like kelvin.": -270 <= (self.temperature or 0) <= 200,
        }
        for problem, fine in checks.items():
            if not fine:
                raise InputError(problem)
        time_zone(self.timezone or "UTC")
