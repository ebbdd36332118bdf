"""The ageing modes, and what they do to the double-diode model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tracer.analysis.prediction.stress import HOURS_PER_YEAR, Stress
from tracer.curve import Array
from tracer.models import ageing
from tracer.models.diode import Circuit, Number


class Mode(NamedTuple):
    usual: float  # an illustrative size
    largest: float
    meaning: str  # what the size is


MODES = {
    "pid": Mode(0.03, 0.9, "share of the current that leaks once saturated"),
    "lid": Mode(0.03, 0.5, "share of the power lost once saturated"),
    "lid-amorphous": Mode(0.30, 0.5, "share of the power lost once saturated"),
    "uv": Mode(0.30, 50.0, "share of Rsh lost after 36,000 h at 1000 W/m² and 45 °C"),
    "peck": Mode(0.0035, 0.2, "share of the power lost each year at 30 °C and 80 % humidity"),
    "braisaz": Mode(0.0035, 0.2, "rate R a year at 30 °C and 80 % humidity"),
    "braisaz-linear": Mode(0.0035, 0.2, "rate R a year at 30 °C and 80 % humidity"),
}
NEHME_MODES = ("pid", "lid", "uv")
DEFAULT_MODES = (*NEHME_MODES, "peck")
HUMID_MODES = ("pid", "peck", "braisaz", "braisaz-linear")
# The papers print none of these: Peck's usual energy (eV) and exponent, and values that give the damp-heat
# paper's ranges.
CONSTANTS = {"pid_hours": 1000.0, "energy": 0.79, "exponent": 2.66, "a": 2.6, "rs_share": 0.36}
LARGEST_DOSE = 8  # of Braisaz's exponential, by which no power is left
# Grids wide enough for any loss: the logarithm of I01's growth, and Rs in units of Voc/Iph.
I01_GROWTH = np.linspace(0, 16, 160)
ADDED_RS = np.linspace(0, 1, 400) ** 2 * 20


@dataclass(frozen=True)
class Ageing:
    """`new` is the circuit at STC before any ageing."""

    new: Circuit
    cells: float
    constants: Mapping[str, float] = field(default_factory=lambda: CONSTANTS)

    @cached_property
    def power(self) -> float:
        return float(self.new.key_points()["pmp"])

    def _loss_in(self, circuit: Circuit) -> Array:
        return 1 - circuit.key_points()["pmp"] / self.power

    @cached_property
    def _i01_by_loss(self) -> tuple[Array, Array]:
        """For sizes given as lost power: that loss, and the added I01 that causes it."""
        new = self.new
        added = new.iph * np.exp(-new.voc() / new.vt) * np.expm1(I01_GROWTH)
        return self._loss_in(replace(new, i01=new.i01 + added)), added

    @cached_property
    def _rs_by_loss(self) -> tuple[Array, Array]:
        new = self.new
        added = ADDED_RS * new.voc() / new.iph
        return self._loss_in(replace(new, rs=new.rs + added)), added

    def circuit(self, sizes: Mapping[str, Number], stress: Stress, hours: Array) -> Circuit:
        new = self.new
        size = dict.fromkeys(MODES, 0.0) | dict(sizes)
        leakage = size["pid"] * ageing.pid_progress(stress.pid * hours, self.constants["pid_hours"])

        lid = np.interp(size["lid"], *self._i01_by_loss) * ageing.lid_progress(stress.lid * hours)
        amorphous_progress = ageing.amorphous_progress(stress.amorphous * hours)
        amorphous = np.interp(size["lid-amorphous"], *self._i01_by_loss) * amorphous_progress

        full_yellowness = size["uv"] * new.rsh / self.cells / ageing.UV_SHUNT
        yellowness = full_yellowness * ageing.uv_progress(stress.uv, stress.lit * hours)
        rs, rsh = ageing.yellowed(new.rs, new.rsh, yellowness, self.cells)

        damp_years = stress.damp * hours / HOURS_PER_YEAR
        # Peck's law loses power at steady Isc and Voc, which is what a series resistance does.
        rs = rs + np.interp(1 - ageing.peck_power(size["peck"], damp_years), *self._rs_by_loss)

        curved = np.minimum(size["braisaz"] * damp_years, LARGEST_DOSE)
        straight = size["braisaz-linear"] * damp_years
        # Braisaz's laws add a step at time zero; it is taken off, so that a new module is new.
        growth = ageing.braisaz_series(-1.0, curved, 0) + ageing.braisaz_series_linear(0.0, straight, 0, 0)
        rs = rs + self.constants["rs_share"] * new.rs * growth
        rsh = ageing.braisaz_shunt(rsh, curved + straight, self.constants["a"])
        return replace(new, iph=new.iph * (1 - leakage), i01=new.i01 + lid + amorphous, rs=rs, rsh=rsh)

    def retained(self, sizes: Mapping[str, Number], stress: Stress, hours: Array) -> Array:
        """The normalised efficiency, equation 8 of Nehme et al."""
        return self.circuit(sizes, stress, hours).key_points()["pmp"] / self.power
