"""The answer of a tracking log, and of a list of them."""

from collections.abc import Sequence
from typing import NamedTuple

from tracer.analysis.stability.result import Stability
from tracer.flags import Flag
from tracer.report.content.log_units import duration_text, shown, stability_word
from tracer.report.content.opening import Opening, Tone, counted
from tracer.report.content.stability import (
    AT_AN_AXIS,
    drift_text,
    energy_text,
    held_text,
    lifetime_text,
    output_names,
    value_text,
    verdict,
)
from tracer.tracking_log import Ending

KEY_OUTPUTS = 2  # among a log's key figures


class LogSummary(NamedTuple):
    """For a row of a list. `state` is a few words on its stability."""

    state: str
    output: str
    t80: str


def _state(result: Stability) -> str:
    if result.error:
        return "no verdict"
    return "no output" if Flag.NO_OUTPUT in result.flags and not result.stable else stability_word(result)


def _output(result: Stability) -> str:
    names = output_names(result)
    if not names:
        return ""
    value = value_text(result, names[0])
    return f"{value} efficiency" if names[0] == "efficiency" else f"{shown(result, names[0]).label} {value}"


def log_summary(result: Stability) -> LogSummary:
    return LogSummary(_state(result), _output(result), lifetime_text(result, result.t80) if result.rule else "")


def _key_figures(result: Stability) -> list[tuple[str, str]]:
    figures = [(shown(result, name).label, value_text(result, name)) for name in output_names(result)[:KEY_OUTPUTS]]
    if result.drift is not None:
        figures.append(("Drift", drift_text(result)))
    if result.rule:
        figures += [("T95", lifetime_text(result, result.t95)), ("T80", lifetime_text(result, result.t80))]
    if result.energy is not None and result.hold not in AT_AN_AXIS:
        figures.append(("Energy", energy_text(result)))
    return figures


def _stability(result: Stability) -> str:
    """What follows the device's name."""
    if Flag.NO_OUTPUT in result.flags:
        return "gave no output at the end"
    verb = "is" if result.ended == Ending.RUNNING else "was"
    output = _output(result)
    if result.stable:
        return f"{verb} stable at {output}" if output else f"{verb} stable"
    how = "not shown to be stable" if Flag.DRIFT_UNRESOLVED in result.flags else "not stable"
    return f"{verb} {how}, at {output}" if output else f"{verb} {how}"


def _drift(result: Stability) -> str:
    """The terminal's verdict, without the word that the sentence has said."""
    _, _, reason = verdict(result).text.partition(": ")
    return reason[:1].upper() + reason[1:]


def log_opening(result: Stability, subject: str = "") -> Opening:
    """An ageing test is run for its lifetime, so a T80 that was reached comes first."""
    if result.ended == Ending.RUNNING and not result.points:
        return Opening(f"Log {result.id} has begun, and no reading is stored yet.")
    if result.error:
        return Opening(f"Log {result.id} gives no verdict.", "bad", result.error)
    subject = subject or result.module or "The device"
    sentence = f"{subject} {_stability(result)}."
    detail = f"{_drift(result)} {held_text(result)}"
    if result.t80 is not None:
        sentence = f"{subject} fell to 80 % of its output after {duration_text(result.t80)} (T80)."
        detail = f"Over the last window it {_stability(result)}. {detail}"
    elif result.rule and result.longer_than is not None:
        sentence += f" T80 is {lifetime_text(result, None)}."
    tone: Tone = "good" if result.stable and result.t80 is None else "watch"
    return Opening(sentence, tone, detail, _key_figures(result))


def logs_opening(endings: Sequence[str], first: int, result: Stability | None) -> Opening:
    """Of one page of logs: how many run, and the verdict on the one that it shows `first`, if there is one yet."""
    running = sum(ending == Ending.RUNNING for ending in endings)
    lead = f"{counted(running, 'hold is', 'holds are')} running. " if running else ""
    if result is None:
        return Opening(f"{lead}Log {first} has no verdict yet.")
    name = result.module or result.label
    own = log_opening(result, f"{name} (log {first})" if name else f"The device of log {first}")
    return Opening(f"{lead}{own.sentence}", own.tone, own.detail)
