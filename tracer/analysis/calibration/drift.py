"""Light that drifts during a sweep: what the readings before and after it tell, and the points without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracer.analysis.batch import LARGEST_READING, Points
from tracer.analysis.uncertainty.estimates import column_of
from tracer.analysis.uncertainty.type_b import RECTANGULAR
from tracer.curve import Array, Json
from tracer.snapshot import SensorSnapshot

# Two readings share their sensor's calibration, so only its noise blurs their difference. No bench file states that.
LEAST_READING_NOISE = 0.1  # W/m²; a microvolt of a thermopile
LOGGER_NOISE_SHARE = 0.1  # of the logger's 95 % uncertainty
TOLD_SIGMAS = 3
THERMOPILE_SECONDS = 10.0  # two time constants of a slow one; over less it shows the light of before the sweep
UNEVEN_SHARE = 0.15  # of the drift: light does not change along a straight line
UNTIMED_OVERHEAD = (0.1, 4.0)  # s between the readings beyond the sweep's own, from a network to a serial line
UNTIMED = (np.nan, np.nan)
VOLTS_PER_LIGHT = 0.045  # n·Vt/Voc of most cells, and also about Rs·Isc/Voc


@dataclass(frozen=True)
class Drift:
    """One row a sweep. The shares are of the irradiance, from the first point to the last."""

    corrected: Array
    doubt: Array  # standard uncertainty of what is left
    to_middle: Array  # W/m², from the mean of the two readings to the light in the middle of the sweep


def _noise_of_change(sensor: SensorSnapshot, before: Array, after: Array) -> Array:
    noise = np.hypot(LEAST_READING_NOISE, LOGGER_NOISE_SHARE * sensor.logger_uncertainty)
    whole_numbers = (before % 1 == 0) & (after % 1 == 0)  # as a register of a digital sensor gives
    return np.asarray(np.sqrt(2) * np.hypot(noise, np.where(whole_numbers, RECTANGULAR / 2, 0.0)))


def drift_of(sensor: SensorSnapshot, before: Array, after: Array, details: Sequence[Json]) -> Drift:
    """All zero where a reading or the sweep's duration is missing."""
    duration = column_of([own.get("duration") for own in details])
    first, last = np.array([own.get("sensor_times") or UNTIMED for own in details], dtype=float).T
    timed = last - first >= duration  # also not if the clock was set back meanwhile
    most, least = (duration / (duration + overhead) for overhead in UNTIMED_OVERHEAD)
    change, mean = after - before, (after + before) / 2
    noise = _noise_of_change(sensor, before, after)
    with np.errstate(divide="ignore", invalid="ignore"):
        within = np.where(timed, duration / (last - first), (most + least) / 2)
        lateness = np.where(timed, (duration - first - last) / 2 / (last - first), 0.0)
        told = np.abs(change) > TOLD_SIGMAS * noise
        if sensor.kind == "thermopile":
            told &= duration / within >= THERMOPILE_SECONDS
        within_doubt = np.where(timed, 0.0, (most - least) / 2 * RECTANGULAR)
        left = np.hypot(within * np.hypot(noise, UNEVEN_SHARE * change), within_doubt * change)
        untouched = within * np.sqrt(np.maximum(change**2 - noise**2, 0))
        usable = (mean > TOLD_SIGMAS * noise) & (duration > 0)
        return Drift(
            corrected=np.where(usable & told, within * change / mean, 0.0),
            doubt=np.where(usable, np.where(told, left, untouched) / mean, 0.0),
            to_middle=np.where(usable & told, lateness * change, 0.0),
        )


def steadied(points: Points, drift: Array) -> Points:
    """Each point, taken in time order at an even pace, as it would be in the light of the sweep's middle.

    The current is scaled, not shifted, so that each plateau of a stepped curve moves by its own share.
    """
    drifting = np.flatnonzero((drift != 0) & (points.lengths > 1))
    if not len(drifting):
        return points
    voltage, current = points.voltage.copy(), points.current.copy()
    for length in np.unique(points.lengths[drifting]).tolist():
        rows = drifting[points.lengths[drifting] == length]
        index = points.starts[rows, None] + np.arange(length)
        volts, amperes = voltage[index], current[index]
        light = 1 + drift[rows, None] * np.linspace(-0.5, 0.5, length)
        sound = (np.abs(volts) < LARGEST_READING) & (np.abs(amperes) < LARGEST_READING)
        voc = volts.max(axis=1, where=sound, initial=0.0, keepdims=True)
        isc = amperes.max(axis=1, where=sound, initial=1 / LARGEST_READING, keepdims=True)
        diode_share = 1 - np.clip(amperes / isc, -1, 1)
        voltage[index] = volts + (1 - light) * (VOLTS_PER_LIGHT * voc) * diode_share
        current[index] = amperes / light
    return Points(voltage, current, points.starts, points.lengths)
