"""Tidy the points of a file: split stacked sweeps, drop padding and clipping, settle the signs."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from tracer.curve import Array

SENTINELS = (-9999.0, 9999.0, -99999.0, -999.0)
LEAST_SWEEP = 5


def sweep_starts(voltage: Array, breaks: Iterable[int]) -> list[int]:
    """Where a new sweep begins: at a break in the table or a jump back, if each part is a sweep by itself."""
    rows = np.flatnonzero(np.isfinite(voltage))
    v = voltage[rows]
    if len(v) < 2 * LEAST_SWEEP:
        return [0]
    step = np.diff(v)
    direction = np.sign(np.sign(step).sum())
    ordered = abs(np.sign(step).sum()) > 0.6 * np.count_nonzero(step)
    jumps = np.flatnonzero(step * -direction > 0.5 * np.abs(v[:-1] if direction > 0 else v[1:]) + 0.2 * np.ptp(v)) + 1
    starts = [0]
    candidates = sorted({*np.searchsorted(rows, list(breaks)).tolist(), *(jumps.tolist() if ordered else ())})
    for cut, end in pairwise([*candidates, len(v)]):
        before, after = v[starts[-1] : cut], v[cut:end]
        if min(len(before), len(after)) >= LEAST_SWEEP:
            shared = min(before.max(), after.max()) - max(before.min(), after.min())
            monotonic = all(
                abs(np.sign(d).sum()) > 0.5 * np.count_nonzero(d) for d in (np.diff(before), np.diff(after))
            )
            if monotonic and shared > 0.8 * min(np.ptp(before), np.ptp(after)) > 0.1 * np.ptp(v):
                starts.append(cut)
    return [0, *rows[starts[1:]].tolist()]


def without_padding(v: Array, i: Array, notes: list[str]) -> tuple[Array, Array]:
    """Rows that are empty in both columns, and zeros that fill up a short column."""
    keep = ~(np.isnan(v) & np.isnan(i)) | np.isnan(v).all()
    used = np.flatnonzero(np.isfinite(v + i) & ((v != 0) | (i != 0)))
    if len(used):
        padded = (v == 0) & (i == 0)
        padded[used[0] : used[-1]] = False
        keep[used[-1] + 1 :] = False
        if padded[used[-1] + 1 :].any():
            notes.append("Zero padding after the curve was dropped.")
    v, i = v[keep], i[keep]
    unreal = (np.abs(v) > 1e9) | (np.abs(i) > 1e9)
    if (len(v) and max(np.abs(v).max(), np.abs(i).max()) >= 999) or np.isnan(v + i).any():
        for column in (v, i):
            unreal |= np.isin(column, SENTINELS) & (np.abs(column) > 3 * np.median(np.abs(np.nan_to_num(column))) + 500)
    return np.where(unreal, np.nan, v), np.where(unreal, np.nan, i)


def orient(v: Array, i: Array, dark: bool) -> tuple[float, float, bool]:
    """The signs that make Voc and the generated current positive, and whether the curve is a dark one."""
    known = np.isfinite(v + i) & ((v != 0) | (i != 0))
    v, i = v[known], i[known]
    if len(v) < LEAST_SWEEP:
        return 1.0, 1.0, dark
    count = max(3, len(v) // 30)
    near = i[np.argpartition(np.abs(v), count)[:count]]
    strongest, level, noise = int(np.abs(i).argmax()), near.mean(), np.ptp(near)
    one_sided = v.min() * v.max() >= 0 and i.min() * i.max() >= 0
    no_light = abs(level) < max(0.7 * noise, 2e-4 * abs(i[strongest])) or (
        one_sided and abs(level) < 0.2 * abs(i[strongest])
    )
    diode = no_light and abs(i[strongest]) > max(10 * abs(level), 3 * noise)
    if dark or (diode and np.abs(np.diff(i[np.argsort(v)])).sum() < 10 * np.ptp(i)):
        return float(np.sign(v[strongest]) or 1), float(-np.sign(i[strongest]) or 1), True
    current_sign = float(np.sign(level) or 1)
    falling = (v - v.mean()) @ i * current_sign <= 0
    return 1.0 if falling or v.min() >= 0 else -1.0, current_sign, False


def without_clipping(v: Array, i: Array, dark: bool, notes: list[str]) -> tuple[Array, Array]:
    """Points at a source's current limit, or held at zero by a load that cannot push current."""
    if not dark and (origin := (v == 0) & (i == 0)).any() and len(v) > LEAST_SWEEP:
        v, i = v[~origin], i[~origin]
    lowest = np.fmin.reduce(i, initial=np.inf)
    if lowest > 0:
        return v, i
    floor = i <= lowest * 0.999
    if 3 <= floor.sum() <= len(v) - LEAST_SWEEP and np.ptp(v[floor]) > 0.01 * np.nanmax(v):
        notes.append(f"{floor.sum()} points clipped at the source's limit were dropped.")
        return v[~floor], i[~floor]
    return v, i


def rough_key_points(v: Array, i: Array) -> tuple[float, float, float]:
    """Isc, Voc and Pmp from the nearest points: enough to check units."""
    known = np.isfinite(v + i)
    v, i = v[known], i[known]
    if not len(v):
        return np.nan, np.nan, np.nan
    return float(i[np.abs(v).argmin()]), float(v[np.abs(i).argmin()]), float((v * i)[v >= 0].max(initial=0))


def looks_swapped(first: Array, second: Array) -> bool:
    """Whether two unnamed columns are current, then voltage: the flatter side and the even steps agree."""
    known = np.isfinite(first + second)
    x, y = np.abs(first[known]), np.abs(second[known])
    if len(x) < 8 or not (x * y).any():
        return False
    best = (x * y * (first * second * np.sign(np.median(first * second)) > 0)[known]).argmax()
    x_end, y_end = x[y.argmin()], y[x.argmin()]
    evenness = [np.median(np.diff(np.sort(column))) / np.ptp(column) if np.ptp(column) else 0 for column in (x, y)]
    return bool(x[best] * y_end > (y[best] + 0.02 * y_end) * x_end and evenness[1] > evenness[0])
