"""The cell technologies, and what is typical of each.

The sizes come from the CEC module list as pvlib ships it (21,000 silicon modules, 131 of them HJT, and 28 named as
CdTe or CIGS) and from NREL's measured mPERT matrices (six silicon, one CdTe, three CIGS and three a-Si modules).
Neither holds TOPCon, which gets HJT's coefficients with a wider spread, nor perovskites, of which nothing is typical.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from tracer.errors import InputError

# The command line reads the names before it has set NumPy's threads, so NumPy is imported where it is used.
if TYPE_CHECKING:
    from numpy.typing import NDArray


class Technology(StrEnum):
    MONO_SI = "mono-si"
    MULTI_SI = "multi-si"
    TOPCON = "topcon"
    HJT = "hjt"
    CDTE = "cdte"
    CIGS = "cigs"
    A_SI = "a-si"
    PEROVSKITE = "perovskite"
    OTHER = "other"


class Spread(NamedTuple):
    value: float
    error: float  # standard uncertainty, for one module of the technology


@dataclass(frozen=True)
class Typical:
    """At STC. None is "nothing is typical", which no other technology's value may stand in for."""

    cell_voc: float  # V; where a guess of the cell count starts
    cell_voc_range: tuple[float, float]  # V; holds about 97 % of sound modules
    ideality: Spread  # of one cell, from Voc against irradiance; a stack's is the sum of its junctions'
    alpha_rel: Spread | None = None  # 1/K
    beta_rel: Spread | None = None  # 1/K
    gamma_rel: Spread | None = None  # 1/K
    irradiance_factor: Spread | None = None  # the share of Voc for each unit of ln G: `a` and `b1` of procedure 2
    # Procedure 4's constant in V a cell, which is Voc carried on to 0 K. Thin films differ less in β than in this,
    # and stack their junctions, so theirs follows from `beta_rel` and the curve's Voc.
    epsilon: Spread | None = None
    nonlinear_isc: float = 0.0  # standard uncertainty of Isc/G, as a share, for each unit of ln G
    irregularity: float = 0.0  # how far its measured matrices depart from any diode model, with CdTe's as 1
    crystalline: bool = False  # wafers of silicon, which come in a few usual counts


# What is taken where no technology is known: every kind of crystalline silicon, with IEC 60891's α and ε.
SILICON = Typical(
    cell_voc=0.635,
    cell_voc_range=(0.585, 0.75),
    ideality=Spread(1.1, 0.1),
    alpha_rel=Spread(0.00045, 0.00029),
    beta_rel=Spread(-0.0032, 0.0004),
    gamma_rel=Spread(-0.0042, 0.0006),
    irradiance_factor=Spread(0.045, 0.006),
    # Two of these reach 1.45 V, which holds 96 % of the CEC list as its diode model has it (median 1.32 V).
    epsilon=Spread(1.232, 0.11),
    crystalline=True,
)
_HJT = replace(
    SILICON,
    cell_voc=0.725,
    cell_voc_range=(0.68, 0.76),
    ideality=Spread(1.05, 0.07),
    alpha_rel=Spread(0.00035, 0.00015),
    beta_rel=Spread(-0.0025, 0.0002),
    gamma_rel=Spread(-0.003, 0.0004),
    irradiance_factor=Spread(0.038, 0.004),
    epsilon=Spread(1.26, 0.05),
)
_ANYTHING = Typical(
    cell_voc=0.8, cell_voc_range=(0.4, 2.7), ideality=Spread(2.0, 1.0), nonlinear_isc=0.045, irregularity=2.0
)
TYPICAL_OF: dict[Technology, Typical] = {
    Technology.MONO_SI: replace(SILICON, alpha_rel=Spread(0.0005, 0.00025)),
    Technology.MULTI_SI: replace(
        SILICON,
        cell_voc=0.62,
        cell_voc_range=(0.585, 0.665),
        alpha_rel=Spread(0.00055, 0.00025),
        beta_rel=Spread(-0.0034, 0.0003),
        gamma_rel=Spread(-0.0045, 0.0004),
    ),
    Technology.TOPCON: replace(
        _HJT,
        cell_voc=0.715,
        cell_voc_range=(0.67, 0.75),
        alpha_rel=Spread(0.00045, 0.00015),
        beta_rel=Spread(-0.0025, 0.00025),
    ),
    Technology.HJT: _HJT,
    Technology.CDTE: Typical(
        cell_voc=0.81,
        cell_voc_range=(0.73, 0.9),
        ideality=Spread(1.3, 0.3),
        alpha_rel=Spread(0.00045, 0.00015),
        beta_rel=Spread(-0.0025, 0.00045),
        gamma_rel=Spread(-0.0023, 0.0007),
        irradiance_factor=Spread(0.04, 0.008),
        nonlinear_isc=0.038,
        irregularity=1.0,
    ),
    Technology.CIGS: Typical(
        cell_voc=0.63,
        cell_voc_range=(0.52, 0.74),
        ideality=Spread(1.6, 0.4),
        alpha_rel=Spread(-0.0001, 0.00025),
        beta_rel=Spread(-0.003, 0.0006),
        gamma_rel=Spread(-0.0047, 0.001),
        irradiance_factor=Spread(0.06, 0.03),
        nonlinear_isc=0.012,
        irregularity=2.6,
    ),
    # One, two or three junctions a cell; the values are those of two.
    Technology.A_SI: Typical(
        cell_voc=1.5,
        cell_voc_range=(0.8, 2.35),
        ideality=Spread(3.4, 1.2),
        alpha_rel=Spread(0.0009, 0.0002),
        beta_rel=Spread(-0.0036, 0.0005),
        gamma_rel=Spread(-0.0024, 0.0007),
        irradiance_factor=Spread(0.06, 0.01),
        nonlinear_isc=0.045,
        irregularity=0.3,
    ),
    Technology.PEROVSKITE: replace(_ANYTHING, cell_voc=1.1, cell_voc_range=(0.8, 2.0)),  # up to a tandem on silicon
    Technology.OTHER: _ANYTHING,
}

# Ordinary spellings, in lower case and without spaces or marks.
_SPELLINGS = {
    Technology.MONO_SI: "mono monocsi monocrystalline monocrystallinesilicon monosilicon scsi perc monoperc ibc",
    Technology.MULTI_SI: "multi multicsi multicrystalline multicrystallinesilicon multisilicon mcsi poly polysi "
    "polycsi polycrystalline polycrystallinesilicon",
    Technology.TOPCON: "ntopcon ntypetopcon itopcon",
    Technology.HJT: "hit shj heterojunction siliconheterojunction",
    Technology.CDTE: "cadmiumtelluride",
    Technology.CIGS: "cis cigse cigsse",
    Technology.A_SI: "asih amorphous amorphoussi amorphoussilicon micromorph",
    Technology.PEROVSKITE: "perovskites psc",
    Technology.OTHER: "",
}
_BY_SPELLING = {
    spelling: technology
    for technology, spellings in _SPELLINGS.items()
    for spelling in (technology.replace("-", ""), *spellings.split())
}

# A column holds each curve's technology as its place here.
BY_CODE: tuple[Technology | None, ...] = (None, *Technology)
UNKNOWN = 0
_CODES: dict[str | None, int] = {technology: code for code, technology in enumerate(BY_CODE)}


def recognised(text: str) -> Technology | None:
    """The technology that this text spells, if any."""
    return _BY_SPELLING.get(re.sub(r"[\W_]", "", text.lower()))


def technology_named(text: str | None) -> str | None:
    """The name under which a technology is kept. An unknown one is refused."""
    if text is None:
        return None
    if found := recognised(str(text)):
        return found.value
    raise InputError(f'There is no technology "{text}"; choose from {", ".join(Technology)}.')


def typical_of(technology: str | None) -> Typical:
    """Crystalline silicon's where the technology is unknown."""
    return TYPICAL_OF[Technology(technology)] if technology else SILICON


def codes_of(technologies: Iterable[str | None]) -> "NDArray[Any]":
    import numpy as np

    return np.array([_CODES.get(technology, UNKNOWN) for technology in technologies], dtype=np.intp)


def by_code(pick: Callable[[Typical], Any]) -> "NDArray[Any]":
    """One typical value of every technology, to be indexed with a column of codes. None becomes NaN."""
    import numpy as np

    return np.array([pick(typical_of(technology)) for technology in BY_CODE], dtype=float)
