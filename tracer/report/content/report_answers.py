"""The answer that a report opens with, for each kind of subject."""

from collections.abc import Collection, Sequence

from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.stability.result import Stability
from tracer.flags import Flag
from tracer.quantities import QUANTITIES
from tracer.report.blocks import Answer, Block, Text, Tone
from tracer.report.content.basis import departure_text
from tracer.report.content.cells import cell_area, in_thousandths
from tracer.report.content.curve import name_of
from tracer.report.content.log_units import shown, stability_word
from tracer.report.content.stability import log_title, verdict
from tracer.report.words import light_and_heat, rounded, stated, to_the_minute
from tracer.result import Result
from tracer.status import CampaignStatus

SMALL_POWER = 0.1  # W; less is given in mW
MOST_LISTED = 6  # more would push the particulars off the first page
# With one of these, a value must not stand alone.
CAVEATS = (
    Flag.CALIBRATION_EXPIRED,
    Flag.FIT_UNCERTAINTY_ONLY,
    Flag.IMPLAUSIBLE_EFFICIENCY,
    Flag.ODD_CURVE,
    Flag.REVERSED_OR_SHUNTED,
    Flag.SEVERAL_BRANCHES,
    Flag.SLOW_HYSTERESIS,
    Flag.STEPPED,
    Flag.TOO_FAST,
)


def _caveats(results: Sequence[Result]) -> list[Block]:
    return [Text(departure_text(flag)) for flag in CAVEATS if any(flag in result.flags for result in results)]


def _listed(sentences: Sequence[str]) -> list[Block]:
    blocks: list[Block] = [Text(sentence) for sentence in sentences[:MOST_LISTED]]
    if len(sentences) > MOST_LISTED:
        blocks.append(Text(f"The other {len(sentences) - MOST_LISTED} follow under the results."))
    return blocks


def _conditions(result: Result) -> str:
    if result.irradiance is None or result.temperature is None:
        return "as measured"
    return f"at {light_and_heat(result.irradiance, result.temperature)}"


def _output(result: Result) -> str:
    if result.error:
        return "There is no result: the curve could not be analysed."
    if Flag.DARK in result.flags:
        return "This is a dark curve, so it has no power."
    if cell_area(result) and result.efficiency is not None:
        return f"The efficiency is {stated(result, 'efficiency')} {_conditions(result)}."
    pmp = in_thousandths("pmp") if cell_area(result) or 0 < (result.pmp or 0) < SMALL_POWER else QUANTITIES["pmp"]
    if result.stc and result.stc.pmp is not None:
        return f"Pmp at STC is {pmp.text_of(result.stc)}."
    if result.pmp is not None:
        return f"Pmp is {pmp.text_of(result)} {_conditions(result)}."
    return "This measurement does not give Pmp."


def _against_datasheet(result: Result) -> list[Block]:
    if not result.stc or result.stc.deviation is None or cell_area(result):
        return []
    deviation = rounded(result.stc.deviation, result.stc.deviation_u95, "%", signed=True)
    return [Text(f"That is {deviation} from the datasheet. It was measured {_conditions(result)}.")]


def _span(results: Sequence[Result], noun: str) -> str:
    """Of the first quantity that all of them have."""
    counted = f"{len(results)} {noun}s"
    candidates = [
        ("Pmp at STC", "W", [own.stc.pmp if own.stc else None for own in results]),
        ("measured Pmp", "W", [own.pmp for own in results]),
    ]
    if all(map(cell_area, results)):
        candidates.insert(0, ("efficiency", "%", [own.efficiency for own in results]))
    for name, unit, values in candidates:
        known = [value for value in values if value is not None]
        if known and len(known) == len(values):
            return f"The {name} of {counted} is from {min(known):.4g} to {max(known):.4g} {unit}."
    return f"The results of {counted} follow."


def sample_answer(results: Sequence[Result]) -> Answer:
    """Of one curve for each module."""
    lines = _listed([f"{result.module}: {_output(result)}" for result in results])
    return Answer(_span(results, "module"), [*lines, *_caveats(results), Text("No degradation rate can be given yet.")])


def curve_answer(results: Sequence[Result]) -> Answer:
    if len(results) != 1:
        noun = "measurement" if any(Flag.TABULATED in result.flags for result in results) else "curve"
        lines = _listed([f"{name_of(result)}: {_output(result)}" for result in results])
        return Answer(_span(results, noun), [*lines, *_caveats(results)])
    result = results[0]
    blocks = _against_datasheet(result) + _caveats(results)
    if result.excluded:
        blocks.append(Text(f"This curve is excluded from every verdict: {result.excluded}"))
    return Answer(_output(result), blocks, "watch" if result.error or result.excluded else "plain")


def _held_output(result: Stability) -> str:
    for name in ("efficiency", "pmp", "power", "power_density", "voltage", "current"):
        if (value := getattr(result, name)) is not None:
            own = shown(result, name)
            return f"{own.label} is {own.text(value, getattr(result, f'{name}_u95'))} at the end of the hold."
    return result.error or "The log gives no absolute output."


def log_answer(results: Sequence[Stability]) -> Answer:
    stable = sum(result.stable for result in results)
    if len(results) == 1:
        [result] = results
        headline, blocks = verdict(result).text, [Text(_held_output(result))]
        if stability_word(result) == "undecided":
            blocks.insert(0, Text(departure_text(Flag.DRIFT_UNRESOLVED)))
        return Answer(headline, blocks, "good" if stable else "watch")
    lines = [f"{log_title(own)}: {stability_word(own)}. {_held_output(own)}" for own in results]
    tone: Tone = "good" if stable == len(results) else "watch"
    return Answer(f"Stable: {stable} of {len(results)} logs.", _listed(lines), tone)


def _rate(found: Degradation) -> str:
    if found.rate is None:
        return "No rate can be given for Pmp."
    own = found.rates["pmp"]
    sentence = f"Pmp changed by {rounded(own.rate, own.rate_u95, '%/year', signed=True)} over {found.years:.1f} years"
    if own.significant is None:
        return f"{sentence}, with no stated uncertainty."
    is_steady = abs(found.rate) > (own.rate_u95 or 0)
    return f"{sentence}, which is {'significant' if own.significant and is_steady else 'within its uncertainty'}."


def module_answer(found: Degradation | str, latest: Result | None) -> Answer:
    """`found` may be the reason why there is no rate. `latest` is the curve that stands for the module now."""
    if isinstance(found, str):
        if not latest:
            return Answer("There is no result: no curve of this module counts.", tone="watch")
        origin = Text(f"The value is that of curve #{latest.id}. No degradation rate can be given yet.")
        return Answer(_output(latest), [*_against_datasheet(latest), *_caveats([latest]), origin])
    changes = [
        f"On {event.date} Pmp changed suddenly, by {rounded(event.change, event.change_u95, '%', signed=True)}."
        for event in found.events
    ]
    blocks = _listed([*changes, *found.warnings])
    if latest:
        blocks.append(Text(f"Curve #{latest.id} of {to_the_minute(latest.time)} UTC: {_output(latest)}"))
    return Answer(_rate(found), blocks, "watch" if changes or found.warnings else "plain")


def campaign_answer(
    status: CampaignStatus, brightest: Sequence[Result], members: Sequence[Degradation], judged: Collection[str] = ()
) -> Answer:
    by_module = {
        own.module: f"{_output(own)} That is from its {'judged' if own.module in judged else 'brightest'} curve."
        for own in brightest
    }
    by_module |= {member.module: _rate(member) for member in members}
    lines = [f"{module}: {by_module.get(module, 'no curve counts.')}" for module in status.modules]
    headline = f"Planned sweeps: {status.measured} measured, {status.skipped} skipped, {status.failed} failed."
    blocks = _listed(lines)
    if not members:
        blocks.append(Text("No degradation rate can be given yet."))
    return Answer(headline, blocks, "watch" if status.failed or not status.measured else "plain")
