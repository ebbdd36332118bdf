"""The change between two measuring periods, after Piliougine et al.: match, translate the earlier, compare."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from tracer.analysis.degradation.rates import ORIGIN, RATED, Rate, is_common, relative_parts, verdict, years_of
from tracer.analysis.diode_fit.fitting import FitSettings, fit_diodes
from tracer.analysis.translation.coefficient_choice import best_procedure, choose
from tracer.analysis.translation.translating import TRANSLATED, Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates, column_of, combine
from tracer.analysis.uncertainty.regression import widening
from tracer.curve import Array, Curve, Json
from tracer.errors import InputError
from tracer.module import Module

MOST_PAIRS = 30
MOST_CANDIDATES = 600
FARTHEST = (np.log(1 / 0.7), 35.0)  # in the logarithm of the irradiance, and in K
USUAL_KAPPA_SHARE = 0.003  # of Rs, per K


@dataclass(frozen=True)
class Measurements:
    """Curves of one module, tagged by origin, with their key points."""

    curves: Sequence[Curve]
    keys: Estimates

    def take(self, rows: Array) -> "Measurements":
        return Measurements([self.curves[row] for row in rows], self.keys.take(rows))

    def column(self, name: str) -> Array:
        return column_of([getattr(curve, name) for curve in self.curves])

    @property
    def years(self) -> Array:
        return np.array([years_of(curve.time) for curve in self.curves])


@dataclass(frozen=True)
class Comparison:
    """`then` is the best pair's earlier curve at the conditions of `now`, its later one."""

    start: datetime
    end: datetime
    years: float
    rates: dict[str, Rate]
    pairs: int
    procedure: str | None
    then: Curve
    now: Curve
    values: dict[str, tuple[float, float]] = field(default_factory=dict)

    def to_json(self) -> Json:
        return {
            "from": self.start.isoformat(), "to": self.end.isoformat(), "years": self.years, "pairs": self.pairs,
            "procedure": self.procedure, "irradiance": self.now.irradiance, "temperature": self.now.temperature,
            "curves": [self.then.id, self.now.id], "values": self.values,
            "rates": {name: vars(rate) for name, rate in self.rates.items()},
        }  # fmt: skip


def _match(earlier: Measurements, later: Measurements) -> tuple[Array, Array]:
    """The nearest pairs in conditions, the brighter first; no curve is used twice."""
    rows = [np.argsort(-side.column("irradiance"))[:MOST_CANDIDATES] for side in (earlier, later)]
    (g1, t1), (g2, t2) = (
        (s.column("irradiance")[r], s.column("temperature")[r]) for s, r in zip((earlier, later), rows)
    )
    light, heat = np.abs(np.log(g2 / g1[:, None])), np.abs(t2 - t1[:, None])
    distance = light / 0.05 + heat / 5 + np.maximum(800 - g2, 0) / 100
    if not (near := (light <= FARTHEST[0]) & (heat <= FARTHEST[1])).any():
        a, b = np.unravel_index(distance.argmin(), distance.shape)
        raise InputError(
            f"The conditions are too far apart to compare: the nearest curves are at {g1[a]:.0f} W/m², {t1[a]:.0f} °C "
            f"and at {g2[b]:.0f} W/m², {t2[b]:.0f} °C. Measure again near the first, within 30 % and 35 K at the least."
        )
    distance[~near] = np.inf
    reach, pairs = distance.min() + 2, list[tuple[int, int]]()
    while len(pairs) < MOST_PAIRS and distance.min() <= reach:
        a, b = np.unravel_index(distance.argmin(), distance.shape)
        pairs.append((int(rows[0][a]), int(rows[1][b])))
        distance[a] = distance[:, b] = np.inf
    first, second = np.array(pairs).T
    return first, second


def with_resistances(side: Measurements) -> Estimates:
    """The key points, with Rs and Rsh from the double-diode fit unless a table states them."""
    fits, table = fit_diodes(side.curves, FitSettings(), side.keys), side.keys.take(np.arange(side.keys.size))
    stated = table.flagged("tabulated")
    for name in ("rs", "rsh"):
        unsound = fits.flagged("stepped") | fits.flagged(f"{name}_at_bound") | fits.flagged(f"{name}_undetermined")
        table.values[name] = np.where(stated, table[name], np.where(unsound, np.nan, fits[name]))
        table.parts[name] = combine(
            (1.0 * stated, table.parts.get(name, {})), (1.0 * ~stated, fits.parts.get(name, {}))
        )
    return table


def correct_rs(table: Estimates, warming: Array, module: Module | None) -> None:
    """Carry Rs to another temperature by κ; without one, allow for what κ usually is."""
    kappa = module.datasheet.kappa if module and module.datasheet else None
    change = (USUAL_KAPPA_SHARE * table["rs"] if kappa is None else kappa) * warming
    table.parts["rs"] = table.parts["rs"] | {"coefficient kappa": change * (1.0 if kappa is None else 0.25)}
    table.values["rs"] = table["rs"] + change * (kappa is not None)


def _rate(then: Estimates, now: Estimates, name: str, years: Array) -> Rate:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = now[name] / then[name]
    if not (known := np.isfinite(ratio)).any():
        return Rate()
    count, scale = int(known.sum()), (100 * ratio / years)[known]
    rates, parts, random = (100 * (ratio - 1) / years)[known], dict[str, float](), 0.0
    for sign, table, side in ((-1, then, "earlier"), (1, now, "later")):
        for label, share in relative_parts(table, name).items():
            effect = sign * scale * share[known]
            # A line's bias is the same in every pair, but it is not known to be the same then and now.
            if is_common(label) or "bias" in label or label.startswith("stated"):
                key = label if is_common(label) else f"{label}{ORIGIN}{side}"
                parts[key] = parts.get(key, 0.0) + float(effect.mean())
            else:
                parts[f"{label}{ORIGIN}{side}"] = own = float(np.linalg.norm(effect)) / count
                random += own**2
    if count >= 3:
        seen = float(rates.std(ddof=1) * widening(count - 1)) ** 2 / count
        parts["scatter between pairs"] = max(seen - random, 0) ** 0.5
    return verdict(float(rates.mean()), parts, float(years[known].mean()))


def compare(earlier: Measurements, later: Measurements, module: Module | None) -> Comparison:
    first, second = _match(earlier, later)
    old, new = earlier.take(first), later.take(second)
    then, now = with_resistances(old), with_resistances(new)
    target = Target(
        new.column("irradiance"),
        new.column("temperature"),
        *(new.keys.parts.get(n, {}) for n in ("irradiance", "temperature")),
    )
    warming = target.temperature - old.column("temperature")
    alike = (np.abs(target.irradiance - old.column("irradiance")) < 0.5) & (np.abs(warming) < 0.05)
    procedure, overlay = None, old.curves[0]
    if not (alike & old.keys.flagged("tabulated") & new.keys.flagged("tabulated")).all():
        procedure = best_procedure(module, {})
        plan = Translation.plan(old.curves, old.keys, procedure, choose(procedure, module, {}), target)
        moved = plan.key_points()
        if len(moved.errors) == moved.size:
            reason = "Its table needs Isc, Voc, Imp and Vmp." if old.keys.flagged("tabulated")[0] else moved.errors[0]
            raise InputError(f"The earlier measurement cannot be translated to the later one's conditions. {reason}")
        for name in TRANSLATED:
            stated = {
                label: share * moved[name]
                for label, share in relative_parts(then, name).items()
                if label.startswith("stated")
            }
            then.values[name], then.parts[name] = moved[name], moved.parts.get(name, {}) | stated
        correct_rs(then, warming, module)
        overlay = plan.curve(0)
    years = new.years - old.years
    names = [*RATED, *(["efficiency"] if np.isfinite(then["efficiency"] + now["efficiency"]).any() else [])]
    values = {
        name: (float(then[name][0]), float(now[name][0])) for name in names if np.isfinite(then[name][0] + now[name][0])
    }
    start, end = old.curves[0].time, new.curves[0].time
    assert start and end
    rates = {name: _rate(then, now, name, years) for name in names}
    return Comparison(start, end, float(years.mean()), rates, len(first), procedure, overlay, new.curves[0], values)
