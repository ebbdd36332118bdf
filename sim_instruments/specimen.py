"""A device on the rack, as light and age change it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sim_instruments.exposure import Exposure
from sim_instruments.ions import Ions
from sim_instruments.module import SolarModule

AGEING_FACTORS = ("iph", "i01", "i02", "rs", "rsh")


@dataclass
class Specimen:
    """A module on the rack. `ageing` maps a time to factors on its parameters, linear in between."""

    new: SolarModule
    ageing: Mapping[float, Mapping[str, float]] = field(default_factory=dict)
    polarity: int = 1
    covered: bool = False
    cooled: tuple[float, float] | None = None  # when the cold wrap came off, and the temperature then
    broken_contact: bool = False  # its terminals are open
    exposure: Exposure | None = None
    ions: Ions | None = None

    def at(self, time: float) -> SolarModule:
        """As light and age have left it, and with its ions settled at every voltage."""
        module = self._dated(time)
        if self.broken_contact:
            return replace(module, iph=0.0)
        return self.exposure.worn(module, time) if self.exposure else module

    def _dated(self, time: float) -> SolarModule:
        if not self.ageing:
            return self.new
        times = sorted(self.ageing)
        aged = {
            name: getattr(self.new, name) * float(np.interp(time, times, [self.ageing[t].get(name, 1) for t in times]))
            for name in AGEING_FACTORS
        }
        return replace(self.new, **aged)
