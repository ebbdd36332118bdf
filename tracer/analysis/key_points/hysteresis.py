"""How far the two directions of a sweep disagree, for recordings that were stored as a pair."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.key_points.directions import Cause, Hysteresis, both_key_points, compared
from tracer.analysis.point_corrections import corrected
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Array, Curve, Recording
from tracer.flags import Flag
from tracer.recording import MOST_HYSTERESIS, RecordingDetails
from tracer.recording_columns import RecordingColumns


def hysteresis_of(forward: Sequence[Curve], reverse: Sequence[Curve], keys: Estimates | None = None) -> list[float]:
    """For each pair, the reverse Pmp's excess as a share of their mean; NaN if either is unknown."""
    pmp = (keys or both_key_points(forward, reverse))["pmp"]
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


def _judged(recording: Recording, hysteresis: float, found: Hysteresis | None) -> Recording:
    if found is None or not math.isfinite(hysteresis):
        return recording
    details = RecordingDetails.of(recording.details)
    raised = found.flags
    if details.source is None and found.cause is not Cause.SLOW:
        # A bench's own sweep can be repeated more slowly, so it is flagged on less evidence than a file's.
        raised = (Flag.TOO_FAST,) if abs(hysteresis) > MOST_HYSTERESIS else ()
    flags = list(dict.fromkeys([*details.flags, *raised]))
    details = details.replace(
        hysteresis=hysteresis, hysteresis_index=found.index, hysteresis_index_u95=found.u95, flags=flags
    )
    return replace(recording, details=details)


def _curves(recordings: list[Recording]) -> list[Curve]:
    """Corrected, as for their results. A sweep that has only its duration counts as evenly paced."""
    curves = corrected(calibrate(recordings))
    for place, (curve, recording) in enumerate(zip(curves, recordings)):
        if curve.point_time is None and recording.details.duration:
            curves[place] = replace(curve, point_time=np.linspace(0, recording.details.duration, len(curve.voltage)))
    return curves


def with_hysteresis(
    recordings: Sequence[Recording], partners: Sequence[Recording] = (), method: str = "emery"
) -> list[Recording]:
    """Copies in which both directions of a sweep have `hysteresis` and `hysteresis_index`, and a flag if it is large.

    `partners` are other directions that are not among `recordings`. One-way recordings pass as they are.
    """
    pairs = by_pair([*partners, *recordings])
    whole = {pair: ways for pair, ways in pairs.items() if "forward" in ways and "reverse" in ways}
    if not whole:
        return list(recordings)
    curves = _curves([ways[direction] for direction in ("forward", "reverse") for ways in whole.values()])
    forward, reverse = curves[: len(whole)], curves[len(whole) :]
    keys = both_key_points(forward, reverse, method)
    found = dict(zip(whole, zip(hysteresis_of(forward, reverse, keys), compared(forward, reverse, keys))))
    return [_judged(own, *found[own.details.pair]) if own.details.pair in found else own for own in recordings]


def index_columns(raw: RecordingColumns) -> dict[str, Array]:
    """Of recordings that `with_hysteresis` has seen. Those of early versions hold only their `hysteresis`."""
    of_mean = raw.detail("hysteresis")
    if np.isnan(of_mean).all():
        return {}
    index = raw.detail("hysteresis_index")
    return {
        "hysteresis_index": np.where(np.isnan(index), of_mean / (1 + of_mean / 2), index),
        "hysteresis_index_u95": raw.detail("hysteresis_index_u95"),
    }
