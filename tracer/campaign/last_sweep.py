"""The sweep from which a campaign's hold begins after a restart."""

from contextlib import suppress

from tracer.bench.spec import BenchSpec
from tracer.campaign.outcomes import Outcome
from tracer.curve import Recording
from tracer.errors import StoreError
from tracer.services.stored_analysis import load_recordings
from tracer.store import campaigns
from tracer.store.database import Database

SLOTS_SEARCHED = 2000  # the latest: a night's worth, also at two a minute


def _is_of(recording: Recording, bench: BenchSpec) -> bool:
    """A hold reads the raw curve with today's shunt."""
    then = recording.snapshot
    if then is None or then.bench != bench.name:
        return False
    return (then.shunt and then.shunt.resistance) == (bench.shunt and bench.shunt.resistance)


def last_sweep(db: Database, campaign: str, module: str, bench: BenchSpec) -> Recording | None:
    """The latest that is neither spoilt nor excluded, if it was taken on this bench."""
    with suppress(StoreError):  # a hold can begin without one
        excluded = campaigns.excluded_curves(db, campaign)
        for slot in campaigns.load_slots(db, campaign, limit=SLOTS_SEARCHED):
            is_sound = slot.outcome == Outcome.MEASURED.value and slot.reason is None
            if is_sound and slot.module == module and slot.curve_id and slot.curve_id not in excluded:
                return next((own for own in load_recordings(db, [slot.curve_id]) if _is_of(own, bench)), None)
    return None
