"""The one- and two-diode equivalent circuit."""

from dataclasses import dataclass

import numpy as np

from tracer.curve import Array

BOLTZMANN = 8.617333262e-5  # eV/K, which is also k/q in V/K
ZERO_CELSIUS = 273.15
Number = float | Array
LARGEST_EXPONENT = 600  # exp overflows at 709
MOST_NEWTON_STEPS = 100
SETTLED = 1e-12  # of the thermal voltage
BISECTIONS = 36  # leave 1e-11 of Voc
# These stand in for zero in a divisor or a product with an endless Rsh.
LEAST_SATURATION, LEAST_RS, LEAST_IPH, LEAST_POWER = 1e-250, 1e-9, 1e-30, 1e-300

# A made curve is sampled by its diode's share of Isc, evenly enough for each key point's window.
FLAT_POINTS, FLAT_END = 90, 0.01
KNEE_SHARES = np.geomspace(0.011, 0.3, 50)
STEEP_SHARES = np.linspace(0.32, 1.9, 80)
FLAT_SPAN, DEEPEST_REVERSE = 1.02, -0.03  # of Voc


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
        first = self.i01 * np.exp(np.minimum(vd / (self.n1 * self.vt), LARGEST_EXPONENT))
        second = self.i02 * np.exp(np.minimum(vd / (self.n2 * self.vt), LARGEST_EXPONENT))
        current = self.iph - (first - self.i01) - (second - self.i02) - vd / self.rsh
        return current, (first / self.n1 + second / self.n2) / self.vt + 1 / self.rsh

    def _ceiling(self, current: Number) -> Array:
        """A junction voltage at which the diodes take at least `current`: Newton is safe from there."""
        first = self.n1 * np.log1p(current / np.maximum(self.i01, LEAST_SATURATION))
        second = self.n2 * np.log1p(current / np.maximum(self.i02, LEAST_SATURATION))
        return np.asarray(self.vt * np.minimum(first, second))

    def current(self, voltage: Number) -> Array:
        most = np.maximum(self.iph, 0) + np.abs(voltage) / np.maximum(self.rs, LEAST_RS)
        vd = np.minimum(voltage + np.maximum(self.iph, 0) * self.rs, self._ceiling(most))
        for _ in range(MOST_NEWTON_STEPS):
            current, conductance = self.junction(vd)
            step = (voltage + current * self.rs - vd) / (1 + conductance * self.rs)
            vd = vd + step
            if not (np.abs(step) > SETTLED * self.vt).any():
                break
        return self.junction(vd)[0]

    def voc(self) -> Array:
        vd = np.minimum(self._ceiling(np.maximum(self.iph, 0)), np.maximum(self.iph, LEAST_IPH) * self.rsh)
        for _ in range(MOST_NEWTON_STEPS):
            current, conductance = self.junction(vd)
            vd = vd + current / conductance
            if not (np.abs(current / conductance) > SETTLED * self.vt).any():
                break
        return np.asarray(vd)

    def key_points(self) -> dict[str, Array]:
        voc = self.voc()
        low, high = 0 * voc, voc
        for _ in range(BISECTIONS):
            vd = (low + high) / 2
            current, conductance = self.junction(vd)
            rising = current * (1 + 2 * conductance * self.rs) > vd * conductance
            low = np.where(rising, vd, low)
            high = np.where(rising, high, vd)
        isc = self.current(0 * voc)
        vmp = vd - current * self.rs
        ff = current * vmp / np.maximum(isc * voc, LEAST_POWER)
        return {"isc": isc, "voc": voc, "imp": current, "vmp": vmp, "pmp": current * vmp, "ff": ff}


def curve_through(isc: float, voc: float, imp: float, vmp: float) -> tuple[Array, Array]:
    """A shunt-free single-diode curve with exactly these key points, for sources that give no curve."""
    bend = np.log(1 - imp / isc)
    nvt = (2 * vmp - voc) / (imp / (isc - imp) + bend)
    rs = (nvt * bend + voc - vmp) / imp
    flat = np.exp(np.linspace(-FLAT_SPAN * voc / nvt, np.log(FLAT_END), FLAT_POINTS))
    diode_share = np.concatenate([flat, KNEE_SHARES, STEEP_SHARES])
    current = isc * (1 - diode_share)
    voltage = voc + nvt * np.log(np.concatenate([flat, 1 - current[FLAT_POINTS:] / isc])) - rs * current
    keep = voltage > DEEPEST_REVERSE * voc
    return voltage[keep], current[keep]
