"""Give the forward and reverse curves that were read or loaded together their hysteresis index."""

import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.hysteresis import with_hysteresis
from tracer.analysis.key_points.pairing import File, expects_partner, find_pairs, namesakes, possible_pairs
from tracer.analysis.key_points.tabulated import has_no_curve
from tracer.curve import Curve, Recording
from tracer.result import Result
from tracer.services.detail import Detail
from tracer.services.finding_curves import Sources
from tracer.services.given_results import Db

Shown = tuple[Curve, Result]
LAST_KEPT = 32  # curves that stay when a window moves on, since their partners may come next
MOST_KEPT = 10_000  # curves that wait for a partner which their names promise


def _source_of(file: Hashable) -> Hashable:
    """A file's name as `find_pairs` takes it: one path, however it was spelt."""
    if not isinstance(file, str | Path):
        return file
    path = Path(os.path.abspath(file))  # noqa: PTH100 (a link counts where it lies)
    return File(path.parent.parts, path.name)


def batches_by_source(sources: Sources, with_modules: bool = True) -> Iterator[tuple[Hashable, list[Curve]]]:
    """`sources.batches`, each with its file, or with a number if its curves were at hand or stored."""
    given, _ = replace(sources, failures=[]).split()
    files = iter([item for item in given if isinstance(item, Path)])
    # Curves at hand come first, then a batch for each file that can be read, then the stored ones.
    at_hand = any(isinstance(item, Curve) and not has_no_curve(item) for item in given)
    failed: set[str] = set()
    seen = len(sources.failures)
    for number, batch in enumerate(sources.batches(with_modules)):
        failed.update(name for name, _ in sources.failures[seen:])
        seen = len(sources.failures)
        if at_hand and number == 0:
            yield number, batch
        else:
            yield next((file for file in files if str(file) not in failed), number), batch


@dataclass
class Window:
    """Lets a long stream of curves be worked off in parts, and cuts it where that parts no pair."""

    size: int
    most_points: int
    kept: int = 0

    def is_full(self, count: int, points: int) -> bool:
        return count >= max(self.size, 2 * self.kept) or points > self.most_points

    def settled(self, curves: Sequence[Curve | Recording], files: Sequence[Hashable]) -> int:
        """How many of the first curves can go. The others are to stay for the next window."""
        sources = _sources(files)
        likely, calibrated = _likely(curves)
        found = possible_pairs(calibrated, [sources[place] for place in likely])
        pairs = sorted((sorted((likely[one], likely[other])) for one, other in found), reverse=True)
        paired = {place for pair in pairs for place in pair}
        lonely = (
            place
            for place, curve in enumerate(curves)
            if place not in paired and expects_partner(curve.label, sources[place])
        )
        count = len(curves)
        last = max(count - LAST_KEPT, 0)
        # The best cut that leaves room for more curves. After the last curve, there is always one.
        for end in (min(next(lonely, last), last), last, count - 1, count):
            for first, second in pairs:
                if first < end <= second:
                    end = first
            if count - end <= MOST_KEPT and 2 * sum(len(own.voltage) for own in curves[end:]) <= self.most_points:
                break
        self.kept = count - end
        return end


def _sources(files: Sequence[Hashable]) -> list[Hashable]:
    by_name = {file: _source_of(file) for file in set(files)}
    return [by_name[file] for file in files]


def _likely(curves: Sequence[Curve | Recording]) -> tuple[list[int], list[Curve]]:
    """The places of those that can have a partner, and these as curves."""
    places = namesakes([own.module for own in curves], [own.label for own in curves])
    chosen = [curves[place] for place in places]
    if recordings := [own for own in chosen if isinstance(own, Recording)]:
        return places, calibrate(recordings)
    return places, [own for own in chosen if isinstance(own, Curve)]


def paired_results(shown: Sequence[Shown], sources: Sequence[Hashable], method: str) -> list[Shown]:
    """`sources` names each curve's file. A result that has its index keeps it."""
    paired, sources = list(shown), _sources(sources)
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
    likely, curves = _likely(recordings)
    for pair in find_pairs(curves, _sources([files[place] for place in likely])):
        forward, reverse = likely[pair.forward], likely[pair.reverse]
        for place, direction in ((forward, "forward"), (reverse, "reverse")):
            details = marked[place].details.replace(pair=keys[forward] + keys[reverse], direction=direction)
            marked[place] = replace(marked[place], details=details)
    return marked


def paired_details(details: Sequence[Detail], sources: Sequence[Hashable], method: str) -> list[Detail]:
    """As `paired_results`."""
    shown = paired_results([(own.curve, own.result) for own in details], sources, method)
    return [replace(own, result=result) for own, (_, result) in zip(details, shown)]
