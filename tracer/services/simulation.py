"""Stand a simulated bench up from a bench file. This plays the operator: it puts the module on the rack."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from sim_instruments.chance import Chance
from sim_instruments.clock import RealClock, VirtualClock
from sim_instruments.module import module_like
from sim_instruments.recorded import RecordedModule
from sim_instruments.rig import Rig
from sim_instruments.sky import OutdoorSky, SteadySky
from sim_instruments.wiring import Specimen, Wiring
from tracer.bench.instrument_specs import InstrumentSpec
from tracer.bench.simulation_spec import SimulationSpec
from tracer.bench.spec import BenchSpec
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Curve, Recording
from tracer.errors import InputError
from tracer.module import Datasheet
from tracer.selection import moment
from tracer.services.modules import load_datasheet
from tracer.services.simulated_cells import make_cells

DEFAULT_TYPE = "isofoton-i-53"
LEAD_MISJUDGED = 1.1  # nobody knows their leads exactly
REAR_VIEW = 0.5  # of the light that the ground throws back, which reaches a rack's rear
FEWEST_PLAYED_POINTS = 5
INSTANTS = 5000  # of a sweep, among which one has its mean light
RATINGS = ("isc", "voc", "pmp", "cells", "rs", "rsh", "alpha", "beta", "kappa", "capacitance", "bypass_diodes")


def timestamp(when: date | None) -> float | None:
    parsed = moment(when)
    return parsed.timestamp() if parsed else None


def specimen_like(sheet: Datasheet | None, simulation: SimulationSpec) -> Specimen:
    sheet = sheet or simulation.datasheet or load_datasheet(DEFAULT_TYPE)
    module = module_like(*(getattr(sheet, name) for name in RATINGS))
    if sheet.bifaciality:
        module = replace(module, bifaciality=sheet.bifaciality)
    if simulation.shading:
        module = replace(module, light=tuple(simulation.shading))
    ageing = {timestamp(step.date) or 0.0: step.model_dump(exclude={"date"}) for step in simulation.ageing}
    return Specimen(module, ageing, polarity=-1 if simulation.reversed else 1)


def _wired(own: InstrumentSpec, rig: Rig, name: str) -> InstrumentSpec:
    """With the simulator's address. A pseudo-terminal has no parity, no 7 bits and no handshake lines."""
    handshake = own.handshake if own.handshake == "xon-xoff" else None
    link = {"address": rig.address(name), "adapter": rig.cabling.adapters.get(name)}
    return own.model_copy(update=link | {"parity": None, "data_bits": None, "handshake": handshake})


def _specimens(
    spec: BenchSpec, simulation: SimulationSpec, sheets: Mapping[str, Datasheet | None]
) -> dict[int, Specimen]:
    """By the selector's channel; a bench without a selector has one."""
    if not spec.positions:
        return {1: specimen_like(next(iter(sheets.values()), None), simulation)}
    specimens = {}
    for name, position in spec.positions.items():
        sheet = sheets.get(name)
        if sheet is None and position.type:
            sheet = load_datasheet(position.type)
        specimens[position.channel] = specimen_like(sheet, simulation)
    return specimens


def _sky(simulation: SimulationSpec, epoch: float, site: Mapping[str, float] | None) -> SteadySky:
    light = simulation.irradiance
    ripple: dict[str, Any] = {"ripple": simulation.ripple, "ripple_period": simulation.ripple_period}
    if simulation.sky == "outdoor" or (simulation.sky == "site" and site):
        weather: dict[str, Any] = {"cloudiness": simulation.cloudiness, "seed": simulation.seed, **(site or {})}
        return OutdoorSky(light, albedo=simulation.albedo, a_r=simulation.a_r, **weather, **ripple)
    rear = REAR_VIEW * simulation.albedo * light if simulation.rear_irradiance is None else simulation.rear_irradiance
    return SteadySky(light, simulation.temperature, simulation.ramp, epoch, rear=rear, **ripple)


def start_rig(
    spec: BenchSpec,
    sheets: Mapping[str, Datasheet | None] | None = None,
    *,
    seed: int | None = None,
    real_time: bool = False,
    start: float | None = None,
    now: float | None = None,
    site: Mapping[str, float] | None = None,
) -> tuple[Rig, BenchSpec]:
    """The running rig, and the bench file with its addresses. The simulation's history begins at `start`."""
    simulation = spec.simulation
    if simulation is None:
        raise InputError(f'Bench "{spec.name}" has no [simulation] section, so it cannot be simulated.')
    epoch = start or timestamp(simulation.start) or time.time()
    clock = (RealClock if real_time else VirtualClock)(now or epoch)
    sky = _sky(simulation, epoch, site)
    chance = Chance(simulation.seed if seed is None else seed, secrets.randbits(32) if seed is None else seed, epoch)
    specimens = _specimens(spec, simulation, sheets or {})
    wiring = Wiring(
        clock, sky, chance, specimens, LEAD_MISJUDGED * spec.wiring.lead_resistance, spec.selector is not None
    )
    if simulation.cells:
        channels = {name: position.channel for name, position in spec.positions.items()}
        only = dict.fromkeys([*(sheets or ()), *filter(None, [spec.module])], 1)
        make_cells(wiring, simulation.cells, channels or only, from_the_dark=spec.shutter is not None)
    sensors = [
        s.model_dump() | {"contact": spec.positions[s.module].channel if s.module else None} for s in spec.sensors
    ]
    as_wired = {"reply_ending": simulation.reply_ending, "shutter_open_level": simulation.shutter_open_level}
    instruments = {
        name: own.model_dump() | {"model": own.model.lower()} | as_wired for name, own in spec.instruments.items()
    }
    try:
        rig = Rig(wiring, instruments, sensors, spec.shunt.model_dump() if spec.shunt else None)
    except ValueError as error:
        raise InputError(str(error)) from error
    wired = {name: _wired(spec.instruments[name], rig, name) for name in rig.servers}
    changes = {name: own for name, own in wired.items() if name not in spec.loggers}
    loggers = {name: wired.get(name, own) for name, own in spec.loggers.items()}
    drawn = simulation.model_copy(update={"seed": chance.seed})
    return rig, spec.model_copy(update={**changes, "adapter": None, "loggers": loggers, "simulation": drawn})


def truth_of(rig: Rig, recording: Recording) -> dict[str, float]:
    """The module in the middle of its sweep, or with a third meter, in the mean light that its curve is stated for.

    That of a cell with slow hysteresis is its steady curve, which neither direction of a sweep follows.
    """
    assert recording.time
    details = recording.details
    instant = recording.time.timestamp()
    if details.point_signal and details.duration:
        began = instant - details.duration / 2
        instants = np.linspace(began, began + details.duration, INSTANTS)
        light = rig.wiring.sky.irradiance(instants)
        at_points = rig.wiring.sky.irradiance(began + np.array(details.point_time)) if details.point_time else light
        instant = float(instants[np.abs(light - at_points.mean()).argmin()])
    return rig.truth(instant)


def play_curve(rig: Rig, curve: Curve) -> None:
    """Let a measured curve be the module, under the conditions that it was measured at."""
    if curve.dark or len(curve.voltage) < FEWEST_PLAYED_POINTS:
        raise InputError("Only a lit curve of at least five points can play the module.")
    for specimen in rig.wiring.specimens.values():
        specimen.new = RecordedModule.of(curve.voltage, curve.current)
        specimen.exposure = specimen.ions = None
    temperature = STC_TEMPERATURE if curve.temperature is None else curve.temperature
    rig.wiring.sky = SteadySky(curve.irradiance or STC_IRRADIANCE, temperature)
