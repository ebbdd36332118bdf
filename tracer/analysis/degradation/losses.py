"""Where the lost power went, in watts that add up to the loss."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from tracer._support.record import Record
from tracer.analysis.batch import Batch
from tracer.analysis.diode_fit.fitting import FitSettings, circuit_of, fit_diodes
from tracer.analysis.key_points.extraction import key_points, step_voltages
from tracer.curve import Array, Curve
from tracer.models.diode import Circuit

MECHANISMS = {"photocurrent": ("iph",), "recombination": ("i01", "i02"), "series": ("rs",), "shunt": ("rsh",)}
BYPASS_DROP = 0.45  # V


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


def _stepped_current(whole: Circuit, shares: Array, light: Array, drop: float, voltage: Array) -> Array:
    """Groups that each hold a share of the cells under their own light, and are bypassed when reversed."""
    voc = float(whole.voc())
    junction = voc * np.concatenate([np.linspace(-0.3, 0.6, 60, endpoint=False), np.linspace(0.6, 1.12, 400)])[::-1]
    groups = [replace(whole, iph=whole.iph * own).junction(junction)[0] for own in light]
    currents = np.sort(np.concatenate(groups))
    total = sum(
        np.maximum(share * (np.interp(currents, own, junction) - whole.rs * currents), -drop if k else -np.inf)
        for k, (share, own) in enumerate(zip(shares, groups))
    )
    return np.asarray(np.interp(voltage, np.asarray(total)[::-1], currents[::-1]))


def _evenly_lit(curve: Curve, steps: list[float], guess: Circuit, isc: float, voc: float) -> Circuit:
    """The circuit that a stepped curve would have if all its cells were like its best ones."""
    from scipy.optimize import least_squares

    batch = Batch.of([curve])
    stride = len(curve.voltage) // 1000 + 1
    v, i = batch.voltage[0, ::stride], batch.current[0, ::stride]
    v, i, count = v[v >= 0], i[v >= 0], len(steps)
    volts = np.array([1.0, 2.0]) * guess.vt

    def parts(x: Array) -> tuple[Circuit, Array, Array]:
        i01, i02 = x[1:3] * isc * np.exp(-voc / volts)
        circuit = replace(guess, iph=x[0] * isc, i01=i01, i02=i02, rs=x[3] * voc / isc, rsh=voc / isc / x[4])
        return circuit, np.append(1 - x[6 : 6 + count].sum(), x[6 : 6 + count]), np.append(1, x[6 + count :])

    shares = np.diff([*steps, voc]) / voc
    light = np.interp(np.array(steps) + 0.02 * voc, v, i) / isc
    start = np.clip(
        [1, 0.8, 0.2, guess.rs * isc / voc, voc / isc / guess.rsh, BYPASS_DROP, *shares, *light], 2e-6, None
    )
    best = least_squares(
        lambda x: (_stepped_current(*parts(x), x[5], v) - i) / isc,
        start,
        bounds=(1e-6, np.inf),
        x_scale=0.1,
        max_nfev=200,
    )
    return parts(best.x)[0]


def split_loss(then: Curve, now: Curve) -> Losses | None:
    """Both curves are at the same conditions. Positive is lost; None if the diode model cannot be fitted.

    A mechanism's share is its mean effect over every order of applying the four (its Shapley value).
    Mismatch is the rest: what the evenly lit circuits do not explain.
    """
    keys = key_points([then, now])
    now = replace(now, cells=now.cells or then.cells)
    fits = fit_diodes([then, now], FitSettings(), keys)
    if fits.errors or np.isnan(keys["pmp"] + keys["voc"] + keys["isc"]).any():
        return None
    circuits = [circuit_of(fits, row) for row in (0, 1)]
    for row, curve in enumerate((then, now)):
        if steps := step_voltages(keys, row):
            circuits[row] = _evenly_lit(curve, steps, circuits[0], keys["isc"][row], keys["voc"][row])
    shares, orders = dict.fromkeys(MECHANISMS, 0.0), list(permutations(MECHANISMS))
    subsets = list({frozenset(order[:k]) for order in orders for k in range(len(order) + 1)})
    mixed = {
        name: np.array([getattr(circuits[mechanism in aged], name) for aged in subsets])
        for mechanism, names in MECHANISMS.items()
        for name in names
    }
    power = dict(zip(subsets, replace(circuits[0], **mixed).key_points()["pmp"].tolist()))
    for order in orders:
        for k, mechanism in enumerate(order):
            shares[mechanism] += (power[frozenset(order[:k])] - power[frozenset(order[: k + 1])]) / len(orders)
    total = float(keys["pmp"][0] - keys["pmp"][1])
    return Losses(**shares, mismatch=total - sum(shares.values()), total=total)
