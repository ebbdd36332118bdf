"""Each quantity, defined once. The store, files, sensors, terminal, reports and web pages all read this table.

A new condition of a curve needs a line here, a source (a sensor, or a file's column that its aliases match), and a
migration that adds its two columns to the results.
"""

from dataclasses import dataclass
from enum import Enum, auto

from tracer._support.rounding import rounded


class Role(Enum):
    CONDITION = auto()  # measured with a curve, and stored with its result and interval
    WEATHER = auto()  # measured with a curve, and kept in its recording
    KEY_POINT = auto()
    DIODE = auto()  # a parameter of the diode fit
    OTHER = auto()


@dataclass(frozen=True)
class Quantity:
    """`name` is its attribute, JSON key and column. Values are in SI units and °C; people see `factor` times that."""

    name: str
    label: str
    unit: str
    role: Role
    aliases: str = ""  # a pattern for what files call it, in small letters without spaces or accents
    pvlib_name: str | None = None
    factor: float = 1

    @property
    def u95_name(self) -> str:
        return f"{self.name}_u95"

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def text(self, value: float | None, u95: float | None = None, unit: bool = True) -> str:
        return rounded(value and value * self.factor, u95 and u95 * self.factor, self.unit if unit else "")

    def text_of(self, owner: object, unit: bool = True) -> str:
        """For anything that has this quantity and its interval as attributes."""
        return self.text(getattr(owner, self.name, None), getattr(owner, self.u95_name, None), unit)


_DEFINITIONS = [
    Quantity("irradiance", "Irradiance", "W/m²", Role.CONDITION, pvlib_name="poa_global"),
    Quantity("temperature", "Temperature", "°C", Role.CONDITION, pvlib_name="temp_module"),
    Quantity("ambient", "Air temperature", "°C", Role.WEATHER, pvlib_name="temp_air"),
    Quantity("wind", "Wind", "m/s", Role.WEATHER, pvlib_name="wind_speed"),
    Quantity("humidity", "Humidity", "%", Role.WEATHER, pvlib_name="relative_humidity"),
    Quantity("isc", "Isc", "A", Role.KEY_POINT, pvlib_name="i_sc"),
    Quantity("voc", "Voc", "V", Role.KEY_POINT, pvlib_name="v_oc"),
    Quantity("imp", "Imp", "A", Role.KEY_POINT, pvlib_name="i_mp"),
    Quantity("vmp", "Vmp", "V", Role.KEY_POINT, pvlib_name="v_mp"),
    Quantity("pmp", "Pmp", "W", Role.KEY_POINT, pvlib_name="p_mp"),
    Quantity("ff", "FF", "%", Role.KEY_POINT, factor=100),
    Quantity("rs0", "Rs0", "Ω", Role.KEY_POINT),
    Quantity("rsh0", "Rsh0", "Ω", Role.KEY_POINT),
    Quantity("iph", "Iph", "A", Role.DIODE, pvlib_name="photocurrent"),
    Quantity("i01", "I01", "A", Role.DIODE, pvlib_name="saturation_current"),
    Quantity("i02", "I02", "A", Role.DIODE),
    Quantity("n1", "n1", "", Role.DIODE),
    Quantity("n2", "n2", "", Role.DIODE),
    Quantity("rs", "Rs", "Ω", Role.DIODE, pvlib_name="resistance_series"),
    Quantity("rsh", "Rsh", "Ω", Role.DIODE, pvlib_name="resistance_shunt"),
    Quantity("efficiency", "Efficiency", "%", Role.OTHER),
]
QUANTITIES = {quantity.name: quantity for quantity in _DEFINITIONS}


def names_of(*roles: Role) -> tuple[str, ...]:
    return tuple(name for name, quantity in QUANTITIES.items() if quantity.role in roles)


CONDITIONS = names_of(Role.CONDITION)
KEY_POINTS = names_of(Role.KEY_POINT)
DIODE_PARAMETERS = names_of(Role.DIODE)
TRANSLATED = ("isc", "voc", "imp", "vmp", "pmp", "ff")  # the key points that a translated curve is given
