"""Steps too narrow for the bins: one weak substring of a long string is a ledge of a per cent on the steep side."""

import numpy as np

from tracer.analysis.key_points.intercepts import SteepSide
from tracer.analysis.key_points.noise import SETTLED, Noise, median_of_three
from tracer.analysis.key_points.quantisation import ROUNDING
from tracer.curve import Array

NARROWEST = 0.003  # of Voc; a substring of a 1500 V string has three times that
SCREEN_SIGMAS, LEDGE_SIGMAS = 4, 6
SCREEN_REACH = 100  # the screen's chords reach this fraction of the points to either side
REACHES = (2, 3, 5, 8, 13, 21)  # in points
WIDEST = 0.06  # of Voc; the bins see wider ones
LEDGE_SLOPE_SHARE = 0.55  # of the slope before it
LEAST_DEPTH = 0.004  # of Isc
LEDGE_CURRENTS = (0.03, 0.97)  # of Isc
LEAST_DISTANCE = 0.02  # of Voc


def _chords(x: Array, y: Array, reach: int) -> tuple[Array, Array, Array, Array]:
    """Run and fall from `reach` points before each inner point, then to as many after."""
    run, fall = x[:, reach:] - x[:, :-reach], y[:, :-reach] - y[:, reach:]
    return run[:, :-reach], fall[:, :-reach], run[:, reach:], fall[:, reach:]


def may_have_ledges(steep: SteepSide, points: int, current_noise: Array, voltage_noise: Array) -> Array:
    """Whether the steep side sags below a chord anywhere, by more than this noise explains."""
    reach = max(points // SCREEN_REACH, REACHES[0])
    if steep.x.shape[1] <= 2 * reach:
        return np.zeros(len(steep.x), dtype=bool)
    run, fall, next_run, next_fall = _chords(steep.x, steep.y, reach)
    across = np.maximum(NARROWEST / 3, SCREEN_SIGMAS * voltage_noise)[:, None]
    down = SCREEN_SIGMAS * current_noise[:, None]
    sags = (fall - down) * (next_run - across) > (next_fall + down) * (run + across)
    sags &= fall > down
    sags &= steep.valid[:, reach:-reach]
    return np.asarray(sags.any(axis=1))


def find_ledges(x: Array, y: Array, valid: Array, noise: Noise) -> dict[int, list[float]]:
    """For each row that has any, the scaled voltages at which a steep fall gives way to a ledge."""
    y = median_of_three(y)
    gaps = np.diff(x, axis=1)
    coarse = (valid[:, 1:] & (gaps == 0)).any(axis=1)  # a converter's levels make a stair of the steep side
    voltage_noise = np.hypot(noise.voltage, np.where(coarse, ROUNDING * gaps.min(axis=1, where=gaps > 0, initial=1), 0))
    strength = np.zeros(x.shape)
    for reach in REACHES:
        if x.shape[1] <= 2 * reach:
            break
        inner = slice(reach, -reach)
        run, fall, next_run, next_fall = _chords(x, y, reach)
        slope = (fall + next_fall) / (run + next_run)
        depth = fall - slope * run
        scatter = np.hypot(noise.current[:, None], voltage_noise[:, None] * np.maximum(slope, noise.slopes[:, inner]))
        ledge = valid[:, 2 * reach :] & (next_fall * run < LEDGE_SLOPE_SHARE * fall * next_run) & (next_run < WIDEST)
        ledge &= (depth > np.maximum(LEDGE_SIGMAS * scatter, LEAST_DEPTH)) & (depth > NARROWEST / 2 * slope)
        ledge &= (y[:, inner] > LEDGE_CURRENTS[0]) & (y[:, inner] < LEDGE_CURRENTS[1]) & (fall > run)
        ledge &= x[:, inner] > SETTLED
        strength[:, inner] = np.maximum(strength[:, inner], np.where(ledge, depth, 0.0))
    found: dict[int, list[float]] = {}
    for row in np.flatnonzero(strength.any(axis=1)).tolist():
        while strength[row].any():
            voltage = float(x[row, strength[row].argmax()])
            found.setdefault(row, []).append(voltage)
            strength[row, np.abs(x[row] - voltage) < LEAST_DISTANCE] = 0
    return found
