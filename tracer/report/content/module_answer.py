"""What is known of a module, in a sentence or two: its power at first, and later its rate."""

from dataclasses import dataclass
from typing import Literal

from tracer.analysis.conformity.findings import Outcome, Verdict
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.module_summary import ModuleSummary, is_tabulated, light_of, power_at_stc, share_of_rating
from tracer.report.blocks import Block, Text
from tracer.report.content.power_units import area_of_cell, power_quantity
from tracer.report.words import label, rounded, stated
from tracer.result import Result

Tone = Literal["good", "watch", "bad", "plain"]
Found = Degradation | str | None  # or why there is no rate, or None while that is being found
DIRECTIONS = ("forward", "reverse")  # the labels of a pair of scans
TONES: dict[Outcome, Tone] = {Outcome.PASS: "good", Outcome.FAIL: "bad", Outcome.UNDECIDED: "watch"}
TOLD_HYSTERESIS = 0.01  # a smaller index hardly moves an efficiency


@dataclass(frozen=True)
class Answer:
    sentence: str
    detail: str = ""
    tone: Tone = "plain"


def _on_day(result: Result) -> str:
    return f" on {result.time:%Y-%m-%d}" if result.time else ""


def _efficiency_sentence(name: str, result: Result) -> str:
    scan = f" ({result.label} scan)" if result.label in DIRECTIONS else ""
    return f"{name} had an efficiency of {stated(result, 'efficiency')}{_on_day(result)}{scan}."


def _as_measured(summary: ModuleSummary, result: Result) -> str:
    conditions = []
    if light := light_of(result):
        conditions.append(f"{light:.0f} W/m²")
    if result.temperature is not None:
        conditions.append(f"{result.temperature:.0f} °C")
    at = f" at {' and '.join(conditions)}" if conditions else ""
    return f"{summary.module.name} gave {power_quantity(summary).text_of(result)}{at}{_on_day(result)}."


def _why_not_at_stc(result: Result) -> str:
    lacking = [name for name in ("irradiance", "temperature") if result.value(name) is None]
    if lacking:
        return f"The power at STC is unknown, because the measurement has no {' and no '.join(lacking)}."
    if is_tabulated(result):
        return "That is a table's value as stated. It is not translated to STC."
    return "The power at STC is unknown. A translation needs a datasheet or the number of cells, and enough light."


def _without_power(summary: ModuleSummary) -> Answer:
    name = summary.module.name
    if not summary.count:
        return Answer(f"{name} has no I-V curve yet.")
    if all(own.excluded for own in summary.results):
        return Answer(f"Every curve of {name} is excluded, so its power is unknown.", tone="watch")
    if all(map(is_tabulated, summary.results)):
        return Answer(f"{name} is known only from tables that state no Pmp.")
    detail = "Each curve is dark, disturbed, excluded or incomplete. Its flags say which."
    return Answer(f"No curve of {name} tells its power yet.", detail, "watch")


def _cell_answer(summary: ModuleSummary, result: Result) -> Answer:
    detail = ""
    if abs(result.hysteresis_index or 0) >= TOLD_HYSTERESIS:
        detail = (
            f"Its forward and reverse scans differ by {100 * abs(result.hysteresis_index or 0):.1f} %. "
            "A tracked output is the better measure of such a cell."
        )
    return Answer(_efficiency_sentence(summary.module.name, result), detail)


def power_answer(summary: ModuleSummary) -> Answer:
    """The present power: at STC and against the rating, as far as the data allow."""
    if not summary.sound:
        return _without_power(summary)
    level = summary.level or summary.sound[-1]
    if area_of_cell(summary) and level.efficiency is not None:
        return _cell_answer(summary, level)
    power = power_at_stc(level)
    if not power:
        return Answer(_as_measured(summary, level), _why_not_at_stc(level))
    sentence = f"{summary.module.name} gave {power_quantity(summary).text(*power)} at STC{_on_day(level)}"
    details = []
    if share := share_of_rating(summary.module, *power):
        sentence += f": {rounded(*share, '%')} of its rating"
    else:
        details.append("Without a datasheet there is no rating to compare with.")
    if is_tabulated(level):
        details.append("The value is from a table, where a row without conditions is taken to be at STC.")
    if level.stc and level.stc.pmp_bnpi is not None:
        bnpi = rounded(level.stc.pmp_bnpi, level.stc.pmp_bnpi_u95, "W")
        details.append(f"That is with light on the front alone. With the standard rear light (BNPI) it is {bnpi}.")
    return Answer(f"{sentence}.", " ".join(details))


def rate_sentence(found: Degradation) -> str:
    own, name = found.rates["pmp"], found.module
    span = f"over {found.years:.1f} years"
    if own.rate is None:
        others = ", ".join(label(quantity) for quantity, rate in found.rates.items() if rate.rate is not None)
        return f"The power of {name} has no rate, since Pmp is not known at both ends." + (
            f" There are rates of {others}." if others else ""
        )
    rate = rounded(own.rate, own.rate_u95, "%/year", signed=True)
    if own.significant is None:
        return f"The power of {name} changed by {own.rate:+.2f} %/year {span}, with no uncertainty stated."
    if not own.significant:
        return f"{name} shows no significant ageing {span}: {rate}."
    if abs(own.rate) <= (own.rate_u95 or 0):
        change = rounded(own.change, own.change_u95, "%", signed=True)
        return f"The power of {name} changed by {change} {span}, but not at a steady rate."
    verb = "lost" if own.rate < 0 else "gained"
    return f"{name} {verb} {rounded(abs(own.rate), own.rate_u95, '%')} of its power a year {span}."


def _course_sentences(found: Degradation) -> list[str]:
    """After a sudden change, the whole change says more than the rate."""
    pmp = found.rates["pmp"]
    if not found.events or pmp.change is None:
        return [rate_sentence(found)]
    largest = max(found.events, key=lambda event: abs(event.change or 0))
    size = rounded(largest.change, largest.change_u95, "%", signed=True)
    which = "A sudden change" if len(found.events) == 1 else f"The largest of {len(found.events)} sudden changes"
    whole = rounded(pmp.change, pmp.change_u95, "%", signed=True)
    sentences = [
        f"The power of {found.module} changed by {whole} over {found.years:.1f} years, and not steadily.",
        f"{which} moved it by {size}, first seen on {largest.date}.",
    ]
    if found.method != "pairwise" and pmp.rate is not None:  # between periods, the rate includes the events
        sentences.append(f"Its steady ageing is {rounded(pmp.rate, pmp.rate_u95, '%/year', signed=True)}.")
    return sentences


def _with_verdict(verdict: Verdict, power: Answer, found: Found) -> Answer:
    """A verdict states the power that it judged, so that no second figure is given beside it."""
    reasons = " ".join(verdict.reasons)
    sentence = verdict.sentence.removesuffix(reasons).strip()
    details = [verdict.sentence.removeprefix(sentence).strip()]
    if isinstance(found, Degradation):
        details += _course_sentences(found)
    if verdict.pmp is None:
        details.append(power.sentence)
    return Answer(sentence, " ".join(filter(None, details)), TONES[verdict.outcome])


def answer_of(summary: ModuleSummary, found: Found, verdict: Verdict | None = None) -> Answer:
    """The verdict on a warranty goes first, then the rate, then the present power."""
    power = power_answer(summary)
    if verdict and summary.count:
        return _with_verdict(verdict, power, found)
    if not isinstance(found, Degradation):
        return power
    sentences = [*_course_sentences(found), power.sentence, power.detail]
    has_lost = bool(found.rates["pmp"].significant) and (found.rates["pmp"].change or 0) < 0
    tone: Tone = "watch" if has_lost or found.events or found.warnings else "plain"
    return Answer(sentences[0], " ".join(filter(None, sentences[1:])), tone)


def module_answer(summary: ModuleSummary, found: Found) -> str:
    answer = answer_of(summary, found)
    return f"{answer.sentence} {answer.detail}".strip()


def outlook_blocks(summary: ModuleSummary, reason: str) -> list[Block]:
    """When a rate can be expected. If time is not what is lacking, the `reason` why there is none."""
    if not summary.count:
        return [Text("No rate yet. A rate needs curves that are some months apart.")]
    if not summary.first_rate:
        return [Text(f"No rate yet. {reason}")]
    after_pause, unbroken = summary.first_rate
    if summary.module.is_cell:
        shorter = "A tracking log tells a cell's stability over hours or days."
        return [Text(f"It is too early for a yearly rate, until about {unbroken:%Y-%m-%d}. {shorter}")]
    when = f"If you keep measuring, expect a first rate from about {unbroken:%Y-%m-%d}."
    if after_pause < unbroken:
        when += f" If you pause now, one more visit after {after_pause:%Y-%m-%d} gives it."
    rough = "A first rate is rough. Outdoors, the seasons hide slow ageing for a year or two."
    return [Text(f"It is too early for a yearly rate. {when} {rough}")]
