"""Translate curves by any procedure, and gather what is known of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.standard import budget_of, identity, key_rows
from tracer.analysis.translation.coefficient_choice import Coefficient, Origin, best_procedure, choose
from tracer.analysis.translation.interpolation import interpolate
from tracer.analysis.translation.translated import MonteCarlo, Translated, UsedCoefficient
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.translation.voc_temperature import with_temperature_from_voc
from tracer.analysis.uncertainty.estimates import Estimates, number
from tracer.curve import Array, Curve, Json
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.models.translation import ADDED_KAPPA
from tracer.module import Module
from tracer.result import Result

PROCEDURES = ("1", "2", "2-2009", "3", "4")
INTERPOLATION = "3"
DRAWS = (100, 1_000_000)  # fewer say nothing of the tails, and more only take long
MOST_IRRADIANCE = 5000  # W/m²; this and the next catch a slip of the unit
TEMPERATURES = (-100, 150)  # °C
LEAST_SOUND_SHARE = 0.9  # of the draws; with more of them failed, the rest are no fair sample
MEDIAN_AND_95 = (2.5, 50, 97.5)  # percentiles


@dataclass(frozen=True)
class Request:
    """What the user asked for. Without a `procedure`, each module gets the best that it allows."""

    procedure: str | None
    target: Target
    coefficients: Mapping[str, float] = field(default_factory=dict)
    draws: int = 0
    from_voc: bool = False
    budget: bool = False

    def __post_init__(self) -> None:
        if self.procedure not in (None, *PROCEDURES):
            hint = " The 2009 edition's procedure 2 is 2-2009." if "2009" in str(self.procedure) else ""
            raise InputError(f'There is no procedure "{self.procedure}"; choose from {", ".join(PROCEDURES)}.{hint}')
        coldest, hottest = TEMPERATURES
        if not (0 < self.target.irradiance <= MOST_IRRADIANCE and coldest <= self.target.temperature <= hottest):
            raise InputError(
                f"The target is above 0 and up to {MOST_IRRADIANCE} W/m², and from {coldest} to {hottest} °C."
            )
        fewest, most = DRAWS
        if self.draws and not fewest <= self.draws <= most:
            raise InputError(f"--monte-carlo takes {fewest} to {most:,} draws.")


def _monte_carlo(draws: Mapping[str, Array], count: int) -> MonteCarlo:
    summary: Json = {"draws": count}
    for name, values in draws.items():
        sound = values[np.isfinite(values)]
        low = middle = high = np.nan
        if len(sound) > LEAST_SOUND_SHARE * count:
            low, middle, high = np.percentile(sound, MEDIAN_AND_95)
        summary[name] = number(middle)
        summary[f"{name}_u95"] = number((high - low) / 2)
    return MonteCarlo.of(summary)


def _results(curves: Sequence[Curve], table: Estimates, request: Request, about: Json) -> list[Result]:
    target = request.target
    moved = [replace(curve, irradiance=target.irradiance, temperature=target.temperature) for curve in curves]
    results = []
    for index, (curve, row) in enumerate(zip(curves, key_rows(moved, table))):
        measured = {"irradiance": curve.irradiance, "temperature": curve.temperature}
        extra = about | {"measured": measured, "notes": list(curve.notes)}
        if request.budget:
            extra |= budget_of(table, index)
        results.append(Result.of(identity(curve) | row, extra=extra))
    return results


def interpolated(measured: Sequence[Curve], request: Request) -> Translated:
    """Procedure 3: one curve from several."""
    curve, table, used, draws = interpolate(measured, request.target, request.draws)
    about: Json = {"procedure": INTERPOLATION, "coefficients": {}}
    if request.draws:
        about["monte_carlo"] = _monte_carlo(draws, request.draws)
    [result] = _results([curve], table, request, about)
    return Translated(result, [measured[index] for index in used], curve)


def _of_this_curve(
    inputs: Estimates, row: int, chosen: Mapping[str, Coefficient], stepped: bool
) -> dict[str, UsedCoefficient]:
    """The coefficients that its technology or its shape gave."""
    origins = {name: own.origin for name, own in chosen.items() if own.origin == Origin.TYPICAL}
    if abs(inputs[ADDED_KAPPA][row]) > 0:
        origins[ADDED_KAPPA] = Origin.TYPICAL.value
    if "rs" not in chosen:
        origins["rs"] = Origin.TYPICAL.value if stepped else "curve"
    return {name: UsedCoefficient(value=float(inputs[name][row]), origin=origin) for name, origin in origins.items()}


def translated(curves: Sequence[Curve], module: Module | None, request: Request) -> list[Translated]:
    """Each curve of one module by procedure 1, 2, 2-2009 or 4."""
    given = request.coefficients
    keys = key_points(curves)
    if request.from_voc:
        curves = [with_temperature_from_voc(curve, voc, module, given) for curve, voc in zip(curves, keys["voc"])]
        keys = key_points(curves)
    beta_is_given = "beta" in given or "beta_rel" in given  # procedure 4 would ignore it
    procedure = request.procedure or ("1" if beta_is_given else best_procedure(module, given))
    chosen = choose(procedure, module, given)
    plan = Translation.plan(curves, keys, procedure, chosen, request.target)
    used = {name: UsedCoefficient(value=own.value, origin=own.origin) for name, own in chosen.items()}
    results = _results(curves, plan.key_points(), request, {"procedure": procedure, "coefficients": used})
    stepped = keys.flagged(Flag.STEPPED)
    done = []
    for index, (curve, result) in enumerate(zip(curves, results)):
        if result.error:
            done.append(Translated(result, [curve]))
            continue
        result.extra["coefficients"] = used | _of_this_curve(plan.inputs, index, chosen, bool(stepped[index]))
        if request.draws:
            result.extra["monte_carlo"] = _monte_carlo(plan.monte_carlo(index, request.draws), request.draws)
        done.append(Translated(result, [curve], plan.curve(index)))
    return done
