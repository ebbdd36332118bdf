"""A double-diode module with bypass diodes and diffusion capacitance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.junction import Junction

K_OVER_Q = 1.380649e-23 / 1.602176634e-19
REFERENCE = 298.15
BYPASS_DROP, BYPASS_RESISTANCE = 0.4, 0.02
ZERO_CELSIUS = 273.15
# What a crystalline silicon module has where its datasheet is silent.
USUAL_CELL_VOC = 0.61  # V
USUAL_ALPHA, USUAL_BETA = 4e-4, -0.0033  # 1/K
USUAL_SHUNT = 40  # times Voc / Isc
USUAL_LIFETIME = 1e-5  # s, of the stored charge
LEAST_CELL_VOC = 0.4  # V
FEWEST_HALF_CELLS = 96
RAMP_SUBSTEPS = 3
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
    bifaciality: float = field(default=0.0, kw_only=True)  # what rear light is worth against front light
    bypass_drop: float = field(default=BYPASS_DROP, kw_only=True)  # V

    @property
    def lifetime(self) -> float:
        """Seconds: the stored charge over the diode current."""
        return self.capacitance * self.cells * K_OVER_Q * REFERENCE / self.iph

    def with_lifetime(self, seconds: float) -> "SolarModule":
        return replace(self, capacitance=seconds * self.iph / (self.cells * K_OVER_Q * REFERENCE))

    def _junction(self, temperature: float) -> Junction:
        kelvin = temperature + ZERO_CELSIUS
        growth = (kelvin / REFERENCE) ** 3 * math.exp(self.band_gap / K_OVER_Q * (1 / REFERENCE - 1 / kelvin))
        return Junction(self.i01 * growth, self.i02 * growth**0.5, self.rsh, self.cells * K_OVER_Q * kelvin, self.cells)

    def _photocurrent(self, irradiance: Number, temperature: float) -> Array:
        return np.asarray(self.iph * irradiance / 1000 * (1 + self.alpha * (temperature - 25)))

    def voltage(self, current: Number, irradiance: Number, temperature: float) -> Array:
        """Each substring is a scaled copy of the module, clamped by its bypass diode."""
        rs = self.rs + self.kappa * (temperature - 25)
        count = len(self.light)
        junction = self._junction(temperature)
        total = np.zeros(np.broadcast(current, irradiance).shape)
        for share in set(self.light):
            vd = junction.voltage(share * self._photocurrent(irradiance, temperature) - current)
            clamp = -self.bypass_drop - BYPASS_RESISTANCE * np.maximum(current, 0)
            total = total + self.light.count(share) * np.maximum((vd - rs * current) / count, clamp)
        return total

    def current(self, voltage: Number, irradiance: Number, temperature: float, leads: float = 0.0) -> Array:
        """The current with `voltage` at the far end of leads of this resistance."""
        rs = max(self.rs + self.kappa * (temperature - 25) + leads, 1e-7)
        light = self._photocurrent(irradiance, temperature) * max(self.light)
        junction = self._junction(temperature)
        current = light - junction.current(junction.voltage(light + voltage / rs, leak=1 / rs))
        if len(set(self.light)) == 1 and (voltage + leads * current > -self.bypass_drop * len(self.light)).all():
            return np.asarray(current)
        low = np.minimum(current, 0) - 50.0
        high = np.maximum(current, 0) + 50.0
        for _ in range(40):
            middle = (low + high) / 2
            above = self.voltage(middle, irradiance, temperature) - leads * middle > voltage
            low = np.where(above, middle, low)
            high = np.where(above, high, middle)
        return np.asarray(middle)

    def charge(self, current: Array, irradiance: Number, temperature: float) -> Array:
        """Stored charge, which follows the current through the diodes."""
        return np.asarray(self.lifetime * (self._photocurrent(irradiance, temperature) - current))

    def ramped_current(self, volts: Array, step: float, light: Array, temperature: float, leads: float) -> Array:
        """In even light, while the voltage runs through `volts`, one each `step` seconds, from rest at the first.

        The junction lags behind the terminals by its charge. Integrated by second-order backward differences.
        """
        rs = max(self.rs + self.kappa * (temperature - 25) + leads, 1e-7)
        junction = self._junction(temperature)
        places = np.arange((len(volts) - 1) * RAMP_SUBSTEPS + 1) / RAMP_SUBSTEPS
        lit = self._photocurrent(light, temperature) * self.light[0]
        terminal, photocurrent = (np.interp(places, np.arange(len(volts)), each) for each in (volts, lit))
        inner = np.empty(len(places))
        rate = last = before = 0.0  # the first point is at rest
        for index, available in enumerate(photocurrent + terminal / rs):
            weight = 1 + 1.5 * rate
            remembered = rate * (2 * last - before / 2)
            leak = (1 / rs - 1.5 * rate / self.rsh) / weight  # the shunt stores nothing
            inner[index] = junction.voltage((available + remembered) / weight, leak)
            diodes = float(junction.current(inner[index]) - inner[index] / self.rsh)
            last, before = diodes, last if index else diodes
            rate = self.lifetime * RAMP_SUBSTEPS / step
        return np.asarray((inner - terminal) / rs)[::RAMP_SUBSTEPS]

    def key_points(self, irradiance: float, temperature: float) -> dict[str, float]:
        isc = float(self.current(0.0, irradiance, temperature))
        currents = np.linspace(0, isc, 200)
        voltages = self.voltage(currents, irradiance, temperature)
        best = int((currents * voltages).argmax())
        near = currents[best] + np.linspace(-1, 1, 201) * currents[1]
        power = near * self.voltage(near, irradiance, temperature)
        imp = float(near[power.argmax()])
        pmp = float(power.max())
        return {"isc": isc, "voc": float(voltages[0]), "pmp": pmp, "imp": imp, "vmp": pmp / imp if imp else 0.0}


def _bisect(excess: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(18):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return middle


def _usual_bypass_diodes(cells: int) -> int:
    if cells < 20:
        return 1
    return 2 if cells < 50 else 3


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
    count = cells or max(round(voc / USUAL_CELL_VOC), 1)
    if count >= FEWEST_HALF_CELLS and count % 2 == 0 and voc / count < LEAST_CELL_VOC:
        count //= 2  # half cells, in two parallel strings
    vt = count * K_OVER_Q * REFERENCE
    shunt = rsh or USUAL_SHUNT * voc / isc
    band_gap = (voc - (beta or USUAL_BETA * voc) * REFERENCE) / count - 3 * K_OVER_Q * REFERENCE
    base = SolarModule(
        cells=count,
        iph=isc,
        i01=0,
        i02=0,
        rs=0,
        rsh=shunt,
        alpha=USUAL_ALPHA if alpha is None else alpha / isc,
        band_gap=band_gap,
        kappa=kappa or 0.0,
        capacitance=capacitance or USUAL_LIFETIME * isc / vt,
        light=(1.0,) * (bypass_diodes or _usual_bypass_diodes(count)),
    )

    def built(share: float, series: float) -> SolarModule:
        """`share` of the diode current at Voc goes through the second diode."""
        iph = isc * (1 + series / shunt)
        diodes = iph - voc / shunt
        first = (1 - share) * diodes / np.expm1(voc / vt)
        second = share * diodes / np.expm1(voc / vt / 2)
        return replace(base, iph=iph, i01=float(first), i02=float(second), rs=series)

    def excess(share: float, series: float) -> float:
        return built(share, series).key_points(1000, 25)["pmp"] - pmp

    if rs and excess(0.01, rs) > 0 > excess(0.6, rs):
        return built(_bisect(lambda share: excess(share, rs), 0.01, 0.6), rs)
    return built(0.1, _bisect(lambda series: excess(0.1, series), 1e-4 * voc / isc, 0.4 * voc / isc))
