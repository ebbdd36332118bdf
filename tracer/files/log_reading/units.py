"""Settle the units that a log leaves out: those are possible that give a working device of its area, in its light."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from tracer.curve import STC_IRRADIANCE
from tracer.errors import InputError
from tracer.files.log_reading.names import UNITS
from tracer.files.tables.units import AREAS, DENSITIES, POWER_DENSITIES

FACTORS = UNITS | {"area": AREAS, "efficiency": {"%": 1.0, "fraction": 100.0}}
# What a bare number may be in. Of each quantity, a later group counts only if no earlier one is possible.
BARE: dict[str, list[tuple[str, ...]]] = {
    "voltage": [("v", "mv")],
    "current": [("a", "ma", "ma/cm2"), ("ua",)],
    "density": [("ma/cm2", "a/cm2"), ("a/m2",)],
    "power": [("w", "mw", "mw/cm2"), ("uw", "w/m2")],
    "power_density": [("mw/cm2", "w/cm2"), ("w/m2",)],
    "efficiency": [("%",), ("fraction",)],
    "irradiance": [("w/m2", "sun"), ("mw/cm2",)],
    "area": [("cm2", "m2"), ("mm2",)],
}
SPELLED = {"v": "V", "mv": "mV", "a": "A", "ma": "mA", "ua": "µA", "w": "W", "mw": "mW", "uw": "µW", "sun": "suns"}
SPELLED |= {"ma/cm2": "mA/cm²", "a/cm2": "A/cm²", "a/m2": "A/m²", "mw/cm2": "mW/cm²", "w/cm2": "W/cm²", "w/m2": "W/m²"}
SPELLED |= {"cm2": "cm²", "mm2": "mm²", "m2": "m²", "fraction": "a fraction"}
NOUNS = {"density": "current density", "power_density": "power density"}
REMEDIES = {
    "voltage": "--voltage-unit",
    "current": "--current-unit",
    "density": "--current-unit",
    "power": "--power-unit",
    "power_density": "--power-unit",
    "area": "--area with a unit, as in 0.16cm2",
}

AGREEMENT = 2.0  # a factor between two columns' ways to the same value; units differ by ten or more
CLOSE_AGREEMENT = 1.03  # a choice that agrees so well goes first
EFFICIENCIES = (0.0006, 0.5)  # less than a factor of 1000 apart, so that A and mA never both fit
USUAL_EFFICIENCIES = (0.03, 0.35)  # a choice within these goes before one that is merely possible
GOOD_EFFICIENCY = 0.1
SAME = 0.001  # as on 1 cm², where a current and its density are one number
VOLTS = (0.1, 1500.0)
VOLTS_ON_ANY_AREA = 5.0
VOLTS_PER_AREA = 30e4  # V/m², of the narrowest cells in series
MOST_AMPERES = 25.0
MOST_RESPONSE = 0.8  # A/W
LEAST_WATTS = 2e-5
AREA_LIMITS = (1e-7, 4.0)  # m²
# No wafer works at this voltage, and no thin-film cell that does is larger.
THIN_FILM_VOLTS = (0.75, 1.3)
LARGEST_THIN_FILM_CELL = 25e-4  # m²
LIGHT_LIMITS = (20.0, 5000.0)  # W/m², of a bare number


@dataclass(frozen=True)
class Settled:
    """`units` has those of all quantities but the `unsettled` ones, which are of no use."""

    units: dict[str, str]
    unsettled: list[str]
    notes: list[str]


class _Device:
    """What one choice of units makes of the typical readings. NaN is unknown."""

    def __init__(self, typical: Mapping[str, float], units: Mapping[str, str]) -> None:
        self.units = units
        self.si = {name: typical[name] * FACTORS[name][unit] for name, unit in units.items()}
        self.volts, self.area = self.si.get("voltage", math.nan), self.si.get("area", math.nan)
        self.light = self.si.get("irradiance", STC_IRRADIANCE)
        amperes, self.densities = self._parted(("current", "density"), DENSITIES)
        watts, self.power_densities = self._parted(("power", "power_density"), POWER_DENSITIES)
        self.amperes = next(iter(amperes), math.nan)
        self.watts = _known([*watts, self.volts * self.amperes])
        self.power_densities += [self.volts * density for density in self.densities]
        self.power_densities = _known([*self.power_densities, self.si.get("efficiency", math.nan) / 100 * self.light])
        implied = [self.amperes / density for density in self.densities]
        implied += [power / density for power in self.watts for density in self.power_densities]
        self.areas = _known([self.area, *implied])
        if not self.power_densities and self.areas:
            self.power_densities = [power / self.areas[0] for power in self.watts]
        if not self.densities and self.areas:
            self.densities = _known([self.amperes / self.areas[0]])

    def _parted(self, names: tuple[str, str], per_area: Mapping[str, float]) -> tuple[list[float], list[float]]:
        own = [name for name in names if name in self.units]
        whole = [self.si[name] for name in own if self.units[name] not in per_area]
        return whole, [self.si[name] for name in own if self.units[name] in per_area]

    @property
    def efficiency(self) -> float:
        return self.power_densities[0] / self.light if self.power_densities else math.nan

    def agrees(self, factor: float = AGREEMENT) -> bool:
        ways = (self.watts, self.power_densities, self.densities, self.areas)
        return all(max(values) <= factor * min(values) for values in ways if values)

    def is_possible(self, bare: set[str]) -> bool:
        """What the file states in full is not doubted."""
        area = next(iter(self.areas), math.nan)
        is_thin_film = THIN_FILM_VOLTS[0] < self.volts < THIN_FILM_VOLTS[1]
        faults = [
            _outside(self.efficiency, EFFICIENCIES),
            "voltage" in bare and _outside(self.volts, VOLTS),
            "voltage" in bare and self.volts > VOLTS_ON_ANY_AREA and self.volts > VOLTS_PER_AREA * area,
            "current" in bare and self.amperes > MOST_AMPERES,
            any(density > MOST_RESPONSE * self.light for density in self.densities),
            "irradiance" in bare and _outside(self.light, LIGHT_LIMITS),
            not self.areas and any(power < LEAST_WATTS for power in self.watts),
        ]
        if "area" in bare or "area" not in self.units:
            faults += [_outside(area, AREA_LIMITS), is_thin_film and area > LARGEST_THIN_FILM_CELL]
        return self.agrees() and not any(faults)


def _known(values: list[float]) -> list[float]:
    return [value for value in values if math.isfinite(value)]


def _outside(value: float, limits: tuple[float, float]) -> bool:
    return value < limits[0] or value > limits[1]


def _possible(typical: Mapping[str, float], stated: Mapping[str, str]) -> list[_Device]:
    """Those choices that need the fewest unusual units."""
    bare = {name for name in typical if not stated.get(name)}
    ranked = {
        name: [(unit, rank) for rank, group in enumerate(BARE[name]) for unit in group] if name in bare else [(unit, 0)]
        for name in typical
        for unit in [stated.get(name, "")]
    }
    by_rank: dict[tuple[bool, bool, int], list[_Device]] = {}
    for choice in product(*ranked.values()):
        device = _Device(typical, {name: unit for name, (unit, _) in zip(ranked, choice)})
        if device.is_possible(bare):
            is_feeble = device.efficiency < USUAL_EFFICIENCIES[0] and not {"current", "power", "area"} & bare
            is_unusual = is_feeble or device.efficiency > USUAL_EFFICIENCIES[1]
            rank = (not device.agrees(CLOSE_AGREEMENT), is_unusual, sum(rank for _, rank in choice))
            by_rank.setdefault(rank, []).append(device)
    devices = by_rank[min(by_rank)] if by_rank else []
    plain = [own for own in devices if not any("/" in own.units[name] for name in bare & {"current", "power"})]
    if not plain or "area" not in typical:
        return devices
    # A column that is named as a current or a power may be a density only if that gives another, good device.
    rivals = [own for own in devices if own not in plain and own.efficiency > GOOD_EFFICIENCY]
    return plain + [own for own in rivals if not math.isclose(own.efficiency, plain[0].efficiency, rel_tol=SAME)]


def _other_choices(typical: Mapping[str, float], units: Mapping[str, str], bare: list[str]) -> Iterator[str]:
    """A note on each unit that was chosen as the likeliest, and is not the only possible one."""
    known = {name: size for name, size in typical.items() if name in units}
    taken = _Device(known, units)
    for name in bare:
        rivals = {unit: _Device(known, {**units, name: unit}) for unit in BARE[name][0] if unit != units[name]}
        for unit, rival in rivals.items():
            is_other = abs(rival.efficiency / taken.efficiency - 1) > SAME
            if is_other and rival.agrees(CLOSE_AGREEMENT) and rival.is_possible(set(bare)):
                yield (
                    f"The {_noun(name)} could also be in {SPELLED.get(unit, unit)}, for an efficiency of "
                    f"{100 * rival.efficiency:.3g} %. If it is, give {REMEDIES.get(name, 'a unit in its header')}."
                )


def _noun(name: str) -> str:
    return NOUNS.get(name, name)


def _doubt(name: str, devices: list[_Device]) -> str:
    units = " or ".join(dict.fromkeys(SPELLED.get(own.units[name], own.units[name]) for own in devices))
    remedy = REMEDIES.get(name, "a unit in its header")
    if name in ("current", "power") and "area" not in devices[0].units:
        remedy += ", or --area"
    return f"{_noun(name)} has no unit, and may be in {units}. Give {remedy}"


def _gives_output(names: set[str]) -> bool:
    has_current = bool(names & {"current", "density"})
    return bool(names & {"power", "power_density", "efficiency"}) or ("voltage" in names and has_current)


def _without_repeats(typical: Mapping[str, float]) -> dict[str, float]:
    """Only what the output needs."""
    ways = (("voltage", "density"), ("voltage", "current"), ("power_density",), ("power",), ("efficiency",))
    needed = next((way for way in ways if typical.keys() >= set(way)), tuple(typical))
    return {name: value for name, value in typical.items() if name in (*needed, "voltage", "irradiance", "area")}


def settle(typical: Mapping[str, float], stated: Mapping[str, str]) -> Settled:
    """`typical` has the size of each quantity's readings as written, and `stated` the units that are known."""
    units = {name: stated[name] for name in typical if stated.get(name)}
    if len(units) == len(typical):
        return Settled(units, [], [])
    devices = _possible(typical, stated)
    needed = _without_repeats(typical)
    if not devices and needed.keys() <= units.keys():
        devices = [_Device(typical, {name: units[name] for name in needed})]
    devices = devices or _possible(needed, stated)
    if not devices and "irradiance" in typical and "irradiance" not in units:  # such as a photodiode's signal
        devices = _possible({name: size for name, size in needed.items() if name != "irradiance"}, stated)
    bare = [name for name in typical if name not in units]
    if not devices:
        remedy = " or ".join(dict.fromkeys(REMEDIES[name] for name in bare if name in REMEDIES))
        raise InputError(
            f"its {' and '.join(map(_noun, bare))} lack(s) a unit, and none gives a working device of its area "
            f"in its light. Give {remedy or 'a unit in the header'}, or check --area and --irradiance"
        )
    sure = [name for name in bare if name in devices[0].units and len({own.units[name] for own in devices}) == 1]
    units |= {name: devices[0].units[name] for name in sure}
    doubtful = [name for name in bare if name in devices[0].units and name not in sure]
    if doubtful and not _gives_output(set(units)) and doubtful != ["area"]:
        raise InputError(f"its {_doubt(doubtful[0], devices)}")
    notes = [f"The {_doubt(name, devices)}; it was left out." for name in doubtful]
    notes += [
        f"The {_noun(name)} has no unit, and none agrees with the other columns; it was left out."
        for name in bare
        if name not in devices[0].units
    ]
    if sure:
        taken = ", ".join(f"{_noun(name)} as {SPELLED.get(units[name], units[name])}" for name in sure)
        light = "its light" if "irradiance" in units else f"{STC_IRRADIANCE:g} W/m²"
        notes.insert(0, f"Units that it leaves out were taken as suits a working device in {light}: {taken}.")
        notes += _other_choices(typical, units, sure)
    return Settled(units, [name for name in bare if name not in sure], notes)
