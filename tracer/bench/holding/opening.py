"""What a hold takes from the sweep before it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tracer.bench.spec import BenchSpec
from tracer.curve import Array, Curve, Recording

NEAR_MAXIMUM = 0.99  # of the largest power; the mean of the points above it is steadier than the best one


def unseen_leads(spec: BenchSpec) -> float:
    """The ohms between the device and where its voltage is read."""
    return 0.0 if spec.voltmeter or spec.source.senses_remotely else spec.wiring.lead_resistance


@dataclass(frozen=True)
class Opening:
    """A lit curve in V and A, by rising voltage, with its highest peak."""

    voltage: Array
    current: Array
    voc: float
    vmp: float
    imp: float

    @classmethod
    def of(cls, spec: BenchSpec, curve: Recording | Curve) -> Self:
        if isinstance(curve, Curve):
            voltage, current = curve.voltage, curve.current
        else:
            current = curve.current_signal / (spec.shunt.resistance if spec.shunt else 1.0)
            voltage = curve.voltage + unseen_leads(spec) * current
        order = np.argsort(voltage)
        voltage, current = voltage[order], current[order]
        power = voltage * current
        best = int(power.argmax())
        # Only the neighbours of the best point: under shade, another peak may be nearly as high.
        lower = np.flatnonzero(power < NEAR_MAXIMUM * power[best])
        first = max(lower[lower < best], default=-1) + 1
        peak = slice(min(first, best), min(lower[lower > best], default=len(power)))
        voc = voltage[current >= 0].max(initial=voltage[best])
        return cls(voltage, current, float(voc), float(voltage[peak].mean()), float(current[peak].mean()))

    @property
    def isc(self) -> float:
        return float(self.current.max())

    def current_at(self, voltage: float) -> float:
        return float(np.interp(voltage, self.voltage, self.current))
