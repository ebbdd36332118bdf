"""What a column of a tracking log holds, in which unit, and of which device."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from tracer.files.tables.names import BRACKETS, CURRENT, DENSITY, VOLTAGE, Name
from tracer.files.tables.times import CLOCK
from tracer.files.tables.units import (
    CURRENTS,
    DENSITIES,
    IRRADIANCES,
    POWER_DENSITIES,
    POWERS,
    TEMPERATURES,
    TIME_SPANS,
    VOLTAGES,
    folded,
    unit_key,
)

PERCENT = {"%": 1.0}
# Each quantity's units, with their factors to SI. A current or a power may turn out to be a density.
UNITS: dict[str, dict[str, float]] = {
    "time": TIME_SPANS,
    "voltage": VOLTAGES,
    "current": CURRENTS | DENSITIES,
    "density": DENSITIES,
    "power": POWERS | POWER_DENSITIES,
    "power_density": POWER_DENSITIES,
    "efficiency": PERCENT,
    "irradiance": IRRADIANCES | {"%": 10.0},
    "temperature": dict.fromkeys(TEMPERATURES, 1.0),
}
KNOWN_UNITS = {unit for units in UNITS.values() for unit in units}
CURRENT_KINDS = ("current", "density")
POWER_KINDS = ("power", "power_density", "efficiency")
ELECTRIC = ("voltage", *CURRENT_KINDS, *POWER_KINDS)

_PEAK = "(mppt?|mp|max|pmax|m)"
WORDS = {
    "efficiency": re.compile(
        rf"s?pce{_PEAK}?|eff|effi(ciency|zienz|cienza|cacite)|eta|wirkungsgrad|eficiencia|rendim[ie]+nto|rendement|效率"
    ),
    "irradiance": re.compile(
        r"g|e|ee|poa|pin|irr\w*|\w*strahlung\w*|radia\w+|light|licht\w*|illumination|suns?|eclairement|ensoleillement"
        r"|incident|pyranometer|irraggiamento|luz|lumiere|光强|辐照度"
    ),
    "temperature": re.compile(r"temp|\w*temperatur[ea]?|t(cell|mod|module)|温度"),
    "power_density": re.compile(r"pd|pdens(ity)?|powerdensity|leistungsdichte|功率密度"),
    "power": re.compile(rf"p{_PEAK}?|pout|pwr|power|spo|\w*leistung|potencia|potenza|puissance|vermogen|watts?|功率"),
    "density": re.compile(rf"{DENSITY.pattern}|j{_PEAK}|jsc|densita|densidade|电流密度"),
    "voltage": re.compile(rf"{VOLTAGE.pattern}|[vu]({_PEAK}|oc)|spanning|电压"),
    "current": re.compile(rf"{CURRENT.pattern}|i({_PEAK}|sc)|stroom|电流"),
    "time": re.compile(
        r"t|\w*time|times|timestamp|ts|date|datetime|datum|duration|elapsed|\w*dauer|\w*zeit|zeitstempel|tiempo|temps"
        r"|tempo|tijd|duree|duracion|durata|fecha|hora|heure|horodatage|epoch|unix|age|时间"
    ),
}
DENSE = re.compile("density|dichte|densidade?|densite|densita")
TIME_UNIT_NAMES = {unit for unit in TIME_SPANS if len(unit) > 2 or unit in ("hr", "h", "s")}
# These say nothing of which device a column is of.
FILLER = re.compile(
    r"mppt?|mp|max(imum)?|track\w*|stabili[sz]ed|steady|state|meas(ured)?|out(put)?|conversion|point|raw|dc|pv|load|abs"
    r"|pix(el)?|px|ch(an(nel)?)?|cell|dev(ice)?|dut|sample|module?|kanal|zelle|canal|celda|cellule|probe|slot"
    r"|of|at|in|de|di|du|la|the|intensity|level|total|relative|rel|since|start|test|stamp|ag(e)?ing|power|current"
)
# Beside the plain quantity, these are something else.
SECONDARY = re.compile(
    r"\w*fit\w*|model\w*|set\w*|[vi]set|soll\w*|target|applied|source|smooth\w*|filtered|norm\w*|initial|avg|mean"
    r"|[vu]oc|[ij]sc"
)
FOREIGN = re.compile(
    r"std|sd|stdev|error|err|u95|limit|range|compliance|step|delta|ref\w*|monitor|photodiode|shunt|batt\w*|supply"
    r"|logger|amb\w*|air|rear|ac|grid|integration|dwell|interval|led|lamp|heater"
)
NORMALISED = re.compile(r"norm\w*|rel|relati[vf]\w*")
# Other ways to say it: "P/P0", "PCE(t)/PCE(0)", "nPCE", "a.u.", "% of initial" and "retention".
OVER_ITS_START = re.compile(r"\b([^\W\d]+)(?:\(t\))?\s*/\s*\1[_ ]?\(?(?:0|t ?= ?0|init[a-z]*|start|max)\)?", re.I)
AS_A_SHARE = re.compile(
    r"\bn(?=pce)|(?<![a-z])(?:a\.\s?u\b\.?|(?<=[(\[])au(?=[)\]])|arb(?:itrary)?\b\.?(?:\s?u(?:nits?)?\b\.?)?"
    r"|(?:%\s*)?of (?:the )?(?:initial|start)(?: value)?|retention|retained|remaining)",
    re.I,
)
NO_IRRADIANCE = re.compile(rf"k?lux|k?lx|counts?|adc|m?v|ma|{NORMALISED.pattern}")  # in a name of the light
UNNAMED_TIMES = ("T", "X_Value")  # the time if no other column is; the second is LabVIEW's
_DEVICE = "pix(el)?|px|ch(an(nel)?)?|cell|dev(ice)?|dut|sample|module?|modulo|kanal|zelle|canal|celda|cellule|probe"
DEVICE = re.compile(rf"({_DEVICE}|muestra|echantillon|slot|position|substrate)(id|no|nr|number|name|index)?")


@dataclass(frozen=True)
class Meaning:
    """`unit` is empty where the name has none. `device` is empty for a column that all devices share."""

    quantity: str
    unit: str = ""
    device: str = ""
    words: tuple[str, ...] = ()

    def has(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, self.words))

    @property
    def is_secondary(self) -> bool:
        return self.has(SECONDARY) or (self.quantity in ELECTRIC and self.has(NORMALISED))


def _words(text: str) -> list[str]:
    """With a number apart from its name, as in "V1"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text.replace("η", " eta "))
    return re.findall(r"[^\W\d_]+|\d+", folded(spaced).replace("u95", " error "))


def _unit_and_words(text: str) -> tuple[str, list[str], bool]:
    """The last is whether the unit stood in brackets, where it cannot be a device's letter."""
    for remark in reversed(list(BRACKETS.finditer(text))):
        if unit_key(remark[1]) in KNOWN_UNITS:
            return unit_key(remark[1]), _words(text[: remark.start()] + " " + text[remark.end() :]), True
    if text.rstrip().endswith("%"):
        return "%", _words(text), True
    for separator in re.finditer(r"[/_\s,]+", text):
        rest = re.sub(r"(?<=[aAwW])_(per_)?(?=c?m)", "/", text[separator.end() :])
        unit = "%" if rest.lower() in ("pct", "percent") else unit_key(rest)
        if unit in KNOWN_UNITS and (words := _words(text[: separator.start()])):
            return unit, words, False
    return "", _words(text), False


def _by_words(words: Sequence[str], unit: str) -> str | None:
    said = [quantity for quantity, pattern in WORDS.items() if any(map(pattern.fullmatch, words))]
    if "power" in said and "irradiance" not in said and any(map(DENSE.fullmatch, words)):
        return "power_density"
    fitting = [quantity for quantity in said if not unit or unit in UNITS[quantity]]
    # A single letter, such as the G of pixel G, counts after any other name.
    spelled = [own for own in fitting if any(len(word) > 1 and WORDS[own].fullmatch(word) for word in words)]
    if spelled:
        return next((own for own in spelled if own != "irradiance" or spelled == [own] or "power" in spelled), None)
    return next((own for word in words for own in fitting if WORDS[own].fullmatch(word)), None)


def _by_unit(name: Name, words: Sequence[str], unit: str) -> str | None:
    """Such as "Pixel 1 (mW/cm²)" or "Hours"."""
    if unit in IRRADIANCES and (name.role == "irradiance" or unit not in POWER_DENSITIES or "intensity" in words):
        return "irradiance"
    if unit in TEMPERATURES and (name.role == "temperature" or "°" in name.text):
        return "temperature"
    if unit == "%" and words and DEVICE.fullmatch(words[0]) and len(words) == 2 and words[1].isdigit():
        return "efficiency"
    if unit == "w/m2":
        return "power" if {"mpp", "mppt"} & set(words) else "irradiance"
    return next((own for own in ("time", "voltage", "current", "power") if unit in UNITS[own]), None)


def _device(words: Sequence[str], quantity: str) -> str:
    """What is left of a name without its quantity."""
    left = list(words)
    own = [word for word in left if WORDS[quantity].fullmatch(word)]
    if own:
        left.remove(max(own, key=len))
    patterns = (FILLER, SECONDARY, DENSE, *WORDS.values())
    return " ".join(word for word in left if len(word) == 1 or not any(own.fullmatch(word) for own in patterns))


@lru_cache(maxsize=4096)
def meaning_of(name: Name) -> Meaning | None:
    text = AS_A_SHARE.sub(" normalised ", OVER_ITS_START.sub(r"\1 normalised ", name.text))
    unit, words, is_bracketed = _unit_and_words(text)
    if unit == "%" and any(map(NORMALISED.fullmatch, words)) and _by_words(words, "") in ELECTRIC:
        unit = ""  # of its own start
    if words in (["millis"], ["millis", "ms"]):  # Arduino's timer
        return Meaning("time", "ms", words=tuple(words))
    if CLOCK.search(name.text):  # a value beside its key, such as "1:00 PM"
        return None
    if any(map(FOREIGN.fullmatch, words)) or name.role in ("ambient", "rear_irradiance", "wind"):
        return None
    if not unit and len(words) == 1 and words[0] in TIME_UNIT_NAMES:
        return Meaning("time", words[0], words=tuple(words))
    if name.role == "temperature" and name.text.startswith("T") and unit not in TIME_SPANS:
        return Meaning("temperature", unit if unit in TEMPERATURES else "", words=tuple(words))
    quantity = _by_words(words, unit)
    if quantity is None and len(unit) == 1 and not is_bracketed and _by_words([*words, unit], ""):
        words, unit = [*words, unit], ""  # a pixel's letter, as in "V_C", or the quantity's, as in "MPPT_V"
        quantity = _by_words(words, "")
    if quantity is None and (is_bracketed or len(unit) > 1 or unit == "w"):
        quantity = _by_unit(name, words, unit)
    if quantity is None and not unit and name.role in ("time", "irradiance"):
        quantity = name.role
    if quantity is None and not unit and words == ["intensity"]:
        quantity = "irradiance"
    return None if quantity is None else Meaning(quantity, unit, _device(words, quantity), tuple(words))


def meanings_of(names: Sequence[Name]) -> dict[int, Meaning]:
    """By column."""
    found = {column: meaning for column, name in enumerate(names) if (meaning := meaning_of(name))}
    devices = {own.device for own in found.values()}
    for column, own in found.items():
        if own.unit and not own.device and own.unit in devices and own.quantity in ELECTRIC:  # "I_A" beside "V_A"
            found[column] = replace(own, unit="", device=own.unit)
    if not any(own.quantity == "time" for own in found.values()):
        lone = [column for column, name in enumerate(names) if name.text in UNNAMED_TIMES]
        found |= {column: Meaning("time") for column in lone[:1]}
    return found


def names_a_log(names: Sequence[Name]) -> bool:
    quantities = {own.quantity for own in meanings_of(names).values()}
    return not quantities.isdisjoint(ELECTRIC) and ("time" in quantities or not names[0].text)


def names_a_device(name: Name) -> bool:
    return bool(DEVICE.fullmatch(name.joined))
