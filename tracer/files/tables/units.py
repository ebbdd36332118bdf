"""Units as people write them. Each table gives the factors to SI units."""

import re
import unicodedata

from tracer.quantities import CONDITIONS, QUANTITIES, Quantity

ZERO_CELSIUS = 273.15  # K
HOTTEST_CELSIUS = 150  # no module is hotter, so a larger number without a unit is in kelvin
SURELY_KELVIN = 200  # a series around this or more is in kelvin, whatever unit it states

VOLTAGES = {**dict.fromkeys(("v", "volt", "volts", "vdc"), 1.0), "mv": 1e-3, "millivolts": 1e-3, "kv": 1e3}
CURRENTS = {
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes", "adc"), 1.0),
    **dict.fromkeys(("ma", "milliamps"), 1e-3),
    "ua": 1e-6,
    "na": 1e-9,
}
DENSITIES = {"ma/cm2": 10.0, "a/cm2": 1e4, "ua/cm2": 0.01, "a/m2": 1.0, "ma/m2": 1e-3, "ma/mm2": 1e3}
POWERS = {"w": 1.0, "wp": 1.0, "mw": 1e-3, "kw": 1e3, "uw": 1e-6}
POWER_DENSITIES = {"mw/cm2": 10.0, "w/m2": 1.0, "w/cm2": 1e4, "uw/cm2": 0.01}
AREAS = {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6, "um2": 1e-12, "in2": 6.4516e-4, "sqin": 6.4516e-4}
IRRADIANCES = {"w/m2": 1.0, "kw/m2": 1e3, "mw/cm2": 10.0, "sun": 1e3, "suns": 1e3, "%sun": 10.0}
SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 0.51444, "knots": 0.51444}
TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
# A log's elapsed time. A curve's points have only the short ones.
TIME_SPANS = {
    **TIMES,
    **dict.fromkeys(("sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "segundos", "secondes"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minutos", "minuti"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "stunden", "horas", "heures", "ore"), 3600.0),
    **dict.fromkeys(("d", "day", "days", "tage", "dias", "jours", "giorni"), 86400.0),
}
RESISTANCES = {"ohm": 1.0, "mohm": 1e-3}
TEMPERATURES = {"c": (1.0, 0.0), "k": (1.0, -ZERO_CELSIUS), "f": (1 / 1.8, -32 / 1.8)}  # factor and offset to °C
SCALED = (VOLTAGES, CURRENTS, DENSITIES, POWERS, AREAS, IRRADIANCES, SPEEDS)
SYNONYMS = {"celsius": "c", "kelvin": "k", "fahrenheit": "f", "ms-1": "m/s"}
SYNONYMS |= dict.fromkeys(("msec", "millisecond", "milliseconds"), "ms")
SYNONYMS |= dict.fromkeys(("usec", "microsecond", "microseconds"), "us")
SYNONYMS |= dict.fromkeys(("mω", "mohms", "milliohm", "milliohms"), "mohm")
for _prefix, _word in (("", ""), ("c", "centi"), ("m", "milli")):
    _lengths = (f"{_prefix}m", *(f"{_word}{meter}" for meter in ("meter", "meters", "metre", "metres")))
    _squares = [form.format(length) for form in ("sq{}", "square{}", "{}sq", "{}squared") for length in _lengths]
    SYNONYMS |= dict.fromkeys(_squares, f"{_prefix}m2")
SYNONYMS |= {"qcm": "cm2", "qmm": "mm2", "qm": "m2", "ma/sqcm": "ma/cm2", "a/sqcm": "a/cm2", "mw/sqcm": "mw/cm2"}
for _prefix, _word in (("m", "milli"), ("u", "micro"), ("n", "nano")):
    for _start in (_prefix, _word):
        SYNONYMS |= {f"{_start}{name}": f"{_prefix}a" for name in ("amp", "amps", "ampere", "amperes")}
SYNONYMS |= dict.fromkeys(("mvolt", "mvolts", "millivolt"), "mv")
DECORATION = re.compile(r"\\\+|[\s^.·*°_()\[\]{}$\ufffd]|deg(rees?)?|^in\b")  # Origin writes cm\+(2)
POWER_OF_TEN = re.compile(r"^[x×]?(?:10|1e|e)-0?([369])(?=[av])")
PREFIXES = {"3": "m", "6": "u", "9": "n"}
PER = re.compile("(?<!am)per")  # not that of "ampere"
PER_AREA = re.compile(r"^(m?[aw]|ua|kw)/?([cm]?m)-?2?$")  # W m-2, W/m and Wm2 are all W/m²


def folded(text: str) -> str:
    """Small letters without accents; superscripts become digits and micro becomes u."""
    text = text.replace("Â", "").replace("º", "°")
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Cf"))
    return plain.lower().replace("μ", "u").replace("−", "-")


def unit_key(text: str) -> str:
    """The spelling that the tables here use."""
    unit = DECORATION.sub("", PER.sub("/", folded(text)))
    unit = POWER_OF_TEN.sub(lambda power: PREFIXES[power[1]], unit)
    if "2" in unit or "/" in unit:
        unit = PER_AREA.sub(r"\1/\g<2>2", unit)
    return SYNONYMS.get(unit, unit)


_OWN_UNITS = {name: unit_key(quantity.unit) for name, quantity in QUANTITIES.items()}
UNITS = {"%"}.union(TIMES, RESISTANCES, TEMPERATURES, *SCALED, filter(None, map(_OWN_UNITS.get, CONDITIONS)))


def celsius(value: float, unit: str) -> float:
    if unit not in TEMPERATURES:
        unit = "k" if value > HOTTEST_CELSIUS else "c"
    factor, offset = TEMPERATURES[unit]
    return round(value * factor + offset, 10) if offset else value


def is_temperature(quantity: Quantity) -> bool:
    return _OWN_UNITS[quantity.name] == "c"


def factors_of(quantity: Quantity) -> dict[str, float]:
    """The units that it may be written in, each with its factor to the quantity's own. Not for temperatures."""
    own = _OWN_UNITS[quantity.name]
    family = next((units for units in SCALED if own in units), {own: 1.0})
    return {unit: factor / family[own] / quantity.factor for unit, factor in family.items()}
