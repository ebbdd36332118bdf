"""The circuit behind a stepped curve: what the module would be if all its cells were like its best ones."""

from dataclasses import dataclass, replace

import numpy as np

from tracer.analysis.batch import Batch
from tracer.curve import Array, Curve
from tracer.models.diode import Circuit

BYPASS_DROP = 0.45  # V
MOST_POINTS = 1000
MOST_EVALUATIONS = 200
# Junction voltages as shares of Voc, falling, and dense where the diodes conduct.
JUNCTION_GRID = np.concatenate([np.linspace(-0.3, 0.6, 60, endpoint=False), np.linspace(0.6, 1.12, 400)])[::-1]
START_DIODE_SHARES = (0.8, 0.2)  # of the current at Voc
PAST_THE_STEP = 0.02  # of Voc; there the current shows the weaker group's light
LEAST_UNKNOWN = 1e-6  # the unknowns are scaled to be near 1, and stay positive
UNKNOWN_SCALE = 0.1


@dataclass(frozen=True)
class _Groups:
    """Groups that each hold a share of the cells under their own light, and are bypassed when reversed."""

    whole: Circuit
    shares: Array
    light: Array
    bypass_drop: float

    def current(self, voltage: Array) -> Array:
        whole = self.whole
        junction = float(whole.voc()) * JUNCTION_GRID
        groups = [replace(whole, iph=whole.iph * light).junction(junction)[0] for light in self.light]
        currents = np.sort(np.concatenate(groups))
        total = np.zeros_like(currents)
        for index, (share, own) in enumerate(zip(self.shares, groups)):
            lowest = -self.bypass_drop if index else -np.inf  # the best group is never bypassed
            total += np.maximum(share * (np.interp(currents, own, junction) - whole.rs * currents), lowest)
        return np.asarray(np.interp(voltage, total[::-1], currents[::-1]))


def _forward_points(curve: Curve) -> tuple[Array, Array]:
    batch = Batch.of([curve])
    stride = len(curve.voltage) // MOST_POINTS + 1
    voltage = batch.voltage[0, ::stride]
    current = batch.current[0, ::stride]
    return voltage[voltage >= 0], current[voltage >= 0]


def evenly_lit(curve: Curve, steps: list[float], guess: Circuit, isc: float, voc: float) -> Circuit:
    from scipy.optimize import least_squares

    voltage, current = _forward_points(curve)
    saturation_scale = np.exp(-voc / (np.array([1.0, 2.0]) * guess.vt))

    def groups_of(unknowns: Array) -> _Groups:
        iph, first_diode, second_diode, rs, conductance, drop = unknowns[:6]
        shares, light = np.split(unknowns[6:], 2)
        i01, i02 = np.array([first_diode, second_diode]) * isc * saturation_scale
        whole = replace(guess, iph=iph * isc, i01=i01, i02=i02, rs=rs * voc / isc, rsh=voc / isc / conductance)
        return _Groups(whole, np.append(1 - shares.sum(), shares), np.append(1, light), drop)

    shares = np.diff([*steps, voc]) / voc
    light = np.interp(np.array(steps) + PAST_THE_STEP * voc, voltage, current) / isc
    start = [1, *START_DIODE_SHARES, guess.rs * isc / voc, voc / isc / guess.rsh, BYPASS_DROP, *shares, *light]
    best = least_squares(
        lambda unknowns: (groups_of(unknowns).current(voltage) - current) / isc,
        np.clip(np.array(start), 2 * LEAST_UNKNOWN, None),
        bounds=(LEAST_UNKNOWN, np.inf),
        x_scale=UNKNOWN_SCALE,
        max_nfev=MOST_EVALUATIONS,
    )
    return groups_of(best.x).whole
