"""What a column or a header key is called, in English, German, Spanish or French, and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

VOLTAGES = {"v": 1.0, "volt": 1.0, "volts": 1.0, "vdc": 1.0, "mv": 1e-3, "millivolts": 1e-3, "kv": 1e3}
CURRENTS = {
    "a": 1.0,
    "amp": 1.0,
    "amps": 1.0,
    "ampere": 1.0,
    "amperes": 1.0,
    "adc": 1.0,
    "ma": 1e-3,
    "milliamps": 1e-3,
    "ua": 1e-6,
    "na": 1e-9,
}
DENSITIES = {"ma/cm2": 10.0, "a/cm2": 1e4, "ua/cm2": 0.01, "a/m2": 1.0, "ma/m2": 1e-3, "ma/mm2": 1e3}  # to A/m²
POWERS = {"w": 1.0, "wp": 1.0, "mw": 1e-3, "kw": 1e3, "uw": 1e-6}
AREAS = {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6}
IRRADIANCES = {"w/m2": 1.0, "kw/m2": 1e3, "mw/cm2": 10.0, "sun": 1e3, "suns": 1e3, "%sun": 10.0}
TEMPERATURES = {"c": (1.0, 0.0), "k": (1.0, -273.15), "f": (1 / 1.8, -32 / 1.8)}
SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 0.51444, "knots": 0.51444}
UNITS = {*VOLTAGES, *CURRENTS, *DENSITIES, *POWERS, *AREAS, *IRRADIANCES, *TEMPERATURES, *SPEEDS, "s", "ms", "%", "ohm"}

_SUFFIX = r"(raw|meas(ured)?|load|corr(ected)?|pv|dut|opc|stc|cell|mod(ule)?|out|fit|set|dc|light|dark|fwd|rev|\d+)?"
VOLTAGE = re.compile(
    rf"[vu]{_SUFFIX}|volt(s|age|ages|aje|ios)?\d*|\w*spannung|tension|tensione|tensao|ewe|potential|potencial|bias"
)
CURRENT = re.compile(
    rf"i{_SUFFIX}|curr(ent|ents)?\d*|amp(s|ere|eres|erage|erios)?|\w*strom(starke)?|corriente|corrente|courant|intensite|intensidad"
)
DENSITY = re.compile(rf"j{_SUFFIX}|density|currentdensity|stromdichte|densidad|densite")
# Beside a plain voltage or current, these are something else: a model, a set point, another device.
SECONDARY = re.compile(
    r"\w*fit\w*|model\w*|suns\w*|control|set\w*|[vi]set|monitor|ref\w*|shunt|\w*stc|\w*corr(ected)?|target|limit|source|error|std|sd|u95"
)
KEY_POINT = re.compile(
    r"[iuvjp]?(sc|oc|mp|mpp|pmax|max|cc)(fit)?|ff|power|leistung|potencia|puissance|p|watts?|carrier"
)
_PART = (
    r"(module|modul|modulo|mod|cell|celda|celula|cellule|zelle|zell|sample|device|dut|pv|panel|back|sheet|"
    r"surface|thermocouple|approx|measured|mean|avg|average|start|de|del|du|la|of)"
)
TEMPERATURE = re.compile(rf"{_PART}*(t|tm|tc|temp|temperature?|temperatura|backsheet){_PART}*\d?")
IRRADIANCE = re.compile(
    r"(poa|light|solar|measured|mean|avg|inplane|global)?"
    r"(g|e|ee|e0|er|[eg]eff|insol(ation)?|poa|gpoa|irr|irrad|irradiance|irradiation|irradiancia|irradiacion|intensity|suns?|einstrahlung"
    r"|bestrahlungsstarke|eclairement|ensoleillement|illumination)(pyr|poa|frontal|solar|level)?1?"
)
OTHER_ROLES = {
    "curve": re.compile(
        r"(iv)?(curve|kurve|kennlinie|curva|courbe|sweep|scan|trace|run|measurement)(id|no|nr|number|name|index)?|id"
    ),
    "label": re.compile(r"label|name|direction|arraylocation"),
    "module": re.compile(r"(module?|modulo|sample|specimen|device(?=.)|probe|muestra|echantillon)(id|name)?"),
    "time": re.compile(
        r"(measurement|measured|acquisition|start|local|utc)?(time|date|datetime|dateandtime|timestamp|tmst|ts|zeit|uhrzeit|datum"
        r"|zeitstempel|datumzeit|datumuhrzeit|fecha|hora|fechahora|fechayhora|heure|dateheure|horodatage|startedon|year)(utc|local|on)?"
    ),
    "irradiance": IRRADIANCE,
    "temperature": TEMPERATURE,
    "ambient": re.compile(r"ta|t(emp(erature)?)?(amb(ient)?|air)|(ambient|amb|air)(t|temp|temperature)?"),
    "wind": re.compile(r"wind(speed)?"),
    "cells": re.compile(r"(of|numberof|noof|n)?(cells|zellen|celdas|cellules)(inseries)?|ns"),
    "area": re.compile(
        r"(cell|active|exposed|illuminated|aperture|pix|pixel|module|device|sample|electrodesurface|zell)?(area|flache|flaeche|surface|superficie)(percell|active|activa)?"
    ),
    "dark": re.compile("dark"),
    "simulated": re.compile("simulated"),
}
SUMMARY = re.compile(r"(total|sum|mean|average):?", re.I)  # a last row that is no module
BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


def folded(text: str) -> str:
    """Small letters without accents; superscripts become digits and micro becomes u."""
    text = text.replace("Â", "").replace("º", "°")
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Cf"))
    return plain.lower().replace("μ", "u").replace("−", "-")


def unit_key(text: str) -> str:
    unit = re.sub(r"[\s^.·*°_()\[\]\ufffd]|deg(rees?)?|^in\b", "", folded(text).replace("per", "/"))
    unit = re.sub(r"^(m?[aw]|ua|kw)/?([cm]?m)-?2?$", r"\1/\g<2>2", unit) if re.search("[2/]", unit) else unit
    return {"celsius": "c", "kelvin": "k", "fahrenheit": "f", "ms-1": "m/s", "sqcm": "cm2"}.get(unit, unit)


@dataclass(frozen=True)
class Name:
    text: str
    words: tuple[str, ...]
    unit: str

    @property
    def joined(self) -> str:
        return "".join(self.words)

    def has(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, self.words))

    @property
    def role(self) -> str | None:
        """voltage, current, density, one of OTHER_ROLES, or None."""
        if self.unit not in (*VOLTAGES, *CURRENTS, *DENSITIES):
            for role, pattern in OTHER_ROLES.items():
                if pattern.fullmatch(self.joined):
                    return role
        if self.has(KEY_POINT) or self.unit in (*POWERS, *IRRADIANCES, "s", "ms", "ohm"):
            return None
        if self.unit in DENSITIES or (self.has(DENSITY) and self.unit not in VOLTAGES):
            return "density"
        if self.unit in VOLTAGES or self.unit in CURRENTS:
            return "voltage" if self.unit in VOLTAGES else "current"
        # The last word decides, so that the "IV" or "I-V" of a sample's name does not.
        for word in reversed(self.words):
            if VOLTAGE.fullmatch(word) or CURRENT.fullmatch(word):
                return "voltage" if VOLTAGE.fullmatch(word) else "current"
        return None


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    text = text.strip()
    rest, unit = text[:200], ""
    for inside in BRACKETS.findall(rest):
        unit = unit_key(inside) if unit_key(inside) in UNITS else unit
    rest = BRACKETS.sub(" ", BRACKETS.sub(" ", rest)).strip(" :=#%")
    for at in [] if unit else re.finditer(r"[/_\s,]+", rest):
        tail = unit_key(re.sub(r"(?<=[aAwW])_(?=c?m)", "/", rest[at.end() :]))
        # In "sample__V" the V is the quantity; only after a quantity is it a unit.
        electric = tail in (*VOLTAGES, *CURRENTS)
        before = _words(rest[: at.start()])
        named = any(p.fullmatch(w) for w in before for p in (VOLTAGE if tail in VOLTAGES else CURRENT, KEY_POINT))
        if tail in UNITS and before and (named or not electric):
            rest, unit = rest[: at.start()], tail
            break
    return Name(text, _words(rest), unit)


def _words(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return tuple(re.findall(r"[a-z0-9]+", folded(spaced)))
