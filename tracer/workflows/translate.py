"""IEC 60891 translation, and the coefficients that it needs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.standard import budget_of, identity, key_rows
from tracer.analysis.translation.coefficient_choice import NEEDS, TYPICAL, best_procedure, choose
from tracer.analysis.translation.interpolation import interpolate
from tracer.analysis.translation.translating import Target, Translation
from tracer.analysis.uncertainty.estimates import Estimates, number
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array, Curve, ErrorSource, Json
from tracer.errors import InputError
from tracer.models.translation import temperature_from_voc
from tracer.module import Module
from tracer.result import Result
from tracer.services.finding_curves import Curves, Sources, sources_of

PROCEDURES = ("1", "2", "2-2009", "3", "4")
DRAWS = (100, 1_000_000)
RATED_VOC_SHARE = 0.015  # standard uncertainty of a datasheet's Voc for one specimen


@dataclass(frozen=True)
class Translated:
    result: Result
    measured: Sequence[Curve] = ()
    curve: Curve | None = None


def _with_temperature_from_voc(curve: Curve, voc: float, module: Module | None, given: Mapping[str, float]) -> Curve:
    if curve.temperature is not None or not curve.irradiance or np.isnan(voc):
        return curve
    record = module.records.get("coefficients", {}) if module else {}
    sheet = module.datasheet if module else None
    reference = record.get("quantities", {}).get("voc", {}).get("value_25") or (sheet and sheet.voc)
    beta = given.get("beta") or record.get("beta") or (sheet and sheet.beta)
    if not reference or not beta:
        raise InputError(
            "Temperature from Voc needs the module's Voc at STC and beta. Give --module with a datasheet, "
            "and --beta if that has none."
        )
    found = temperature_from_voc(voc, curve.irradiance, reference, beta / reference, record.get("a") or TYPICAL["a"][0])
    error = float(np.hypot(RATED_VOC_SHARE * reference / beta, 0.1 * (found - STC_TEMPERATURE)))
    source = ErrorSource("temperature from Voc", "temperature", absolute=error)
    return replace(
        curve, temperature=found, flags=(*curve.flags, "temperature_from_voc"), sources=(*curve.sources, source)
    )


def _summary(draws: Mapping[str, Array], count: int) -> Json:
    summary: Json = {"draws": count}
    for name, values in draws.items():
        sound = values[np.isfinite(values)]
        low, middle, high = np.percentile(sound, [2.5, 50, 97.5]) if len(sound) > 0.9 * count else [np.nan] * 3
        summary |= {name: number(middle), f"{name}_u95": number((high - low) / 2)}
    return {"monte_carlo": summary}


def _results(curves: Sequence[Curve], table: Estimates, target: Target, about: Json, budget: bool) -> list[Result]:
    moved = [replace(curve, irradiance=target.irradiance, temperature=target.temperature) for curve in curves]
    return [
        Result.of(
            identity(curve) | row,
            extra=about
            | {
                "measured": {"irradiance": curve.irradiance, "temperature": curve.temperature},
                "notes": list(curve.notes),
            }
            | (budget_of(table, index, paper=False) if budget else {}),
        )
        for index, (curve, row) in enumerate(zip(curves, key_rows(moved, table)))
    ]


def _by_module(sources: Sources) -> Iterator[list[Curve]]:
    return (list(group) for batch in sources.batches() for _, group in groupby(batch, lambda curve: curve.module))


def translate(
    curves: Curves,
    *,
    procedure: str | None = None,
    irradiance: float = STC_IRRADIANCE,
    temperature: float = STC_TEMPERATURE,
    coefficients: Mapping[str, float] | None = None,
    monte_carlo: int = 0,
    from_voc: bool = False,
    budget: bool = False,
) -> list[Translated]:
    """Without a procedure: 1 where its coefficients are known, else 4. `from_voc` estimates a missing temperature."""
    sources, target, given = sources_of(curves), Target(irradiance, temperature), coefficients or {}
    if procedure not in (None, *PROCEDURES):
        raise InputError(f'There is no procedure "{procedure}"; choose from {", ".join(PROCEDURES)}.')
    if not (0 < irradiance <= 5000 and -100 <= temperature <= 150):
        raise InputError("The target is above 0 and up to 5000 W/m², and from -100 to 150 °C.")
    if monte_carlo and not DRAWS[0] <= monte_carlo <= DRAWS[1]:
        raise InputError(f"--monte-carlo takes {DRAWS[0]} to {DRAWS[1]:,} draws.")
    done: list[Translated] = []
    if procedure == "3":
        measured = sources.curves()
        curve, table, used, draws = interpolate(measured, target, monte_carlo)
        about = {"procedure": "3", "coefficients": {}} | (_summary(draws, monte_carlo) if monte_carlo else {})
        done.append(Translated(_results([curve], table, target, about, budget)[0], [measured[k] for k in used], curve))
    for batch in () if procedure == "3" else _by_module(sources):
        module, keys = sources.modules.get(batch[0].module or ""), key_points(batch)
        if from_voc:
            batch = [_with_temperature_from_voc(curve, voc, module, given) for curve, voc in zip(batch, keys["voc"])]
            keys = key_points(batch)
        asked = any(name in given for name in ("beta", "beta_rel"))
        own = procedure or ("1" if asked else best_procedure(module, given))
        chosen = choose(own, module, given)
        plan = Translation.plan(batch, keys, own, chosen, target)
        named = {name: {"value": c.value, "origin": c.origin} for name, c in chosen.items()}
        for index, result in enumerate(
            _results(batch, plan.key_points(), target, {"procedure": own, "coefficients": named}, budget)
        ):
            if "rs" not in NEEDS[own] and "rs" not in chosen and not result.error:
                result.extra["coefficients"] = named | {
                    "rs": {"value": float(plan.inputs["rs"][index]), "origin": "curve"}
                }
            if monte_carlo and not result.error:
                result.extra.update(_summary(plan.monte_carlo(index, monte_carlo), monte_carlo))
            done.append(Translated(result, [batch[index]], None if result.error else plan.curve(index)))
    return done + [Translated(Result(label=name, error=reason)) for name, reason in sources.failures]
