"""Tell which curves from files are the two directions of one measurement. In doubt, none are."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tracer.analysis.key_points.directions import Hysteresis, both_key_points, compared
from tracer.analysis.point_corrections import corrected
from tracer.curve import Curve

FORWARD_WORDS = ("forward", "forwards", "forw", "fwd", "for", "fw", "fs", "up")
REVERSE_WORDS = ("reverse", "rev", "rv", "rs", "backward", "backwards", "back", "bwd", "bw", "down")
FILLERS = ("scan", "sweep")
MOST_SECONDS_APART = 600.0
MOST_LIGHT_APART = 0.1  # a share
MOST_KELVIN_APART = 5.0
MOST_WAITING = 16  # earlier curves of one name among which a partner is sought
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_STAMPS = re.compile(r"20\d\d-?[01]\d-?[0-3]\d(?:[T_ -]?[0-2]\d[-_:.]?[0-5]\d(?:[-_:.]?[0-5]\d)?)?(?!\d)")


@dataclass(frozen=True)
class File:
    """A source whose place is known. `folder` has the parts of its path."""

    folder: tuple[str, ...]
    name: str


@dataclass(frozen=True)
class Pair:
    """Places among the curves."""

    forward: int
    reverse: int
    hysteresis: Hysteresis


@dataclass(eq=False)
class _Sweep:
    place: int
    curve: Curve
    source: Hashable
    forward: bool
    is_named: bool  # its label says its direction


@lru_cache(maxsize=4096)
def _read_label(label: str) -> tuple[bool | None, tuple[str, ...]]:
    """Whether it says forward, and its other words, which name the device. A date and time name none."""
    words = [word.lower() for word in _WORDS.findall(_STAMPS.sub(" ", label))]
    said = {word in FORWARD_WORDS for word in words if word in FORWARD_WORDS or word in REVERSE_WORDS}
    if len(said) != 1:
        return None, tuple(words)
    return said.pop(), tuple(word for word in words if word not in (*FORWARD_WORDS, *REVERSE_WORDS, *FILLERS))


@lru_cache(maxsize=4096)
def _read_folder(folder: tuple[str, ...]) -> tuple[bool | None, tuple[Hashable, ...]]:
    """Whether its own name is a word for forward, and its path without such words: a/fwd and a/rev are one place."""
    directions = (*FORWARD_WORDS, *REVERSE_WORDS)
    place: list[Hashable] = []
    said = None
    for part in folder:
        words = [word.lower() for word in _WORDS.findall(part)]
        others = tuple(word for word in words if word not in (*directions, *FILLERS))
        said = None if others else _read_label(part)[0]
        if said is None:
            place.append(others if set(words) & set(directions) else part)
    return said, tuple(place)


def _folder_of(source: Hashable) -> tuple[bool | None, tuple[Hashable, ...]]:
    return _read_folder(source.folder) if isinstance(source, File) else (None, ())


def _direction_said(label: str, source: Hashable) -> bool | None:
    said = _read_label(label)[0]
    return _folder_of(source)[0] if said is None else said


def expects_partner(label: str, source: Hashable) -> bool:
    """Whether a curve's file is named for a device and a direction, as those are that come in twos."""
    return isinstance(source, File) and _direction_said(label, source) is not None and bool(_read_label(label)[1])


def namesakes(modules: Sequence[str | None], labels: Sequence[str]) -> list[int]:
    """The places of those that share their device's name with another: the only ones that can have a partner."""
    names = [(module, _read_label(label)[1]) for module, label in zip(modules, labels)]
    counts = Counter(names)
    return [place for place, name in enumerate(names) if counts[name] > 1]


def _rises(curve: Curve) -> bool:
    first, last = 0, -1
    if curve.point_time is not None and curve.point_time[-1] < curve.point_time[0]:
        first, last = last, first
    return bool(curve.voltage[last] > curve.voltage[first])


def _seconds_apart(one: _Sweep, other: _Sweep) -> float | None:
    if one.curve.time and other.curve.time:
        return abs(one.curve.time.timestamp() - other.curve.time.timestamp())
    times = [own.curve.point_time for own in (one, other)]
    known = [own[np.isfinite(own)] for own in times if own is not None and np.isfinite(own).any()]
    if one.source == other.source and len(known) == 2:
        return max(float(max(own.min() for own in known) - min(own.max() for own in known)), 0.0)
    return None


def _meters(curve: Curve) -> set[str]:
    return {source.origin for source in curve.sources if source.channel in ("voltage", "current")}


def _in_like_conditions(one: Curve, other: Curve) -> bool:
    lights = [curve.irradiance for curve in (one, other) if curve.irradiance is not None]
    heats = [curve.temperature for curve in (one, other) if curve.temperature is not None]
    if lights and max(lights) - min(lights) > MOST_LIGHT_APART * max(lights):
        return False
    return not (heats and max(heats) - min(heats) > MOST_KELVIN_APART) and _meters(one) == _meters(other)


def _fit_together(one: _Sweep, other: _Sweep) -> bool:
    if one.forward == other.forward or one.is_named != other.is_named:
        return False
    seconds = _seconds_apart(one, other)
    if seconds is not None and seconds > MOST_SECONDS_APART:
        return False
    # The order of the points alone is weak evidence: one file or one module's name must bear it out.
    module = one.curve.module
    is_vouched = bool(module or one.curve.label) if one.source == other.source else bool(module and seconds is not None)
    return (one.is_named or is_vouched) and _in_like_conditions(one.curve, other.curve)


def _neighbours(sweeps: list[_Sweep]) -> list[tuple[_Sweep, _Sweep]]:
    """Each sweep with the latest one before it that fits and is free."""
    if all(sweep.curve.time for sweep in sweeps):
        sweeps = sorted(sweeps, key=lambda sweep: sweep.curve.time.timestamp() if sweep.curve.time else 0.0)
    waiting: list[_Sweep] = []
    pairs = []
    for sweep in sweeps:
        partner = next((earlier for earlier in reversed(waiting) if _fit_together(earlier, sweep)), None)
        if partner:
            waiting.remove(partner)
            pairs.append((sweep, partner) if sweep.forward else (partner, sweep))
        else:
            waiting = [*waiting[-MOST_WAITING:], sweep]
    return pairs


def _is_in_turns(sweeps: list[_Sweep]) -> bool:
    """Of one name and with no times, it is clear which belong together only if the directions take turns."""
    if all(sweep.curve.time for sweep in sweeps):
        return True
    return all(one.forward != other.forward for one, other in zip(sweeps[::2], sweeps[1::2]))


def _across_files(sweeps: list[_Sweep]) -> list[tuple[_Sweep, _Sweep]]:
    """Each substrate's folder has files of the same names, so only a module and times can join two folders."""
    if len({sweep.forward for sweep in sweeps}) < 2:
        return []
    by_folder: dict[Hashable, list[_Sweep]] = defaultdict(list)
    for sweep in sweeps:
        by_folder[_folder_of(sweep.source)[1]].append(sweep)
    pairs = [pair for own in by_folder.values() if _is_in_turns(own) for pair in _neighbours(own)]
    taken = {sweep for pair in pairs for sweep in pair}
    return pairs + _neighbours([own for own in sweeps if own not in taken and own.curve.module and own.curve.time])


def _candidates(curves: Sequence[Curve], sources: Sequence[Hashable]) -> list[tuple[_Sweep, _Sweep]]:
    by_device: dict[Hashable, list[_Sweep]] = defaultdict(list)
    for place, (curve, source) in enumerate(zip(curves, sources)):
        if not curve.dark and len(curve.voltage):
            said, name = _direction_said(curve.label, source), _read_label(curve.label)[1]
            sweep = _Sweep(place, curve, source, _rises(curve) if said is None else said, said is not None)
            by_device[curve.module, curve.area, curve.simulated, name].append(sweep)
    pairs = []
    for sweeps in by_device.values():
        if len({sweep.forward for sweep in sweeps}) == 2:
            by_source: dict[Hashable, list[_Sweep]] = defaultdict(list)
            for sweep in sweeps:
                by_source[sweep.source].append(sweep)
            pairs += [pair for own in by_source.values() if _is_in_turns(own) for pair in _neighbours(own)]
    two_way = {forward.source for forward, _ in pairs}  # such a file's odd sweep has no partner in another
    for sweeps in by_device.values():
        pairs += _across_files([sweep for sweep in sweeps if sweep.source not in two_way])
    return pairs


def possible_pairs(curves: Sequence[Curve], sources: Sequence[Hashable]) -> list[tuple[int, int]]:
    """The places of those that `find_pairs` would compare, which is the costly part."""
    return [(forward.place, reverse.place) for forward, reverse in _candidates(curves, sources)]


def find_pairs(curves: Sequence[Curve], sources: Sequence[Hashable], method: str = "emery") -> list[Pair]:
    """`sources` tells each curve's file, as a `File` if known. Pairs within a file come before those of two files."""
    candidates = _candidates(curves, sources)
    if not candidates:
        return []
    forward, reverse = (corrected([sweep.curve for sweep in way]) for way in zip(*candidates))
    found = compared(forward, reverse, both_key_points(forward, reverse, method))
    return [
        Pair(rising.place, falling.place, hysteresis)
        for (rising, falling), hysteresis in zip(candidates, found)
        if hysteresis and hysteresis.alike
    ]
