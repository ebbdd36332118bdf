"""What the user can say about a file where the file itself does not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, tzinfo
from numbers import Real
from typing import Any, get_args, get_type_hints
from zoneinfo import ZoneInfo

from tracer.curve import STATED_NUMBERS
from tracer.errors import InputError
from tracer.files.saved_formats import with_format
from tracer.files.tables.numbers import split_quantity
from tracer.files.tables.units import (
    AREAS,
    CURRENTS,
    DENSITIES,
    POWER_DENSITIES,
    POWERS,
    TIME_SPANS,
    VOLTAGES,
    unit_key,
)
from tracer.files.weather_options import WeatherOptions as WeatherOptions
from tracer.module import MAX_BIFACIALITY, Module
from tracer.technology import technology_named

# Beyond these, a value is a slip.
MOST_CELLS_IN_SERIES = 100_000
MOST_IRRADIANCE = 2e6  # W/m², which leaves room for concentrators
COLDEST = -270  # °C
HOTTEST = 200
LIMITS = {
    "rear_irradiance": (0, MOST_IRRADIANCE, "in W/m², and not negative"),
    "bifaciality": (0, MAX_BIFACIALITY, "a fraction from 0 to 1, such as 0.8 for 80 %"),
    "lead_resistance": (0, 1e4, "both leads' resistance in Ω, and not negative"),
    "spectral_factor": (0.2, 5, "a ratio near 1, such as 0.998"),
    "spectral_factor_u95": (0, 0.5, "the factor's 95 % half-width, such as 0.01 for ± 1 %"),
    "angle_factor": (0.001, 2, "a ratio up to about 1, such as 0.97"),
    "angle_factor_u95": (0, 1, "the factor's 95 % half-width, such as 0.01 for ± 1 %"),
    "area_u95": (0, 1e3, "the area's 95 % half-width in m², and not negative"),
}
SIDE_COLUMNS = ("irradiance", "temperature", "time", "curve", "module")  # each has a flag, which may be none


def is_none(choice: str | None) -> bool:
    """Whether a column flag says to use no column."""
    return choice is not None and choice.strip().lower() == "none"


def plain_types(options: type, without: str) -> dict[str, type]:
    """Each field's type, apart from None."""
    hints = get_type_hints(options)
    return {name: (get_args(hint) or (hint,))[0] for name, hint in hints.items() if name != without}


def flag_types() -> dict[str, type]:
    """What a format may hold for curves. A module's name is no part of how a laboratory writes its files."""
    return plain_types(ReadOptions, without="module")


def check_limits(name: str, value: float, called: str) -> None:
    lowest, highest, meaning = LIMITS[name]
    if not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise InputError(f"{called} is {meaning}; it cannot be {value!r}.")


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
    """Columns go by name or by number from 1; those beside the points may be "none".

    Conditions fill gaps; what names the device or corrects the curve overrules the file.
    """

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
    technology: str | None = None
    rear_irradiance: float | None = None
    bifaciality: float | None = None
    lead_resistance: float | None = None
    spectral_factor: float | None = None
    spectral_factor_u95: float | None = None
    area_u95: float | None = None
    irradiance_column: str | None = None
    temperature_column: str | None = None
    time_column: str | None = None
    curve_column: str | None = None
    module_column: str | None = None
    # Of tracking logs
    power_column: str | None = None
    efficiency_column: str | None = None
    power_unit: str | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        for name in ("voltage", "current"):
            if (choice := getattr(self, f"{name}_column")) and is_none(str(choice)):
                raise InputError(f"--{name}-column cannot be none: a curve needs its {name}. Give a name or a number.")
        object.__setattr__(self, "technology", technology_named(self.technology))
        if unit_key(self.voltage_unit or "V") not in VOLTAGES:
            raise InputError("--voltage-unit is V or mV.")
        if unit_key(self.current_unit or "A") not in CURRENTS | DENSITIES:
            raise InputError("--current-unit is A, mA, uA, or one of those per cm2.")
        if unit_key(self.power_unit or "W") not in (*POWERS, *POWER_DENSITIES):
            raise InputError("--power-unit is W, mW, uW, mW/cm2 or W/m2.")
        if unit_key(self.time_unit or "s") not in TIME_SPANS:
            raise InputError("--time-unit is ms, s, min, h or d.")
        for scale in (self.voltage_scale, self.current_scale):
            if scale is not None and (scale == 0 or not math.isfinite(scale)):
                raise InputError("A scale is a number other than 0.")
        if self.cells is not None and not 1 <= self.cells < MOST_CELLS_IN_SERIES:
            raise InputError("--cells is the number of cells in series, at least 1.")
        if self.irradiance is not None and not 0 <= self.irradiance < MOST_IRRADIANCE:
            raise InputError("--irradiance is in W/m², and not negative.")
        if self.temperature is not None and not COLDEST <= self.temperature <= HOTTEST:
            raise InputError(f"--temperature is in °C, from {COLDEST} to {HOTTEST}; this looks like kelvin.")
        if self.timezone:
            time_zone(self.timezone)
        for name in LIMITS:
            if (value := getattr(self, name, None)) is not None:
                check_limits(name, value, "--" + name.replace("_", "-"))
        if self.spectral_factor_u95 is not None and self.spectral_factor is None:
            raise InputError("--spectral-factor-u95 is the interval of --spectral-factor; give that too.")

    def overruling(self) -> dict[str, float | None]:
        """The given ones of `STATED_NUMBERS`. A value that is given also ends the interval of the one it replaces."""
        given = {name: value for name in STATED_NUMBERS if (value := getattr(self, name, None)) is not None}
        ended = [f"{name}_u95" for name in ("area", "spectral_factor") if getattr(self, name) is not None]
        return dict.fromkeys(ended) | given

    def with_changes(self, changes: Mapping[str, Any]) -> "ReadOptions":
        """From a function's keywords, where None says nothing. A `format` among them fills what is left open."""
        known = [*(own.name for own in fields(self)), "format"]
        said = {name: value for name, value in changes.items() if value is not None}
        if "format" in said:
            held = {own.name: getattr(self, own.name) for own in fields(self) if getattr(self, own.name) != own.default}
            said = with_format("curves", held | said)
        for name, value in said.items():
            if name not in known:
                raise InputError(f'There is no argument "{name}". Those for reading curves are {", ".join(known)}.')
            if name == "area" or (name == "area_u95" and isinstance(value, str)):
                said[name] = square_metres(value)
            elif name == "module" and isinstance(value, Module):
                said[name] = value.name
            elif name == "module" or name.endswith("_column"):
                said[name] = str(value)
        return replace(self, **said)
