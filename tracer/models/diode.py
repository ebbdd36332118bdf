"""The one- and two-diode equivalent circuit."""

from dataclasses import dataclass

import numpy as np

from tracer.curve import Array

BOLTZMANN = 8.617333262e-5  # eV/K, which is also k/q in V/K
ZERO_CELSIUS = 273.15
Number = float | Array


def thermal_voltage(cells: Number, temperature: Number) -> Array:
    """Ns·k·T/q in V, for a temperature in °C."""
    return np.asarray(cells * BOLTZMANN * (temperature + ZERO_CELSIUS))


@dataclass(frozen=True)
class Circuit:
    """Parameters of a whole device, scalars or arrays that broadcast; `n1` and `n2` are per cell."""

    iph: Number
    i01: Number
    i02: Number
    rs: Number
    rsh: Number
    vt: Number
    n1: Number = 1.0
    n2: Number = 2.0

    def junction(self, vd: Number) -> tuple[Array, Array]:
        """Terminal current at a junction voltage, and the junction's conductance there."""
        first = self.i01 * np.exp(np.minimum(vd / (self.n1 * self.vt), 600))
        second = self.i02 * np.exp(np.minimum(vd / (self.n2 * self.vt), 600))
        current = self.iph - (first - self.i01) - (second - self.i02) - vd / self.rsh
        return current, (first / self.n1 + second / self.n2) / self.vt + 1 / self.rsh

    def _ceiling(self, current: Number) -> Array:
        """A junction voltage at which the diodes take at least `current`: Newton is safe from there."""
        first = self.n1 * np.log1p(current / np.maximum(self.i01, 1e-250))
        return np.asarray(self.vt * np.minimum(first, self.n2 * np.log1p(current / np.maximum(self.i02, 1e-250))))

    def current(self, voltage: Number) -> Array:
        most = np.maximum(self.iph, 0) + np.abs(voltage) / np.maximum(self.rs, 1e-9)
        vd = np.minimum(voltage + np.maximum(self.iph, 0) * self.rs, self._ceiling(most))
        for _ in range(100):
            current, conductance = self.junction(vd)
            step = (voltage + current * self.rs - vd) / (1 + conductance * self.rs)
            vd = vd + step
            if not (np.abs(step) > 1e-12 * self.vt).any():
                break
        return self.junction(vd)[0]

    def voc(self) -> Array:
        vd = np.minimum(self._ceiling(np.maximum(self.iph, 0)), np.maximum(self.iph, 1e-30) * self.rsh)
        for _ in range(100):
            current, conductance = self.junction(vd)
            vd = vd + current / conductance
            if not (np.abs(current / conductance) > 1e-12 * self.vt).any():
                break
        return np.asarray(vd)

    def key_points(self) -> dict[str, Array]:
        voc = self.voc()
        low, high = 0 * voc, voc
        for _ in range(36):
            vd = (low + high) / 2
            current, conductance = self.junction(vd)
            rising = current * (1 + 2 * conductance * self.rs) > vd * conductance
            low, high = np.where(rising, vd, low), np.where(rising, high, vd)
        isc, vmp = self.current(0 * voc), vd - current * self.rs
        ff = current * vmp / np.maximum(isc * voc, 1e-300)
        return {"isc": isc, "voc": voc, "imp": current, "vmp": vmp, "pmp": current * vmp, "ff": ff}


def curve_through(isc: float, voc: float, imp: float, vmp: float) -> tuple[Array, Array]:
    """A shunt-free single-diode curve with exactly these key points, for sources that give no curve."""
    bend = np.log(1 - imp / isc)
    nvt = (2 * vmp - voc) / (imp / (isc - imp) + bend)
    rs = (nvt * bend + voc - vmp) / imp
    flat = np.exp(np.linspace(-1.02 * voc / nvt, np.log(0.01), 90))
    current = isc * (1 - np.concatenate([flat, np.geomspace(0.011, 0.3, 50), np.linspace(0.32, 1.9, 80)]))
    voltage = voc + nvt * np.log(np.concatenate([flat, 1 - current[90:] / isc])) - rs * current
    keep = voltage > -0.03 * voc
    return voltage[keep], current[keep]
