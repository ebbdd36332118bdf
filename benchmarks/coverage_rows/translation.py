"""Key points at STC, by procedure, by where the coefficients come from, and by kind of device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from proving_ground import Device, Meter, Sensors, Sweep, draw, measure

from coverage_rows import Alarms, Coverage, Row, available, generator, to_curve, to_datasheet
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.translation.coefficient_choice import DEFAULT_SHARE, Coefficient, choose
from tracer.analysis.translation.coefficients import find_coefficients
from tracer.analysis.translation.interpolation import interpolate
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.translation.typical_inputs import FARTHEST_WITHOUT_COEFFICIENTS
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Curve
from tracer.flags import Flag
from tracer.module import Module

QUANTITIES = {"isc": "Isc", "voc": "Voc", "pmp": "Pmp", "ff": "FF", "imp": "Imp", "vmp": "Vmp"}
SILICON = ("cec silicon", "topcon", "hjt", "two-diode", "measured silicon")
FAULTY = ("shorted diode", "cracked", "weak cell")
THIN_FILMS = ("cec cdte", "measured cdte", "cec cigs", "measured cigs", "measured a-si")
IRRADIANCES, TEMPERATURES = (500, 1100), (20, 65)
MATRIX = [(irradiance, temperature) for irradiance in (600, 800, 1000) for temperature in (25, 50, 65)]
EXACT = Sensors(0, 0)  # their errors would hide the procedure's
SWEEPS_OF_A_DEVICE = 3


@dataclass(frozen=True)
class Sample:
    kind: str
    devices: list[Device]
    sweeps: list[Sweep]  # those of one device follow each other

    @classmethod
    def of(cls, kind: str, count: int, seed: int) -> "Sample":
        rng = generator(seed, "translation", kind)
        devices = [draw(kind, rng) for _ in range(count)]
        sweeps = [
            measure(device, rng, rng.uniform(*IRRADIANCES), rng.uniform(*TEMPERATURES), Meter(), EXACT)
            for device in devices
            for _ in range(SWEEPS_OF_A_DEVICE)
        ]
        return cls(kind, devices, sweeps)

    @property
    def family(self) -> str:
        """What the product can tell it from, once it knows the technology."""
        if self.kind in THIN_FILMS:
            return self.devices[0].technology
        return "faulty" if self.kind in FAULTY else "silicon"

    def curves(self, **given: Any) -> list[Curve]:
        return [to_curve(sweep, **{"technology": sweep.device.technology} | given) for sweep in self.sweeps]


def _rows(table: Estimates, devices: Sequence[Device], kind: str, way: str, family: str) -> Iterator[Row]:
    for name, label in QUANTITIES.items():
        row = Coverage(f"{label} at STC", f"{kind}, {way}", f"{family}, {way}")
        for value, u95, device in zip(table[name], table.u95(name), devices):
            row.add(value, u95, device.stc[name])
        yield row


def _stacked(chosen: Sequence[Mapping[str, Coefficient]]) -> dict[str, Coefficient]:
    """Each device's coefficients as one column, so that they all go through as one batch."""

    def column(values: list[float]) -> Any:
        return np.repeat(values, SWEEPS_OF_A_DEVICE)

    stacked = {}
    for name, first in chosen[0].items():
        own = [each.get(name, first) for each in chosen]
        lines = {line for coefficient in own for line in coefficient.parts}
        parts = {line: column([coefficient.parts.get(line, 0.0) for coefficient in own]) for line in lines}
        stacked[name] = Coefficient(column([coefficient.value for coefficient in own]), first.origin, parts)
    return stacked


def _translated(curves: Sequence[Curve], procedure: str, modules: Sequence[Module] = ()) -> Estimates:
    chosen = _stacked([choose(procedure, module, {}) for module in modules]) if modules else choose(procedure, None, {})
    return Translation.plan(curves, key_points(curves), procedure, chosen, Target()).key_points()


def _passed_in_silence(kind: str, curves: Sequence[Curve]) -> Alarms:
    """A thin film without its technology is out of scope, and must say so unless its interval needs none."""
    table = _translated(curves, "4")
    row = Alarms("Taken for silicon without a flag", kind, limit=0.0)
    far = np.array([abs(curve.temperature - 25) > FARTHEST_WITHOUT_COEFFICIENTS for curve in curves])
    for silent in far & ~table.failed & ~table.flagged(Flag.TECHNOLOGY_ASSUMED):
        row.add(silent)
    return row


def _typical(sample: Sample) -> Iterator[Row]:
    devices = [sweep.device for sweep in sample.sweeps]
    ways = {"4, technology given": sample.curves(), "4, no technology": sample.curves(technology=None)}
    if sample.kind in THIN_FILMS:
        yield _passed_in_silence(sample.kind, ways.pop("4, no technology"))
    if sample.family == "silicon":
        ways["4, cells guessed"] = sample.curves(technology=None, cells=None)
    if any(device.listed_cells != device.cells for device in devices):
        listed = [replace(curve, cells=device.listed_cells) for curve, device in zip(ways["4, no technology"], devices)]
        ways["4, half cells given"] = listed
    for way, curves in ways.items():
        family = sample.family if way == "4, technology given" else "taken for silicon"
        for row in _rows(_translated(curves, "4"), devices, sample.kind, way, family):
            if way == "4, half cells given":
                row.group = "taken for silicon, 4, no technology"
            yield row


def _with_datasheet(device: Device, rs: float, rng: np.random.Generator) -> Module:
    """Its α, β and Rs are as far off as Piliougine et al. take a datasheet's to be."""
    true = device.coefficients | {"rs": rs}
    stated = {
        name: true[name] / (1 + DEFAULT_SHARE[name] * np.clip(rng.normal(), -2, 2)) for name in ("alpha", "beta", "rs")
    }
    return Module(device.name, to_datasheet(device, **stated))


def _with_measured_set(device: Device, rng: np.random.Generator) -> Module:
    curves = [to_curve(measure(device, rng, *conditions, Meter(), EXACT)) for conditions in MATRIX]
    curves = [replace(curve, technology=device.technology) for curve in curves]
    return Module(device.name, records={"coefficients": find_coefficients(curves).record.to_json()})


def _with_coefficients(sample: Sample, modules: Sequence[Module], origin: str) -> Iterator[Row]:
    count = len(modules) * SWEEPS_OF_A_DEVICE
    devices = [sweep.device for sweep in sample.sweeps[:count]]
    for procedure in ("1", "2", "2-2009", "4"):
        table = _translated(sample.curves()[:count], procedure, modules)
        yield from _rows(table, devices, sample.kind, f"{procedure}, {origin}", sample.family)


def _interpolated(sample: Sample, count: int, rng: np.random.Generator) -> Iterator[Row]:
    """From three curves around or beside STC."""
    corners = (((600, 850), (18, 30)), ((950, 1100), (15, 30)), ((800, 1100), (45, 65)))
    table = Estimates(count)
    for row, device in enumerate(sample.devices[:count]):
        sweeps = [
            measure(device, rng, rng.uniform(*light), rng.uniform(*heat), Meter(), EXACT) for light, heat in corners
        ]
        curves = [to_curve(sweep, technology=device.technology) for sweep in sweeps]
        table.place(np.array([row]), interpolate(curves, Target()).key_points)
    yield from _rows(table, sample.devices, sample.kind, "3", sample.family)


def rows(quick: bool, seed: int) -> Iterator[Row]:
    kinds = ("cec silicon", "topcon", "measured cdte", "cracked") if quick else (*SILICON, *FAULTY, *THIN_FILMS)
    count, costly_count = (8, 4) if quick else (60, 25)
    for kind in available(kinds):
        sample = Sample.of(kind, count, seed)
        rng = generator(seed, "coefficients", kind)
        yield from _typical(sample)
        if kind in FAULTY:
            continue
        measured = [_with_measured_set(own, rng) for own in sample.devices[:costly_count]]
        yield from _with_coefficients(sample, measured, "measured set")
        if kind.startswith("measured"):  # a matrix has no Rs but the one that is tuned on it
            resistances = [abs(choose("2", module, {})["rs"].value) for module in measured]
        else:
            resistances = [device.parameters(1000, 25)["rs"] for device in sample.devices]
        rated = [_with_datasheet(device, rs, rng) for device, rs in zip(sample.devices, resistances)]
        yield from _with_coefficients(sample, rated, "datasheet")
        yield from _interpolated(sample, costly_count, rng)
