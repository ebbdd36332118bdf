"""Give the forward and reverse curves that were read or loaded together their hysteresis index."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.analysis.key_points.pairing import find_pairs, namesakes
from tracer.curve import Curve, Recording
from tracer.result import Result
from tracer.services.given_results import Db

Shown = tuple[Curve, Result]


def paired_results(shown: Sequence[Shown], sources: Sequence[Hashable], method: str) -> list[Shown]:
    """`sources` names each curve's file. A result that has its index keeps it."""
    paired = list(shown)
    free = [place for place, (_, result) in enumerate(shown) if _may_pair(result)]
    for pair in find_pairs([shown[place][0] for place in free], [sources[place] for place in free], method):
        found = pair.hysteresis
        for place in (free[pair.forward], free[pair.reverse]):
            curve, result = paired[place]
            flags = list(dict.fromkeys([*result.flags, *map(str, found.flags)]))
            result = replace(result, hysteresis_index=found.index, hysteresis_index_u95=found.u95, flags=flags)
            paired[place] = curve, result
    return paired


def _may_pair(result: Result) -> bool:
    """A stored curve has lost the company of its file, so only its module and time can vouch for it."""
    is_traceable = not result.database or bool(result.module and result.time)
    return result.hysteresis_index is None and not result.error and is_traceable


def stored_indices(db: Db, ids: Sequence[int], method: str) -> dict[int | None, dict[str, float | None]]:
    """By id, the index and its interval of those curves that were stored as one of a pair."""
    from tracer.services.partners import load_partners
    from tracer.services.reading import opened_to_read
    from tracer.store.packed import load_packed

    with opened_to_read(db) as database:
        recordings = list(load_packed(database, ids).two_way().values())
        judged = with_hysteresis(recordings, load_partners(database, recordings), method)
    return {
        own.id: {name: own.details.value(name) for name in ("hysteresis_index", "hysteresis_index_u95")}
        for own in judged
    }


def marked_as_pairs(recordings: Sequence[Recording], files: Sequence[Hashable], keys: Sequence[str]) -> list[Recording]:
    """For the store: both curves of each pair get their direction, and their two keys as the pair's name."""
    marked = list(recordings)
    likely = namesakes([own.module for own in recordings], [own.label for own in recordings])
    curves = calibrate([recordings[place] for place in likely]) if likely else []
    for pair in find_pairs(curves, [files[place] for place in likely]):
        forward, reverse = likely[pair.forward], likely[pair.reverse]
        for place, direction in ((forward, "forward"), (reverse, "reverse")):
            details = marked[place].details.replace(pair=keys[forward] + keys[reverse], direction=direction)
            marked[place] = replace(marked[place], details=details)
    return marked
