"""Pair the forward and reverse sweeps among some curves, and make one steady curve of each pair."""

from dataclasses import replace

from tracer.analysis.key_points.directions import both_key_points, compared
from tracer.analysis.point_corrections import corrected
from tracer.analysis.point_corrections.ramps import LEAST_POINTS, Ramp, is_timed, ramps_of
from tracer.analysis.point_corrections.steady_state import are_partners, steady_curve
from tracer.curve import Curve
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.selection import Selection
from tracer.services.finding_curves import Sources


def _name(curve: Curve) -> str:
    if curve.id:
        return f"Curve {curve.id}"
    return f'"{curve.label}"' if curve.label else "The curve"


def _without_ramp(curve: Curve) -> str:
    if curve.dark:
        return f"{_name(curve)} is a dark curve, and a steady state needs the two directions of a lit one."
    if is_timed(curve):
        return f"{_name(curve)} has no ramp of {LEAST_POINTS} or more timed points, which a steady state needs."
    return (
        f"{_name(curve)} has no times for its points, which a steady state needs: "
        "give a file with a column point_time in seconds, or a timed sweep."
    )


def _without_partner(ramp: Ramp) -> str:
    own, other = ("forward", "reverse") if ramp.forward else ("reverse", "forward")
    return (
        f"{_name(ramp.curve)} is a {own} sweep without a {other} one of the same module in the same light: "
        "give both for a steady state, or sweep with --direction both."
    )


def _as_curve(ramp: Ramp) -> Curve:
    return replace(ramp.curve, voltage=ramp.voltage, current=ramp.current, point_time=ramp.time)


def _refuse_slow_hysteresis(first: Ramp, second: Ramp) -> None:
    forward, reverse = ([_as_curve(ramp)] for ramp in ((first, second) if first.forward else (second, first)))
    [found] = compared(forward, reverse, both_key_points(forward, reverse))
    if found and Flag.SLOW_HYSTERESIS in found.flags:
        raise InputError(
            f"{_name(first.curve)} and its other direction differ by {100 * abs(found.index):.1f} %, more than "
            "capacitance could explain, so combining them gives no steady state. Measure it with `tracer track`."
        )


def _with_partners(sources: Sources) -> tuple[list[Curve], dict[int, int]]:
    """The curves with the stored other directions that they lack, and the ids that belong together."""
    curves = [curve for batch in sources.batches(with_modules=False) for curve in batch]
    at_hand = {item.id for item in sources.items if isinstance(item, Curve)}
    stored = [curve.id for curve in curves if curve.id and curve.id not in at_hand]
    if not stored:
        return curves, {}
    from tracer.services.partners import partner_ids
    from tracer.services.reading import opened_to_read

    with opened_to_read(sources.db) as database:
        partners = partner_ids(database, stored)
    if lacking := sorted(set(partners) - set(stored)):
        others = replace(sources, items=lacking, selection=Selection())
        curves += [curve for batch in others.batches(with_modules=False) for curve in batch]
    return curves, partners


def _pairs(ramps: list[Ramp], partners: dict[int, int]) -> tuple[list[tuple[Ramp, Ramp]], list[Ramp]]:
    """The pairs and the ramps left over. A two-way sweep's own directions pair; others do so in their order."""
    waiting: dict[int | None, list[Ramp]] = {}
    pairs = []
    for ramp in ramps:
        number = ramp.curve.id or 0
        queue = waiting.setdefault(min(number, partners[number]) if number in partners else None, [])
        fitting = [earlier for earlier in queue if are_partners(earlier, ramp)]
        if fitting:
            partner = next((earlier for earlier in fitting if earlier.curve is ramp.curve), fitting[0])
            queue.remove(partner)
            pairs.append((partner, ramp))
        else:
            queue.append(ramp)
    return pairs, [ramp for queue in waiting.values() for ramp in queue]


def steady_curves(sources: Sources) -> tuple[list[Curve], list[tuple[str, str]]]:
    """One curve for each pair, and the label and reason of each sweep that gave none. Only reasons are an error."""
    curves, partners = _with_partners(sources)
    ramps, problems, steady = [], [], []
    for curve in corrected(curves):
        if not curve.dark and (own := ramps_of(curve)):
            ramps += own
        else:
            problems.append((curve.label, _without_ramp(curve)))
    pairs, lonely = _pairs(ramps, partners)
    for first, second in pairs:
        try:
            _refuse_slow_hysteresis(first, second)
            steady.append(steady_curve(first, second))
        except InputError as error:
            problems.append((first.curve.label, str(error)))
    problems += [(ramp.curve.label, _without_partner(ramp)) for ramp in lonely]
    if problems and not steady:
        raise InputError((sources.failures or problems)[0][1])
    return steady, problems
