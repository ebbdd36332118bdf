"""Bring a file's points to volts and amperes, and check them against the results that it states."""

import math

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.facts import Facts
from tracer.files.readers.points import rough_key_points
from tracer.files.tables.names import CURRENTS, DENSITIES, POWERS, VOLTAGES, Name, unit_key

CELL_VOLTS = 3.0
LEAST_DENSITY = 0.005  # A/m²; a cell in moonlight gives more


def _thousands(stated: float | None, read: float) -> int | None:
    """How many factors of 1000 the stated value is above the read one, if it is that simple."""
    if not stated or not read or not math.isfinite(read):
        return None
    power = math.log10(abs(stated / read)) / 3
    return round(power) if abs(power - round(power)) < 0.04 else None


def _from_header(role: str, facts: Facts, units: dict[str, float], read: float) -> float | None:
    """The factor for a column without a unit. Of two bare numbers, the smaller is in the base unit."""
    power = _thousands(facts.number(role, units), read)
    if power is None or (power == 0 and not facts.quantities[role][1]):
        return None
    return 1000.0 ** min(power, 0)


def _refuse_doubtful(isc: float, voc: float, voltage_known: bool, current_known: bool) -> None:
    if not current_known and (isc > (20 if voc < 0.8 else 3 if voc < CELL_VOLTS else 60 if voc < 150 else math.inf)):
        raise InputError(
            f"its current has no unit, and {isc:.3g} A at {voc:.3g} V is unlikely; it may be mA or mA/cm². "
            "Give --current-unit (A, mA, or mA/cm2 with --area)"
        )
    if not voltage_known and (voc > 2000 or (voc > 300 and isc < 0.3)):
        raise InputError(
            f"its voltage has no unit, and {voc:.4g} V at {isc:.3g} A is unlikely. Give --voltage-unit (V or mV)"
        )


def to_base_units(
    v: Array, i: Array, names: tuple[Name, Name], facts: Facts, options: ReadOptions, dark: bool, notes: list[str]
) -> tuple[Array, Array, float | None]:
    """Volts, amperes and the area in m². The points come with their signs settled."""
    voltage_unit = unit_key(options.voltage_unit or "") or names[0].unit
    current_unit = unit_key(options.current_unit or "") or names[1].unit
    plain = tuple(name.joined for name in names) == ("voltage", "current") and not facts.quantities.keys() & {
        "isc",
        "jsc",
        "voc",
        "area",
    }
    isc, voc, _ = (math.nan, float(np.nanmax(v, initial=0)), 0.0) if dark else rough_key_points(v, i)
    volts = abs(options.voltage_scale or 0) or VOLTAGES.get(voltage_unit) or _from_header("voc", facts, VOLTAGES, voc)
    voc *= volts or 1
    area = options.area or facts.area(of_a_cell=voc < CELL_VOLTS)
    if area and "isc" not in facts.quantities and facts.quantities.get("jsc", (0, ""))[1] in DENSITIES:
        facts.quantities["isc"] = ((facts.number("jsc", DENSITIES) or 0) * area, "a")
    amperes = abs(options.current_scale or 0) or CURRENTS.get(current_unit)
    if amperes is None and (current_unit in DENSITIES or names[1].role == "density"):
        density = DENSITIES.get(current_unit, DENSITIES["ma/cm2"])
        if (most := np.nanmax(np.abs(i), initial=0) * density) < LEAST_DENSITY:
            raise InputError(
                f"it shows no photocurrent, only leakage of at most {most * 1e5:.3g} nA/cm²: this is no "
                "working solar cell"
            )
        if area is None:
            raise InputError("its current is a density, and it states no area. Give --area, such as --area 0.16cm2")
        amperes = density * area
        notes.append(
            (
                f"Current density in {current_unit if current_unit in DENSITIES else 'ma/cm2'} was "
                f"multiplied by {area * 1e4:g} cm²."
            ).replace("ma/", "mA/")
        )
    amperes = amperes or _from_header("isc", facts, CURRENTS, isc)
    if not plain:
        _refuse_doubtful(isc * (amperes or 1), voc, volts is not None, amperes is not None)
    for quantity, unit, factor, base in (
        ("voltage", voltage_unit, volts, "V"),
        ("current", current_unit, amperes, "A"),
    ):
        if not unit and not plain and names[1].role != "density":
            notes.append(
                f"The {quantity} has no unit; it was taken as {base if factor in (None, 1) else f'{factor:g} {base}'}."
            )
    if area and not options.area and isc * (amperes or 1) / area > 2 * max(facts.irradiance or 0, 1000):
        notes.append(f"The stated area of {area * 1e4:g} cm² cannot give this current, and was ignored.")
        area = None
    return v * (volts or 1), i * (amperes or 1), area


def disagreements(v: Array, i: Array, facts: Facts, options: ReadOptions) -> list[str]:
    """Stated results that the points miss. Missing one by a factor of 1000 is a wrong unit, and is refused."""
    found = []
    stated = (("Isc", CURRENTS, "A"), ("Voc", VOLTAGES, "V"), ("Pmp", POWERS, "W"))
    overruled = options.current_unit or options.current_scale or options.voltage_unit or options.voltage_scale
    for (name, units, unit), read in zip(stated, rough_key_points(v, i) if facts.quantities else ()):
        value, has_unit = facts.number(name.lower(), units), facts.quantities.get(name.lower(), (0, ""))[1]
        power = _thousands(value, read)
        if value is None or abs(abs(value) - read) <= 0.08 * abs(value) or (power and not has_unit):
            continue
        text = f"its header states {name} = {abs(value):.4g} {unit}, but its points give {read:.4g} {unit}"
        if power and not overruled:
            raise InputError(f"{text}. Say which is right with --{'voltage' if unit == 'V' else 'current'}-unit")
        if has_unit or name != "Pmp":
            found.append(f"Check the file: {text}.")
    return found
