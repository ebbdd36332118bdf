"""IEC 60891 procedure 3: a curve at the target from a weighted sum of measured ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from tracer.analysis.batch import Batch
from tracer.analysis.key_points.extraction import extract, key_points
from tracer.analysis.translation.translating import TRANSLATED, Target
from tracer.analysis.uncertainty.estimates import Estimates, combine
from tracer.curve import Array, Curve
from tracer.errors import InputError

MOST_CANDIDATES = 24
SCALE = np.array([[100.0], [10.0]])  # W/m² and K that count as equally far


def _weights(conditions: Array, target: Target) -> tuple[Array, float]:
    """The smallest weights that sum to 1 and reach the target, and by how much they miss it."""
    offsets = (conditions - [[target.irradiance], [target.temperature]]) / SCALE
    system = np.vstack([np.full(offsets.shape[1], 1e4), offsets])
    weights = np.linalg.lstsq(system, np.array([1e4, 0, 0]), rcond=1e-7)[0]
    return weights, float(np.linalg.norm(offsets @ weights))


def _select(conditions: Array, target: Target) -> list[int]:
    distance = np.linalg.norm((conditions - [[target.irradiance], [target.temperature]]) / SCALE, axis=0)
    near = np.argsort(distance)[:MOST_CANDIDATES].tolist()
    scored = []
    for chosen in [list(c) for size in (2, 3) for c in combinations(near, size)]:
        weights, miss = _weights(conditions[:, chosen], target)
        if miss < 0.05 and np.abs(weights).max() < 15:
            scored.append((weights**2 @ (1 + distance[chosen]) + 100 * miss, chosen))
    if not scored:
        raise InputError(
            "Procedure 3 cannot reach that target from these curves. It needs two curves on a straight line "
            "with the target in irradiance and temperature, or three that are not on one line."
        )
    return min(scored)[1]


def _blend(curves: Sequence[Curve], isc: Array, weights: Array) -> tuple[Array, Array]:
    """Pair the points that lie equally far below their curve's Isc."""
    branches = []
    for curve, own in zip(curves, isc):
        batch = Batch.of([curve])
        branches.append((np.maximum.accumulate(own - batch.current[0]), batch.voltage[0]))
    lead = branches[int(np.argmax(weights))][0]
    # On the flat part, drop against voltage is mostly noise; pair it by voltage below the knee instead.
    knee = 0.03 * isc.min()
    drops = np.unique(np.append(lead[(lead > knee) & (lead <= min(d[-1] for d, _ in branches))], knee))
    steep = np.array([np.interp(drops, drop, v) for drop, v in branches])
    share = np.linspace(0, 1, 40, endpoint=False)
    flat = [np.interp(share * at[0], v, drop) for (drop, v), at in zip(branches, steep)]
    voltage = np.concatenate([share * (weights @ steep[:, 0]), weights @ steep])
    return voltage, weights @ isc - np.concatenate([weights @ np.array(flat), drops])


def interpolate(
    curves: Sequence[Curve], target: Target, draws: int = 0
) -> tuple[Curve, Estimates, list[int], dict[str, Array]]:
    """Returns the curve, its key points, the curves it was made from, and any Monte Carlo draws."""
    isc = key_points(curves)["isc"]
    known = [k for k, c in enumerate(curves) if c.irradiance and c.temperature is not None and isc[k] > 0]
    if len(known) < 2:
        raise InputError("Procedure 3 needs at least two lit curves with their irradiance and temperature.")
    measured = np.array([[curves[k].irradiance, curves[k].temperature] for k in known], dtype=float).T
    picked = _select(measured, target)
    used = [known[k] for k in picked]
    sources = sorted({s.name for k in used for s in curves[k].sources if not s.yearly})

    def blended(errors: Mapping[str, float]) -> tuple[Array, Array]:
        def shifted(curve: Curve, channel: str, x: Array) -> Array:
            own = [s for s in curve.sources if s.channel == channel]
            return x + sum(errors.get(s.name, 0.0) * (s.relative * x + s.absolute) for s in own)

        chosen = [curves[k] for k in used]
        moved = [
            replace(c, voltage=shifted(c, "voltage", c.voltage), current=shifted(c, "current", c.current))
            for c in chosen
        ]
        conditions = [
            [shifted(c, channel, x) for c, x in zip(chosen, measured[row, picked])]
            for row, channel in enumerate(("irradiance", "temperature"))
        ]
        currents = np.array([shifted(curves[k], "current", isc[k]) for k in used])
        return _blend(moved, currents, _weights(np.array(conditions), target)[0])

    rng = np.random.default_rng(0)
    cases: list[dict[str, float]] = [{}, *({name: 1.0} for name in sources)]
    cases += [dict(zip(sources, rng.standard_normal(len(sources)))) for _ in range(draws)]
    made = [Curve(*blended(case)) for case in cases]
    varied, table = extract(Batch.of(made)), extract(Batch.of(made[:1]))
    # The measured curves' own fit errors, amplified by the weights.
    gain = float(np.linalg.norm(_weights(measured[:, picked], target)[0]))
    own = key_points([replace(curves[used[0]], sources=())])
    sampled = {}
    for name in TRANSLATED:
        fit = combine((max(gain, 1.0), table.parts.get(name, {})))
        fit["measured curves' fits"] = gain * own.u95(name) / 2
        table.parts[name] = fit | {s: varied[name][1 + k : 2 + k] - table[name] for k, s in enumerate(sources)}
        scatter = np.sqrt(sum(part[0] ** 2 for part in fit.values()))
        sampled[name] = varied[name][1 + len(sources) :] + scatter * rng.standard_normal(draws)
    table.flag("fit_uncertainty_only", np.array([not sources]))
    table.flag("far_translation", np.array([gain > 1.5]))
    curve = replace(
        curves[used[0]], voltage=made[0].voltage, current=made[0].current, sources=(), id=None, time=None,
        irradiance=target.irradiance, temperature=target.temperature,
        label=" + ".join(curves[k].label or f"curve {k + 1}" for k in used),
    )  # fmt: skip
    return curve, table, used, sampled
