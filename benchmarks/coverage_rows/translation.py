"""Key points at STC, by procedure, by where the coefficients come from, and by kind of device."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
from proving_ground import Device, Meter, Sensors, Sweep, draw, measure
from scipy.stats import qmc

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
POOLED = "modelled silicon"


class Effort(NamedTuple):
    """How many runs a kind gets."""

    sweeps: int  # each of a device of its own, where the kind has as many
    sets: int  # devices whose coefficients are measured
    triples: int  # for procedure 3


FULL = Effort(600, 50, 300)  # of 300 runs, a row that truly holds 94 % shows less than 90 % once in 300 times
# The modelled kinds of silicon share the costly rows, so each gives a part of the runs.
FULL_POOLED = Effort(600, 40, 75)
QUICK, QUICK_POOLED = Effort(24, 6, 6), Effort(24, 2, 2)
QUICK_KINDS = ("cec silicon", "topcon", "measured silicon", "measured cdte", "cracked")
SETS_OF_A_MEASURED_MODULE = 4  # they differ only by noise


@dataclass(frozen=True)
class Sample:
    kind: str
    sweeps: list[Sweep]

    @classmethod
    def of(cls, kind: str, devices: Sequence[Device], count: int, rng: np.random.Generator) -> "Sample":
        """The devices take turns, under conditions that cover the range evenly."""
        lowest, highest = zip(IRRADIANCES, TEMPERATURES)
        conditions = qmc.scale(qmc.LatinHypercube(2, seed=rng).random(count), lowest, highest)
        return cls(
            kind, [measure(device, rng, *own, Meter(), EXACT) for device, own in zip(cycle(devices), conditions)]
        )

    @property
    def devices(self) -> list[Device]:
        return [sweep.device for sweep in self.sweeps]

    @property
    def family(self) -> str:
        """What the product can tell it from, once it knows the technology."""
        if self.kind in THIN_FILMS:
            return self.sweeps[0].device.technology
        return "faulty" if self.kind in FAULTY else "silicon"

    def curves(self, **given: Any) -> list[Curve]:
        return [to_curve(sweep, **{"technology": sweep.device.technology} | given) for sweep in self.sweeps]


def _rows(table: Estimates, devices: Sequence[Device], kind: str, way: str, family: str) -> Iterator[Row]:
    for name, label in QUANTITIES.items():
        row = Coverage(f"{label} at STC", f"{kind}, {way}", f"{family}, {way}")
        for value, u95, device in zip(table[name], table.u95(name), devices):
            row.add(value, u95, device.stc[name])
        yield row


def _stacked(chosen: Sequence[Mapping[str, Coefficient]], count: int) -> dict[str, Coefficient]:
    """The devices' coefficients in turn as one column, so that they all go through as one batch."""
    stacked = {}
    for name, first in chosen[0].items():
        own = list(islice(cycle(each.get(name, first) for each in chosen), count))
        lines = {line for coefficient in own for line in coefficient.parts}
        parts: Any = {line: np.array([coefficient.parts.get(line, 0.0) for coefficient in own]) for line in lines}
        values: Any = np.array([coefficient.value for coefficient in own])
        stacked[name] = Coefficient(values, first.origin, parts)
    return stacked


def _translated(curves: Sequence[Curve], procedure: str, modules: Sequence[Module | None] = (None,)) -> Estimates:
    chosen = _stacked([choose(procedure, module, {}) for module in modules], len(curves))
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
    devices = sample.devices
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
    curves = sample.curves()
    for procedure in ("1", "2", "2-2009", "4"):
        table = _translated(curves, procedure, modules)
        yield from _rows(table, sample.devices, sample.kind, f"{procedure}, {origin}", sample.family)


def _interpolated(sample: Sample, count: int, rng: np.random.Generator) -> Iterator[Row]:
    """From three curves around or beside STC."""
    corners = (((600, 850), (18, 30)), ((950, 1100), (15, 30)), ((800, 1100), (45, 65)))
    devices = sample.devices[:count]
    table = Estimates(count)
    for row, device in enumerate(devices):
        sweeps = [
            measure(device, rng, rng.uniform(*light), rng.uniform(*heat), Meter(), EXACT) for light, heat in corners
        ]
        curves = [to_curve(sweep, technology=device.technology) for sweep in sweeps]
        table.place(np.array([row]), interpolate(curves, Target()).key_points)
    yield from _rows(table, devices, sample.kind, "3", sample.family)


def _devices(kind: str, count: int, rng: np.random.Generator) -> list[Device]:
    """The measured modules are few, so they take turns, lest chance decide which of them weighs most."""
    drawn = [draw(kind, rng) for _ in range(count)]
    if not kind.startswith("measured"):
        return drawn
    return list(islice(cycle({device.name: device for device in drawn}.values()), count))


def _pooled(found: Iterable[Row]) -> Iterable[Row]:
    pools: dict[tuple[str, str], Coverage] = {}
    for row in found:
        assert isinstance(row, Coverage)
        kind = f"{POOLED}, {row.kind.partition(', ')[2]}"
        pool = pools.setdefault((row.quantity, kind), Coverage(row.quantity, kind, row.group))
        pool.refused += row.refused
        pool.errors += row.errors
        pool.widths += row.widths
    return pools.values()


def rows(quick: bool, seed: int) -> Iterator[Row]:
    kinds = QUICK_KINDS if quick else (*SILICON, *FAULTY, *THIN_FILMS)
    alone, in_a_pool = (QUICK, QUICK_POOLED) if quick else (FULL, FULL_POOLED)
    to_pool: list[Row] = []
    for kind in available(kinds):
        pooled = kind in SILICON and not kind.startswith("measured")
        effort = in_a_pool if pooled else alone
        rng = generator(seed, "translation", kind)
        devices = _devices(kind, effort.sweeps, rng)
        sample = Sample.of(kind, devices, effort.sweeps, rng)
        yield from _typical(sample)
        if kind in FAULTY:
            continue
        tested = devices[: min(effort.sets, SETS_OF_A_MEASURED_MODULE * len({device.name for device in devices}))]
        measured = [_with_measured_set(device, rng) for device in tested]
        if kind.startswith("measured"):  # a matrix has no Rs but the one that is tuned on it
            tuned = {module.name: abs(choose("2", module, {})["rs"].value) for module in measured}
            resistances = [tuned[device.name] for device in devices]
        else:
            resistances = [device.parameters(1000, 25)["rs"] for device in devices]
        rated = [_with_datasheet(device, rs, rng) for device, rs in zip(devices, resistances)]
        yield from _with_coefficients(sample, rated, "datasheet")
        with_sets = Sample.of(kind, tested, effort.sweeps, rng)
        costly = [*_with_coefficients(with_sets, measured, "measured set"), *_interpolated(sample, effort.triples, rng)]
        if pooled:
            to_pool += costly
        else:
            yield from costly
    yield from _pooled(to_pool)
