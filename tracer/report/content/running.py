"""Whether everything is running, and how one campaign is doing, each in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from tracer.report.content.day import counted
from tracer.status import Alert, CampaignHeartbeat, CampaignStatus

MOST_NAMED = 3
Tone = Literal["good", "watch", "bad", "plain"]
STATES = {
    "running": "is running",
    "finished": "has finished",
    "stopped": "was stopped",
    "dead": "has died",
    "unsafe": "could not make its bench safe",
}
TROUBLED = ("unsafe", "dead")
RESTART = (
    "Its program ended or stopped answering, so the source may still be on. "
    "Start it again with `tracer campaign run`, or run `tracer bench safe`."
)
CUT_SHORT = "Its program was killed or lost power, so the source may still be on. Run `tracer bench safe`."
WHICH_BENCH = "The warning stays until `tracer bench safe` succeeds. If you have several benches, add `--bench`."


@dataclass(frozen=True)
class Answer:
    sentence: str
    tone: Tone = "plain"
    remedies: Sequence[str] = ()


def _campaigns(names: Sequence[str], one: str, several: str) -> list[str]:
    if len(names) > MOST_NAMED:
        return [f"{len(names)} campaigns {several}."]
    if len(names) > 1:
        return [f"Campaigns {', '.join(names[:-1])} and {names[-1]} {several}."]
    return [f"Campaign {name} {one}." for name in names]


def _remedy(campaign: CampaignHeartbeat) -> str:
    return campaign.unsafe or RESTART


def running_answer(
    campaigns: Sequence[CampaignHeartbeat],
    alerts: Sequence[Alert],
    held: Sequence[str],
    cut_short: str | None,
    unsafe: Sequence[str] = (),
) -> Answer:
    """`alerts` are the recent ones, `held` the modules being held now, `cut_short` that of a last hold that died.

    `unsafe` is why each of this computer's unsafe benches is so.
    """
    names = {state: [own.name for own in campaigns if own.state == state] for state in STATES}
    broken = [
        *_campaigns(names["unsafe"], STATES["unsafe"], "could not make their benches safe"),
        *_campaigns(names["dead"], STATES["dead"], "have died"),
    ]
    remedies = [f"{own.name}: {_remedy(own)}" for own in campaigns if own.state in TROUBLED]
    if untold := [reason for reason in dict.fromkeys(unsafe) if not any(reason in told for told in remedies)]:
        broken.insert(0, "A bench on this computer is unsafe.")
        remedies = [*untold, WHICH_BENCH, *remedies]
    doubts = []
    if cut_short:
        doubts.append(f"The last hold, of {cut_short}, was cut short.")
        remedies.append(f"{cut_short}: {CUT_SHORT}")
    if alerts:
        doubts.append("There is a recent alert." if len(alerts) == 1 else "There are recent alerts.")
    active = _campaigns(names["running"], STATES["running"], "are running")
    if held:
        active.append(f"A hold of {held[0]} is running." if len(held) == 1 else f"{len(held)} holds are running.")
    if broken or doubts:
        return Answer(" ".join([*broken, *doubts, *active]), "bad" if broken else "watch", remedies)
    if active:
        return Answer(" ".join([*active, "There are no recent alerts."]), "good")
    idle = "No campaign or hold is running."
    if len(campaigns) == 1:
        idle = f"Campaign {campaigns[0].name} {STATES.get(campaigns[0].state, 'has ended')}. Nothing is running now."
    return Answer(idle)


def campaign_answer(status: CampaignStatus, is_counted: bool = True) -> Answer:
    state = f"This campaign {STATES.get(status.state, f'is {status.state}')}."
    progress = "No slot has come yet." if is_counted else "Its slots are being counted."
    if status.slots:
        slots, days = counted(status.slots, "slot"), counted(len(status.days), "day")
        failed = f"{status.failed:,}" if status.failed else "none"
        progress = f"It measured {status.measured:,} of {slots} in {days}, and {failed} failed."
    sentence = f"{state} {progress}"
    if status.state in TROUBLED:
        return Answer(sentence, "bad", [status.left_on or _remedy(status)])
    failed_lately = bool(status.days) and status.days[max(status.days)].failed > 0
    if failed_lately or (status.slots and not status.measured):
        return Answer(sentence, "watch")
    return Answer(sentence, "plain" if status.state == "stopped" or not is_counted else "good")


def skipped_sentence(status: CampaignStatus) -> str:
    if not status.reasons:
        return ""
    reason, count = next(iter(status.reasons.items()))
    return f"The most common reason for a gap is “{reason}” ({counted(count, 'slot')})."
