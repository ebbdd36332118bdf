"""What happened to a module beside its steady ageing: sudden changes and an early loss."""

from collections.abc import Sequence

from tracer.analysis.degradation.findings import Degradation, Event
from tracer.report.blocks import Block, Table, section
from tracer.report.words import UNKNOWN, label, rounded

SHOWN = ("pmp", "isc", "voc", "ff", "rs")


def course_sentences(found: Degradation) -> list[str]:
    """Why the change is not the rate times the years."""
    sentences = []
    if early := found.early_loss:
        size = rounded(early.change, early.change_u95, "%", signed=True)
        kind = "loss" if early.change < 0 else "gain"
        sentences.append(f"An early {kind} changed Pmp by {size} in about {max(early.months, 1):.0f} month(s).")
    if found.events:
        how_often = "once" if len(found.events) == 1 else f"{len(found.events)} times"
        sentences.append(f"The module changed suddenly {how_often}.")
    if sentences and found.course:
        sentences.append("The change is from the first day to the last; the rate is that of the steady ageing alone.")
    return [" ".join(sentences)] if sentences else []


def _size(event: Event, name: str) -> str:
    own = event.changes.get(name)
    return rounded(own.change, own.change_u95, signed=True) if own else UNKNOWN


def event_blocks(found: Degradation) -> list[Block]:
    events = [[own.date, own.earliest, *(_size(own, name) for name in SHOWN)] for own in found.events]
    stretches = [[own.first, own.last, rounded(own.rate, own.rate_u95, signed=True)] for own in found.stretches]
    return [
        *section("Events: sudden changes, in %", Table(["Seen from", "Not before", *map(label, SHOWN)], events)),
        *section("Between the events", Table(["From", "To", "Pmp (%/year)"], stretches)),
    ]


def group_event_blocks(members: Sequence[Degradation]) -> list[Block]:
    rows = []
    for member in members:
        for event in member.events:
            rows.append([member.module, event.date, _size(event, "pmp"), " ".join(own.hint for own in event.hints)])
        if early := member.early_loss:
            rows.append([member.module, "early", rounded(early.change, early.change_u95, signed=True), ""])
    return section("Events and early losses", Table(["", "Seen from", "Pmp (%)", "Hint, not a finding"], rows))
