"""How far the two directions of a sweep disagree, which tells whether it was too fast for the module."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.extraction import key_points
from tracer.curve import Curve, Recording
from tracer.flags import Flag
from tracer.recording import MOST_HYSTERESIS, RecordingDetails


def hysteresis_of(forward: Sequence[Curve], reverse: Sequence[Curve]) -> list[float]:
    """For each pair, the reverse Pmp's excess as a share of their mean; NaN if either is unknown."""
    pmp = key_points([*forward, *reverse])["pmp"]
    forward_pmp, reverse_pmp = pmp[: len(forward)], pmp[len(forward) :]
    return list(map(float, 2 * (reverse_pmp - forward_pmp) / (reverse_pmp + forward_pmp)))


def by_pair(recordings: Sequence[Recording]) -> dict[str, dict[str | None, Recording]]:
    """The recordings of two-way sweeps whose hysteresis is still to be derived, by pair and direction."""
    pairs: dict[str, dict[str | None, Recording]] = {}
    for recording in recordings:
        details = RecordingDetails.of(recording.details)
        if details.pair and details.hysteresis is None:
            pairs.setdefault(details.pair, {})[details.direction] = recording
    return pairs


def _judged(recording: Recording, hysteresis_by_pair: dict[str, float]) -> Recording:
    details = RecordingDetails.of(recording.details)
    hysteresis = hysteresis_by_pair.get(details.pair or "", math.nan)
    if not math.isfinite(hysteresis):
        return recording
    flags = list(details.flags)
    if abs(hysteresis) > MOST_HYSTERESIS:
        flags.append(Flag.TOO_FAST)
    return replace(recording, details=details.replace(hysteresis=hysteresis, flags=flags))


def with_hysteresis(recordings: Sequence[Recording], partners: Sequence[Recording] = ()) -> list[Recording]:
    """Copies in which both directions of a sweep have `hysteresis`, and the flag `too_fast` if that is large.

    `partners` are other directions that are not among `recordings`. One-way recordings pass as they are.
    """
    pairs = by_pair([*partners, *recordings])
    whole = {pair: ways for pair, ways in pairs.items() if "forward" in ways and "reverse" in ways}
    if not whole:
        return list(recordings)
    forward = calibrate([ways["forward"] for ways in whole.values()])
    reverse = calibrate([ways["reverse"] for ways in whole.values()])
    hysteresis_by_pair = dict(zip(whole, hysteresis_of(forward, reverse)))
    return [_judged(recording, hysteresis_by_pair) for recording in recordings]
