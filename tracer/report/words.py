"""Numbers and flags as people read them."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

UNKNOWN = "–"
# Name, unit, and the factor from the stored value.
QUANTITIES = {
    "isc": ("Isc", "A", 1), "voc": ("Voc", "V", 1), "imp": ("Imp", "A", 1), "vmp": ("Vmp", "V", 1),
    "pmp": ("Pmp", "W", 1), "ff": ("FF", "%", 100), "irradiance": ("Irradiance", "W/m²", 1),
    "temperature": ("Temperature", "°C", 1), "rs0": ("Rs0", "Ω", 1), "rsh0": ("Rsh0", "Ω", 1),
    "iph": ("Iph", "A", 1), "i01": ("I01", "A", 1), "i02": ("I02", "A", 1), "n1": ("n1", "", 1), "n2": ("n2", "", 1),
    "rs": ("Rs", "Ω", 1), "rsh": ("Rsh", "Ω", 1), "efficiency": ("Efficiency", "%", 1),
}  # fmt: skip
FLAGS = {
    "astm_widened": "ASTM's three points were too clustered at an axis, so Emery's line stands in.",
    "calibration_expired": "An instrument's calibration had expired.",
    "cells_assumed": "The number of cells was guessed from the voltage; give --cells.",
    "damaged": "The stored readings fail their checksum.",
    "dark": "A dark curve has no key points, but it can be fitted.",
    "far_translation": (
        "The target is far from the measured conditions; the procedure's own error is not in the interval."
    ),
    "fit_uncertainty_only": "No bench is known, so the intervals hold the fit's part only, not the instruments'.",
    "header_mismatch": "The points disagree with the results that the file states.",
    "isc_extrapolated": "The curve stops short of 0 V, so Isc is extrapolated.",
    "isc_unknown": "The curve stops too far from 0 V to tell Isc.",
    "not_converged": "The fit did not settle.",
    "pmp_unknown": "The curve does not pass its maximum power point.",
    "points_dropped": "Some points were no numbers, and were left out.",
    "poor_fit": "The diode model misses this curve by more than its noise.",
    "recalibrated": "A corrected calibration was applied to the raw readings.",
    "reversed_or_shunted": (
        "It conducts far below its Voc: the leads are reversed, so that the bypass diodes conduct, or it is shunted."
    ),
    "rsh0_unknown": "The slope at short circuit is lost in the noise, so Rsh0 is unknown.",
    "sensor_fault": "A sensor was open or did not answer; the others were used.",
    "sparse_isc": "Few points lie near short circuit, so the window for Isc was widened.",
    "sparse_pmp": "Few points lie near the maximum power point.",
    "sparse_voc": "Few points lie near open circuit, so the window for Voc was widened.",
    "stepped": "The curve has steps from mismatch or shade, which one diode model cannot describe.",
    "temperature_assumed": "No temperature is known, so 25 °C was taken; give --temperature.",
    "temperature_from_voc": "The temperature comes from Voc, which mistakes a degraded Voc for heat.",
    "temperature_modelled": "The temperature comes from the module's thermal model, not from a sensor.",
    "time_ambiguous": "The date can be read two ways, and was left out.",
    "too_fast": "The sweep was too fast for the module's capacitance; give a longer --duration.",
    "typical_coefficients": "Some coefficients are typical of crystalline silicon, not this module's own.",
    "uneven_temperature": "The back-sheet sensors differ by more than 4 K.",
    "unstable_irradiance": "The irradiance changed by more than 1 % during the sweep.",
    "voc_extrapolated": "The curve stops short of zero current, so Voc is extrapolated.",
    "voc_unknown": "The curve stops too far from zero current to tell Voc.",
}


def explain(flag: str) -> str:
    name, _, rest = flag.partition("_")
    if rest == "at_bound":
        return (
            "The curve shows no shunt: Rsh is at its bound."
            if name == "rsh"
            else f"{QUANTITIES[name][0]} is at its bound."
        )
    return (
        f"{QUANTITIES[name][0]} is not determined by this curve." if rest == "undetermined" else FLAGS.get(flag, flag)
    )


def rounded(value: float | None, u95: float | None = None, unit: str = "", signed: bool = False) -> str:
    """The interval to two digits, and the value to the same place."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    sign = "+" * signed
    if not u95 or not math.isfinite(u95):
        return f"{value:{sign}#.4g} {unit}".strip() if abs(value) < 999.95 else f"{value:{sign}.0f} {unit}".strip()
    u95 = max(u95, 1e-7 * abs(value))
    places, size = (1 - math.floor(math.log10(float(f"{u95:.1e}"))), math.floor(math.log10(max(abs(value), u95))))
    if not -5 < size < 7:
        return (
            f"({value / 10**size:{sign}.{places + size}f} ± {u95 / 10**size:.{places + size}f})e{size} {unit}".strip()
        )
    return f"{round(value, places):{sign}.{max(places, 0)}f} ± {round(u95, places):.{max(places, 0)}f} {unit}".strip()


def quantity(values: Mapping[str, Any], name: str, unit: bool = True) -> str:
    _, symbol, factor = QUANTITIES[name]
    value, u95 = values.get(name), values.get(f"{name}_u95")
    return rounded(value and value * factor, u95 and u95 * factor, symbol * unit)


def titled(name: str) -> str:
    title, unit, _ = QUANTITIES[name]
    return f"{title} ({unit})" if unit else title


def when(time: datetime | str | None) -> str:
    time = datetime.fromisoformat(time) if isinstance(time, str) else time
    return UNKNOWN if time is None else f"{time:%Y-%m-%d %H:%M:%S} {time.tzname() or ''}".strip()
