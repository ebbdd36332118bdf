"""Modules whose curves pass through the key points of NREL's measured mPERT matrices."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import brentq

from proving_ground.circuits import Array, Diode, TrueCurve
from proving_ground.devices import Device

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "multi_condition" / "mpert"
TECHNOLOGIES = {"CIGS": "cigs", "CdTe": "cdte", "HIT": "hjt", "aSi": "a-si", "mSi": "multi-si", "xSi": "mono-si"}
# Key points leave one of a diode's five parameters free. Rs is the first of these shares of (Voc − Vmp)/Imp
# that gives a physical circuit.
SERIES_SHARES = (0.3, 0.4, 0.2, 0.5, 0.1, 0.6, 0.7, 0.02, 0.8)
# A concave curve has its maximum above half of Voc. One shunted CIGS module in dim light does not.
LOWEST_VMP = 0.52


class MissingDataError(Exception):
    """Measured data that is not part of the repository is absent."""


@dataclass(frozen=True, kw_only=True)
class MatrixModule(Device):
    """`matrix` has rows of irradiance, temperature, Isc, Voc, Imp and Vmp. Between them they are interpolated."""

    matrix: tuple[tuple[float, ...], ...]

    @property
    def conditions(self) -> list[tuple[float, float]]:
        """The irradiances and temperatures that were measured, except where Vmp is too low for any diode."""
        return [(light, heat) for light, heat, _, voc, _, vmp in self.matrix if vmp > LOWEST_VMP * voc]

    @cached_property
    def _surface(self) -> RBFInterpolator:
        light, temperature, isc, voc, imp, vmp = np.array(self.matrix).T
        return RBFInterpolator(_place(light, temperature), np.column_stack([isc / light, voc, imp / light, vmp]))

    def curve(self, irradiance: float = 1000.0, temperature: float = 25.0) -> TrueCurve:
        isc, voc, imp, vmp = self._surface(_place(irradiance, temperature))[0]
        return diode_through(isc * irradiance, voc, imp * irradiance, vmp).curve()


def _place(irradiance: Array | float, temperature: Array | float) -> Array:
    return np.column_stack([np.log(irradiance), temperature / 40])


def diode_through(isc: float, voc: float, imp: float, vmp: float) -> Diode:
    """A one-diode circuit with exactly these key points."""

    def circuit(slope: float, rs: float) -> Diode:
        short, peak = isc * rs, vmp + imp * rs
        at_short, at_peak = -np.expm1((short - voc) / slope), -np.expm1((peak - voc) / slope)
        determinant = at_short * (voc - peak) - at_peak * (voc - short)
        at_open = (isc * (voc - peak) - imp * (voc - short)) / determinant
        shunt = (at_short * imp - at_peak * isc) / determinant
        i0 = at_open * np.exp(-voc / slope)
        return Diode(at_open - i0 + shunt * voc, i0, rs, 1 / shunt, slope)

    def power_slope(slope: float, rs: float) -> float:
        own = circuit(slope, rs)
        return own.i0 / slope * np.exp((vmp + imp * rs) / slope) + 1 / own.rsh - imp / (vmp - imp * rs)

    steepest, softest = voc / 200, voc / 2
    for share in SERIES_SHARES:
        rs = share * (voc - vmp) / imp
        if power_slope(steepest, rs) * power_slope(softest, rs) < 0:
            found = circuit(brentq(power_slope, steepest, softest, args=(rs,)), rs)
            if found.rsh > 0 and found.i0 > 0:
                return found
    raise ValueError(f"No diode has Isc {isc:g}, Voc {voc:g}, Imp {imp:g} and Vmp {vmp:g}: stay within the matrix.")


@cache
def matrix_modules(folder: Path = FOLDER) -> tuple[MatrixModule, ...]:
    paths = sorted(folder.glob("*.txt"))
    if not paths:
        raise MissingDataError(f"NREL's mPERT matrices are not in {folder}.")
    return tuple(map(_read, paths))


def _read(path: Path) -> MatrixModule:
    text = path.read_text(encoding="utf-8-sig")
    stated = dict(re.findall(r"^ +(Cells_in_Series|Area): (\S+)", text, re.MULTILINE))
    rows = [line.split(",") for line in text.splitlines() if re.match(r"\d+,", line)]
    technology = next(name for prefix, name in TECHNOLOGIES.items() if path.stem.startswith(prefix))
    return MatrixModule(
        name=path.stem,
        kind=f"measured {technology}",
        technology=technology,
        cells=int(stated["Cells_in_Series"]),
        listed_cells=int(stated["Cells_in_Series"]),
        area=float(stated["Area"]),
        matrix=tuple(tuple(map(float, (row[3], row[2], *row[4:8]))) for row in rows),
    )
