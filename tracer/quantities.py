"""Each quantity, defined once. The store, files, sensors, terminal, reports and web pages all read this table.

A new condition of a curve needs a line here, a source (a sensor, or a file's column that its aliases match), and a
migration that adds its two columns to the results.

Aliases are regular expressions, kept as text so that importing this compiles none. They are matched against a whole
name without its unit, in small letters and without spaces, punctuation or accents: "G_rear (W/m²)" is "grear".
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from tracer._support.rounding import rounded


class Role(Enum):
    CONDITION = auto()  # measured with a curve, and stored with its result and interval
    WEATHER = auto()  # measured with a curve, and kept in its recording
    KEY_POINT = auto()
    DIODE = auto()  # a parameter of the diode fit
    OTHER = auto()


class Words(NamedTuple):
    """Weather loggers make up long names, so theirs are matched word by word."""

    naming: str  # one of these words must be there
    beside: str  # these may go with it
    against: str  # any of these rules the column out


@dataclass(frozen=True)
class Quantity:
    """`name` is its attribute, JSON key and column. Values are in SI units and °C; people see `factor` times that."""

    name: str
    label: str
    unit: str
    role: Role
    aliases: str = ""  # what a column or a header line calls it
    pvlib_name: str | None = None
    factor: float = 1
    column_aliases: str = ""  # further names in a table of key points, too vague for a header line
    words: Words | None = None  # what a weather file calls it
    meaning: str = ""  # for docs/quantities.md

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


TEMPERATURE_WORD = r"t|temp\w*|\w+temp(eratur)?"
_OF_THE_MODULE = (
    r"(module|modul|modulo|mod|cell|celda|celula|cellule|zelle|zell|sample|device|dut|pv|panel|back|sheet|"
    r"surface|thermocouple|approx|measured|mean|avg|average|start|de|del|du|la|of)*"
)
_LIGHT = (
    r"(poa|light|solar|measured|mean|avg|inplane|global)?"
    r"(g|e|ee|e0|er|[eg]eff|insol(ation)?|poa|gpoa|irr|irrad|irradiance|irradiation|irradiancia|irradiacion"
    r"|intensity|suns?|einstrahlung|bestrahlungsstarke|eclairement|ensoleillement|illumination)"
    r"(pyr|poa|frontal|solar|level)?"
)
_PEAK = r"(mpp|pmax|max(imum)?power(point)?)"
_FRONT = r"(front(side)?|vorne|vorderseite|avant)"
REAR = r"((rear|back|albedo)(side|face|plane|ofmodule)?|ruckseit(en?|ige)|hinten|trasera|posterior|arriere)"

_DEFINITIONS = [
    Quantity(
        "irradiance",
        "Irradiance",
        "W/m²",
        Role.CONDITION,
        pvlib_name="poa_global",
        aliases=rf"{_FRONT}?{_LIGHT}{_FRONT}?1?|poafrontirradiance",
        words=Words(
            naming=r"g|e|g?poa|gti|git|ghi|irr\w*|\w*strahlung\w*|\w*radia\w+|eclairement|pyran\w*|slrw|solar|gh|gi"
            r"|glob|global|allsky|solarrad|shortwave|swdown|rayonnement|insolation",
            beside=r"in|plane|tilted|inplane|of|array|w|h|i|hor|horizontal|inc|sfc|sw|dwn",
            against=rf"{TEMPERATURE_WORD}|dni|dhi|diffuse|direct|g?{REAR}|uv\w?|angle|zenith|azimuth|time"
            r"|diff|diffus\w+|direkt\w*|beam|dn|df|g[bdr]|ir|infrared|lw|longwave|net|par|toa|etrn?|extra\w*|kt|alb"
            r"|refle\w+|up\w*|illum\w*|elev\w*|sza|power|index",
        ),
        meaning="The light on the front of the module, as the sensor read it.",
    ),
    Quantity(
        "temperature",
        "Temperature",
        "°C",
        Role.CONDITION,
        pvlib_name="temp_module",
        aliases=rf"{_OF_THE_MODULE}(t|tm|tc|temp|temperature?|temperatura|backsheet){_OF_THE_MODULE}\d?",
        words=Words(
            naming=r"tm|tc|tpv|t?mod\w*|t?cell\w*|t?panel\w*|t?back\w*|bom|zell\w*|celula|pv",
            beside=rf"{TEMPERATURE_WORD}|sheet|of|surface|de|del|du",
            against=r"ref\w*|power|volt\w*|curr\w*|irr\w*|id|name|inv\w*|mode|model|t?air\w*|t?amb\w*|energy|yield",
        ),
        meaning="The temperature of the module or cell.",
    ),
    Quantity(
        "rear_irradiance",
        "Rear irradiance",
        "W/m²",
        Role.CONDITION,
        pvlib_name="poa_back",
        aliases=rf"({_LIGHT}{REAR}({_LIGHT})?|(mean|avg|measured)?{REAR}{_LIGHT}|gti{REAR}|rpoa)\d?",
        meaning="The light on the rear of the module.",
    ),
    Quantity(
        "ambient",
        "Air temperature",
        "°C",
        Role.WEATHER,
        pvlib_name="temp_air",
        aliases=r"ta|t(emp(erature)?)?(amb(ient)?|air)|(ambient|amb|air)(t|temp|temperature)?",
        words=Words(
            naming=(
                r"ta|t2m|t?amb\w*|t?air\w*|temp(amb|air)\w*|aire|luft\w*|umgebung\w*|aussen\w*"
                r"|outdoor|outside|out|dry|tdry|drybulb|exterieure?"
            ),
            beside=rf"{TEMPERATURE_WORD}|bulb|de|del|l",
            against=r"pressure|press|pres|density|quality|mass|hum\w*|\w*feucht\w*|\w*druck|speed|rh",
        ),
        meaning="The temperature of the air near the module.",
    ),
    Quantity(
        "wind",
        "Wind",
        "m/s",
        Role.WEATHER,
        pvlib_name="wind_speed",
        aliases=r"wind(speed)?",
        words=Words(
            naming=r"w|ws|ws10m|wspd|v?wind\w*|viento|vent",
            beside=r"speed|spd|velocity|velocidad|vitesse|del|du|ms",
            against=r"\w*dir\w*|\w*richtung|\w*gust\w*|max|\w*chill|deg\w*|bft|beaufort|run|samp|wd|boe\w*",
        ),
        meaning="The wind speed near the module.",
    ),
    Quantity(
        "humidity",
        "Humidity",
        "%",
        Role.WEATHER,
        pvlib_name="relative_humidity",
        words=Words(
            naming=r"rh|rhum|hr|\w*hum\w*|\w*feucht\w*", beside=r"rel\w*|air|pct|percent", against=r"abs\w*|specific"
        ),
        meaning="The relative humidity of the air.",
    ),
    Quantity(
        "isc",
        "Isc",
        "A",
        Role.KEY_POINT,
        "isc|icc|shortcircuitcurrent|kurzschlussstrom",
        pvlib_name="i_sc",
        meaning="Short-circuit current: the current at 0 V.",
    ),
    Quantity(
        "voc",
        "Voc",
        "V",
        Role.KEY_POINT,
        "[vu]oc|vco|opencircuitvoltage|leerlaufspannung",
        pvlib_name="v_oc",
        meaning="Open-circuit voltage: the voltage at zero current.",
    ),
    Quantity(
        "imp",
        "Imp",
        "A",
        Role.KEY_POINT,
        f"impp?|ipm(ax)?|currentat{_PEAK}|{_PEAK}current",
        pvlib_name="i_mp",
        column_aliases="imax",
        meaning="The current at the maximum power point.",
    ),
    Quantity(
        "vmp",
        "Vmp",
        "V",
        Role.KEY_POINT,
        f"[vu]mpp?|[vu]pm(ax)?|voltageat{_PEAK}|{_PEAK}voltage",
        pvlib_name="v_mp",
        column_aliases="[vu]max",
        meaning="The voltage at the maximum power point.",
    ),
    Quantity(
        "pmp",
        "Pmp",
        "W",
        Role.KEY_POINT,
        "pmpp?|pmax|max(imum)?power",
        pvlib_name="p_mp",
        column_aliases="pm|(peak)?power",
        meaning="Maximum power: the largest product of voltage and current.",
    ),
    Quantity(
        "ff", "FF", "%", Role.KEY_POINT, "ff|fillfactor", factor=100, meaning="Fill factor: Pmp divided by Isc × Voc."
    ),
    Quantity(
        "rs0",
        "Rs0",
        "Ω",
        Role.KEY_POINT,
        meaning="The slope of the curve at open circuit, as a resistance. It is larger than Rs.",
    ),
    Quantity("rsh0", "Rsh0", "Ω", Role.KEY_POINT, meaning="The slope of the curve at short circuit, as a resistance."),
    Quantity(
        "iph",
        "Iph",
        "A",
        Role.DIODE,
        pvlib_name="photocurrent",
        meaning="Photocurrent: the current that the light generates.",
    ),
    Quantity(
        "i01",
        "I01",
        "A",
        Role.DIODE,
        pvlib_name="saturation_current",
        meaning="The saturation current of the first diode.",
    ),
    Quantity("i02", "I02", "A", Role.DIODE, meaning="The saturation current of the second diode."),
    Quantity("n1", "n1", "", Role.DIODE, meaning="The ideality factor of the first diode, per cell."),
    Quantity("n2", "n2", "", Role.DIODE, meaning="The ideality factor of the second diode, per cell."),
    Quantity(
        "rs",
        "Rs",
        "Ω",
        Role.DIODE,
        "rs|rser(ies)?",
        pvlib_name="resistance_series",
        meaning="Series resistance of the whole device.",
    ),
    Quantity(
        "rsh",
        "Rsh",
        "Ω",
        Role.DIODE,
        "rsh(unt)?|rp",
        pvlib_name="resistance_shunt",
        meaning="Shunt resistance of the whole device.",
    ),
    Quantity(
        "efficiency",
        "Efficiency",
        "%",
        Role.OTHER,
        "eff(iciency)?|eta",
        meaning="Pmp divided by effective irradiance × area.",
    ),
    Quantity(
        "effective_irradiance",
        "Effective irradiance",
        "W/m²",
        Role.OTHER,
        meaning="The light that the module can use: front × spectral factor × angle factor + bifaciality × rear.",
    ),
    Quantity(
        "jsc",
        "Jsc",
        "mA/cm²",
        Role.OTHER,
        factor=0.1,
        meaning="Short-circuit current density: Isc divided by the area.",
    ),
    Quantity("alpha", "α", "A/K", Role.OTHER, "alpha", meaning="The temperature coefficient of Isc."),
    Quantity("beta", "β", "V/K", Role.OTHER, "beta", meaning="The temperature coefficient of Voc."),
    Quantity("gamma", "γ", "W/K", Role.OTHER, "gamma", meaning="The temperature coefficient of Pmp."),
]
QUANTITIES = {quantity.name: quantity for quantity in _DEFINITIONS}


def names_of(*roles: Role) -> tuple[str, ...]:
    return tuple(name for name, quantity in QUANTITIES.items() if quantity.role in roles)


CONDITIONS = names_of(Role.CONDITION)
KEY_POINTS = names_of(Role.KEY_POINT)
DIODE_PARAMETERS = names_of(Role.DIODE)
DERIVED = ("effective_irradiance", "efficiency", "jsc")  # from the key points, the conditions and the device
TRANSLATED = ("isc", "voc", "imp", "vmp", "pmp", "ff")  # the key points that a translated curve is given
