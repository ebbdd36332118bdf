"""A cell's figures are given for each cm², so that cells of any size can be compared. A module's are not."""

from dataclasses import replace

import numpy as np

from tracer.curve import Curve
from tracer.flags import Flag
from tracer.module import is_cell_sized
from tracer.quantities import QUANTITIES, Quantity
from tracer.result import Result

CM2_PER_M2 = 1e4
MILLI = 1e3
# From each unit to that for an area: its name, the factor, and the power of the area in cm².
PER_AREA = {"A": ("mA/cm²", MILLI, -1), "W": ("mW/cm²", MILLI, -1), "Ω": ("Ω·cm²", 1.0, 1)}
LABELS = {"isc": "Jsc", "imp": "Jmp", "iph": "Jph", "i01": "J01", "i02": "J02"}


def _counted_cells(result: Result) -> int | None:
    """A count that was guessed from the voltage takes a perovskite for two cells of silicon."""
    fit = result.fit
    return fit.cells if fit and Flag.CELLS_ASSUMED not in fit.flags else None


def cell_area(item: Curve | Result) -> float | None:
    """In m²; None for a module, or without an area."""
    if isinstance(item, Curve):
        known = np.abs(item.voltage[np.isfinite(item.voltage)])
        area, volts, cells = item.area, float(known.max(initial=0)), item.cells
    else:
        area = item.isc / item.jsc if item.isc and item.jsc else None
        volts, cells = item.voc or item.vmp or 0.0, _counted_cells(item)
    return area if area and is_cell_sized(area, volts) and cells in (None, 1) else None


def for_area(name: str, area: float | None) -> Quantity:
    """The quantity as it is shown for a cell of this area, from the same stored value. None leaves it as it is."""
    own = QUANTITIES[name]
    if area is None or own.unit not in PER_AREA:
        return own
    unit, factor, power = PER_AREA[own.unit]
    return replace(own, label=LABELS.get(name, own.label), unit=unit, factor=factor * (CM2_PER_M2 * area) ** power)


def in_thousandths(name: str) -> Quantity:
    """A cell's amperes and watts as mA and mW."""
    own = QUANTITIES[name]
    return replace(own, unit=f"m{own.unit}", factor=MILLI) if own.unit in ("A", "W") else own


def as_density(curve: Curve) -> Curve:
    """With mA/cm² in place of amperes, for drawing alone."""
    density = curve.current / (curve.area or np.nan) if curve.current_density is None else curve.current_density
    return replace(curve, current=density * QUANTITIES["jsc"].factor, current_density=None, flags=())


def area_text(area: float, u95: float | None, kind: str | None) -> str:
    size = f"{CM2_PER_M2 * area:.4g}" + (f" ± {CM2_PER_M2 * u95:.2g}" if u95 else "")
    return f"{size} cm²" + (f" ({kind})" if kind else "")
