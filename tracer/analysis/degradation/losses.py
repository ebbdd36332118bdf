"""Where the lost power went, in watts that add up to the loss."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from tracer._support.record import Record
from tracer.analysis.degradation.even_light import evenly_lit
from tracer.analysis.diode_fit.fitting import FitSettings, circuit_of, fit_diodes
from tracer.analysis.key_points.extraction import key_points, step_voltages
from tracer.curve import Curve
from tracer.models.diode import Circuit

MECHANISMS = {"photocurrent": ("iph",), "recombination": ("i01", "i02"), "series": ("rs",), "shunt": ("rsh",)}


class Losses(Record):
    """In W; positive is lost. The first five add up to `total`."""

    photocurrent: float
    recombination: float
    series: float
    shunt: float
    mismatch: float
    total: float

    def by_cause(self) -> dict[str, float]:
        """With the total last."""
        return self.to_json()


def split_loss(then: Curve, now: Curve) -> Losses | None:
    """Both curves are at the same conditions. Positive is lost; None if the diode model cannot be fitted.

    A mechanism's share is its mean effect over every order of applying the four (its Shapley value).
    Mismatch is the rest: what the evenly lit circuits do not explain.
    """
    keys = key_points([then, now])
    now = replace(now, cells=now.cells or then.cells, technology=now.technology or then.technology)
    fits = fit_diodes([then, now], FitSettings(), keys)
    if fits.errors or np.isnan(keys["pmp"] + keys["voc"] + keys["isc"]).any():
        return None
    circuits = [circuit_of(fits, row) for row in (0, 1)]
    for row, curve in enumerate((then, now)):
        if steps := step_voltages(keys, row):
            circuits[row] = evenly_lit(curve, steps, circuits[0], keys["isc"][row], keys["voc"][row])
    shares = _shapley_shares(*circuits)
    total = float(keys["pmp"][0] - keys["pmp"][1])
    return Losses(**shares, mismatch=total - sum(shares.values()), total=total)


def _shapley_shares(then: Circuit, now: Circuit) -> dict[str, float]:
    orders = list(permutations(MECHANISMS))
    subsets = list({frozenset(order[:count]) for order in orders for count in range(len(order) + 1)})
    mixed = {}
    for mechanism, names in MECHANISMS.items():
        for name in names:
            mixed[name] = np.array([getattr(now if mechanism in aged else then, name) for aged in subsets])
    power = dict(zip(subsets, replace(then, **mixed).key_points()["pmp"].tolist()))
    shares = dict.fromkeys(MECHANISMS, 0.0)
    for order in orders:
        for position, mechanism in enumerate(order):
            before = frozenset(order[:position])
            shares[mechanism] += (power[before] - power[before | {mechanism}]) / len(orders)
    return shares
