"""How the key points of a translated curve answer to each input of its procedure."""

from collections.abc import Sequence

import numpy as np

from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Array
from tracer.models.translation import STEP_BELOW_PEAK, Inputs, move

SENSITIVE = ("isc", "voc", "pmp", "vmp", "imp")
PEAK_STEP = 0.01  # of Vmp, between the three anchors on the power peak
RELATIVE_STEP = 1e-6  # of an input, for its difference quotient
LEAST_SCALE = 1e-2  # stands in for the size of an input near zero, such as a meter's offset
SHORT, OPEN, PEAK = 0, 1, slice(2, None)  # the anchors


def _anchors(table: Estimates) -> tuple[Array, Array, Array]:
    """Both intercepts and three points on the power peak, as rows; and the curve's slope at the latter."""
    offset = table["vmp"] * PEAK_STEP * np.array([[-1], [0], [1]])
    peak_voltage = table["vmp"] + offset
    peak_current = (table["pmp"] + table["curvature"] * offset**2 / 2) / peak_voltage
    zero = np.zeros(table.size)
    voltage = np.vstack([zero, table["voc"], peak_voltage])
    current = np.vstack([table["isc"], zero, peak_current])
    return voltage, current, (table["curvature"] * offset - peak_current) / peak_voltage


def _moved_back(procedure: str, voltage: Array, current: Array, inputs: Inputs) -> tuple[Array, Array]:
    """Every procedure is affine in (V, I), so what it makes of (0, 0), (1 V, 0) and (0, 1 A) gives its inverse."""
    v, i = move(procedure, np.array([[0.0], [1], [0]]), np.array([[0.0], [0], [1]]), inputs)
    measured_current = (current - i[0]) / (i[2] - i[0])
    measured_voltage = (voltage - v[0] - (v[2] - v[0]) * measured_current) / (v[1] - v[0])
    return measured_voltage, measured_current


def key_point_slopes(procedure: str, inputs: Inputs, table: Estimates, names: Sequence[str]) -> Array:
    """d(key point)/d(input), by input in `names`, key point in SENSITIVE, and curve.

    `table` holds the translated key points. Sliding along the curve changes none of them, so anchors are enough.
    """
    inputs = {name: column for name, column in inputs.items() if name != STEP_BELOW_PEAK}  # no anchor is near it
    voltage, current, slope = _anchors(table)
    measured = _moved_back(procedure, voltage, current, inputs)
    # One layer for each input, in which that input alone is a step off.
    layers = dict(inputs)
    steps = RELATIVE_STEP * np.maximum(np.abs([inputs[name] for name in names]), LEAST_SCALE)[:, None]
    for layer, name in enumerate(names):
        layers[name] = np.repeat(inputs[name][None, None], len(names), axis=0)
        layers[name][layer] += steps[layer]
    moved_voltage, moved_current = move(procedure, *measured, layers)
    dv = (moved_voltage - voltage) / steps
    di = (moved_current - current) / steps
    below, pmp, above = (voltage[PEAK] * (di[:, PEAK] - slope * dv[:, PEAK])).swapaxes(0, 1)
    vmp = (below - above) / (2 * PEAK_STEP * table["vmp"] * table["curvature"])
    isc = di[:, SHORT] + dv[:, SHORT] * np.nan_to_num(1 / table["rsh0"])
    voc = dv[:, OPEN] + di[:, OPEN] * np.nan_to_num(table["rs0"])
    imp = (pmp - table["imp"] * vmp) / table["vmp"]
    return np.stack([isc, voc, pmp, vmp, imp], axis=1)
