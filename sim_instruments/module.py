"""A double-diode module with bypass diodes and diffusion capacitance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sim_instruments.chance import Array

K_OVER_Q = 1.380649e-23 / 1.602176634e-19
REFERENCE = 298.15
BYPASS_DROP, BYPASS_RESISTANCE = 0.4, 0.02
Number = float | Array


@dataclass(frozen=True)
class SolarModule:
    """Parameters of the whole module at 1000 W/m² and 25 °C."""

    cells: int
    iph: float
    i01: float
    i02: float
    rs: float
    rsh: float
    alpha: float = 0.0  # 1/K
    band_gap: float = 1.2  # eV, extrapolated to 0 K
    kappa: float = 0.0  # ohm/K
    capacitance: float = 3e-5  # F at Voc
    light: tuple[float, ...] = (1.0, 1.0)  # share of the irradiance on each bypass diode's substring

    def _diodes(self, vd: Array, temperature: float) -> tuple[Array, Array]:
        """Current lost in the diodes and the shunt at a junction voltage, and its derivative."""
        kelvin = temperature + 273.15
        vt = self.cells * K_OVER_Q * kelvin
        growth = (kelvin / REFERENCE) ** 3 * np.exp(self.band_gap / K_OVER_Q * (1 / REFERENCE - 1 / kelvin))
        first, second = self.i01 * growth, self.i02 * growth**0.5
        half = np.exp(np.minimum(vd / (2 * vt), 100))
        lost = first * (half * half - 1) + second * (half - 1) + vd / self.rsh
        return lost, (first * half + second / 2) * half / vt + 1 / self.rsh

    def _junction(self, available: Array, leak: float, temperature: float) -> Array:
        """The voltage at which the diodes, the shunt and a conductance `leak` take `available`."""
        vd = np.full(np.shape(available), 0.5 * self.cells)
        for _ in range(200):
            lost, slope = self._diodes(vd, temperature)
            step = np.minimum((available - lost - leak * vd) / (slope + leak), np.maximum(-vd, 0.08 * self.cells))
            vd = vd + step
            if np.abs(step).max() < 1e-7 * self.cells:
                break
        return vd

    def _photocurrent(self, irradiance: Number, temperature: float) -> Array:
        return np.asarray(self.iph * irradiance / 1000 * (1 + self.alpha * (temperature - 25)))

    def voltage(self, current: Number, irradiance: Number, temperature: float) -> Array:
        """Each substring is a scaled copy of the module, clamped by its bypass diode."""
        rs, count = self.rs + self.kappa * (temperature - 25), len(self.light)
        total = np.zeros(np.broadcast(current, irradiance).shape)
        for share in set(self.light):
            vd = self._junction(share * self._photocurrent(irradiance, temperature) - current, 0, temperature)
            clamp = -BYPASS_DROP - BYPASS_RESISTANCE * np.maximum(current, 0)
            total = total + self.light.count(share) * np.maximum((vd - rs * current) / count, clamp)
        return total

    def current(self, voltage: Number, irradiance: Number, temperature: float, leads: float = 0.0) -> Array:
        """The current with `voltage` at the far end of leads of this resistance."""
        rs = max(self.rs + self.kappa * (temperature - 25) + leads, 1e-7)
        light = self._photocurrent(irradiance, temperature) * max(self.light)
        vd = self._junction(light + voltage / rs, 1 / rs, temperature)
        current = light - self._diodes(vd, temperature)[0]
        if len(set(self.light)) == 1 and (voltage + leads * current > -BYPASS_DROP * len(self.light)).all():
            return np.asarray(current)
        low, high = np.minimum(current, 0) - 50.0, np.maximum(current, 0) + 50.0
        for _ in range(40):
            middle = (low + high) / 2
            above = self.voltage(middle, irradiance, temperature) - leads * middle > voltage
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return np.asarray(middle)

    def charge(self, current: Array, irradiance: Number, temperature: float) -> Array:
        """Stored charge, which follows the current through the diodes."""
        lifetime = self.capacitance * self.cells * K_OVER_Q * REFERENCE / self.iph
        return np.asarray(lifetime * (self._photocurrent(irradiance, temperature) - current))

    def key_points(self, irradiance: float, temperature: float) -> dict[str, float]:
        isc = float(self.current(0.0, irradiance, temperature))
        currents = np.linspace(0, isc, 200)
        voltages = self.voltage(currents, irradiance, temperature)
        best = int((currents * voltages).argmax())
        near = currents[best] + np.linspace(-1, 1, 201) * currents[1]
        power = near * self.voltage(near, irradiance, temperature)
        imp, pmp = float(near[power.argmax()]), float(power.max())
        return {"isc": isc, "voc": float(voltages[0]), "pmp": pmp, "imp": imp, "vmp": pmp / imp if imp else 0.0}


def _bisect(excess: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(18):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return middle


@lru_cache(maxsize=64)
def module_like(
    isc: float,
    voc: float,
    pmp: float,
    cells: int | None = None,
    rs: float | None = None,
    rsh: float | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    kappa: float | None = None,
    capacitance: float | None = None,
    bypass_diodes: int | None = None,
) -> SolarModule:
    """A module that has a datasheet's Isc, Voc, Pmp and, nearly, its β."""
    count = cells or max(round(voc / 0.61), 1)
    vt, shunt = count * K_OVER_Q * REFERENCE, rsh or 40 * voc / isc
    band_gap = (voc - (beta or -0.0033 * voc) * REFERENCE) / count - 3 * K_OVER_Q * REFERENCE
    base = SolarModule(
        count, isc, 0, 0, 0, shunt, 4e-4 if alpha is None else alpha / isc, band_gap, kappa or 0.0,
        capacitance or 1e-5 * isc / vt, (1.0,) * (bypass_diodes or (1 if count < 20 else 2 if count < 50 else 3)),
    )  # fmt: skip

    def built(share: float, series: float) -> SolarModule:
        """`share` of the diode current at Voc goes through the second diode."""
        iph = isc * (1 + series / shunt)
        diodes = iph - voc / shunt
        first, second = (1 - share) * diodes / np.expm1(voc / vt), share * diodes / np.expm1(voc / vt / 2)
        return replace(base, iph=iph, i01=float(first), i02=float(second), rs=series)

    def excess(share: float, series: float) -> float:
        return built(share, series).key_points(1000, 25)["pmp"] - pmp

    if rs and excess(0.01, rs) > 0 > excess(0.6, rs):
        return built(_bisect(lambda share: excess(share, rs), 0.01, 0.6), rs)
    return built(0.1, _bisect(lambda series: excess(0.1, series), 1e-4 * voc / isc, 0.4 * voc / isc))
