"""Give the devices of a simulated bench what [simulation.cells] asks for."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sim_instruments.exposure import Wear
from sim_instruments.module import SolarModule
from sim_instruments.wiring import Wiring
from tracer.bench.simulation_spec import CellSimulation
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE
from tracer.errors import InputError

HOUR = 3600.0
# How far each differs between pixels, in units of `spread`, which is that of the photocurrent.
VOC_SPREAD, RS_SPREAD, RSH_SPREAD, SLOW_SPREAD = 0.5, 5.0, 10.0, 4.0
FARTHEST_DRAW = 2.0  # standard deviations; a pixel beyond them would be a faulty one
SHORT = 1e-3  # of Voc / Isc, the resistance of a shorted pixel


def _factor(random: np.random.Generator, spread: float) -> float:
    return math.exp(spread * float(np.clip(random.normal(), -FARTHEST_DRAW, FARTHEST_DRAW)))


def _one_of_a_batch(module: SolarModule, random: np.random.Generator, spread: float) -> SolarModule:
    recombining = (module.iph / module.i01) ** (1 - _factor(random, VOC_SPREAD * spread))
    return replace(
        module,
        iph=module.iph * _factor(random, spread),
        i01=module.i01 * recombining,
        i02=module.i02 * recombining**0.5,
        rs=module.rs * _factor(random, RS_SPREAD * spread),
        rsh=module.rsh * _factor(random, RSH_SPREAD * spread),
    )


def _wear(cells: CellSimulation, pace: float) -> Wear:
    return Wear(
        soak=cells.light_soak,
        soak_time=cells.light_soak_seconds,
        burn_in=cells.burn_in,
        burn_in_time=cells.burn_in_hours * HOUR,
        light_rate=pace * cells.light_ageing / HOUR,
        dark_rate=pace * cells.dark_ageing / HOUR,
    )


def make_cells(wiring: Wiring, cells: CellSimulation, channels: Mapping[str, int], from_the_dark: bool) -> None:
    """`channels` has each module's place by its name. Behind a shutter, cells begin `from_the_dark`."""
    if unknown := [name for name in cells.dead if name not in channels]:
        raise InputError(
            f'"simulation.cells.dead" names "{unknown[0]}", which is not on this bench; '
            f"choose from: {', '.join(channels)}."
        )
    faults = {channels[name]: fault for name, fault in cells.dead.items()}
    for channel, specimen in wiring.specimens.items():
        random = wiring.chance.calibration(f"pixel {channel}")
        specimen.new = _one_of_a_batch(specimen.new, random, cells.spread)
        voc = float(specimen.new.voltage(0.0, STC_IRRADIANCE, STC_TEMPERATURE))
        strength, pace = (_factor(random, SLOW_SPREAD * cells.spread) for _ in range(2))
        if faults.get(channel) == "open":
            specimen.broken_contact = True
            continue
        if faults.get(channel) == "shorted":
            specimen.new = replace(specimen.new, rsh=SHORT * voc / specimen.new.iph)
            continue
        if cells.light_soak or cells.burn_in or cells.light_ageing or cells.dark_ageing:
            wiring.add_wear(specimen, _wear(cells, pace), from_the_dark)
        if strength := strength * cells.hysteresis:
            # The ions take the junction below 0 V when the terminals are not, which must open no bypass diode.
            specimen.new = replace(specimen.new, bypass_drop=specimen.new.bypass_drop + strength * voc)
            wiring.add_ions(specimen, strength, cells.hysteresis_seconds, from_the_dark)
